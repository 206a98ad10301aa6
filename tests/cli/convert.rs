//! `convert`

use serde_json::{Value, json};

use crate::trace::{FIRST_FALL_NS, Trace, assert_hi, seconds};
use crate::workspace::{Workspace, protocol_names};

#[test]
fn every_conversion_keeps_every_event() {
    let workspace = Workspace::new();
    for sample in protocol_names().chain(["at_fault", "adapter"]) {
        let expected = workspace.json(&format!("samples/{sample}.sr --show all"));
        let mut from = format!("samples/{sample}.sr");
        // Each format to each, once.
        for (step, format) in ["sr", "vcd", "vcd", "sr", "csv", "csv", "vcd", "csv", "sr"]
            .iter()
            .enumerate()
        {
            let to = format!("{step}.{format}");
            workspace.ok(&format!("convert {from} -o {to}"));
            assert_eq!(
                workspace.json(&format!("{to} --show all")),
                expected,
                "{sample}: {from} to {to}"
            );
            from = to;
        }
    }
}

#[test]
fn channels_and_a_range_make_a_small_fixture() {
    let workspace = Workspace::new();
    workspace
        .ok("convert samples/adapter.sr --channels x1_data --from 600ms --to 900ms -o part.vcd");
    let info = &workspace.json("info part.vcd")[0];
    assert_eq!(
        (
            info["channels"].as_array().unwrap().len(),
            &info["start_ns"],
            &info["end_ns"]
        ),
        (1, &600_000_000.into(), &900_000_000.into())
    );
    assert_eq!(workspace.json("part.vcd")[0]["t_ns"], 653_000_000);
    workspace
        .run("convert part.vcd --from 600ms -o part.sr")
        .exits(0)
        .says("its time 0 is 600 ms");
    assert_eq!(workspace.json("part.sr")[0]["t_ns"], 53_000_000);
    workspace
        .run("convert part.vcd --from 5s -o none.vcd")
        .exits(2)
        .says("nothing of the capture");
}

#[test]
fn negative_times_are_shifted_where_the_format_needs_it() {
    let workspace = Workspace::new();
    workspace.write(
        "early.csv",
        Trace::hi().text("Time [s],a,b\n", |ns, clk, data| {
            format!("{},{clk},{data}", seconds(ns - 5_000_000))
        }),
    );
    for (output, first) in [
        ("out.csv", FIRST_FALL_NS - 5_000_000),
        ("out.vcd", FIRST_FALL_NS),
        ("out.sr", FIRST_FALL_NS),
    ] {
        workspace.ok(&format!("convert early.csv -o {output}"));
        assert_hi(&workspace, output, first);
    }
}

#[test]
fn a_failure_leaves_the_old_file_alone() {
    let workspace = Workspace::new();
    workspace
        .write("bad.vcd", Trace::hi().vcd(2) + "garbage\n#99999999\n")
        .write("old.csv", "precious");
    workspace
        .run("convert bad.vcd -o old.csv")
        .exits(2)
        .says("nothing was written");
    workspace
        .run("convert samples/at.sr -o old.txt")
        .exits(2)
        .says(".sr, .vcd or .csv");
    assert_eq!(workspace.read("old.csv"), "precious");
    assert_eq!(workspace.path("").read_dir().unwrap().count(), 3);
}

#[test]
fn the_glitch_filter_cleans_on_request() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text Hello --fault spikes -o noisy.sr");
    workspace.ok("convert noisy.sr --glitch 2us -o clean.csv");
    workspace.ok("synth -P at --text Hello -o original.csv");
    assert_eq!(workspace.read("clean.csv"), workspace.read("original.csv"));
}

