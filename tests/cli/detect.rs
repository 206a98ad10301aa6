//! Decoding with no `-P`, or half of one.

use fastrand::Rng;
use keywire_decoders::{PROTOCOLS, Protocol};

use crate::trace::Trace;
use crate::workspace::Workspace;

const MINUTE: i64 = 60_000_000_000;

/// The `-P` arguments in the note on standard error.
fn chosen_buses(err: &str) -> &str {
    let line = err
        .lines()
        .find_map(|line| line.strip_prefix("note: decoding with "))
        .unwrap();
    line.split(" (").next().unwrap()
}

/// A channel for each role of `protocol`, out of order and from D2 up.
fn shuffled_channels(workspace: &Workspace, protocol: &Protocol) -> Vec<usize> {
    let mut channels: Vec<usize> = (2..2 + protocol.roles.len()).rev().collect();
    if channels.len() > 2 {
        channels.rotate_left(1);
    }
    // Where the sample cannot tell roles apart, keywire assumes that their channels are in order.
    let info = workspace.json(&format!("info samples/{}.sr", protocol.name));
    let assumed_names = info[0]["buses"][0]["assumed"]
        .as_array()
        .unwrap_or_else(|| panic!("no bus is found in the sample of {}", protocol.name));
    let assumed: Vec<usize> = (0..protocol.roles.len())
        .filter(|&role| assumed_names.contains(&protocol.roles[role].name.into()))
        .collect();
    let mut in_order: Vec<usize> = assumed.iter().map(|&role| channels[role]).collect();
    in_order.sort_unstable();
    for (role, channel) in assumed.into_iter().zip(in_order) {
        channels[role] = channel;
    }
    channels
}

#[test]
fn shuffled_probes_are_found_and_the_note_gives_a_flag_that_decodes_the_same() {
    let workspace = Workspace::new();
    for protocol in PROTOCOLS {
        let (name, channels) = (protocol.name, shuffled_channels(&workspace, protocol));
        let mut bus = name.to_owned();
        let sample = Trace::from_capture(&workspace, &format!("samples/{name}.sr"));
        let info = workspace.json(&format!("info samples/{name}.sr"));
        for (index, (role, channel)) in protocol.roles.iter().zip(&channels).enumerate() {
            // A line that never moves cannot be told from a spare probe.
            if info[0]["channels"][index]["edges"] != 0 {
                bus += &format!(":{}=D{channel}", role.name);
            }
        }
        // D0 stays idle, and D1 has a clock that belongs to no bus.
        let trace = sample.on_channels(&channels);
        let clock = Trace::clock(5_000, trace.end()).on_channels(&[1]);
        workspace.write(
            "take.vcd",
            trace.merged_with(&clock).vcd(2 + channels.len()),
        );
        let run = workspace.run("take.vcd -f json").exits(0);
        assert_eq!(chosen_buses(&run.err), format!("-P {bus}"));
        assert_eq!(
            run.out,
            workspace.read(&format!("samples/{name}.expected.jsonl"))
        );
        assert_eq!(workspace.ok(&format!("take.vcd -f json -P {bus}")), run.out);
        assert_eq!(
            workspace.pipe(workspace.bytes("take.vcd"), "- -f json").out,
            run.out,
            "{name} on a pipe"
        );
    }
}

#[test]
fn a_partial_bus_is_completed_and_keeps_its_options() {
    let workspace = Workspace::new();
    assert_eq!(
        chosen_buses(
            &workspace
                .run("samples/adapter.sr -P ps2:data=at_data:layout=de")
                .err
        ),
        "-P at:clk=at_clk:data=at_data:layout=de"
    );
    assert_eq!(
        chosen_buses(&workspace.run("samples/quique.sr -P quique:sout=none").err),
        "-P quique:clk=clk:sin=sin"
    );
    workspace
        .run("samples/at.sr -P xband")
        .exits(2)
        .says("no xband traffic")
        .says("try -P at:clk=clk:data=data");
}

#[test]
fn naming_every_channel_of_a_file_leaves_an_optional_line_without_a_probe() {
    let workspace = Workspace::new();
    workspace.ok("synth -P quique:sout=none --text hola -o two.vcd");
    assert_eq!(workspace.typed("two.vcd -P quique:clk=0:sin=1"), "hola");
}

#[test]
fn late_keys_settle_tsuushins_data_lines_and_the_note_names_those_left_open() {
    let workspace = Workspace::new();
    // A minute of idle scans, and then keys on bits 4 and 6, which show the line that is D3.
    let events = r#"{"type":"key","t_ns":60000000000,"action":"tap","key":"KeyD"}
                    {"type":"key","action":"tap","key":"KeyF"}
                    {"type":"key","action":"tap","key":"KeyD"}
                    {"type":"key","action":"tap","key":"KeyF"}"#;
    workspace
        .pipe(events, "synth -P tsuushin --events - -o late.vcd")
        .exits(0);
    workspace.write(
        "take.vcd",
        Trace::from_capture(&workspace, "late.vcd")
            .on_channels(&[0, 1, 4, 3, 5, 2])
            .vcd(6),
    );
    let run = workspace
        .run("take.vcd -f typed")
        .says("d0=D4:d1=D3:d2=D5:d3=D2 (d0 and d2 assumed");
    assert_eq!(run.out, "dfdf");
}

