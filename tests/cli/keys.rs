//! `keys` and `check --all-keys`

use keywire_decoders::{Config, PROTOCOLS};
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use crate::trace::Trace;
use crate::workspace::Workspace;

/// An AT keyboard that sends each piece of `script`, such as `100 F0 1C`, at that millisecond. The
/// capture ends soon after the last, which may have no bytes.
pub fn at_keyboard(script: &str) -> Trace {
    let mut rows = vec![(0, 0b11)];
    for piece in script.split(',') {
        let mut words = piece.split_whitespace();
        let ms: i64 = words.next().unwrap().parse().unwrap();
        let bytes: Vec<u8> = words
            .map(|it| u8::from_str_radix(it, 16).unwrap())
            .collect();
        let own = Trace::at(&bytes).rows;
        let edges = &own[1..own.len() - 1];
        rows.extend(
            edges
                .iter()
                .map(|&(ns, levels)| (ns + (ms - 2) * 1_000_000, levels)),
        );
        rows.extend(bytes.is_empty().then_some((ms * 1_000_000, 0b11)));
    }
    rows.push((rows[rows.len() - 1].0 + 10_000_000, 0b11));
    Trace { rows }
}

fn chart(workspace: &Workspace, arguments: &str) -> Value {
    workspace.json(&format!("keys {arguments}")).remove(0)["buses"][0].take()
}

/// Each key that was seen, as in `KeyA chattering chatter*2`.
fn seen(chart: &Value) -> String {
    let describe = |key: &Value| {
        let problems = key["problems"].as_array().unwrap().iter();
        let problems = problems.map(|it| format!(" {}*{}", it["kind"], it["count"]));
        format!(
            "{} {}{}",
            key["key"],
            key["status"],
            problems.collect::<String>()
        )
    };
    let keys = chart["keys"].as_array().unwrap().iter();
    let seen = keys.filter(|key| key["status"] != "never_seen");
    seen.map(describe)
        .collect::<Vec<_>>()
        .join(", ")
        .replace('"', "")
}

const AT: &str = "take.vcd -P at:clk=0:data=1";
/// B, then a chattering A, a stuck C, a code in no table, and a D that repeats.
pub const WORN: &str = "100 32, 180 F0 32, 300 1C, 380 F0 1C, 388 1C, 392 F0 1C, 600 21, 900 E0 13, \
                        980 E0 F0 13, 1200 23, 1700 23, 1733 23, 1766 23, 1790 F0 23, 3000";

#[test]
fn each_way_in_which_a_key_can_fail_is_told_from_what_fingers_and_machines_do() {
    let workspace = Workspace::new();
    // 1C is A, 32 is B, 21 is C, and 12 is Shift.
    for (script, expected) in [
        ("100 1C, 140 F0 1C, 170 1C, 210 F0 1C", "KeyA good"),
        (
            "100 1C, 104 F0 1C, 110 1C, 200 F0 1C",
            "KeyA chattering chatter*1",
        ),
        (
            "100 1C, 200 F0 1C, 220 1C, 224 F0 1C, 230 1C, 234 F0 1C",
            "KeyA chattering chatter*2",
        ),
        (
            "100 1C, 110 F0 1C, 140 1C, 200 F0 1C",
            "KeyA chattering chatter*1",
        ),
        ("100 1C, 105 1C, 200 F0 1C", "KeyA chattering chatter*1"),
        // The second press of an arrow waits 80 ms between its two bytes.
        (
            "100 E0 75, 150 E0 F0 75, 250 E0, 330 75, 400 E0 F0 75",
            "ArrowUp good",
        ),
        // The capture begins while a key repeats at the fastest rate.
        ("10 1C, 43 1C, 60 F0 1C", "KeyA good"),
        (
            "10 32, 50 F0 32, 100 1C, 350 1C, 383 1C, 416 1C, 420 F0 1C",
            "KeyA good, KeyB good",
        ),
        (
            "10 32, 50 F0 32, 100 1C, 160 1C, 200 F0 1C",
            "KeyA unsure early_repeat*1, KeyB good",
        ),
        // A keyboard empties its buffer, and an adapter puts Shift around each key.
        (
            "100 32 F0 32 1C F0 1C 1C F0 1C",
            "KeyA unsure burst*1, KeyB good",
        ),
        (
            "100 12 1C F0 1C F0 12 12 32 F0 32 F0 12",
            "KeyA good, KeyB good, ShiftLeft unsure burst*1",
        ),
        (
            "100 1C, 200 F0 1C, 300 1C, 1400",
            "KeyA stuck never_released*1",
        ),
        (
            "100 1C, 200 32, 260 F0 32, 500 32, 560 F0 32",
            "KeyA stuck never_released*1, KeyB good",
        ),
        (
            "100 1C, 150 32, 200 F0 32, 250 21, 300 F0 21",
            "KeyA unsure still_down*1, KeyB good, KeyC good",
        ),
        // Another finger lets its key go while this one chatters.
        (
            "200 32, 300 1C, 305 F0 1C, 310 F0 32, 315 1C, 400 F0 1C",
            "KeyA chattering chatter*1, KeyB good",
        ),
        (
            "100 32, 150 F0 32, 200 1C, 2000 1C, 2100 F0 1C",
            "KeyA stuck lost_release*1, KeyB good",
        ),
        // The keys that stop a recording are down when it ends.
        (
            "100 1C, 200 F0 1C, 300 12, 400 1C, 500",
            "KeyA good, ShiftLeft unsure still_down*1",
        ),
        (
            "100 12, 200 1C, 260 F0 1C, 400 1C, 460 F0 1C",
            "KeyA good, ShiftLeft unsure still_down*1",
        ),
        (
            "100 32, 150 F0 32, 200 1C, 500 AA, 3000",
            "KeyA unsure release_unknown*1, KeyB good",
        ),
        (
            "100 F0 1C, 200 32, 300 F0 32",
            "KeyA unsure only_released*1, KeyB good",
        ),
        // The capture begins after the F0 of a release.
        (
            "2 1C, 2000 32, 2100 F0 32, 4000",
            "KeyA unsure release_unknown*1, KeyB good",
        ),
    ] {
        workspace.write("take.vcd", at_keyboard(script).vcd(2));
        assert_eq!(seen(&chart(&workspace, AT)), expected, "{script}");
    }
}

