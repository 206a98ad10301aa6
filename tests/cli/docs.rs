//! Tests the docs: their commands must print what is shown, and their lists must be complete.

use std::path::PathBuf;

use keywire_decoders::{ErrorCode, MessageName, Modifier, PROTOCOLS};
use serde_json::Value;

use crate::workspace::{Workspace, project};

fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
}

fn pages() -> Vec<PathBuf> {
    let listed = ["", "docs", "docs/protocols", "samples"]
        .into_iter()
        .flat_map(|folder| project(folder).read_dir().unwrap());
    listed
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .collect()
}

/// Whether the output that was `seen` is what the docs have `shown`, where a line of `...` stands
/// for any number of lines.
fn matches(shown: &[&str], seen: &[&str]) -> bool {
    match shown {
        [] => seen.is_empty(),
        ["...", rest @ ..] => (0..=seen.len()).any(|skipped| matches(rest, &seen[skipped..])),
        [first, rest @ ..] => seen
            .first()
            .is_some_and(|line| line.trim_end() == first.trim_end() && matches(rest, &seen[1..])),
    }
}

/// Runs each `$` line in the chosen `console` blocks, and compares its output with the lines below.
fn run_examples(is_chosen: fn(&str) -> bool) {
    let mut count = 0;
    for page in pages() {
        let (workspace, text) = (Workspace::new(), std::fs::read_to_string(&page).unwrap());
        for block in text
            .split("```console")
            .skip(1)
            .map(|rest| rest.split("```").next().unwrap())
            .filter(|block| is_chosen(block))
        {
            for example in block.split("\n$ ").skip(1) {
                let mut lines = example.lines();
                let command = lines.next().unwrap();
                let seen = workspace.shell(&format!("exec 2>&1; {command}")).out;
                assert!(
                    matches(
                        &lines.collect::<Vec<_>>(),
                        &seen.lines().collect::<Vec<_>>()
                    ),
                    "{page:?}:\n$ {command}\n{seen}"
                );
                count += 1;
            }
        }
    }
    assert!(count > 0);
}

fn needs_simavr(block: &str) -> bool {
    ["simulate", "test"]
        .iter()
        .any(|command| block.contains(&format!("$ keywire {command}")))
}

fn needs_other_programs(block: &str) -> bool {
    block.contains("| jq") || block.contains("$ sigrok-cli")
}

#[cfg(unix)]
#[test]
fn the_commands_print_what_is_shown() {
    run_examples(|block| !needs_other_programs(block) && !needs_simavr(block));
}

#[test]
#[ignore = "needs jq and sigrok-cli"]
fn the_commands_that_need_other_programs_print_what_is_shown() {
    run_examples(needs_other_programs);
}

#[test]
#[cfg(feature = "simavr")]
fn the_simulation_in_the_docs_prints_what_is_shown() {
    run_examples(needs_simavr);
}

#[test]
#[cfg(not(feature = "simavr"))]
fn without_its_feature_simulate_says_how_to_get_it() {
    for command in [
        "simulate a.elf --mcu atmega328p --clock 16MHz -P at --text a -o run.vcd",
        "test",
    ] {
        Workspace::new()
            .run(command)
            .exits(2)
            .says("--features simavr");
    }
}

#[test]
fn the_reference_has_every_code_message_and_modifier() {
    let reference = read("docs/events.md");
    let codes = ErrorCode::ALL.iter().map(|code| code.name());
    for name in codes
        .chain(MessageName::ALL.iter().map(|name| name.name()))
        .chain(Modifier::ALL.iter().map(|name| name.name()))
    {
        assert!(
            reference.contains(&format!("`{name}`")),
            "docs/events.md lacks {name}"
        );
    }
}

#[test]
fn each_protocol_is_in_the_readme_and_says_how_it_was_verified() {
    let (readme, verification) = (read("README.md"), read("docs/verification.md"));
    for protocol in PROTOCOLS {
        let name = protocol.name;
        assert!(
            readme.contains(&format!("| [`{name}`](docs/protocols/{name}.md) |")),
            "the README's table has no row for {name}"
        );
        let heading = format!("### `{name}`");
        assert!(
            verification.lines().any(|line| line == heading),
            "docs/verification.md has no section on {name}"
        );
    }
}

#[test]
fn each_frame_field_is_in_the_reference_and_the_schema() {
    let reference = read("docs/events.md");
    let schema: Value = serde_json::from_str(&read("docs/events.schema.json")).unwrap();
    // Messages have fields of the same names, so only the parts on frames are searched.
    let frames_section = reference
        .split("\n## ")
        .find(|section| section.starts_with("Frames"))
        .unwrap();
    let frame_properties = schema["oneOf"]
        .as_array()
        .unwrap()
        .iter()
        .map(|event_type| &event_type["properties"])
        .find(|properties| properties["type"]["const"] == "frame")
        .unwrap();
    for protocol in PROTOCOLS {
        let name = protocol.name;
        let row = frames_section
            .lines()
            .find(|line| line.starts_with(&format!("| `{name}` |")))
            .unwrap_or_else(|| panic!("docs/events.md has no row for the frames of {name}"));
        for field in protocol.frame_fields {
            assert!(
                row.contains(&format!("`{field}`")),
                "docs/events.md lacks the field {field} of {name} frames"
            );
            assert!(
                frame_properties.get(field).is_some(),
                "docs/events.schema.json lacks the field {field} of {name} frames"
            );
        }
    }
}

#[test]
fn each_protocols_page_has_its_roles_options_and_limits() {
    for protocol in PROTOCOLS {
        let page = read(&format!("docs/protocols/{}.md", protocol.name));
        let mut needed: Vec<String> = protocol
            .roles
            .iter()
            .map(|role| format!("`{}`", role.name))
            .collect();
        needed.extend(
            protocol
                .options
                .iter()
                .map(|option| format!("`{}=", option.name)),
        );
        needed.extend(protocol.limits.iter().map(|limit| {
            let [min, max] = [limit.min, limit.max]
                .map(|bound| bound.map_or(" ".into(), |time| format!(" {time} ")));
            let basis = if limit.min.or(limit.max).is_some() {
                format!(" {} ", limit.basis)
            } else {
                " ".into()
            };
            format!("| `{}` | {} |{min}|{max}|{basis}|", limit.name, limit.about)
        }));
        needed.retain(|part| !page.contains(part));
        assert!(
            needed.is_empty(),
            "the page of {} lacks:\n{}",
            protocol.name,
            needed.join("\n")
        );
    }
}

#[test]
fn every_link_leads_somewhere() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        for target in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|target| !target.contains("://"))
        {
            assert!(
                page.parent().unwrap().join(target).exists(),
                "{page:?} links to {target}"
            );
        }
    }
}
