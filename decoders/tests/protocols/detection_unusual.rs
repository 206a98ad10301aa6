//! Finding buses that are unusual or damaged, and not finding those that only look alike.

use fastrand::Rng;
use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{PROTOCOLS, Time};

use crate::at::{at, model};
use crate::descriptor::descriptor;
use crate::detection::{detected, keystrokes, merged, spi};
use crate::tsuushin;
use crate::wave::{Wave, config};

fn findings(wave: &Wave, spec: &str) -> Vec<Finding> {
    Scene::new(&wave.changes, wave.now, u64::MAX).find(&config(spec), &[])
}

/// Adds `edges` random changes of the first `lines`, and then restores their levels.
fn add_noise(wave: &mut Wave, lines: usize, edges: usize, random: &mut Rng) {
    let levels = wave.changes.last().unwrap().levels;
    for _ in 0..edges {
        wave.us(1.0 + random.f64() * 30.0)
            .set(random.usize(..lines), random.u8(..));
    }
    for line in 0..lines {
        wave.set(line, (levels >> line) as u8);
    }
    wave.ms(50);
}

#[test]
fn at_frames_are_found_with_no_gap_and_at_any_speed() {
    let barcode = "25 F0 25 45 F0 45 45 F0 45 36 F0 36 26 F0 26 3E F0 3E 16 F0 16";
    for (half_period, gap) in [(40.0, 0.0), (4.0, 40.0), (500.0, 5_000.0)] {
        let wave = model(barcode, half_period, gap);
        assert_eq!(detected(&wave), [("at", vec![0, 1])], "{half_period} us");
    }
}

#[test]
fn xt_is_found_with_a_stop_pulse_or_one_held_key() {
    let (mut with_stop_pulse, mut held) = (Wave::new(0b11), Wave::new(0b11));
    for bits in [
        "1 00011000 1",
        "1 00011001 1",
        "1 10100100 1",
        "1 10100101 1",
    ] {
        with_stop_pulse.clone_bits(bits);
    }
    for _ in 0..6 {
        held.clone_bits("1 01111000");
    }
    assert_eq!(detected(&with_stop_pulse), [("xt", vec![0, 1])]);
    assert_eq!(detected(&held), [("xt", vec![0, 1])]);
}

#[test]
fn long_noise_after_a_keystroke_hides_no_bus() {
    for &protocol in PROTOCOLS {
        for mut wave in (descriptor(protocol).keystrokes)() {
            add_noise(
                wave.ms(50),
                protocol.roles.len(),
                20_000,
                &mut Rng::with_seed(1),
            );
            let names: Vec<_> = detected(&wave).into_iter().map(|(name, _)| name).collect();
            assert_eq!(names, [protocol.name]);
        }
    }
}

#[test]
fn noise_at_the_speed_of_the_bits_between_two_keys_hides_no_bus() {
    for seed in 0..10 {
        let (mut wave, mut random) = (at("1C . F0 1C"), Rng::with_seed(seed));
        let lines = [0, 1].map(|line| {
            let mut noise = Wave::new(1);
            noise.now = wave.now;
            for edge in 0..4_000 {
                noise.us(30.0 + random.f64() * 30.0).set(0, edge as u8);
            }
            (noise, [line])
        });
        wave.ms(300).at("32 . F0 32").ms(50);
        let capture = merged(&[
            (&wave, &[0, 1]),
            (&lines[0].0, &lines[0].1),
            (&lines[1].0, &lines[1].1),
        ]);
        assert_eq!(detected(&capture), [("at", vec![0, 1])], "seed {seed}");
    }
}

#[test]
fn ringing_that_looks_like_noise_does_not_weaken_a_finding() {
    let mut wave = at("1C . F0 1C");
    let (clean, random) = (findings(&wave, "at")[0].strength, &mut Rng::with_seed(1));
    let late_edges: Vec<_> = wave
        .changes
        .iter()
        .map(|change| change.time)
        .filter(|&time| time > Time::ms(70))
        .collect();
    for time in late_edges {
        let start = time + Time::ns(random.i64(10..50));
        wave.invert(0, start, start + Time::ns(random.i64(10..50)));
    }
    // Noise on a spare probe makes the search look again without any.
    let mut spare = Wave::new(1);
    add_noise(&mut spare, 1, 500, random);
    assert_eq!(
        findings(&merged(&[(&wave, &[0, 1]), (&spare, &[2])]), "at")[0].strength,
        clean
    );
}

#[test]
fn a_trial_that_is_mostly_errors_is_no_bus() {
    let with_short_frames = |count: usize| {
        let mut wave = Wave::new(0b11);
        for bits in ["1 01111000", "1 01111001"].repeat(4) {
            wave.clone_bits(bits);
            for _ in 0..count {
                wave.clone_bits("1 011");
            }
        }
        detected(&wave)
    };
    assert_eq!(with_short_frames(0), [("xt", vec![0, 1])]);
    assert_eq!(with_short_frames(2), []);
}

