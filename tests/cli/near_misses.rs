//! Keyboards that are faulty or unusual: they are decoded, or a hint names the true cause.

use crate::trace::Trace;
use crate::workspace::{Run, Workspace};

fn run(trace: &Trace, lines: usize, flags: &str) -> Run {
    let workspace = Workspace::new();
    workspace.write("take.vcd", trace.vcd(lines));
    workspace.run(&format!("take.vcd {flags}"))
}

fn synth(arguments: &str) -> Trace {
    let workspace = Workspace::new();
    workspace.ok(&format!("synth {arguments} -o drawn.vcd"));
    Trace::from_capture(&workspace, "drawn.vcd")
}

/// A press and a release of each code, with 60 ms between bytes. Bit 7 marks a release.
fn taps(codes: &[u64]) -> Vec<(i64, u64)> {
    let bytes = codes.iter().flat_map(|&code| [code, code | 0x80]);
    (1..).map(|index| index * 60).zip(bytes).collect()
}

fn with_odd_parity(words: &[(i64, u64)]) -> Vec<(i64, u64)> {
    let parity = |byte: u64| u64::from(byte.count_ones().is_multiple_of(2)) << 8;
    Vec::from_iter(words.iter().map(|&(at, byte)| (at, byte | parity(byte))))
}

/// A line on which each rise comes so many nanoseconds late.
fn with_late_rises(trace: &Trace, delay: i64) -> Trace {
    trace.map(|time, level| (time + delay * i64::from(level == 1 && time > 0), level))
}

/// "asdfg" on an Atari ST.
const ATARI_LETTERS: [u64; 5] = [0x1E, 0x1F, 0x20, 0x21, 0x22];
/// The same on a PC-98.
const PC98_LETTERS: [u64; 5] = [0x1D, 0x1E, 0x1F, 0x20, 0x21];

#[test]
fn two_keyboards_of_one_kind_each_get_their_own_lines() {
    for (protocol, lines) in [
        ("sun", 2),
        ("atarist", 2),
        ("x68000", 3),
        ("pc98", 4),
        ("xband", 5),
    ] {
        let one = synth(&format!("-P {protocol} --text hello"));
        let other = synth(&format!("-P {protocol} --text quick --start 437ms"));
        let other = other.on_channels(&Vec::from_iter(lines..2 * lines));
        let both = run(&one.merged_with(&other), 2 * lines, "-f typed").exits(0);
        assert!(!both.err.contains("hint"), "{both:?}");
        both.prints(": hello").prints("2: quick");
    }
}

#[test]
fn a_computers_commands_are_not_read_as_keys() {
    // A Sun resets its keyboard and sets its lamps, on a line that rests low.
    let commands = [
        (30, 0x01),
        (1_200, 0x0E),
        (1_220, 0x08),
        (1_500, 0x0E),
        (1_520, 0x00),
    ];
    let host = Trace::serial(&commands, 8, 1_200).inverted(1);
    let run = run(&host.on_channels(&[1]), 2, "-P sun").exits(0);
    run.says("rx=D1").says("0 key events").says("no reply");
}

#[test]
fn a_serial_keyboard_with_slow_edges_is_decoded_or_its_edges_are_blamed() {
    let clean = Trace::serial(&taps(&ATARI_LETTERS), 8, 7_812);
    let readable = run(&with_late_rises(&clean, 34_000), 1, "-f typed");
    assert_eq!(readable.exits(0).out, "asdfg");
    let worse = run(&with_late_rises(&clean, 45_000), 1, "");
    worse.exits(2).says("each rise is about 44.8 us late");
}

#[test]
fn a_few_exact_bytes_are_not_blamed_on_a_sample_rate() {
    let bytes = Trace::serial(&[(10, 0x9E), (70, 0x35), (130, 0x2A)], 8, 2_400);
    for flags in ["", "-P x68000"] {
        let run = run(&bytes, 1, flags);
        assert!(!run.err.contains("sample rate"), "{run:?}");
    }
}