#[test]
fn two_buses_come_out_in_time_order_even_if_one_starts_late() {
    let workspace = Workspace::new();
    workspace.ok("synth -P tsuushin --text abcdefghij --repeat 300 -o long.vcd");
    let late = Trace::hi().delayed(3 * MINUTE + 1).on_channels(&[6, 7]);
    workspace.write(
        "both.vcd",
        Trace::from_capture(&workspace, "long.vcd")
            .merged_with(&late)
            .vcd(8),
    );
    let events = workspace.json("both.vcd");
    assert_eq!(events.len(), 6_000 + 4);
    assert!(
        events
            .windows(2)
            .all(|pair| pair[1]["t_ns"].as_i64().unwrap()
                > pair[0]["t_ns"].as_i64().unwrap() - 1_000_000_000)
    );
}

/// Noise on lines 0 and 1 for so many `seconds` from `start`, at about 190,000 edges a second each.
fn noisy(trace: &Trace, start: i64, seconds: f64) -> Trace {
    let span = start..start + (seconds * 1e9) as i64;
    trace.with_noise(span, 0b11, 5_000, &mut Rng::with_seed(1))
}

#[test]
fn from_a_file_no_flags_give_what_the_right_ones_give_whatever_the_noise() {
    let workspace = Workspace::new();
    let (early, late) = (Trace::hi(), Trace::hi().delayed(MINUTE));
    let clean = early.on_channels(&[2, 3]);
    let one_bus = "-P at:clk=0:data=1";
    let two_buses = "-P at:clk=2:data=3 -P at:clk=0:data=1";
    for (trace, flags, keys) in [
        (noisy(&late, 1_000, 0.5), one_bus, 4),
        (noisy(&early, MINUTE, 0.5), one_bus, 4),
        (
            noisy(&noisy(&late, 1_000, 0.3), 2 * MINUTE, 0.3),
            one_bus,
            4,
        ),
        (
            noisy(&late, MINUTE / 2, 0.5).merged_with(&clean),
            two_buses,
            8,
        ),
    ] {
        workspace.write("take.vcd", trace.vcd(4));
        let found = workspace.ok("take.vcd -f json");
        assert_eq!(found.matches(r#""type":"key""#).count(), keys, "{flags}");
        assert!(
            found == workspace.ok(&format!("take.vcd -f json {flags}")),
            "{flags}"
        );
    }
}

#[test]
fn a_pipe_says_what_it_has_dropped_or_given_up() {
    let (workspace, late) = (Workspace::new(), Trace::hi().delayed(MINUTE));
    workspace
        .pipe(noisy(&late, 1_000, 0.3).vcd(2), "- --from 60s")
        .prints("down KeyH")
        .says("the edges of D0 and D1 before 0.");
    let clock = Trace::clock(500, 50_000_000).on_channels(&[2]);
    workspace
        .pipe(late.merged_with(&clock).vcd(3), "-")
        .prints("down KeyH")
        .says("D2 is a steady clock, and is not searched after 0.0");
}

#[test]
fn half_a_bus_goes_to_the_keyboard_even_if_a_mouse_is_busier_and_comes_first() {
    let workspace = Workspace::new();
    for packets in [20, 1_000] {
        let packet = |word: u64| [0x410, word, 0x600];
        let mouse = Trace::words((0..packets).flat_map(|_| packet(0x402)), 11, 1_100);
        let spaced = mouse.map(|time, levels| {
            (
                time + (time - 1_000_000).max(0) / 3_300_000 * 7_000_000,
                levels,
            )
        });
        let keyboard = Trace::at(&[0x35, 0xF0, 0x35])
            .delayed(MINUTE)
            .on_channels(&[2, 3]);
        workspace.write("take.vcd", spaced.merged_with(&keyboard).vcd(4));
        let run = workspace.run("take.vcd -P at:layout=de -f typed");
        assert_eq!(
            (chosen_buses(&run.err), &*run.out),
            ("-P at:clk=D2:data=D3:layout=de", "z")
        );
        assert_eq!(
            workspace
                .pipe(workspace.bytes("take.vcd"), "- -P at:layout=de -f typed")
                .out,
            "z"
        );
        let mouse = workspace
            .run("take.vcd -P at:device=mouse")
            .prints("mouse dx=1");
        assert_eq!(
            chosen_buses(&mouse.err),
            "-P at:clk=D0:data=D1:device=mouse"
        );
        workspace
            .write("take.vcd", spaced.vcd(4))
            .run("take.vcd -P at")
            .exits(0)
            .prints("mouse dx=1");
    }
}

#[test]
fn spare_probes_on_a_buss_own_wires_do_not_double_its_keys() {
    let workspace = Workspace::new();
    let twice = Trace::hi().merged_with(&Trace::hi().delayed(100).on_channels(&[2, 3]));
    let run = workspace
        .write("take.vcd", twice.vcd(4))
        .run("take.vcd -f typed");
    assert_eq!(
        run.says("the bus on D2 and D3 begins as a copy of another")
            .out,
        "hi"
    );
}

#[test]
fn with_nothing_to_find_each_channel_is_described() {
    let workspace = Workspace::new();
    let one_pulse = Trace {
        rows: vec![(0, 0b110), (1_000_000, 0b010), (1_104_000, 0b110)],
    };
    workspace.write(
        "other.vcd",
        Trace::clock(500, 2_000_000).merged_with(&one_pulse).vcd(4),
    );
    let run = workspace
        .run("other.vcd")
        .exits(2)
        .says("other.vcd: no keyboard traffic recognised");
    let descriptions = [
        "D0  a steady clock of 1 MHz",
        "D1  always high",
        "D2  mostly high, with low pulses of about 104 us",
        "D3  always low",
    ];
    assert_eq!(
        run.err
            .lines()
            .skip(1)
            .take(4)
            .map(str::trim)
            .collect::<Vec<_>>(),
        descriptions
    );
    assert_eq!(
        workspace.json("info other.vcd")[0]["buses"],
        serde_json::json!([])
    );
}
