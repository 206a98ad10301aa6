//! What is special about USB in the commands: notes, sample rates, pcap, and older checks.

use serde_json::json;

use crate::workspace::Workspace;

/// Writes `take.vcd`, in which each of `buses` types its own letters, starting at its own time in ms.
fn typing(workspace: &Workspace, buses: &[(&str, i64, &str)], flags: &str) {
    let (mut events, mut specs) = (String::new(), String::new());
    for &(protocol, start, letters) in buses {
        specs += &format!("-P {protocol} ");
        for (index, letter) in (0..).zip(letters.to_uppercase().chars()) {
            let (t_ns, key) = ((start + index * 200) * 1_000_000, format!("Key{letter}"));
            let event = json!({"type": "key", "action": "tap", "t_ns": t_ns, "protocol": protocol, "key": key});
            events += &format!("{event}\n");
        }
    }
    let command = format!("synth {specs} --events - -o take.vcd {flags}");
    workspace.pipe(events, &command).exits(0);
}

#[test]
fn full_speed_is_read_from_a_24_mhz_analyzer_and_a_slower_one_gets_a_hint_and_no_key() {
    let workspace = Workspace::new();
    let record = |mhz| {
        workspace.ok(&format!(
            "synth -P usb --text Hi --rate {mhz}MHz --fault jitter=10ns -o take.vcd"
        ))
    };
    for mhz in [20, 24] {
        record(mhz);
        let run = workspace.run("take.vcd -f typed --strict").exits(0);
        assert_eq!((&*run.out, run.err.lines().count()), ("Hi", 1), "{run:?}");
    }
    for mhz in [16, 12, 10, 8] {
        record(mhz);
        for flags in ["", "-P usb:dp=dp:dm=dm"] {
            let run = workspace.run(&format!("take.vcd -f typed {flags}"));
            assert_eq!(run.says("usb needs 20 MHz").out, "", "{mhz}");
        }
    }
}

#[test]
fn a_late_start_says_what_is_assumed_from_a_file_and_from_a_pipe() {
    let workspace = Workspace::new();
    workspace.ok("convert samples/usb.sr --from 25ms -o late.vcd");
    for run in [
        workspace.run("late.vcd -f typed"),
        workspace.pipe(workspace.bytes("late.vcd"), "- -f typed"),
    ] {
        let run = run
            .exits(0)
            .says("note: usb: address 1, endpoint 1 is taken for a boot keyboard");
        assert_eq!(run.out, "Hello");
    }
    workspace.ok("convert samples/usb.sr --from 25ms --to 60ms -o shift.vcd");
    let run = workspace
        .run("shift.vcd")
        .exits(0)
        .says("hint: usb: the reports of address 1");
    assert_eq!(run.out, "");
    workspace
        .run("shift.vcd -P usb:device=keyboard")
        .prints("ShiftLeft");
}

#[test]
fn many_keys_at_once_raise_no_doubt() {
    let (workspace, mut events) = (Workspace::new(), String::new());
    for (address, usage) in (1..=15).zip(4..) {
        let frame =
            json!({"type": "frame", "address": address, "bytes": [0, 0, usage, 0, 0, 0, 0, 0]});
        events += &format!("{frame}\n");
    }
    workspace
        .pipe(events, "synth -P usb --events - -o take.vcd")
        .exits(0);
    let run = workspace.run("take.vcd -f typed").exits(0);
    assert!(
        run.out == "abcdefghijklmno" && !run.err.contains("hint"),
        "{run:?}"
    );
}

#[test]
fn a_devices_name_stays_text() {
    let workspace = Workspace::new();
    let setup = json!({"type": "frame", "dir": "host", "token": "SETUP", "bytes": [128, 6, 1, 3, 9, 4, 255, 0]});
    let name =
        json!({"type": "frame", "endpoint": 0, "bytes": [10, 3, 27, 0, 91, 0, 50, 0, 74, 0]});
    workspace
        .pipe(
            format!("{setup}\n{name}\n"),
            "synth -P usb --events - -o take.vcd",
        )
        .exits(0);
    for format in ["text", "json", "csv"] {
        let out = workspace.ok(&format!("take.vcd -f {format}"));
        assert!(out.contains("[2J") && !out.contains('\x1B'), "{out:?}");
    }
}

