//! `timing` and `check --timing`

use serde_json::{Value, json};

use crate::trace::Trace;
use crate::workspace::Workspace;

fn parameter(workspace: &Workspace, file: &str, name: &str) -> Value {
    let timing = workspace.json(&format!("timing {file}")).remove(0);
    timing["buses"][0]["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .find(|parameter| parameter["name"] == name)
        .unwrap()
        .clone()
}

#[test]
fn each_parameter_has_its_statistics_its_limit_and_its_worst_case() {
    let workspace = Workspace::new();
    // The third low of the second byte lasts 53 us, not 40.
    workspace.write(
        "take.vcd",
        Trace::hi()
            .map(|time, levels| (if time == 4_220_000 { 4_233_000 } else { time }, levels))
            .vcd(2),
    );
    let low = parameter(&workspace, "take.vcd", "clock_low");
    let fields = [
        "count",
        "min_ns",
        "mean_ns",
        "max_ns",
        "limit_max_ns",
        "margin_ns",
        "worst_t_ns",
        "basis",
        "verdict",
        "histogram",
    ];
    let expected = json!([
        60,
        40_000,
        40_217,
        53_000,
        50_000,
        -3_000,
        4_180_000,
        "specification",
        "violation",
        [59, 0, 0, 0, 0, 0, 0, 0, 0, 1]
    ]);
    assert_eq!(json!(fields.map(|field| &low[field])), expected);
    workspace.run("timing take.vcd").exits(0).prints(
        "clock_low 60 40 us 40.22 us 53 us 30 us to 50 us spec -3 us 0.004180 █········▁ 1 violation",
    );
    workspace
        .run("check take.vcd --timing")
        .exits(1)
        .prints("clock_low is 53 us at 0.004180 s");
    assert_eq!(
        parameter(&workspace, "samples/x1.sr", "a_one")["basis"],
        "inferred"
    );
}

#[test]
fn only_a_stated_sample_rate_excuses_a_pulse() {
    let workspace = Workspace::new();
    for file in ["slow.sr", "slow.csv"] {
        // Lows of 49.6 us, seen as 48 or 52.
        workspace.ok(&format!(
            "synth -P at --text hello --fault skew=24 --rate 250k -o {file}"
        ));
    }
    let verdict = |file| parameter(&workspace, file, "clock_low")["verdict"].clone();
    assert_eq!(
        ["slow.sr", "slow.csv", "slow.csv --rate 250k"].map(verdict),
        ["marginal", "violation", "marginal"]
    );
    workspace.run("check slow.sr --timing").exits(0);
    workspace
        .run("check slow.csv --timing")
        .exits(1)
        .prints("--rate 250kHz allows for that");
    workspace.ok("synth -P at --text hello --fault skew=22 --rate 375k -o odd.csv");
    workspace
        .run("timing odd.csv")
        .exits(0)
        .says("--rate 375kHz");
    workspace
        .run("check odd.csv --timing --rate 375kHz")
        .exits(0);
    workspace.ok("synth -P at --text hello --fault skew=50 -o bad.csv");
    let run = workspace.run("check bad.csv --timing").exits(1);
    assert!(!run.out.contains("--rate"), "{run:?}");
}

#[test]
fn a_rate_whose_period_is_no_whole_number_of_time_steps_is_named() {
    let workspace = Workspace::new();
    for (bus, rate) in [
        ("usb --fault jitter=20ns", "24MHz"),
        ("usb --fault jitter=4ns", "32MHz"),
        ("at --fault skew=24", "750kHz"),
        ("at --fault skew=24", "187.5kHz"),
        ("at --fault jitter", "96kHz"),
    ] {
        workspace.ok(&format!(
            "synth -P {bus} --text hello --rate {rate} -o take.csv"
        ));
        workspace
            .run("check take.csv --timing")
            .exits(1)
            .prints(&format!("--rate {rate} allows for that"));
        workspace.ok(&format!("check take.csv --timing --rate {rate}"));
    }
}

#[test]
fn times_that_are_rounded_to_a_coarse_tick_are_off_by_that_much_more() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text hello --fault skew=24 --rate 300kHz -o take.sr");
    let in_us = Trace::from_capture(&workspace, "take.sr").map(|ns, levels| (ns / 1_000, levels));
    workspace.write("take.vcd", in_us.vcd(2).replace("1ns", "1us"));
    let uncertainty = |flags: &str| {
        workspace.json(&format!("timing take.vcd {flags}"))[0]["buses"][0]["uncertainty_ns"].clone()
    };
    assert_eq!(
        ["", "--rate 250k", "--rate 300k"].map(uncertainty),
        [1_000, 4_000, 4_334]
    );
    // Lows of 49.6 us are seen as 46, 47 or 50.
    workspace
        .run("check take.vcd --limit clock_low=49us..50us")
        .exits(1)
        .prints("--rate 300kHz allows for that");
    workspace.ok("check take.vcd --limit clock_low=49us..50us --rate 300kHz");
}

