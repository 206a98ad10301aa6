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

/// A workspace in which `take.vcd` has these bytes, each at its time in milliseconds.
fn timed_take(good: &[u8], bytes: &[(i64, u8)]) -> Workspace {
    let mut take = Trace {
        rows: vec![(0, 0b11)],
    };
    for &(ms, byte) in bytes {
        let frame = Trace::at(&[byte]).delayed(ms * 1_000_000);
        take.rows.extend(&frame.rows[1..frame.rows.len() - 1]);
    }
    take.rows.push((take.end() + 10_000_000, 0b11));
    blessed_workspace(good, &take)
}

#[test]
fn times_and_repeats_count_only_on_request() {
    let workspace = timed_take(
        &TAP_A,
        &[
            (1_000, 0x1C),
            (1_500, 0x1C),
            (1_533, 0x1C),
            (1_602, 0xF0),
            (1_604, 0x1C),
        ],
    );
    workspace.run(CHECK).exits(0);
    workspace
        .run(&format!("{CHECK} --tolerance 601ms"))
        .exits(0);
    workspace
        .run(&format!("{CHECK} --tolerance 599ms"))
        .exits(1)
        .prints("600 ms late");
    workspace
        .run(&format!("{CHECK} --repeats"))
        .exits(1)
        .prints("repeat KeyA");
}

#[test]
fn a_make_that_comes_again_too_soon_is_no_auto_repeat() {
    let check = |makes_ms: &[i64]| {
        let makes = makes_ms.iter().map(|&ms| (ms, 0x1C));
        let bytes: Vec<_> = makes.chain([(2_000, 0xF0), (2_002, 0x1C)]).collect();
        timed_take(&TAP_A, &bytes).run(CHECK)
    };
    for makes in [
        &[10, 12][..],
        &[100, 130],
        &[1_000, 1_100],
        &[1_000, 1_500, 1_502],
    ] {
        check(makes).exits(1).prints("too soon for an auto-repeat");
    }
    // This capture may have begun while the key was repeating.
    check(&[30, 122, 214]).exits(0);
    // What was blessed stays right.
    let doubled = [0x1C, 0x1C, 0xF0, 0x1C];
    blessed_workspace(&doubled, &Trace::at(&doubled))
        .run(CHECK)
        .exits(0);
}

#[test]
fn a_failure_message_fails_unless_it_is_expected() {
    let failing = [&TAP_A[..], &[0xFC]].concat();
    let workspace = blessed_workspace(&TAP_A, &Trace::at(&failing));
    for arguments in [
        CHECK,
        "check take.vcd --expect-text a",
        "check take.vcd --timing",
    ] {
        workspace.run(arguments).exits(1).prints("self_test_failed");
    }
    let workspace = blessed_workspace(&failing, &Trace::at(&failing));
    workspace.run(CHECK).exits(0);
    workspace.run(&format!("{CHECK} --compare keys")).exits(0);
}

#[test]
fn warnings_are_counted_and_one_of_chance_can_still_be_asked_for() {
    // The capture ends inside its last frame.
    let mut take = Trace::at(&[&TAP_A[..], &TAP_S].concat());
    take.rows.retain(|row| row.0 < 8_400_000);
    let workspace = blessed_workspace(&TAP_A, &take);
    workspace
        .run(CHECK)
        .exits(0)
        .prints("1 warning (1 truncated); bus checked: at");
    let asked = workspace.read("good.expected.jsonl") + r#"{"type":"error","code":"truncated"}"#;
    workspace
        .write("good.expected.jsonl", asked)
        .run(CHECK)
        .exits(0);
    workspace
        .run("check good.vcd")
        .exits(1)
        .prints("truncated missing");
}