#[test]
fn a_key_of_set_3_that_may_send_no_release_is_not_called_stuck() {
    let workspace = Workspace::new();
    // F1 sends no release unless the host has asked for one, and Shift always does.
    workspace.write("take.vcd", at_keyboard("100 07, 300 12, 3000").vcd(2));
    let chart = chart(&workspace, &format!("{AT}:set=3"));
    assert_eq!(seen(&chart), "ShiftLeft stuck never_released*1, F1 good");
}

/// The chart of `protocol`'s keyboard, which sends these events of A, each at its millisecond.
fn chart_of_a(workspace: &Workspace, protocol: &str, events: &[(&str, i64)]) -> Value {
    let line = |(action, ms): &(&str, i64)| {
        format!(r#"{{"type":"key","action":"{action}","key":"KeyA","t_ns":{ms}000000}}"#)
    };
    workspace.write(
        "keys.jsonl",
        events.iter().map(line).collect::<Vec<_>>().join("\n"),
    );
    workspace.ok(&format!(
        "synth -P {protocol} --events keys.jsonl -o take.vcd"
    ));
    chart(workspace, &format!("take.vcd -P {protocol}"))
}

#[test]
fn where_keys_do_not_repeat_a_second_press_is_a_lost_release_unless_an_adapter_repeats() {
    let workspace = Workspace::new();
    let adb = |presses: [i64; 3]| {
        let events = [&presses.map(|ms| ("down", ms))[..], &[("up", 1_000)]].concat();
        seen(&chart_of_a(&workspace, "adb", &events))
    };
    assert_eq!(adb([100, 500, 900]), "KeyA stuck lost_release*2");
    assert_eq!(adb([100, 600, 690]), "KeyA good");
}

#[test]
fn an_x1_chatters_as_fast_as_its_wire_can_and_an_xband_key_that_repeats_to_the_end_is_stuck() {
    let workspace = Workspace::new();
    let x1 = |[up, down]: [i64; 2]| {
        let events = [("down", 100), ("up", up), ("down", down), ("up", 300)];
        seen(&chart_of_a(&workspace, "x1", &events))
    };
    assert_eq!(
        [x1([104, 108]), x1([140, 180])],
        ["KeyA chattering chatter*1", "KeyA good"]
    );
    workspace.ok("synth -P xband --text a --hold 3s -o take.vcd");
    let xband = |flags| seen(&chart(&workspace, &format!("take.vcd -P xband {flags}")));
    assert_eq!(
        [xband("--to 2.5s"), xband("")],
        ["KeyA stuck never_released*1", "KeyA good"]
    );
    workspace
        .run("keys take.vcd --to 2.5s")
        .prints("this bus has no parity");
}

#[test]
fn a_release_that_an_error_may_have_hidden_is_not_called_stuck() {
    let workspace = Workspace::new();
    let chart = chart(&workspace, "samples/at_fault.sr");
    assert!(seen(&chart).contains("KeyH unsure release_unknown*1"));
    assert_eq!(
        json!([chart["errors"], chart["counts"]["stuck"]]),
        json!([1, 0])
    );
}

#[test]
fn the_picture_reads_without_colour_and_the_list_has_counts_and_times() {
    let workspace = Workspace::new();
    workspace.write("take.vcd", at_keyboard(WORN).vcd(2));
    let keys = "--keys KeyA,KeyS,KeyD,KeyB,KeyC,ArrowUp,Numpad1,Power";
    let expected = "\
at: 8 keys: 2 good, 4 never seen, 1 stuck, 1 chattering

A  S  D
~~ -- ok
C  B      Up  1
!! ok     --  --
Power
--

Under each key:  ok good  -- never seen  !! stuck  ~~ chattering  ?? unsure

stuck       KeyC: down since 0.600020 s, and not released by the end
chattering  KeyA: pressed again too soon 1 time, at 0.388020 s; the shortest
            pause was 8 ms
unknown     E0 13: in no table; sent 1 time, at 0.900020 s
never seen  KeyS, ArrowUp, Numpad1, Power
";
    assert_eq!(workspace.ok(&format!("keys {AT} {keys}")), expected);
    let chart = chart(&workspace, &format!("{AT} --keys KeyB"));
    assert_eq!(
        chart["keys"][0]["problems"][0]["t_ns"],
        json!([388_020_000])
    );
    assert_eq!(
        json!([chart["keys"][0]["listed"], chart["keys"][1]["listed"]]),
        json!([false, true])
    );
    let code = json!([{"bytes": [0xE0, 0x13], "count": 1, "t_ns": [900_020_000]}]);
    assert_eq!(chart["unknown_codes"], code);
}

/// Events that press and release each of `keys`.
pub fn strokes<'a>(keys: impl IntoIterator<Item = &'a str>) -> String {
    let event = |action, key| format!(r#"{{"type":"key","action":"{action}","key":"{key}"}}"#);
    let stroke = |key| format!("{}\n{}\n", event("down", key), event("up", key));
    keys.into_iter().map(stroke).collect()
}

#[test]
fn every_key_of_every_ordinary_keyboard_can_be_good_and_fits_80_columns() {
    let workspace = Workspace::new();
    for protocol in PROTOCOLS {
        let (name, keys) = (protocol.name, Config::new(protocol).ordinary_keys());
        workspace.write("keys.jsonl", strokes(keys.iter().map(|key| key.name())));
        workspace.ok(&format!("synth -P {name} --events keys.jsonl -o all.vcd"));
        let (text, count) = (workspace.ok(&format!("keys all.vcd -P {name}")), keys.len());
        assert!(
            text.starts_with(&format!("{name}: {count} keys: {count} good\n")),
            "{text}"
        );
        assert_eq!(text.matches("ok").count(), count + 1, "{text}");
        assert!(text.lines().all(|line| line.width() <= 80), "{text}");
    }
}

#[test]
fn the_widest_keyboard_fits_too_and_a_layout_gives_the_keys_their_letters() {
    let workspace = Workspace::new();
    let all = Config::new(PROTOCOLS.iter().find(|it| it.name == "usb").unwrap()).keys();
    let names: Vec<_> = all
        .iter()
        .map(|key| key.name())
        .filter(|it| *it != "Unknown")
        .collect();
    let text = workspace.ok(&format!("keys samples/usb.sr --keys {}", names.join(",")));
    assert!(text.lines().all(|line| line.width() <= 80), "{text}");
    workspace
        .run("keys samples/at.sr -P at:layout=de")
        .prints("Tab Q W E R T Z U")
        .prints("at: 105 keys");
}

#[test]
fn a_lock_that_latches_and_an_x1_that_repeats_by_plain_presses_are_good() {
    let workspace = Workspace::new();
    let caps = r#"{"type":"key","action":"down","key":"CapsLock"}"#;
    workspace.write("keys.jsonl", format!("{caps}\n{}", strokes(["KeyA"; 20])));
    workspace.ok("synth -P amiga --events keys.jsonl -o take.vcd");
    assert_eq!(
        seen(&chart(&workspace, "take.vcd")),
        "KeyA good, CapsLock good"
    );
    let frame = |(ms, bytes)| {
        format!(r#"{{"type":"frame","dir":"device","t_ns":{ms}000000,"bytes":{bytes}}}"#)
    };
    let frames = [
        (50, "[191,97]"),
        (550, "[191,97]"),
        (590, "[191,97]"),
        (630, "[255,0]"),
    ];
    workspace.write("frames.jsonl", frames.map(frame).join("\n"));
    workspace.ok("synth -P x1 --events frames.jsonl -o take.vcd");
    let chart = chart(&workspace, "take.vcd -P x1");
    assert_eq!(
        json!([seen(&chart), chart["keys"][0]["presses"]]),
        json!(["KeyA good", 1])
    );
}

#[test]
fn all_keys_names_the_keys_that_were_not_pressed_or_not_released() {
    let workspace = Workspace::new();
    workspace.write("take.vcd", at_keyboard(WORN).vcd(2));
    workspace.write("mine.txt", "KeyA, KeyB # the letters\nKeyD\n");
    let check = |flags: &str| workspace.run(&format!("check {AT} {flags}"));
    check("--all-keys --keys @mine.txt")
        .exits(0)
        .prints("at: 3 keys pressed and released")
        .prints("has chatter on KeyA");
    check("--all-keys --keys KeyB,KeyC,KeyZ,F1")
        .exits(1)
        .prints("of the 4 keys of at, 2 never pressed and 1 with no release")
        .prints("KeyC: down since 0.600020 s, and not released by the end")
        .prints("never pressed: KeyZ, F1");
    check("--all-keys")
        .exits(1)
        .prints("of the 104 keys of at, 100 never pressed");
    check("--all-keys --keys KeyB --from 0.25s").exits(1);
    check("--keys KeyA").exits(2).says("add --all-keys");
    check("--all-keys --keys PianoC1")
        .exits(2)
        .says("the at keyboard has no key PianoC1");
    check("--all-keys --keys @mine.txt --junit mine.txt")
        .exits(2)
        .says("the list of keys");
}

#[test]
fn of_an_adapter_each_side_is_drawn_and_only_the_input_needs_all_keys() {
    let workspace = Workspace::new();
    let charts = workspace.json("keys samples/adapter.sr").remove(0);
    assert_eq!(
        json!([charts["buses"][0]["bus"], charts["buses"][1]["bus"]]),
        json!(["at", "x1"])
    );
    let run = workspace.run("check samples/adapter.sr --bridge at:x1 --all-keys");
    let text = run.exits(1).prints("keys of at,").out;
    assert!(!text.contains("keys of x1"), "{text}");
}

#[test]
fn a_mouse_is_no_keyboard_and_a_file_that_is_cut_off_still_gets_its_picture() {
    let workspace = Workspace::new();
    workspace.write(
        "take.vcd",
        at_keyboard("100 08 01 01, 200 08 02 01, 300 08 01 03").vcd(2),
    );
    let mouse = format!("{AT}:device=mouse");
    workspace
        .run(&format!("keys {mouse}"))
        .exits(2)
        .says("only a mouse");
    workspace
        .run(&format!("check {mouse} --all-keys"))
        .exits(1)
        .prints("only a mouse");
    workspace.write("take.vcd", Trace::hi().vcd(2) + "nonsense\n");
    workspace
        .run(&format!("keys {AT}"))
        .exits(2)
        .prints("2 good");
}

/// `script` gives the command a terminal. The feeder goes on only once the screen shows its last key.
#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs script, from util-linux"]
fn a_live_pipe_is_redrawn_on_a_terminal_and_ctrl_c_keeps_the_result() {
    let workspace = Workspace::new();
    workspace.write("a.bin", at_keyboard("20 1C, 90 F0 1C, 400").raw(1_000));
    workspace.write("b.bin", at_keyboard("20 32, 400").raw(1_000));
    let live = r#"stty rows 24 cols 80
        shown() { for _ in $(seq 600); do grep -q "$1" screen && return; sleep 0.1; done; }
        { cat a.bin; shown '1 good'; cat b.bin; shown '1 unsure'; kill -INT $(cat pid); cat /dev/zero; } |
        sh -c 'echo $$ >pid; exec keywire keys - --input-format raw --rate 1MHz -P at:clk=0:data=1'"#;
    workspace.write("live.sh", live);
    workspace
        .shell("TERM=xterm NO_COLOR=1 script -qfec 'sh live.sh' screen </dev/null")
        .exits(0);
    let screen = workspace.read("screen");
    let drawings: Vec<&str> = screen.split("\r\x1b[23A").collect();
    let first = |words| drawings.iter().position(|it| it.contains(words)).unwrap();
    assert!(
        first("1 good, 103 never seen") < first("KeyB: down since"),
        "{screen}"
    );
    // Only the final picture is longer than the screen.
    assert_eq!(first("NumpadEnter"), drawings.len() - 1, "{screen}");
}
