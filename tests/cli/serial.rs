//! What the commands make of the keyboards with a UART, and of the Amiga's: evidence, hints and verdicts.

use crate::bridge::verdict;
use crate::workspace::Workspace;

const SERIAL: [&str; 4] = ["sun", "pc98", "x68000", "atarist"];

#[test]
fn one_keystroke_decodes_nothing_but_names_a_flag_that_does() {
    let workspace = Workspace::new();
    for name in SERIAL {
        workspace.ok(&format!("synth -P {name} --no-host --text a -o a.vcd"));
        let run = workspace.run("a.vcd").exits(2).says("too few");
        assert_eq!(run.out, "");
        let flag = run.err.rsplit("try ").next().unwrap().trim();
        assert!(flag.starts_with(&format!("-P {name}:")), "{run:?}");
        assert_eq!(workspace.typed(&format!("a.vcd {flag}")), "a");
    }
}

#[test]
fn an_x68000_is_only_assumed_without_its_computers_line() {
    let workspace = Workspace::new();
    workspace.ok("synth -P x68000 --no-host --text abc -o a.vcd");
    workspace.run("a.vcd").exits(0).says("x68000 assumed");
    for sure in ["a.vcd -P x68000", "samples/x68000.sr"] {
        assert!(!workspace.run(sure).exits(0).err.contains("assumed"));
    }
}

#[test]
fn a_line_that_moves_too_seldom_to_be_recognised_gets_a_note() {
    let workspace = Workspace::new();
    let keys = ["A", "B", "C", "D"]
        .map(|key| format!(r#"{{"type":"key","action":"tap","key":"Key{key}"}}"#));
    let events = keys.join("\n") + "\n" + r#"{"type":"message","name":"reset","dir":"host"}"#;
    let synth = "synth -P pc98:rdy=none:rty=none --events - -o a.vcd";
    workspace.pipe(events, synth).exits(0);
    workspace.ok("convert a.vcd --from 20ms -o b.vcd");
    workspace
        .run("b.vcd")
        .exits(0)
        .says("pc98: decoded without rdy, rst and rty; not decoded: rst.");
    for flag in ["-P pc98:rst=rst", "-P pc98:rdy=none:rst=none:rty=none"] {
        let run = workspace.run(&format!("b.vcd {flag}")).exits(0);
        assert!(!run.err.contains("without"), "{run:?}");
    }
}

#[test]
fn a_baud_error_fails_the_timing_check_and_a_larger_one_gets_a_hint() {
    let workspace = Workspace::new();
    for name in SERIAL {
        let run = |skew: i8, command: &str| {
            let synth = format!("synth -P {name} --text 'hello world' --fault skew={skew}");
            workspace.ok(&format!("{synth} -o off.vcd"));
            workspace.run(command)
        };
        run(3, "check off.vcd --timing").exits(0);
        run(5, &format!("check off.vcd --timing -P {name}"))
            .exits(1)
            .prints("_bit");
        run(8, "off.vcd").exits(2).says(name).says("too slow");
        run(-12, "off.vcd").exits(2).says(name).says("too fast");
    }
}

#[test]
fn an_amiga_gets_one_code_for_each_press_of_caps_lock() {
    let pc = (
        "at",
        "100+CapsLock 160-CapsLock 300+KeyA 360-KeyA 500+CapsLock 560-CapsLock",
    );
    let check = |output| verdict([pc, ("amiga", output)], "");
    assert_eq!(check("105+CapsLock 305+KeyA 365-KeyA 505+CapsLock"), "ok");
    assert_ne!(check("105+CapsLock 305+KeyA 365-KeyA"), "ok");
}

#[test]
fn a_lost_release_is_a_stuck_key_on_each() {
    let pc = (
        "at",
        "100+KeyA 160-KeyA 300+KeyB 360-KeyB 500+KeyC 560-KeyC",
    );
    for name in SERIAL.into_iter().chain(["amiga"]) {
        let check = |output| verdict([pc, (name, output)], "");
        let whole = "105+KeyA 165-KeyA 305+KeyB 365-KeyB 505+KeyC 565-KeyC";
        assert_eq!(check(whole), "ok", "{name}");
        assert_eq!(check(&whole[..44]), "1 stuck", "{name}");
    }
}

#[test]
fn a_release_that_only_a_suns_all_up_makes_good_is_no_ok() {
    let workspace = Workspace::new();
    let key = |ms: u64, action| {
        format!(
            r#"{{"type":"key","protocol":"at","t_ns":{ms}000000,"action":"{action}","key":"KeyA"}}"#
        )
    };
    let frame = |ms: u64, byte: u8| {
        format!(
            r#"{{"type":"frame","protocol":"sun","t_ns":{ms}000000,"dir":"device","bytes":[{byte}]}}"#
        )
    };
    let events = [
        key(100, "down"),
        frame(105, 0x4D),
        key(200, "up"),
        frame(205, 0x7F),
    ];
    workspace
        .pipe(events.join("\n"), "synth -P at -P sun --events - -o a.vcd")
        .exits(0);
    workspace
        .run("check a.vcd -P at -P sun --bridge at:sun")
        .exits(1)
        .prints("expected the release of KeyA before 7F");
}

#[test]
fn a_hint_does_not_blame_an_optional_line_that_only_lies_still() {
    let workspace = Workspace::new();
    workspace.ok("synth -P x68000 --text 'hello world' -o a.vcd");
    workspace.ok("convert a.vcd --invert tx -o b.vcd");
    let bus = "-P x68000:tx=tx:rx=rx:ready=ready";
    let run = workspace.run(&format!("b.vcd {bus}"));
    run.says(&format!(
        "x68000: tx is inverted, as behind a transistor; try --invert tx {bus}"
    ));
}
