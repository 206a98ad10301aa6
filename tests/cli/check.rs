//! `check` against expected events and text.

use crate::trace::Trace;
use crate::workspace::{Workspace, protocol_names};

const TAP_A: [u8; 3] = [0x1C, 0xF0, 0x1C];
const TAP_S: [u8; 3] = [0x1B, 0xF0, 0x1B];

/// A workspace with `good.expected.jsonl`, blessed from the scan codes `good`, and with `take` as
/// `take.vcd`.
fn blessed_workspace(good: &[u8], take: &Trace) -> Workspace {
    let workspace = Workspace::new();
    workspace
        .write("good.vcd", Trace::at(good).vcd(2))
        .write("take.vcd", take.vcd(2))
        .ok("check good.vcd --bless");
    workspace
}

const CHECK: &str = "check take.vcd --expect good.expected.jsonl";

#[test]
fn bless_writes_what_decode_prints() {
    let workspace = blessed_workspace(&TAP_A, &Trace::at(&TAP_A));
    assert_eq!(
        workspace.read("good.expected.jsonl"),
        workspace.ok("good.vcd -f json")
    );
    workspace
        .run("check good.vcd")
        .exits(0)
        .prints("2 events as expected");
    workspace
        .run("check take.vcd")
        .exits(2)
        .says("nothing to compare it with");
    workspace
        .run("check --junit good.vcd take.vcd")
        .exits(2)
        .says("overwrite the capture");
    workspace
        .write("good.csv", "")
        .run("check good.vcd good.csv --bless")
        .exits(2)
        .says("two captures");
    workspace
        .run("check take.vcd --bless --expect take.vcd")
        .exits(2)
        .says("overwrite the capture");
}

#[test]
fn times_and_repeats_count_only_on_request() {
    let workspace = blessed_workspace(
        &TAP_A,
        &Trace::at(&[0x1C, 0x1C, 0x1C, 0xF0, 0x1C]).delayed(1_000_000_000),
    );
    workspace.run(CHECK).exits(0);
    workspace.run(&format!("{CHECK} --tolerance 5ms")).exits(0);
    workspace
        .run(&format!("{CHECK} --tolerance 3ms"))
        .exits(1)
        .prints("4 ms late");
    workspace
        .run(&format!("{CHECK} --repeats"))
        .exits(1)
        .prints("repeat KeyA");
}

#[test]
fn idle_polls_do_not_count() {
    let workspace = Workspace::new();
    for protocol in protocol_names() {
        workspace.write(
            "all.jsonl",
            workspace.ok(&format!("samples/{protocol}.sr -f json --show all")),
        );
        let slower = workspace
            .read(&format!("samples/{protocol}.expected.jsonl"))
            .replace(",\"end_ns", "0,\"end_ns");
        workspace
            .pipe(
                slower,
                &format!("synth -P {protocol} --events - -o slow.vcd"),
            )
            .exits(0);
        workspace.run("check slow.vcd --expect all.jsonl").exits(0);
    }
}

#[test]
fn one_missing_key_is_one_difference_even_in_a_rollover() {
    blessed_workspace(
        &[TAP_A, TAP_S, TAP_A].concat(),
        &Trace::at(&[TAP_A, TAP_A].concat()),
    )
    .run(CHECK)
    .exits(1)
    .prints("1 difference from")
    .prints("- at down KeyS \"s\" missing (line 3)");
    let rollover = [0x1C, 0x1B, 0xF0, 0x1C, 0x23, 0xF0, 0x1B, 0xF0, 0x23];
    blessed_workspace(&rollover, &Trace::at(&[0x1C, 0xF0, 0x1C, 0x23, 0xF0, 0x23]))
        .run(CHECK)
        .exits(1)
        .prints("1 difference from");
    blessed_workspace(&TAP_A, &Trace::at(&[TAP_A, TAP_S].concat()))
        .run(CHECK)
        .exits(1)
        .prints("+ 0.008020 at down KeyS \"s\" not expected");
}

#[test]
fn a_hand_written_file_is_held_to_the_fields_that_it_has() {
    let workspace = blessed_workspace(&TAP_A, &Trace::at(&[0xAA, 0x1C, 0xF0, 0x1C]));
    let check = |more_fields: &str| {
        let press = format!(r#"{{"type":"key","action":"down","key":"KeyA"{more_fields}}}"#);
        let release = r#"{"type":"key","action":"up","key":"KeyA"}"#;
        let lines = format!("# a note\r\n{press}\n{release}");
        workspace.write("good.expected.jsonl", lines).run(CHECK)
    };
    check("").exits(0);
    check(r#","added_later":[1]"#).exits(0);
    check(r#","text":"A""#)
        .exits(1)
        .prints(r#"expected text "A", saw "a""#);
    check(",oops").exits(2).says("good.expected.jsonl: line 2");
    check("");
    workspace
        .run(&format!("{CHECK} --compare keys,messages"))
        .exits(1)
        .prints("self_test_passed");
}

#[test]
fn errors_must_be_expected_and_expected_ones_must_occur() {
    let workspace = Workspace::new();
    workspace
        .run("check samples/at_fault.sr --expect-text Hello")
        .exits(1)
        .prints("1 unexpected error");
    workspace.write(
        "error.jsonl",
        workspace.read("samples/at.expected.jsonl") + r#"{"type":"error","code":"parity"}"#,
    );
    workspace
        .run("check samples/at.sr --expect error.jsonl")
        .exits(1)
        .prints("error parity missing");
    workspace
        .write("idle.vcd", Trace::at(&[]).vcd(2))
        .run("check idle.vcd --expect-text ''")
        .exits(1)
        .prints("no keyboard traffic");
    workspace.run("check idle.vcd --bless").exits(1);
    assert!(!workspace.path("idle.expected.jsonl").exists());
}

#[test]
fn the_whole_text_must_be_equal() {
    let workspace = Workspace::new();
    workspace
        .run("check samples/at.sr samples/x1.sr --expect-text Hello")
        .exits(0);
    workspace
        .run("check samples/adapter.sr --expect-text 'load 1'")
        .exits(0);
    workspace
        .run("check samples/at.sr --expect-text Hell")
        .exits(1)
        .prints("differs at character 5, at 0.421015 s");
}

#[test]
fn a_folder_is_checked_whole_and_reported_to_ci() {
    let workspace = Workspace::new();
    workspace.write("samples/deep/<a>&.sr", "").write(
        "samples/x1.expected.jsonl",
        workspace.read("samples/xt.expected.jsonl"),
    );
    // Each protocol has two samples, and so has the adapter.
    let samples = 2 * (keywire_decoders::PROTOCOLS.len() + 1);
    workspace
        .run("check samples --junit junit.xml")
        .exits(2)
        .prints(&format!(
            "{} passed, 1 failed, 1 could not be checked",
            samples - 1
        ))
        .says("the file is empty");
    let xml = workspace.read("junit.xml");
    assert!(
        xml.contains(&format!(r#"tests="{}""#, samples + 1))
            && xml.contains(r#"failures="1""#)
            && xml.contains(r#"errors="1""#),
        "{xml}"
    );
    assert!(
        xml.contains("&lt;a&gt;&amp;.sr") && xml.contains("<failure message=\"1 difference from"),
        "{xml}"
    );
}