/// A square wave on line 0.
fn steady_clock(half_period_us: f64, edges: usize) -> Wave {
    let mut wave = Wave::new(1);
    for edge in 0..edges {
        wave.set(0, edge as u8).us(half_period_us);
    }
    wave
}

#[test]
fn steady_clocks_are_no_bus_at_any_speeds() {
    let random = &mut Rng::with_seed(1);
    for step in 0..150 {
        let half_period = 20.0 + f64::from(step) * 3.3;
        // The second beats against the first so that every eleventh pulse sees the same.
        let other = half_period * 11.0 / f64::from(random.u8(1..6));
        let (one, other) = (steady_clock(half_period, 3_000), steady_clock(other, 1_000));
        assert_eq!(
            detected(&merged(&[(&one, &[0]), (&other, &[1])])),
            [],
            "{half_period} us"
        );
    }
}

#[test]
fn many_clocks_on_earlier_channels_hide_no_bus_and_none_of_its_lines() {
    let clocks: Vec<_> = (0..8)
        .map(|index| steady_clock(40.0 + f64::from(index) * 3.1, 10_000))
        .collect();
    let places = Vec::from_iter(0..24);
    for &protocol in PROTOCOLS {
        let (wave, own) = (
            &(descriptor(protocol).keystrokes)()[0],
            &places[8..8 + protocol.roles.len()],
        );
        let mut parts: Vec<_> = clocks.iter().zip(places.chunks(1)).collect();
        parts.push((wave, own));
        assert_eq!(detected(&merged(&parts)), [(protocol.name, own.to_vec())]);
    }
}

#[test]
fn spi_is_no_host_and_no_lone_clock() {
    for seed in 0..300 {
        let wave = spi(&mut Rng::with_seed(seed));
        // QuiQue's link is SPI, and a host alone differs from other SPI only by its speed.
        let half_period = Time::ns(1_000_000_000 / 8_192 / 2);
        let has_quique_speed = wave
            .changes
            .windows(2)
            .any(|pair| pair[1].time - pair[0].time == half_period);
        for protocol in PROTOCOLS
            .iter()
            .filter(|one| one.name != "quique" || !has_quique_speed)
        {
            let is_claim = |finding: &Finding| finding.confidence <= Confidence::HostOnly;
            let claims = findings(&wave, protocol.name)
                .into_iter()
                .filter(is_claim)
                .count();
            assert_eq!(claims, 0, "{} with seed {seed}", protocol.name);
        }
    }
}

#[test]
fn a_clock_without_its_data_is_seen_but_is_no_bus() {
    let captures = [
        ("at", at("1C . F0 1C")),
        ("xt", Wave::new(0b01).ibm("1E 9E 1F").clone()),
    ];
    for (name, wave) in captures {
        let mut clock_alone = merged(&[(&wave, &[0])]);
        let found = findings(clock_alone.ms(1), name);
        let found: Vec<_> = found
            .iter()
            .map(|one| (one.confidence, &one.lines[..]))
            .collect();
        assert_eq!(
            found,
            [(Confidence::ClockOnly, &[Some(0), None][..])],
            "{name}"
        );
    }
}

#[test]
fn bits_in_the_widths_of_evenly_paced_pulses_are_no_lone_clock() {
    let mut wave = Wave::new(1);
    for _ in 0..8 {
        for low in [65.0, 65.0, 35.0, 35.0, 35.0, 35.0, 65.0, 65.0, 65.0] {
            wave.pulse(0, 0, low).us(100.0 - low);
        }
        wave.ms(11);
    }
    assert_eq!(findings(&wave, "xt"), []);
}

#[test]
fn a_bus_with_another_device_than_the_one_sought_is_marked() {
    let (keyboard, mouse) = (
        at("1C . F0 1C"),
        at(">F4 FA . 08 01 00 . 08 02 00 . 08 01 01"),
    );
    for (spec, expected) in [
        ("at", [false, true]),
        ("at:device=keyboard", [false, true]),
        ("at:device=mouse", [true, false]),
    ] {
        let marks = [&keyboard, &mouse].map(|wave| findings(wave, spec)[0].is_other_device);
        assert_eq!(marks, expected, "{spec}");
    }
}