#[test]
fn a_check_from_before_usb_keeps_passing_and_says_what_it_leaves_out() {
    let workspace = Workspace::new();
    typing(&workspace, &[("usb", 50, "xyz"), ("at", 60, "abc")], "");
    workspace.ok("check take.vcd -P at --bless");
    for flags in ["", "--timing"] {
        workspace
            .run(&format!("check take.vcd {flags}"))
            .exits(0)
            .prints("buses checked: usb, at")
            .prints("note: usb was not checked against take.expected.jsonl");
        workspace
            .run(&format!("check take.vcd {flags} -P usb -P at"))
            .exits(1);
    }
    workspace
        .run("check take.vcd --expect-text abc")
        .exits(1)
        .prints("the text of usb differs at character 1");
    // Once it is blessed, it counts.
    workspace
        .run("check take.vcd --bless")
        .prints("buses checked: usb, at");
    typing(&workspace, &[("usb", 50, "abc"), ("at", 60, "abc")], "");
    workspace.run("check take.vcd").exits(1);
    workspace
        .run("check take.vcd --expect-text abc")
        .exits(0)
        .prints("buses checked: usb, at");
    // Alone, it is never left out.
    workspace
        .run("check samples/usb.sr --expect samples/at.expected.jsonl")
        .exits(1);
    workspace
        .run("check samples/usb_fault.sr --expect-text Hello")
        .exits(1);
}

#[test]
fn one_repeated_key_does_not_hide_reversed_sides() {
    let workspace = Workspace::new();
    typing(&workspace, &[("usb", 50, "kkkk"), ("at", 60, "kkkk")], "");
    workspace.ok("convert take.vcd --to 0.76s -o cut.vcd");
    workspace
        .run("check cut.vcd --bridge usb:at")
        .exits(0)
        .prints("4 of 4 keys");
    workspace
        .run("check cut.vcd --bridge at:usb")
        .exits(1)
        .prints("go the other way")
        .prints("--bridge usb:at");
}

#[test]
fn a_pcap_has_each_packet_and_only_usb_gives_one() {
    let workspace = Workspace::new();
    workspace.ok("convert samples/usb.sr --from 40ms --to 41ms -o take.pcap");
    let bytes = workspace.bytes("take.pcap");
    assert_eq!(bytes[..8], [0x4D, 0x3C, 0xB2, 0xA1, 2, 0, 4, 0]);
    assert_eq!(bytes[20..24], 293_u32.to_le_bytes());
    // The first record is the IN token for address 1 and endpoint 1.
    assert_eq!(bytes[32..43], [3, 0, 0, 0, 3, 0, 0, 0, 0x69, 0x81, 0x58]);
    for (arguments, words) in [
        ("samples/at.sr -o take.pcap", "this is at, not usb"),
        ("samples/at.sr -P at -o take.pcap", "name one of usb"),
        (
            "samples/usb.sr --from 9s -o take.pcap",
            "no packet to write",
        ),
        (
            "samples/usb.sr samples/at.sr -o take.pcap",
            "from one capture",
        ),
        ("samples/usb.sr -P usb -o take.vcd", "--channels"),
    ] {
        workspace
            .run(&format!("convert {arguments}"))
            .exits(2)
            .says(words);
    }
    assert_eq!(workspace.bytes("take.pcap"), bytes);
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_reads_the_pcap_at_both_speeds() {
    let workspace = Workspace::new();
    let count = |filter: &str| {
        let run = workspace.shell(&format!("tshark -r take.pcap -Y '{filter}'"));
        run.exits(0).out.lines().count()
    };
    for (speed, fault, wrong) in [("low", "", 0), ("full", "--fault flip", 1)] {
        workspace.ok(&format!(
            "synth -P usb:speed={speed} --text abc {fault} -o take.vcd"
        ));
        workspace.ok("convert take.vcd -o take.pcap");
        assert_eq!(count("usb.idVendor == 0x1209"), 1);
        assert_eq!(
            count("usbll.crc16.status == 0 || usbll.crc5.status == 0"),
            wrong
        );
        assert_eq!(count("usbhid.data"), 6 - wrong);
    }
}
