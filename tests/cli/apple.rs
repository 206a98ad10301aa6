//! What the commands make of Apple's keyboards: hints, verdicts, and buses that are mostly idle polls.

use crate::bridge::verdict;
use crate::workspace::Workspace;

/// Writes `events` as a capture of one bus.
fn synth(protocol: &str, events: &str) -> Workspace {
    let workspace = Workspace::new();
    let command = format!("synth -P {protocol} --events - -o bus.vcd");
    workspace.pipe(events, &command).exits(0);
    workspace
}

#[test]
fn polls_with_no_answer_get_a_hint_and_pass_no_timing_check() {
    let workspace = synth(
        "adb",
        &"{\"type\":\"frame\",\"dir\":\"host\",\"bytes\":[44]}\n".repeat(5),
    );
    workspace
        .run("bus.vcd")
        .exits(0)
        .says("which is normal if no key was pressed");
    workspace
        .run("check bus.vcd --timing")
        .exits(1)
        .prints("only the host's polls");
}

#[test]
fn caps_lock_that_is_off_after_each_reset_raises_no_doubt() {
    let boot = r#"{"type":"message","name":"reset","dir":"host"}
        {"type":"key","action":"up","key":"CapsLock"}
    "#;
    let run = synth("adb", &boot.repeat(5)).run("bus.vcd").exits(0);
    assert!(!run.err.contains("hint"), "{run:?}");
}

#[test]
fn a_lisa_is_found_after_minutes_of_polls_with_no_pause() {
    let workspace = synth(
        "lisa",
        r#"{"type":"key","t_ns":100000000000,"action":"tap","key":"KeyA"}"#,
    );
    workspace.ok("convert bus.vcd --from 1s -o idle_first.vcd");
    assert_eq!(workspace.typed("idle_first.vcd"), "a");
    let piped = workspace.pipe(workspace.bytes("idle_first.vcd"), "- -f typed");
    assert_eq!(piped.exits(0).out.trim(), "a");
}

#[test]
fn a_lisa_keyboard_whose_clock_is_off_gets_a_hint() {
    let workspace = Workspace::new();
    for (skew, words) in [(7, "too slow"), (-15, "too fast")] {
        workspace.ok(&format!(
            "synth -P lisa --text hello --fault skew={skew} -o off.sr"
        ));
        workspace
            .run("off.sr")
            .exits(2)
            .says("the shape of lisa")
            .says(words);
    }
}

#[test]
fn the_layout_that_synth_draws_is_read_from_the_wire() {
    let workspace = Workspace::new();
    for (bus, text) in [
        ("adb:layout=iso", "§1"),
        ("adb:layout=jis", "¥@"),
        ("lisa:layout=fr", "été"),
    ] {
        workspace.ok(&format!("synth -P {bus} --text {text} -o a.sr"));
        assert_eq!(workspace.typed("a.sr"), text);
        workspace.write("a.jsonl", workspace.ok("a.sr -f json"));
        workspace.ok(&format!("synth -P {bus} --events a.jsonl -o b.sr"));
        assert_eq!(workspace.typed("b.sr"), text);
    }
}

#[test]
fn a_pc_caps_lock_must_become_a_latch() {
    let pc = (
        "at",
        "100+CapsLock 160-CapsLock 300+KeyA 360-KeyA 500+CapsLock 560-CapsLock",
    );
    for apple in ["adb", "m0110", "lisa"] {
        let latched = (apple, "105+CapsLock 305+KeyA 365-KeyA 505-CapsLock");
        assert_eq!(verdict([pc, latched], ""), "ok");
        let passed_on = "105+CapsLock 165-CapsLock 305+KeyA 365-KeyA 505+CapsLock 565-CapsLock";
        assert!(verdict([pc, (apple, passed_on)], "").contains("wrong"));
    }
}

#[test]
fn clear_is_no_num_lock() {
    let check = |input, output| verdict([("at", input), ("adb", output)], "");
    assert_eq!(
        check("100+NumLock 160-NumLock", "105+NumLock 165-NumLock"),
        "ok"
    );
    assert_eq!(check("100+NumLock 160-NumLock", "105+NumLock"), "1 stuck");
    assert_eq!(
        check("100+ArrowLeft 160-ArrowLeft", "105+Numpad4 165-Numpad4"),
        "1 wrong"
    );
}

#[test]
fn the_right_shift_may_come_out_as_the_left_one_only_on_adb() {
    let check = |output: &str| {
        let sides = [
            ("at", "100+ShiftRight 200-ShiftRight"),
            (output, "105+ShiftLeft 205-ShiftLeft"),
        ];
        verdict(sides, "")
    };
    assert_eq!([check("adb"), check("xt")], ["ok", "1 wrong"]);
}

#[test]
fn a_keypad_operator_comes_through_with_its_fake_shift_and_not_without() {
    let check = |output| {
        verdict(
            [("at", "100+NumpadAdd 200-NumpadAdd"), ("m0110", output)],
            "",
        )
    };
    assert_eq!(check("105+NumpadAdd 205-NumpadAdd"), "ok");
    assert_eq!(check("105+ArrowLeft 205-ArrowLeft"), "1 wrong");
}