#[test]
fn one_scan_with_noise_does_not_change_the_order_of_the_data_lines() {
    let idle = tsuushin::keys(&[]);
    for (slot, byte) in (1..17).flat_map(|slot| (0..8).map(move |bit| (slot, !(1_u8 << bit)))) {
        let mut wave = tsuushin::idle();
        wave.scan(&idle)
            .scan(&idle)
            .scan(&tsuushin::keys(&[(slot, byte)]))
            .scan(&idle);
        assert_eq!(
            detected(&wave),
            [("tsuushin", vec![0, 1, 2, 3, 4, 5])],
            "{slot} {byte:02X}"
        );
    }
}

#[test]
fn a_spare_probe_on_a_data_line_does_not_change_the_order_of_the_others() {
    let (wave, mut copy) = (tsuushin::chord(), tsuushin::chord());
    copy.changes
        .iter_mut()
        .for_each(|change| change.levels >>= 5);
    let capture = merged(&[(&wave, &[1, 2, 3, 4, 5, 6]), (&copy, &[0])]);
    assert_eq!(detected(&capture), [("tsuushin", vec![1, 2, 3, 4, 5, 6])]);
    let scene = Scene::new(&capture.changes, capture.now, u64::MAX);
    let copies: Vec<_> = (1..7)
        .filter(|&bit| scene.is_copy(0, bit, Time::ZERO))
        .collect();
    assert_eq!(copies, [6]);
}

#[test]
fn two_clocks_that_beat_against_each_other_are_no_bus() {
    let clock = |half_period_ns: i64| {
        let mut wave = Wave::new(1);
        wave.now = Time::ZERO;
        for edge in 0..150_000_000 / half_period_ns {
            wave.now += Time::ns(half_period_ns);
            wave.set(0, edge as u8);
        }
        wave
    };
    let random = &mut Rng::with_seed(1);
    let chosen = (0..150).map(|_| (random.i64(20_000..70_000), random.i64(70_000..300_000)));
    for (fast, slow) in [(32_405, 104_167)].into_iter().chain(chosen) {
        let capture = merged(&[(&clock(fast), &[0]), (&clock(slow), &[1])]);
        assert_eq!(detected(&capture), [], "{fast} and {slow} ns");
    }
}

/// Among so many bits, two lines of an SD card now and then make a USB packet by chance.
#[test]
fn fast_random_data_on_parallel_lines_is_no_bus() {
    // Each of these seeds makes two such packets.
    for (seed, bit_ns) in [(7, 40), (15, 40), (26, 40), (31, 40), (52, 80)] {
        let (mut wave, random) = (Wave::new(0), &mut Rng::with_seed(seed));
        for _ in 0..50_000 {
            wave.now += Time::ns(bit_ns);
            for line in 0..4 {
                wave.set(line, random.u8(..2));
            }
        }
        assert_eq!(detected(&wave), [], "{bit_ns} ns");
    }
}

#[test]
fn busy_serial_lines_hide_no_bus_and_a_boot_log_on_its_clock_does_not_either() {
    let log = |seed: u64, bytes: usize| {
        let (mut wave, random) = (Wave::new(1), &mut Rng::with_seed(seed));
        for _ in 0..bytes {
            let word = u16::from(random.u8(..)) << 1 | 0x200;
            for bit in 0..10 {
                wave.set(0, (word >> bit & 1) as u8).us(8.68);
            }
        }
        wave
    };
    for (protocol, typing) in keystrokes() {
        let lines: Vec<usize> = (2..2 + protocol.roles.len()).collect();
        let (first, second) = (log(1, 4_000), log(2, 4_000));
        let beside = merged(&[(&first, &[0]), (&second, &[1]), (&typing, &lines)]);
        let alone = merged(&[(&typing, &lines)]);
        assert_eq!(detected(&beside), detected(&alone), "{}", protocol.name);
        assert!(!detected(&beside).is_empty());
    }
    // This clock's pulses are five of the log's bits long.
    let mut wave = merged(&[(&log(3, 2_000), &[0]), (&Wave::new(1), &[1])]);
    for byte in [0x1C_u8, 0xF0, 0x1C] {
        let parity = u16::from(byte.count_ones().is_multiple_of(2));
        let word = u16::from(byte) << 1 | parity << 9 | 1 << 10;
        wave.ms(1_000);
        for bit in 0..11 {
            wave.set(1, (word >> bit & 1) as u8).us(21.7);
            wave.pulse(0, 0, 43.4).us(21.7);
        }
    }
    assert_eq!(detected(wave.ms(10)), [("at", vec![0, 1])]);
}

#[test]
fn a_clock_with_an_inhibit_and_a_spike_around_each_frame_still_has_a_pace() {
    let mut wave = Wave::new(0b11);
    for _ in 0..20 {
        wave.ms(5)
            .pulse(0, 0, 8.0)
            .us(8.0)
            .pulse(0, 0, 700.0)
            .us(130.0);
        wave.at("1C");
    }
    assert_eq!(detected(&wave), [("at", vec![0, 1])]);
}
