//! What each release wrote and accepted must keep working.
//!
//! The files in a release's folder of fixtures stand for the ones that users have stored, and for
//! their scripts. They are never changed: if a test here fails, it is the product that must change.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use serde_json::Value;

use crate::workspace::{Workspace, project};

struct Release {
    fixtures: &'static str,
    /// The captures that have a `NAME.expected.jsonl` beside them.
    blessed_captures: [&'static str; 3],
}

const FIRST: Release = Release {
    fixtures: "tests/fixtures/release-0.1",
    blessed_captures: ["at.sr", "quique.vcd", "x1.csv"],
};

/// It also calls itself 0.1.0. Its fixtures hold only what it added.
const SECOND: Release = Release {
    fixtures: "tests/fixtures/second-release",
    blessed_captures: ["adb.sr", "amiga.vcd", "sun.csv"],
};

const RELEASES: [Release; 2] = [FIRST, SECOND];

impl Release {
    fn path(&self, name: &str) -> PathBuf {
        project(self.fixtures).join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

/// The lines of a fixture that are neither blank nor a comment.
fn content_lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}

fn parse_json_lines(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Asserts that `today` has every field of `stored`, at any depth, with the same value. It may
/// have more fields. `place` says where the two are, for the failure message.
fn assert_same_values(stored: &Value, today: &Value, place: &str) {
    match (stored, today) {
        (Value::Object(stored), Value::Object(today)) => {
            for (name, value) in stored {
                let place = format!("{place}.{name}");
                let found = today.get(name).unwrap_or_else(|| panic!("{place} is gone"));
                assert_same_values(value, found, &place);
            }
        }
        (Value::Array(stored), Value::Array(today)) => {
            for (index, (stored, today)) in stored.iter().zip(today).enumerate() {
                assert_same_values(stored, today, &format!("{place}[{index}]"));
            }
            assert_eq!(today.len(), stored.len(), "{place} has another length");
        }
        _ => assert_eq!(today, stored, "{place} has another value"),
    }
}

/// Asserts that `today` has every field of `stored`, at any depth, with the same type. An item of a
/// list is matched by its `name` if it has one, so that new items may be added anywhere.
fn assert_same_types(stored: &Value, today: &Value, place: &str) {
    match (stored, today) {
        (Value::Object(stored), Value::Object(today)) => {
            for (name, value) in stored {
                let place = format!("{place}.{name}");
                let found = today.get(name).unwrap_or_else(|| panic!("{place} is gone"));
                assert_same_types(value, found, &place);
            }
        }
        (Value::Array(stored), Value::Array(today)) => {
            for (index, item) in stored.iter().enumerate() {
                let (place, found) = match item["name"].as_str() {
                    Some(name) => (
                        format!("{place}[{name}]"),
                        today.iter().find(|other| other["name"] == name),
                    ),
                    None => (format!("{place}[{index}]"), today.get(index)),
                };
                let found = found.unwrap_or_else(|| panic!("{place} is gone"));
                assert_same_types(item, found, &place);
            }
        }
        // A value that was unknown then, such as a limit, may be known today.
        (Value::Null, _) => {}
        (Value::Bool(_), Value::Bool(_)) | (Value::String(_), Value::String(_)) => {}
        (Value::Number(stored), Value::Number(today)) if stored.is_f64() == today.is_f64() => {}
        _ => panic!("{place} has another type: it was {stored}, and is {today}"),
    }
}

/// A file in `outputs/`, and what the command that made it prints today.
struct FrozenOutput {
    file: String,
    stored: String,
    today: String,
}

/// Runs the commands in each release's `outputs/commands.txt` whose file name ends in `suffix`.
fn frozen_outputs(suffix: &str) -> impl Iterator<Item = FrozenOutput> {
    RELEASES
        .iter()
        .flat_map(|release| frozen_outputs_of(release, suffix))
}

fn frozen_outputs_of(release: &Release, suffix: &str) -> Vec<FrozenOutput> {
    let workspace = Workspace::new();
    workspace.copy_from(&release.path("outputs"), "");
    let mut outputs = Vec::new();
    for line in content_lines(&workspace.read("commands.txt")) {
        let (arguments, file) = line.split_once(" > ").unwrap();
        if file.ends_with(suffix) {
            outputs.push(FrozenOutput {
                file: file.into(),
                stored: workspace.read(file),
                today: workspace.ok(arguments),
            });
        }
    }
    assert!(!outputs.is_empty(), "no frozen output ends in {suffix}");
    outputs
}

#[test]
fn stored_expectations_still_pass_a_check() {
    for release in RELEASES {
        let folder = project(release.fixtures);
        Workspace::new()
            .run(&format!(
                "check '{}' --compare keys,messages",
                folder.display()
            ))
            .exits(0)
            .prints("3 passed");
    }
}

/// `check` skips the fields that it does not know, so it cannot notice that one was renamed.
#[test]
fn stored_expectations_are_still_printed_field_for_field() {
    let workspace = Workspace::new();
    for release in RELEASES {
        for capture in release.blessed_captures {
            let (name, _) = capture.split_once('.').unwrap();
            let file = format!("{name}.expected.jsonl");
            let stored = parse_json_lines(&release.read(&file));
            let today = workspace.json(&format!("'{}'", release.path(capture).display()));
            assert_same_values(&stored.into(), &today.into(), &file);
        }
    }
}

#[test]
fn stored_remaps_and_events_are_still_read() {
    let workspace = Workspace::new();
    workspace.copy_from(&SECOND.path("inputs"), "");
    workspace.ok("synth -P at -P xt --events adapter.events.jsonl -o today.sr");
    for capture in ["adapter.capture", "today.sr"] {
        let check = format!("check {capture} -P at -P xt --bridge at:xt");
        workspace.run(&check).exits(1);
        workspace.ok(&format!("{check} --map @remaps.txt"));
    }
}

#[test]
fn usb_packets_are_still_written_as_the_same_pcap() {
    let workspace = Workspace::new();
    workspace.copy_from(&SECOND.path("outputs"), "");
    workspace.ok("convert usb.capture -P usb -o usb.pcap");
    let stored = std::fs::read(SECOND.path("inputs/usb.pcap")).unwrap();
    assert!(workspace.bytes("usb.pcap") == stored);
}

#[test]
fn events_of_every_type_and_info_keep_their_fields_and_values() {
    for suffix in [".decode.jsonl", ".info.json"] {
        for output in frozen_outputs(suffix) {
            assert_same_values(
                &parse_json_lines(&output.stored).into(),
                &parse_json_lines(&output.today).into(),
                &output.file,
            );
        }
    }
}

/// The values are free to change, because a limit may be corrected.
#[test]
fn timing_keeps_its_parameters_and_the_types_of_its_fields() {
    for output in frozen_outputs(".timing.json") {
        assert_same_types(
            &serde_json::from_str(&output.stored).unwrap(),
            &serde_json::from_str(&output.today).unwrap(),
            &output.file,
        );
    }
}

#[test]
fn csv_keeps_its_columns_in_their_places() {
    let rows = |text: &str| -> Vec<csv::StringRecord> {
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .from_reader(text.as_bytes());
        reader.records().map(Result::unwrap).collect()
    };
    // The `fields` column holds a JSON object, which may gain fields like any other.
    let cell = |text: &str| serde_json::from_str(text).unwrap_or_else(|_| Value::from(text));
    for output in frozen_outputs(".decode.txt") {
        let (file, stored, today) = (output.file, rows(&output.stored), rows(&output.today));
        assert_eq!(today.len(), stored.len(), "{file} has another length");
        for (row, (stored_row, todays_row)) in (1..).zip(stored.iter().zip(&today)) {
            for (column, heading) in stored[0].iter().enumerate() {
                let place = format!("{file}, row {row}, column {heading}");
                let found = todays_row
                    .get(column)
                    .unwrap_or_else(|| panic!("{place} is gone"));
                assert_same_values(&cell(&stored_row[column]), &cell(found), &place);
            }
        }
    }
}

/// `-f {text,json}` gives `-f text` and `-f json`.
fn expand_braces(line: &str) -> Vec<String> {
    let Some((before, rest)) = line.split_once('{') else {
        return vec![line.into()];
    };
    let (choices, after) = rest.split_once('}').unwrap();
    choices
        .split(',')
        .flat_map(|choice| expand_braces(&format!("{before}{choice}{after}")))
        .collect()
}

/// The command lines that a release's `command-line.txt` stands for.
fn frozen_command_lines(release: &Release) -> Vec<String> {
    let text = release.read("command-line.txt");
    let (mut commands, mut command_lines) = ("", Vec::new());
    for line in content_lines(&text) {
        if let Some(heading) = line.strip_prefix('[') {
            commands = heading.trim_end_matches(']');
            continue;
        }
        for command in commands.split(", ") {
            command_lines.extend(expand_braces(&format!("{command} {line}")));
        }
    }
    command_lines
}

/// Why `keywire` refuses these arguments, if it does. Arguments are parsed from left to right, so a
/// final `--help` ends the run once the others have been checked, and before any work is done.
fn refusal(workspace: &Workspace, arguments: &str) -> Option<String> {
    let run = workspace.run(&format!("{arguments} --help"));
    let reason = run.err.lines().next().unwrap_or_default();
    (run.code != 0).then(|| format!("{}: {reason}", arguments.trim()))
}

#[test]
fn every_command_flag_and_value_is_still_accepted() {
    let workspace = Workspace::new();
    let refused: Vec<String> = RELEASES
        .iter()
        .flat_map(frozen_command_lines)
        .filter_map(|arguments| refusal(&workspace, &arguments))
        .collect();
    assert!(refused.is_empty(), "refused:\n{}", refused.join("\n"));
    workspace.run("help decode").exits(0).prints("Usage:");
}

/// The test above is blind to any kind of value that is only checked after parsing.
#[test]
fn a_final_help_flag_hides_no_wrong_spelling() {
    let workspace = Workspace::new();
    for arguments in [
        "nonsense",
        "completions nonsense",
        "decode take.sr --nonsense",
        "decode take.sr --strict=nonsense",
        "decode take.sr --color=nonsense",
        "decode take.sr --format=nonsense",
        "decode take.sr --input-format=nonsense",
        "decode take.sr --show=nonsense",
        "decode take.sr --from=1nonsense",
        "decode take.sr --rate=1nonsense",
        "decode take.sr --threshold=1nonsense",
        "decode take.sr -P nonsense",
        "decode take.sr -P at:nonsense=D0",
        "decode take.sr -P at:layout=nonsense",
        "check take.sr --compare=nonsense",
        "synth --fault=nonsense",
        "decode take.sr --timescale=1nonsense",
        "decode take.sr -P usb:address=nonsense",
        "timing take.sr --limit=nonsense=off",
        "simulate --clock=nonsense",
    ] {
        assert!(refusal(&workspace, arguments).is_some(), "{arguments}");
    }
}

/// `run` is the only public item of the `keywire` library.
#[test]
#[allow(deprecated)]
fn the_library_still_has_its_run_function() {
    fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
        keywire::run(arguments)
    }
    let workspace = Workspace::new();
    let arguments = ["keywire", "synth", "-P", "at", "--text", "hi", "-o"].map(OsString::from);
    let output = workspace.path("hi.vcd").into_os_string();
    assert_eq!(
        run(arguments.into_iter().chain([output])),
        ExitCode::SUCCESS
    );
    assert_eq!(workspace.typed("hi.vcd"), "hi");
}
