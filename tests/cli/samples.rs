//! The samples: what they hold, how they were made, and the schema of their events.

use crate::workspace::{Workspace, project};

/// The names of the sample captures, without `.sr`.
fn sample_names() -> Vec<String> {
    let files = project("samples")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    files
        .filter_map(|file| Some(file.strip_suffix(".sr")?.to_owned()))
        .collect()
}

#[test]
fn each_decodes_to_its_expected_events_with_no_flags() {
    let workspace = Workspace::new();
    assert_eq!(
        sample_names().len(),
        2 * (keywire_decoders::PROTOCOLS.len() + 1),
        "each protocol needs two samples, from samples/make.sh"
    );
    let readme = workspace.read("samples/README.md");
    for name in sample_names() {
        let sound_one = name.trim_end_matches("_fault");
        assert!(
            readme.contains(&format!("`{sound_one}")),
            "samples/README.md lacks {name}"
        );
        let run = workspace
            .run(&format!("samples/{name}.sr -f json"))
            .exits(0);
        assert_eq!(
            run.out,
            workspace.read(&format!("samples/{name}.expected.jsonl")),
            "{name}"
        );
        assert_eq!(
            run.out.contains(r#""severity":"error""#),
            name.ends_with("_fault") && !name.starts_with("adapter"),
            "{name}"
        );
        assert!(!run.err.contains("hint:"), "{run:?}");
    }
}

#[test]
fn the_script_beside_them_makes_them() {
    let workspace = Workspace::new();
    let script = workspace
        .read("samples/make.sh")
        .replace("--events ", "--events samples/");
    for command in script
        .lines()
        .filter_map(|line| line.strip_prefix("keywire "))
        .filter(|line| line.starts_with("synth"))
    {
        workspace.ok(command);
    }
    for name in sample_names() {
        assert_eq!(
            workspace.json(&format!("{name}.sr --show all")),
            workspace.json(&format!("samples/{name}.sr --show all")),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs python3-jsonschema"]
fn every_event_fits_the_schema() {
    let workspace = Workspace::new();
    workspace
        .pipe(
            r#"{"type":"message","name":"handshake"}"#,
            "synth -P quique --events - -o samples/messages.sr",
        )
        .exits(0);
    let (mut events, mut expected) = (String::new(), String::new());
    for name in sample_names().into_iter().chain(["messages".into()]) {
        for mut event in workspace.json(&format!("samples/{name}.sr --show all")) {
            events += &format!("{event}\n");
            // A schema that takes anything would pass too, so each event is also tried with a
            // required field of the wrong type.
            let required = ["action", "dir", "code"]
                .into_iter()
                .find(|field| event.get(field).is_some())
                .unwrap();
            event[required] = 7.into();
            events += &format!("{event}\n");
            expected += "valid\ninvalid\n";
        }
    }
    let [script, schema] = [
        "tests/fixtures/validate_events.py",
        "docs/events.schema.json",
    ]
    .map(project);
    workspace.write("events.jsonl", events);
    let run = workspace
        .shell(&format!(
            "/usr/bin/python3 {script:?} {schema:?} <events.jsonl"
        ))
        .exits(0);
    assert_eq!(run.out, expected, "{}", run.err);
}
