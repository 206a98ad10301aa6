//! The docs tell the truth: their commands run as shown, and their lists are whole.

use std::path::PathBuf;

use keywire_decoders::{ErrorCode, MessageName, Modifier, PROTOCOLS};

use crate::workspace::{Workspace, project};

fn read(path: &str) -> String {
    std::fs::read_to_string(project(path)).unwrap()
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

/// A line of `...` stands for any lines.
fn matches(shown: &[&str], seen: &[&str]) -> bool {
    match shown {
        [] => seen.is_empty(),
        ["...", rest @ ..] => (0..=seen.len()).any(|skipped| matches(rest, &seen[skipped..])),
        [first, rest @ ..] => seen
            .first()
            .is_some_and(|line| line.trim_end() == first.trim_end() && matches(rest, &seen[1..])),
    }
}

/// Runs each `$` line of the `console` blocks that `is_chosen`, and compares the lines below it.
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

fn needs_other_programs(block: &str) -> bool {
    block.contains("| jq") || block.contains("$ sigrok-cli")
}

#[cfg(unix)]
#[test]
fn the_commands_print_what_is_shown() {
    run_examples(|block| !needs_other_programs(block));
}

#[test]
#[ignore = "needs jq and sigrok-cli"]
fn so_do_those_with_other_programs() {
    run_examples(needs_other_programs);
}

#[test]
#[cfg(unix)]
fn the_workflow_to_copy_passes_on_the_samples() {
    let workflow = read("docs/keywire.yml");
    let check = workflow
        .lines()
        .find_map(|line| line.trim().strip_prefix("- run: keywire check"))
        .unwrap();
    Workspace::new()
        .shell(&format!(
            "mv samples captures && keywire check {check} && test -s junit.xml"
        ))
        .exits(0);
}

#[test]
fn the_reference_has_every_code_message_and_modifier() {
    let (reference, schema) = (read("docs/events.md"), read("docs/events.schema.json"));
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
    assert!(
        PROTOCOLS
            .iter()
            .all(|protocol| schema.contains(&format!("\"{}\"", protocol.name)))
    );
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