#[test]
fn any_overlap_allows_rollover_and_is_suggested_only_if_that_is_all() {
    let lenient = format!("{CHECK} --any-overlap");
    let take = |bytes: &[u8]| blessed_workspace(&[TAP_A, TAP_S].concat(), &Trace::at(bytes));
    let rollover = take(&[0x1C, 0x1B, 0xF0, 0x1C, 0xF0, 0x1B]);
    rollover
        .run(CHECK)
        .exits(1)
        .prints("--any-overlap allows that");
    rollover.run(&lenient).exits(0);
    for (bytes, words) in [
        (&[0x1B, 0x1C, 0xF0, 0x1C, 0xF0, 0x1B][..], "missing"),
        (&[0x1C, 0x1B, 0xF0, 0x1B], "never released"),
    ] {
        let workspace = take(bytes);
        assert!(!workspace.run(CHECK).exits(1).out.contains("--any-overlap"));
        workspace.run(&lenient).exits(1).prints(words);
    }
    // Shift may overlap the space after a capital, but not the letter.
    let check = |next: u8| {
        let good = [0x12, 0x1C, 0xF0, 0x1C, 0xF0, 0x12, next, 0xF0, next];
        let take = [0x12, 0x1C, 0xF0, 0x1C, next, 0xF0, 0x12, 0xF0, next];
        blessed_workspace(&good, &Trace::at(&take)).run(&lenient)
    };
    check(0x29).exits(0);
    check(0x1B).exits(1).prints(r#"expected text "s", saw "S""#);

    let typed = ["down ControlLeft", "down KeyA", "up KeyA", "up ControlLeft"].map(|event| {
        let (action, key) = event.split_once(' ').unwrap();
        format!(r#"{{"type":"key","action":"{action}","key":"{key}"}}"#)
    });
    take(&[0x14, 0xF0, 0x14, 0x1C, 0xF0, 0x1C])
        .write("good.expected.jsonl", typed.join("\n"))
        .run(&lenient)
        .exits(1)
        .prints("pressed with other modifiers");
    let stuck = [
        (10, 0x1C),
        (20, 0x1B),
        (30, 0xF0),
        (32, 0x1B),
        (900, 0xF0),
        (902, 0x1C),
    ];
    let run = timed_take(&[TAP_A, TAP_S].concat(), &stuck)
        .run(CHECK)
        .exits(1);
    assert!(!run.out.contains("--any-overlap"), "{run:?}");

    let presses = r#"{"type":"key","action":"down","key":"KeyA"}"#;
    take(&TAP_A)
        .write("good.expected.jsonl", presses)
        .run(&lenient)
        .exits(0);
    take(&[0x1C, 0x1C])
        .write("good.expected.jsonl", presses)
        .run(&format!("{lenient} -P at --to 3ms"))
        .exits(1)
        .prints("never released");
}

#[test]
fn buses_may_change_places_unless_their_channels_are_named() {
    let mouse = Trace::at(&[0xAA, 0x00, 0x09, 0x01, 0x00, 0x08, 0x02, 0x00]);
    let both = |keyboard: &Trace, channels: [usize; 4]| {
        let keyboard = keyboard.on_channels(&channels[..2]);
        keyboard
            .merged_with(&mouse.on_channels(&channels[2..]))
            .vcd(4)
    };
    let workspace = Workspace::new();
    workspace
        .write("good.vcd", both(&Trace::hi(), [0, 1, 2, 3]))
        .write("take.vcd", both(&Trace::hi(), [2, 3, 0, 1]))
        .ok("check good.vcd --bless");
    workspace
        .run(CHECK)
        .exits(0)
        .prints("the expected at is at2 here");
    workspace.run("check take.vcd --expect-text hi").exits(0);
    workspace
        .run(&format!(
            "{CHECK} -P at:clk=D0:data=D1 -P at:clk=D2:data=D3"
        ))
        .exits(1);
    let wrong = Trace::at(&[0x33, 0xF0, 0x33, 0x44, 0xF0, 0x44]);
    workspace
        .write("take.vcd", both(&wrong, [2, 3, 0, 1]))
        .run(CHECK)
        .exits(1)
        .prints("1 difference");
}

#[test]
fn bless_writes_nothing_when_another_check_fails() {
    let workspace = Workspace::new();
    let before = workspace.read("samples/adapter.expected.jsonl");
    let bless = "--bless --expect samples/adapter.expected.jsonl";
    for flags in ["--bridge at:x1", "--limit clock_low=..10us"] {
        workspace
            .run(&format!("check samples/adapter_fault.sr {bless} {flags}"))
            .exits(1)
            .prints("adapter.expected.jsonl was not written");
        assert_eq!(workspace.read("samples/adapter.expected.jsonl"), before);
    }
    workspace.ok(&format!("check samples/adapter_fault.sr {bless} --timing"));
    assert_ne!(workspace.read("samples/adapter.expected.jsonl"), before);
}

#[test]
fn text_does_not_pass_on_one_side_of_an_adapter_alone() {
    let workspace = Workspace::new();
    let trace = |arguments: &str| {
        workspace.ok(&format!("synth {arguments} -o part.sr"));
        Trace::from_capture(&workspace, "part.sr")
    };
    let input = trace("-P at --text hello");
    let check = |output: &Trace, flags: &str| {
        let both = input.merged_with(&output.delayed(2_000_000).on_channels(&[2, 3, 4, 5, 6]));
        workspace.write("both.vcd", both.vcd(7));
        workspace.run(&format!("check both.vcd --expect-text hello {flags}"))
    };
    let x1 = trace("-P x1 --text hello");
    check(&x1, "").exits(0).prints("buses checked: at, x1");
    // Each frame keeps its start, and is squeezed to a fifth.
    let start_of = |time: i64| (time - 21_000_000) / 40_000_000 * 40_000_000 + 21_000_000;
    let squeezed = x1.map(|time, levels| {
        (
            if time > 0 {
                start_of(time) + (time - start_of(time)) / 5
            } else {
                0
            },
            levels,
        )
    });
    let short_frames =
        Trace::words((0..10).map(|index| index * 7 + 1), 7, 40_000).delayed(-19_000_000);
    let makes = [0x23, 0x12, 0x26, 0x26, 0x18].map(|byte| byte << 1 | 1);
    let makes_only = Trace::words(makes.into_iter(), 9, 80_000).delayed(-59_000_000);
    let no_clock = trace("-P xt --text hello").map(|time, levels| (time, levels | 1));
    for garbled in [squeezed, x1.inverted(1), short_frames, makes_only, no_clock] {
        check(&garbled, "")
            .exits(1)
            .prints("looks like a keyboard signal, but could not be decoded")
            .prints("add -P at:clk=D0:data=D1");
        check(&garbled, "-P at:clk=D0:data=D1").exits(0);
    }
    check(&Trace::xt(&[0x2A, 0xAA, 0x2A, 0xAA]), "")
        .exits(1)
        .prints("the text of xt differs at character 1");

    for (skew, words) in [(100, "shape of x1, but are too slow"), (-60, "too fast")] {
        check(
            &trace(&format!("-P x1 --text hello --fault skew={skew}")),
            "",
        )
        .exits(1)
        .prints(words);
    }
    let inverted_clock = trace("-P xt --text hello").inverted(1);
    check(&inverted_clock, "")
        .exits(1)
        .prints("try --invert D2 -P xt");
    check(&inverted_clock, "--invert D2").exits(0);

    // Another bus may well run for a part of the typing, at the same pace.
    let brief = Trace::words([5, 9, 3].into_iter(), 7, 40_000).delayed(-19_000_000);
    check(&brief, "").exits(0);
    // A serial log of each key is no keyboard, and is only named.
    let mut log = Trace { rows: vec![(0, 1)] };
    for key in 0..10 {
        let bits = b"key 1C\r\n"
            .iter()
            .flat_map(|&byte| (0..10).map(move |bit| (u64::from(byte) << 1 | 1 << 9) >> bit & 1));
        log.rows.extend(
            (0..)
                .map(|bit| 21_000_000 + key * 40_000_000 + bit * 104_167)
                .zip(bits),
        );
    }
    check(&log, "")
        .exits(0)
        .prints("bus checked: at; not decoded: D2");
}

#[test]
fn a_polled_output_with_a_dead_line_fails() {
    let workspace = Workspace::new();
    let events: String = [
        (2_000, "tap", "KeyH"),
        (2_200, "tap", "KeyI"),
    ]
    .map(|(ms, action, key)| {
        format!(
            "{{\"type\":\"key\",\"t_ns\":{ms}000000,\"action\":\"{action}\",\"key\":\"{key}\"}}\n"
        )
    })
    .concat();
    for protocol in ["xband", "tsuushin", "quique"] {
        workspace
            .pipe(
                &*events,
                &format!("synth -P at -P {protocol} --events - -o both.sr"),
            )
            .exits(0);
        let dead =
            Trace::from_capture(&workspace, "both.sr").map(|time, levels| (time, levels | 0b100));
        workspace
            .write("dead.vcd", dead.vcd(8))
            .run("check dead.vcd --expect-text hi")
            .exits(1)
            .prints("looks like a keyboard signal, but could not be decoded");
    }
}

#[test]
fn a_folder_fails_if_a_capture_or_an_expectation_lacks_its_partner() {
    let workspace = blessed_workspace(&TAP_A, &Trace::at(&TAP_A));
    let (capture, expectation) = (
        workspace.read("good.vcd"),
        workspace.read("good.expected.jsonl"),
    );
    workspace
        .write("rig/a.vcd", &capture)
        .write("rig/a.expected.jsonl", &expectation)
        .write("rig/timing_only/b.vcd", &capture)
        .run("check rig --timing")
        .exits(0);
    workspace
        .write("rig/gone.expected.jsonl", &expectation)
        .write("rig/new.vcd", &capture)
        .run("check rig --timing --junit junit.xml")
        .exits(1)
        .prints("FAIL rig/gone.expected.jsonl: there is no capture")
        .prints("FAIL rig/new.vcd: rig/new.expected.jsonl is missing")
        .prints("2 passed, 2 failed");
    assert!(workspace.read("junit.xml").contains(r#"failures="2""#));
    workspace.run("check rig --expect-text a").exits(0);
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
    check(r#","added_later":[1]"#)
        .exits(0)
        .prints(r#"no event has such a field: "added_later""#);
    check(r#","inferred":false"#).exits(0);
    check(r#","start_bit":true"#)
        .exits(1)
        .prints("expected start_bit true, saw none");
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
    let (_, body) = xml
        .split_once("<error ")
        .unwrap()
        .1
        .split_once('>')
        .unwrap();
    assert!(
        body.split_once("</error>")
            .unwrap()
            .0
            .contains("the file is empty"),
        "{xml}"
    );
}