#[test]
fn two_sides_are_joined_on_one_time_axis() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text hello -o in.vcd");
    workspace.ok("synth -P xt --text hello --start 23ms --rate 4M -o out.sr");
    for file in ["both.vcd", "both.sr", "both.csv"] {
        workspace
            .run(&format!("convert in.vcd out.sr -o {file}"))
            .exits(0)
            .says("in.vcd ends at 0.941000 s");
        workspace
            .run(&format!("check {file} --bridge at:xt"))
            .exits(0)
            .says("-P at:clk=in_clk:data=in_data -P xt:clk=out_clk:data=out_data")
            .prints("5 of 5 keys came through; latency min 1.985 ms");
    }
    workspace.ok("convert in.vcd out.sr --shift 10ms --from 0.1s -o both.vcd");
    workspace
        .run("check both.vcd --bridge at:xt")
        .exits(0)
        .prints("4 of 4 keys came through; latency min 11.98 ms");

    let channels = |arguments: &str| {
        workspace.ok(&format!("convert {arguments} -o both.vcd"));
        let info = workspace.json("info both.vcd").remove(0);
        let names = info["channels"].as_array().unwrap().iter();
        names
            .map(|channel| channel["name"].as_str().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    assert_eq!(
        channels("in.vcd samples/tsuushin.sr -C clk,sel --invert sel"),
        ["clk", "sel"]
    );
    assert_eq!(channels("in.vcd in.vcd -C clk"), ["file1_clk", "file2_clk"]);
    let refused = |arguments: &str| {
        workspace
            .run(&format!("convert {arguments} -o no.vcd"))
            .exits(2)
    };
    refused("in.vcd out.sr -C clk,nope").says("nope");
    refused("in.vcd out.sr --invert nope").says("nope");
    refused("in.vcd samples/x1.sr -C clk").says("x1.sr: --channels names none");
    refused("in.vcd --shift 1s").says("give a second");
    assert!(!workspace.path("no.vcd").exists());
}

/// A workspace with a sound USB bus at 24 MHz, and an AT bus at 100 kHz whose clock pulses of 46 us
/// come out as 40 us or 50 us.
fn fast_and_slow() -> Workspace {
    let workspace = Workspace::new();
    workspace.ok("synth -P usb --text a --rate 24MHz -o fast.sr");
    workspace.ok("synth -P at --text a --fault skew=15 --rate 100kHz -o slow.sr");
    workspace
}

/// The sample rate of `file`, and the uncertainty of each bus in the order of their names.
fn sampling(workspace: &Workspace, file: &str) -> (Value, Vec<i64>) {
    let mut buses = workspace.json(&format!("timing {file}"))[0]["buses"].take();
    let buses = buses.as_array_mut().unwrap();
    buses.sort_by_key(|bus| bus["bus"].to_string());
    let uncertainties = buses
        .iter()
        .map(|bus| bus["uncertainty_ns"].as_i64().unwrap());
    let rate = workspace.json(&format!("info {file}"))[0]["sample_rate_hz"].take();
    (rate, uncertainties.collect())
}

#[test]
fn each_side_of_a_join_keeps_its_sample_rate() {
    let workspace = fast_and_slow();
    for (inputs, file) in [
        ("slow.sr fast.sr", "both.sr"),
        ("fast.sr slow.sr --shift 1ms", "both.vcd"),
        ("both.sr", "again.vcd"),
        ("both.vcd", "again.sr"),
    ] {
        let run = workspace.run(&format!("convert {inputs} -o {file}"));
        assert!(!run.exits(0).err.contains("rate"), "{file}");
        let expected = (24_000_000.into(), vec![10_000, 42]);
        assert_eq!(sampling(&workspace, file), expected, "{file}");
        let check = |limit| workspace.run(&format!("check {file} --limit at.clock_low=..{limit}"));
        check("41us").exits(0);
        check("39us").exits(1).prints("18 timing violations");
    }
    workspace
        .run("info both.sr")
        .prints("sampled at 100 kHz, at clk");
    let run = workspace.run("convert slow.sr fast.sr -o both.csv");
    run.exits(0).says("CSV cannot say");
}

#[test]
fn a_join_has_the_rate_that_is_asked_for_or_one_that_holds_both_sides() {
    let workspace = fast_and_slow();
    workspace.ok("synth -P at --text a --rate 5MHz -o five.sr");
    workspace.ok("synth -P at --text a --rate 999kHz -o odd.sr");
    workspace.ok("convert slow.sr -o unstated.csv");
    workspace.write("ticks.vcd", Trace::hi().vcd(2));
    for (arguments, file, rate, expected) in [
        ("five.sr", "both.sr", json!(120_000_000), [200, 42]),
        ("odd.sr", "both.vcd", json!(null), [1_002, 42]),
        ("ticks.vcd", "both.vcd", json!(null), [1, 42]),
        ("unstated.csv", "both.sr", json!(24_000_000), [42, 42]),
        (
            "unstated.csv --rate 100kHz",
            "both.sr",
            json!(24_000_000),
            [10_000, 42],
        ),
        (
            "slow.sr --rate 48MHz",
            "both.sr",
            json!(48_000_000),
            [10_000, 42],
        ),
        (
            "five.sr --rate 24MHz",
            "both.vcd",
            json!(24_000_000),
            [242, 42],
        ),
        (
            "slow.sr --rate 12MHz",
            "both.sr",
            json!(12_000_000),
            [10_000, 84],
        ),
    ] {
        let run = workspace.run(&format!("convert fast.sr {arguments} -o {file}"));
        assert!(!run.exits(0).err.contains("--rate"), "{arguments}");
        assert_eq!(
            sampling(&workspace, file),
            (rate, expected.into()),
            "{arguments}"
        );
    }
    let run = workspace.run("convert fast.sr five.sr --rate 24MHz -o both.sr");
    run.says("five.sr: its edges move to the nearest sample at 24 MHz");
    let run = workspace.run("convert fast.sr odd.sr --to 30ms -o both.sr");
    run.exits(0).says("times are rounded to 984 MHz");
}

#[test]
fn a_vcd_has_a_line_for_each_change_and_a_lost_pulse_is_told() {
    let workspace = Workspace::new();
    let rows = vec![(0, 1), (5_000, 2), (7_100, 3), (7_200, 2), (9_000, 2)];
    workspace.write("in.vcd", Trace { rows }.vcd(2));
    assert_eq!(workspace.run("convert in.vcd -o out.vcd").exits(0).err, "");
    let run = workspace.run("convert in.vcd --rate 1MHz -o out.vcd");
    run.exits(0).says("a pulse at 0.000007");
    let body = "#0\n$dumpvars\n1!\n0\"\n$end\n#5\n0!\n1\"\n#9\n0!\n1\"\n";
    assert!(
        workspace.read("out.vcd").ends_with(body),
        "{}",
        workspace.read("out.vcd")
    );
}

#[test]
fn a_far_time_is_not_written_as_samples() {
    let workspace = Workspace::new();
    let file = Trace {
        rows: vec![(0, 1), (10, 0), (1 << 60, 1)],
    }
    .vcd(1);
    workspace.write("far.vcd", file);
    let run = workspace.run("convert far.vcd --rate 24MHz -o out.sr");
    run.exits(2).says("too long to write as samples");
    assert!(!workspace.path("out.sr").exists());
}

#[test]
#[cfg(unix)]
fn an_interrupt_leaves_no_temporary_file() {
    // Tests that run in the background or under `nohup` ignore signals, and so would keywire. A
    // signal that has a handler here is back at its default there.
    ctrlc::set_handler(|| std::process::exit(130)).unwrap();
    let workspace = Workspace::new();
    workspace.write("out/take.vcd", "earlier");
    let command = "convert - --input-format raw --rate 1MHz -o out/take.vcd";
    let mut command = workspace.command(env!("CARGO_BIN_EXE_keywire"), command);
    let mut child = command.stdin(std::process::Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    let files = || std::fs::read_dir(workspace.path("out")).unwrap().count();
    while files() < 2 {
        std::io::Write::write_all(&mut input, &[0; 1 << 16]).unwrap();
    }
    // The pipe holds less than this, so keywire has gone on to reading once it is written.
    std::io::Write::write_all(&mut input, &[0; 1 << 22]).unwrap();
    workspace
        .shell(&format!("kill -INT {}", child.id()))
        .exits(0);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((files(), &*workspace.read("out/take.vcd")), (1, "earlier"));
}