#[test]
fn the_exact_bits_of_a_simulated_usb_are_not_taken_for_samples() {
    let workspace = Workspace::new();
    workspace.ok("synth -P usb --text hi -o exact.vcd");
    let exact = Trace::from_capture(&workspace, "exact.vcd");
    let on_bit = |ns: i64| (ns * 12 + 500) / 1_000 * 1_000 / 12;
    workspace.write(
        "take.vcd",
        exact.map(|ns, levels| (on_bit(ns), levels)).vcd(2),
    );
    let run = workspace
        .run("check take.vcd --limit full_eop=200ns..")
        .exits(1);
    assert!(!run.out.contains("--rate"), "{run:?}");
}

#[test]
fn a_violation_comes_with_the_limit_that_would_pass() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at -P xt --text hi --fault skew=57 --rate 10M -o slow.sr");
    let flags = "--limit at.clock_low=30us..63us --limit at.clock_high=30us..63us \
                 --limit xt.clock_high=30us..110us";
    let check = |flags: &str| workspace.run(&format!("check slow.sr {flags}"));
    check("--timing").exits(1).prints(&format!("add {flags}\n"));
    check(flags).exits(0).prints("within limits");
    check("--limit clock_low=off --limit clock_high=..1ms").exits(0);
    // A limit can be stricter too, and one for a bus goes before one for all.
    check("--limit xt.clock_low=..40us --limit clock_low=off --limit clock_high=off")
        .exits(1)
        .prints("32 timing violations\n xt: clock_low is 47.1 us")
        .prints("the limit is <= 40 us (user)");
    let low = parameter(
        &workspace,
        "slow.sr --limit ps2.clock_low=1us..",
        "clock_low",
    );
    assert_eq!(
        json!([
            low["limit_min_ns"],
            low["limit_max_ns"],
            low["basis"],
            low["verdict"]
        ]),
        json!([1_000, null, "user", "ok"])
    );
    workspace.ok("report slow.sr --limit clock_low=..77us -o slow.html");
    assert!(workspace.read("slow.html").contains("= 77 us"));

    check("--limit clok_low=off")
        .exits(2)
        .says("no timing parameter is called");
    check("--limit clock_low=70us")
        .exits(2)
        .says("expected PARAMETER=MIN..MAX");
    check("--limit clock_low=70us..20us")
        .exits(2)
        .says("swap them");
    check("--limit xtt.clock_low=off")
        .exits(2)
        .says("no bus \"xtt\" has");
    workspace
        .run("timing slow.sr --limit a_one=off")
        .exits(2)
        .says("no bus has a parameter a_one");
}

