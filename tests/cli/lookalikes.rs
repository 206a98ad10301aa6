//! Signals that look a little like a keyboard's, and must get no bus and no false hint.

use crate::trace::Trace;
use crate::workspace::Workspace;

#[test]
fn a_device_that_ticks_during_the_typing_does_not_fail_a_check() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text 'hello world' -o keys.vcd");
    let keys = Trace::from_capture(&workspace, "keys.vcd");
    // A caliper sends 24 bits every 71 ms, and a DMX line a packet every 33 ms.
    for (pulses, period_us) in [(24, 71_400), (60, 32_800)] {
        let bursts = (0..980_000 / period_us).map(|_| u64::MAX);
        let ticks = Trace::words(bursts, pulses, period_us).on_channels(&[2]);
        workspace.write("both.vcd", keys.merged_with(&ticks).vcd(3));
        let run = workspace.run("check both.vcd --expect-text 'hello world'");
        run.exits(0).prints("not decoded: D2");
    }
}

#[test]
fn a_humidity_sensor_is_no_adb_bus() {
    // The host holds the line low for 1 ms. Then come 41 lows of 50 us, with a bit in each high.
    let mut rows = vec![(0, 1)];
    for reading in 0..4 {
        let mut time = (1 + reading) * 500_000_000;
        let bits = (0..40).map(|bit| [26, 70][0x02_8C01_5FEE_usize >> (39 - bit) & 1]);
        let pulses = [(1_000, 30), (80, 80)].into_iter();
        for (low, high) in pulses.chain(bits.chain([0]).map(|high| (50, high))) {
            rows.extend([(time, 0), (time + low * 1_000, 1)]);
            time += (low + high) * 1_000;
        }
    }
    let workspace = Workspace::new();
    workspace.write("take.vcd", Trace { rows }.vcd(1));
    let run = workspace.run("take.vcd").exits(2);
    assert!(!run.err.contains("adb"), "{run:?}");
}

#[test]
fn a_quique_is_not_taken_for_an_amiga_even_if_its_few_keys_are_held() {
    let workspace = Workspace::new();
    let shift = r#"{"type":"key","t_ns":900000000,"action":"down","key":"ShiftLeft"}"#;
    let command = "synth -P quique --events - -o take.vcd";
    workspace.pipe(shift, command).exits(0);
    let run = workspace.run("take.vcd").exits(0).says("-P quique");
    assert!(!run.err.contains("hint"), "{run:?}");
    workspace.run("check take.vcd --timing").exits(0);
}

#[test]
fn late_data_on_a_consoles_port_is_not_blamed_on_the_keyboards_clock() {
    let workspace = Workspace::new();
    workspace.ok("synth -P tsuushin --text hello -o clean.vcd");
    let clean = Trace::from_capture(&workspace, "clean.vcd");
    let host = clean.map(|time, levels| (time, levels & 0b11));
    let data = clean.map(|time, levels| (time, levels & !0b11));
    // The first slot of each scan is on time.
    let clears: Vec<i64> = host
        .rows
        .iter()
        .filter(|row| row.1 & 2 != 0)
        .map(|row| row.0)
        .collect();
    let is_early = |time: i64| clears.iter().any(|&clear| (time - clear).abs() < 20_000);
    let data = data.map(|time, levels| {
        (
            time + if is_early(time) || time == 0 {
                0
            } else {
                2_500
            },
            levels,
        )
    });
    workspace.write("late.vcd", host.merged_with(&data).vcd(6));
    let run = workspace.run("late.vcd -P tsuushin:sel=0:clr=1:d0=2:d1=3:d2=4:d3=5");
    let run = run.prints("a late change");
    assert!(!run.err.contains("sender's clock"), "{run:?}");
}

#[test]
fn bursts_of_a_clock_that_nobody_could_type_are_no_keyboard_without_its_data() {
    let workspace = Workspace::new();
    let bursts = Trace::words((0..400).map(|_| u64::MAX), 11, 2_500).on_channels(&[2]);
    workspace.write("both.vcd", Trace::hi().merged_with(&bursts).vcd(3));
    workspace.run("check both.vcd --expect-text hi").exits(0);
}
