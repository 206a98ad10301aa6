//! Decoding with no `-P`, or half of one.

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
    let assumed_names = info[0]["buses"][0]["assumed"].as_array().unwrap();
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
        for (role, channel) in protocol.roles.iter().zip(&channels) {
            bus += &format!(":{}=D{channel}", role.name);
        }
        // D0 stays idle, and D1 has a clock that belongs to no bus.
        let trace =
            Trace::from_capture(&workspace, &format!("samples/{name}.sr")).on_channels(&channels);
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

#[test]
fn a_keystroke_is_found_after_silence_and_long_noise_on_its_own_lines() {
    let (workspace, mut random) = (Workspace::new(), 1_u64);
    let mut trace = Trace::hi().delayed(MINUTE);
    let noise = (1..300_000).map(|index| {
        random = random
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (index * 3_000 + (random >> 53) as i64, random >> 40 & 3)
    });
    trace.rows.splice(1..1, noise.chain([(1_000_000_000, 3)]));
    workspace
        .write("noisy.vcd", trace.vcd(2))
        .run("noisy.vcd --from 60s")
        .prints("down KeyH");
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
