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
    block.contains("$ keywire simulate") || block.contains("$ keywire test")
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
#[ignore = "needs arduino-builder"]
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
        let link = format!("[`{name}`](docs/protocols/{name}.md)");
        assert!(readme.contains(&link), "the README's table lacks {name}");
        let row = format!("\n| `{name}` |");
        assert!(
            verification.contains(&row),
            "docs/verification.md has no row for {name}"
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
            .find(|line| {
                line.split('|')
                    .nth(1)
                    .is_some_and(|it| it.contains(&format!("`{name}`")))
            })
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
fn each_protocols_page_has_its_roles_and_options() {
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
        needed.retain(|part| !page.contains(part));
        assert!(
            needed.is_empty(),
            "the page of {} lacks:\n{}",
            protocol.name,
            needed.join("\n")
        );
    }
}

/// What a link to this heading has after its `#`.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase();
    let is_kept = |it: &char| it.is_alphanumeric() || " -".contains(*it);
    words
        .chars()
        .filter(is_kept)
        .collect::<String>()
        .replace(' ', "-")
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    for page in pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let targets = text
            .split("](")
            .skip(1)
            .map(|rest| rest.split(')').next().unwrap());
        for target in targets.filter(|target| !target.contains("://")) {
            let (name, part) = target.split_once('#').unwrap_or((target, ""));
            let file = match name {
                "" => page.clone(),
                _ => page.parent().unwrap().join(name),
            };
            let has_heading = || {
                let text = std::fs::read_to_string(&file).unwrap();
                text.lines()
                    .any(|line| line.starts_with('#') && anchor(line) == part)
            };
            assert!(
                file.exists() && (part.is_empty() || has_heading()),
                "{page:?} links to {target}"
            );
        }
    }
}