#[test]
fn removed_pulses_are_counted() {
    let workspace = Workspace::new();
    // A runt of 100 ns on the clock in each of three pauses.
    let mut trace = Trace::hi();
    for time in [3_500_000, 5_500_000, 7_500_000] {
        trace.rows.extend([(time, 0b10), (time + 100, 0b11)]);
    }
    trace.rows.sort_unstable();
    workspace.write("runts.vcd", trace.vcd(2));
    let glitches = |flags| {
        workspace.json(&format!("timing runts.vcd {flags}"))[0]["buses"][0]["glitches"].clone()
    };
    assert_eq!(["", "--from 4ms", "--glitch 50ns"].map(glitches), [3, 2, 0]);
    for command in ["timing runts.vcd", "check runts.vcd --timing"] {
        workspace
            .run(command)
            .exits(0)
            .prints("the glitch filter removed 3 pulses");
    }
}

#[test]
fn a_bus_whose_frames_could_not_be_measured_is_not_within_limits() {
    let workspace = Workspace::new();
    let trace = |arguments: &str| {
        workspace.ok(&format!("synth {arguments} -o part.sr"));
        Trace::from_capture(&workspace, "part.sr")
    };
    // Frames that are far too fast give only warnings.
    let fast = trace("-P x1 --text hello --fault skew=-70");
    let beside_at = fast.merged_with(&Trace::hi().on_channels(&[1, 2]));
    let mut after_one_key = trace("-P x1 --text a");
    after_one_key
        .rows
        .extend(&fast.delayed(after_one_key.end()).rows[1..]);
    workspace
        .write("beside.vcd", beside_at.vcd(3))
        .write("after.vcd", after_one_key.vcd(1));
    for arguments in ["beside.vcd -P at -P x1:data=D0", "after.vcd -P x1"] {
        let run = workspace
            .run(&format!("check {arguments} --timing"))
            .exits(1)
            .prints("x1 has");
        assert!(!run.out.contains("within limits"), "{run:?}");
        workspace
            .run(&format!("timing {arguments}"))
            .prints("most frames were too damaged");
    }
}

#[test]
fn a_hosts_inhibit_is_no_clock_pulse_and_every_sample_passes() {
    let workspace = Workspace::new();
    let low = parameter(&workspace, "samples/at.sr", "clock_low");
    assert_eq!([&low["count"], &low["max_ns"]], [180, 40_000]);
    workspace.run("check samples --timing").exits(0);
}

#[test]
fn the_limit_that_would_pass_leaves_room_for_a_value_that_varies() {
    let workspace = Workspace::new();
    // One low lasts this long and shortens the next high. The others last 40 us.
    let stretched = |low_us: u64| {
        let end = (4_180_000 + low_us * 1_000).try_into().unwrap();
        let stretch = |time, levels| (if time == 4_220_000 { end } else { time }, levels);
        workspace.write("take.vcd", Trace::hi().map(stretch).vcd(2))
    };
    let flag = "--limit at.clock_low=30us..67us --limit at.clock_high=20us..50us";
    stretched(53)
        .run("check take.vcd --timing")
        .prints(&format!("add {flag}\n"));
    stretched(58).ok(&format!("check take.vcd {flag}"));
}

#[test]
fn each_pulse_beyond_a_limit_is_counted_but_none_that_the_analyzer_may_have_caused() {
    let workspace = Workspace::new();
    // Of the 60 lows, one lasts 51 us, and two 53 us.
    let stretched = Trace::hi().map(|time, levels| match time {
        2_060_000 => (2_071_000, levels),
        4_220_000 | 6_140_000 => (time + 13_000, levels),
        _ => (time, levels),
    });
    workspace.write("take.bin", stretched.raw(1_000));
    let flags = "take.bin --input-format raw --rate 1MHz --limit clock_high=off";
    assert_eq!(parameter(&workspace, flags, "clock_low")["violations"], 2);
    workspace
        .run(&format!("check {flags}"))
        .exits(1)
        .prints("2 timing violations")
        .prints("(specification); 2 of 60 violate it");
}