#[test]
fn keys_among_an_adapters_own_codes_are_a_near_miss() {
    // Some adapters send 59 for each step of a mouse wheel, with no release.
    let mut words = taps(&ATARI_LETTERS);
    words.extend((0..7).map(|step| (700 + step * 40, 0x59)));
    let run = run(&Trace::serial(&words, 8, 7_812), 1, "");
    run.exits(2).says("try -P atarist:tx=D0");
}

#[test]
fn one_held_key_shows_a_pc98() {
    let repeats = (0..6).flat_map(|count| [(500 + count * 60, 0x9D), (501 + count * 60, 0x1D)]);
    let words = Vec::from_iter([(30, 0x1D)].into_iter().chain(repeats).chain([(900, 0x9D)]));
    let line = Trace::serial(&with_odd_parity(&words), 9, 19_200);
    run(&line, 1, "-f typed").exits(0).prints("aaaaaaa");
}

#[test]
fn a_pc98_adapter_without_parity_gets_that_option() {
    let line = Trace::serial(&taps(&PC98_LETTERS), 8, 19_200);
    run(&line, 1, "").says("try -P pc98:data=D0:parity=none");
    assert_eq!(run(&line, 1, "-f typed -P pc98:parity=none").out, "asdfg");
}

#[test]
fn an_amiga_keyboard_that_gets_no_handshake_is_found_by_its_sync_bits() {
    // Data is low for a 1. The byte is 20, sent from bit 6 on, and then a 1 comes every 143 ms.
    let bits = (0..8).map(|bit| (1_000 + bit * 60, bit == 1));
    let sync_bits = (1..20).map(|count| (1_480 + count * 143_060, true));
    let mut rows = vec![(0, 0b11)];
    for (start, is_one) in bits.chain(sync_bits) {
        let data = u64::from(!is_one) << 1;
        let steps = [(0, data | 1), (20, data), (40, data | 1), (59, 0b11)];
        rows.extend(steps.map(|(us, levels)| ((start + us) * 1_000, levels)));
    }
    rows.push((2_800_000_000, 0b11));
    let run = run(&Trace { rows }, 2, "").exits(0);
    run.says("-P amiga:clk=D0:data=D1").says("no handshake");
}

#[test]
fn an_xband_keyboard_with_inverted_data_is_no_empty_port() {
    let inverted = synth("-P xband --text hello").inverted(0b110);
    run(&inverted, 5, "").says("try --invert D1,D2 -P xband");
}

#[test]
fn spikes_on_low_speed_usb_get_a_wider_filter() {
    let spiky = synth("-P usb:speed=low --text hello --rate 100MHz");
    let mut rows = Vec::new();
    for (index, pair) in spiky.rows.windows(2).enumerate() {
        let (time, levels) = pair[0];
        rows.push(pair[0]);
        if index % 23 == 0 && (1_200..5_000).contains(&(pair[1].0 - time)) {
            rows.extend([(time + 500, levels ^ 0b11), (time + 660, levels)]);
        }
    }
    rows.extend(spiky.rows.last());
    let run = run(&Trace { rows }, 2, "-P usb:dp=D0:dm=D1:speed=low");
    run.says("there are spikes").says("try --glitch");
}

#[test]
fn two_clean_keyboards_leave_nothing_to_assume() {
    let other = Trace::at(&[0x1C, 0xF0, 0x1C]).delayed(40_000_000);
    let both = Trace::hi().merged_with(&other.on_channels(&[2, 3]));
    let run = run(&both, 4, "").exits(0).says("name=at2");
    assert!(!run.err.contains("assumed"), "{run:?}");
}

#[test]
fn a_wrong_protocol_that_reads_some_bytes_still_gets_the_right_one() {
    for (is, lines, asked) in [("x1", 1, "pc98"), ("xt", 2, "pc98"), ("quique", 3, "amiga")] {
        let take = synth(&format!("-P {is} --text 'hello world'"));
        run(&take, lines, &format!("-P {asked}")).says(&format!("; try -P {is}:"));
    }
}

#[test]
fn a_serial_bus_that_is_all_inverted_is_not_left_with_its_commands_read_as_keys() {
    for (protocol, lines) in [("atarist", 2), ("x68000", 3)] {
        let take = synth(&format!("-P {protocol} --text hello")).inverted(0b11);
        run(&take, lines, &format!("-P {protocol}")).says("try --invert D0,D1");
    }
}
