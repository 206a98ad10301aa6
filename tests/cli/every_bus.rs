//! `check` judges every bus that it finds, whatever its protocol.

use serde_json::{Value, json};

use crate::trace::Trace;
use crate::workspace::{Workspace, protocol_names};

/// The protocols that release 0.1 could not write into a file of expected events.
const LATER_PROTOCOLS: [&str; 9] = [
    "usb", "adb", "m0110", "lisa", "amiga", "sun", "pc98", "x68000", "atarist",
];

/// Writes `take.vcd`: an AT keyboard that types "hello", beside the output that `synth` makes of `flags`.
fn adapter(workspace: &Workspace, output: &str, flags: &str) {
    let trace = |flags: &str| {
        workspace.ok(&format!("synth {flags} -o side.vcd"));
        Trace::from_capture(workspace, "side.vcd")
    };
    let output = trace(&format!("-P {output} {flags}")).on_channels(&[2, 3, 4, 5, 6, 7]);
    let both = trace("-P at --text hello").merged_with(&output.delayed(2_000_000));
    workspace.write("take.vcd", both.vcd(8));
}

#[test]
fn an_output_of_any_protocol_must_type_the_expected_text() {
    let workspace = Workspace::new();
    for output in protocol_names() {
        let name = if output == "at" { "at2" } else { output };
        adapter(&workspace, output, "--text hello");
        workspace
            .run("check take.vcd --expect-text hello")
            .exits(0)
            .prints(&format!("buses checked: at, {name}"));
        adapter(&workspace, output, "--text helko");
        workspace
            .run("check take.vcd --expect-text hello")
            .exits(1)
            .prints(&format!("the text of {name} differs at character 4"));
    }
}

#[test]
fn an_older_expectation_passes_beside_a_later_bus_that_is_sound() {
    let workspace = Workspace::new();
    for output in LATER_PROTOCOLS {
        adapter(&workspace, output, "--text hello");
        workspace.ok("check take.vcd -P at:clk=D0:data=D1 --bless");
        workspace
            .run("check take.vcd")
            .exits(0)
            .prints("10 events as expected")
            .prints(&format!(
                "note: {output} was not checked against take.expected.jsonl"
            ));
        // The other checks still apply to that bus.
        adapter(&workspace, output, "--text helko");
        workspace
            .run("check take.vcd --expect take.expected.jsonl --expect-text hello")
            .exits(1)
            .prints(&format!("the text of {output} differs at character 4"));
    }
}

#[test]
fn an_expectation_must_mention_a_bus_that_every_release_knew() {
    let workspace = Workspace::new();
    for output in ["xt", "x1", "xband", "tsuushin", "quique"] {
        adapter(&workspace, output, "--text hello");
        workspace.ok("check take.vcd -P at:clk=D0:data=D1 --bless");
        workspace
            .run("check take.vcd")
            .exits(1)
            .prints(r#"KeyH "h" not expected"#);
    }
}

#[test]
fn an_error_on_a_later_bus_fails_every_kind_of_check() {
    let workspace = Workspace::new();
    adapter(&workspace, "usb", "--text hello --fault flip");
    workspace.ok("check take.vcd -P at:clk=D0:data=D1 --bless");
    for flags in ["", "--timing", "--expect-text hello"] {
        workspace
            .run(&format!("check take.vcd {flags}"))
            .exits(1)
            .prints("1 unexpected error")
            .prints("usb error");
    }
}

#[test]
fn a_later_bus_is_held_to_its_timing_limits() {
    let workspace = Workspace::new();
    adapter(&workspace, "usb", "--text hello --fault skew=2");
    workspace.run("check take.vcd --expect-text hello").exits(0);
    workspace
        .run("check take.vcd --timing")
        .exits(1)
        .prints("timing violation")
        .prints("usb: ");
}

/// Writes `take.vcd`: an AT keyboard that types "hello", beside a bus that carries these frames.
fn beside_frames(workspace: &Workspace, output: &str, frames: &[Value]) {
    let lines: String = frames.iter().map(|frame| format!("{frame}\n")).collect();
    workspace.write("frames.jsonl", lines);
    adapter(workspace, output, "--events frames.jsonl");
}

fn frame(dir: &str, bytes: &[u8]) -> Value {
    json!({"type": "frame", "dir": dir, "bytes": bytes})
}

/// The frames of twelve movements of a mouse.
fn mouse_frames(protocol: &str) -> Vec<Value> {
    let movement = match protocol {
        "adb" => vec![frame("host", &[0x3C]), frame("device", &[0x81, 0x82])],
        "atarist" => Vec::from([0xF8, 1, 2].map(|byte| frame("device", &[byte]))),
        _ => vec![frame("device", &[0, 1, 2])],
    };
    vec![movement; 12].concat()
}

#[test]
fn a_live_mouse_does_not_excuse_a_dead_keyboard_on_the_same_bus() {
    let workspace = Workspace::new();
    for output in ["adb", "usb", "atarist"] {
        beside_frames(&workspace, output, &mouse_frames(output));
        workspace.run("take.vcd").prints("mouse");
        workspace
            .run("check take.vcd --expect-text hello")
            .exits(1)
            .prints(&format!("the text of {output} differs at character 1"))
            .prints("name only the others with -P");
    }
}

#[test]
fn a_usb_mouse_need_not_type_if_the_user_or_its_descriptors_say_that_it_is_alone() {
    /// A report descriptor for three buttons, X and Y.
    const MOUSE: &[u8] = b"\x05\x01\x09\x02\xA1\x01\x05\x09\x19\x01\x29\x03\x15\x00\x25\x01\
        \x95\x08\x75\x01\x81\x02\x05\x01\x09\x30\x09\x31\x15\x81\x25\x7F\x75\x08\x95\x02\x81\x06\xC0";
    /// A report descriptor for the eight modifier keys.
    const KEYBOARD: &[u8] = b"\x05\x01\x09\x06\xA1\x01\x05\x07\x19\xE0\x29\xE7\x15\x00\x25\x01\
        \x95\x08\x75\x01\x81\x02\xC0";
    let workspace = Workspace::new();
    let check = |descriptors: &[&[u8]], flags: &str| {
        let mut frames = Vec::new();
        for (interface, bytes) in (0..).zip(descriptors) {
            let setup = [0x81, 6, 0, 0x22, interface, 0, bytes.len(), 0];
            frames.push(json!({"type": "frame", "dir": "host", "token": "SETUP", "bytes": setup}));
            frames.push(json!({"type": "frame", "endpoint": 0, "bytes": bytes}));
        }
        frames.extend(mouse_frames("usb"));
        beside_frames(&workspace, "usb", &frames);
        workspace
            .run(&format!("check take.vcd --expect-text hello {flags}"))
            .prints("buses checked: at, usb")
    };
    check(&[], "-P at -P usb:device=mouse").exits(0);
    check(&[MOUSE], "").exits(0);
    check(&[MOUSE, KEYBOARD], "")
        .exits(1)
        .prints("the text of usb differs at character 1");
}
