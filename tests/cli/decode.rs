//! `decode` and `info`: output formats, options and exit codes.

use serde_json::json;

use crate::trace::{Trace, seconds};
use crate::workspace::Workspace;

/// A workspace with [`Trace::hi`] as `hi.vcd`.
fn with_hi() -> Workspace {
    let workspace = Workspace::new();
    workspace.write("hi.vcd", Trace::hi().vcd(2));
    workspace
}

#[test]
fn json_has_the_fields_that_scripts_rely_on() {
    let lines = with_hi().ok("decode hi.vcd -P ps2:clk=D0:data=D1 -f json --show all");
    let common = r#""t_ns":2020000,"end_ns":2820000,"bus":"at","protocol":"at""#;
    let key = r#""action":"down","key":"KeyH","text":"h","modifiers":[],"bytes":[51]"#;
    let expected = [
        format!(r#"{{"type":"frame",{common},"dir":"device","bytes":[51]}}"#),
        format!(r#"{{"type":"key",{common},{key}}}"#),
    ];
    assert_eq!(
        lines
            .lines()
            .filter(|line| line.contains(common))
            .collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn text_goes_to_standard_output_and_its_summary_to_standard_error() {
    let run = with_hi()
        .run("hi.vcd -P at:clk=0:data=1:name=left")
        .exits(0)
        .prints("0.002020 left down KeyH \"h\" 33\n");
    assert_eq!(
        run.err,
        "left: 6 frames, 4 key events, 0 messages, 0 errors, 0 warnings\n"
    );
}

#[test]
fn no_view_hides_that_there_were_errors() {
    let workspace = with_hi();
    // The second byte loses two clock pulses.
    let mut damaged = Trace::at(&[0x33, 0x43, 0x1C]);
    let middle = damaged.rows.len() / 2;
    damaged.rows.drain(middle..middle + 4);
    workspace.write("damaged.vcd", damaged.vcd(2));
    for (view, is_hidden) in [
        ("-f typed", true),
        ("-f typed --show all", true),
        ("-f json --show keys", true),
        ("-f csv --show frames,messages", true),
        ("--show keys", true),
        ("-f json", false),
        ("-f csv", false),
    ] {
        let flags = format!("-P at:clk=0:data=1 {view}");
        let run = workspace.run(&format!("damaged.vcd {flags}")).exits(0);
        let run = run.says("0 messages, 1 error, ");
        let explains = run.err.contains("keys may be missing");
        assert_eq!(explains, is_hidden && view.contains("-f"), "{run:#?}");

        let run = workspace.pipe(damaged.vcd(2), &format!("- {flags}"));
        let tells_at_once = run.err.contains("at: the first error is at 0.00");
        assert_eq!(tells_at_once, is_hidden, "{run:#?}");

        let sound = workspace.run(&format!("hi.vcd {flags}")).exits(0);
        assert_eq!(sound.err.is_empty(), view.contains("-f"), "{sound:#?}");
    }
}

#[test]
fn commands_that_list_no_events_count_the_errors_too() {
    let workspace = Workspace::new();
    let run = workspace.run("timing samples/at_fault.sr").exits(0);
    run.says("1 error, 1 warning");
    let run = workspace.run("convert samples/usb_fault.sr -o out.pcap");
    run.exits(0).says(" error");
}

#[test]
fn csv_has_a_heading_and_keeps_formulas_as_text() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text = -o equal.vcd");
    let rows = workspace.ok("equal.vcd -P at:name=@bus -f csv");
    assert!(rows.starts_with("type,t_ns,end_ns,bus,protocol,action,key,text,"));
    assert!(rows.contains(",'@bus,at,down,Equal,'=,"), "{rows}");
}

#[test]
fn colour_is_for_terminals_or_on_request() {
    let workspace = with_hi();
    assert!(!workspace.ok("hi.vcd").contains('\x1b'));
    assert!(workspace.ok("hi.vcd --color always").contains('\x1b'));
}

#[test]
fn a_range_keeps_the_state_from_before_it() {
    let workspace = Workspace::new();
    assert_eq!(
        workspace.typed("samples/at.sr --from 50ms --to 200ms"),
        "He"
    );
    workspace
        .run("samples/at.sr --from 2s --to 1s")
        .exits(2)
        .says("swap them");
}

#[test]
fn protocol_errors_are_results_unless_strict() {
    let workspace = Workspace::new();
    workspace
        .run("samples/at_fault.sr")
        .exits(0)
        .prints("error parity expected odd parity");
    workspace
        .run("samples/at_fault.sr --strict --show keys")
        .exits(1);
    workspace.run("samples/at.sr --strict").exits(0);
}

#[test]
fn explain_draws_each_line_under_the_error() {
    let run = Workspace::new()
        .run("samples/at_fault.sr --explain --show errors")
        .prints("\\__/‾‾\\__/")
        .prints("^^^^");
    assert_eq!(
        run.out
            .lines()
            .map(|line| line.split_whitespace().next().unwrap())
            .skip(1)
            .take(2)
            .collect::<Vec<_>>(),
        ["clk", "data"]
    );
}

#[test]
fn the_glitch_filter_and_inversion_can_be_set() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text hello --fault spikes=6us -o spikes.vcd");
    workspace
        .run("spikes.vcd -P at:clk=clk:data=data --strict")
        .exits(1);
    assert_eq!(workspace.typed("spikes.vcd --glitch 7us"), "hello");
    workspace.write(
        "inverted.vcd",
        Trace::hi().map(|time, levels| (time, levels ^ 0b11)).vcd(2),
    );
    assert_eq!(workspace.typed("inverted.vcd --invert D0,d1"), "hi");
}

#[test]
fn bad_input_names_the_file_and_the_fix() {
    let workspace = with_hi();
    workspace
        .write("empty.sr", "")
        .write("letter.txt", "Dear reader,\nthis is no capture.\n")
        .write("old.logicdata", "\x7f");
    workspace
        .run("missing.sr")
        .exits(2)
        .says("missing.sr: no such file; check the path");
    workspace
        .run("empty.sr")
        .exits(2)
        .says("empty.sr: the file is empty; record");
    workspace
        .run("letter.txt")
        .exits(2)
        .says("letter.txt: this is not a capture file");
    workspace
        .run("old.logicdata")
        .exits(2)
        .says("export the raw data");
    workspace
        .run("hi.vcd -P at:clk=D7")
        .exits(2)
        .says("no channel is called \"D7\"; use a name or number from: D0 (0), D1 (1)");
    workspace
        .run("hi.vcd -P at:clk=D0:data=D0")
        .exits(2)
        .says("give each role its own");
    workspace
        .run("hi.vcd -P next")
        .exits(2)
        .says("use one of at, xt, x1");
    workspace
        .run("hi.vcd -P at:set=4")
        .exits(2)
        .says("use one of 1, 2, 3");
    workspace.run("decod hi.vcd").exits(2).says("decode");
}

#[test]
fn events_before_the_damage_are_printed() {
    let workspace = Workspace::new();
    let text = Trace::hi().vcd(2).replace("#8000000", "garbage\n#8000000");
    let run = workspace
        .write("bad.vcd", text)
        .run("bad.vcd -f typed")
        .exits(2)
        .says("bad.vcd: line ")
        .says("\"garbage\"");
    assert_eq!(run.out, "h");
}

#[test]
fn a_large_file_reads_the_same_from_a_pipe_as_on_its_own_thread() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at -P x1 --text abcdefghij --repeat 100 --fault flip -o large.csv");
    assert!(workspace.bytes("large.csv").len() > 2 << 20);
    for flags in ["-f json --show all", "-f json --to 30s"] {
        let flags = format!("-P at:clk=0:data=1 -P x1:data=2 {flags}");
        assert!(
            workspace.ok(&format!("large.csv {flags}"))
                == workspace
                    .pipe(workspace.bytes("large.csv"), &format!("- {flags}"))
                    .out
        );
    }
}

#[test]
fn info_lists_channels_edges_and_buses() {
    let info = &with_hi().json("info hi.vcd")[0];
    assert_eq!(
        [
            &info["format"],
            &info["sample_rate_hz"],
            &info["start_ns"],
            &info["end_ns"]
        ],
        [&json!("vcd"), &json!(null), &json!(0), &json!(22_860_000)]
    );
    assert_eq!(
        [&info["channels"][0]["name"], &info["channels"][0]["edges"]],
        [&json!("D0"), &json!(132)]
    );
    assert_eq!(
        info["buses"][0]["channels"],
        json!({"clk": "D0", "data": "D1"})
    );
    with_hi()
        .run("info hi.vcd")
        .prints("bus -P at:clk=D0:data=D1")
        .prints("0 D0 132 at clk");
}

#[test]
fn channel_names_stay_text() {
    let workspace = Workspace::new();
    workspace.write(
        "odd.csv",
        Trace::hi().text("Time [s],\x1b[2Jclk,=1+1\n", |ns, clk, data| {
            format!("{},{clk},{data}", crate::trace::seconds(ns))
        }),
    );
    for command in [
        "info odd.csv",
        "info odd.csv -f json",
        "odd.csv",
        "odd.csv -P at:clk=nothing",
        "timing odd.csv",
        "check odd.csv --expect-text ho",
    ] {
        let run = workspace.run(command);
        assert!(
            !run.out.contains('\x1b') && !run.err.contains('\x1b'),
            "{run:?}"
        );
    }
    workspace.ok("convert odd.csv -o out.csv");
    assert!(
        workspace
            .read("out.csv")
            .starts_with("Time [s],\\u{1b}[2Jclk,'=1+1\n")
    );
}

#[test]
fn help_leads_with_examples_and_protocols_are_listed() {
    let workspace = Workspace::new();
    let help = workspace.ok("check --help");
    assert!(help.find("Examples:").unwrap() < help.find("Usage:").unwrap());
    workspace
        .run("protocols xband megaduck")
        .prints("roles clk d0 d1 iobit [latch]\n sample rate 5 MHz at least")
        .prints("layout=es|de");
    let list = workspace
        .run("protocols")
        .prints("clk d0 d1 iobit [latch] 5 MHz");
    assert!(list.out.lines().count() < 24);
    assert!(
        list.out.lines().all(|line| line.len() <= 100),
        "{}",
        list.out
    );
    workspace
        .run("protocols c64")
        .exits(2)
        .says("use one of at, xt");
    for shell in ["bash", "zsh", "fish", "powershell"] {
        workspace
            .run(&format!("completions {shell}"))
            .exits(0)
            .prints("max-latency");
    }
}

/// PowerShell allows `using` only at the top of a file, so appending the script breaks a profile.
#[test]
fn the_powershell_script_is_given_a_file_of_its_own() {
    let workspace = Workspace::new();
    let script = workspace.ok("completions powershell");
    assert!(script.trim_start().starts_with("using "));
    for advice in [
        &workspace.ok("completions --help"),
        include_str!("../../docs/install.md"),
    ] {
        assert!(advice.contains(". ~/keywire.ps1") && !advice.contains(">> $PROFILE"));
    }
}

#[cfg(not(feature = "libsigrok"))]
#[test]
fn capture_says_how_to_get_it() {
    Workspace::new()
        .run("capture -d demo")
        .exits(2)
        .says("--features libsigrok");
}

#[test]
fn a_readers_note_is_given_if_it_is_about_the_range_in_a_small_file_or_a_large_one() {
    let workspace = Workspace::new();
    for keys in [40, 4_000] {
        let mut trace = Trace::at(&[0x1C, 0xF0, 0x1C].repeat(keys));
        let at = trace.rows.partition_point(|row| row.0 < 100_000_000);
        let (time, levels) = trace.rows[at];
        trace.rows.insert(at + 1, (time, levels ^ 1));
        let row = |time, clock, data| format!("{},{clock},{data}", seconds(time));
        workspace.write("tie.csv", trace.text("Time [s],clk,data\n", row));
        trace.rows[at + 1].0 -= 1_000;
        workspace.write("slip.vcd", trace.vcd(2));
        for (file, note) in [("tie.csv", "the same time"), ("slip.vcd", "runs backwards")] {
            workspace.run(&format!("{file} --to 200ms")).says(note);
            workspace
                .run(&format!("convert {file} --to 200ms -o part.vcd"))
                .says(note);
            let before = workspace.run(&format!("{file} --to 50ms"));
            assert!(!before.err.contains(note), "{before:#?}");
        }
    }
}
