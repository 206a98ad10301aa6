//! What holds for every protocol. The cases are seeded, so every run tries the same ones.

use std::ops::ControlFlow;

use keywire_decoders::internal::Signalling;
use keywire_decoders::synth::{Encoder, Fault, Script};
use keywire_decoders::{
    Action, Change, Config, Decoder, ErrorCode, Event, EventKind, Key, Measurement, PROTOCOLS,
    Protocol, Severity, Sink, Time,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;
use proptest::test_runner::RngSeed;

use crate::descriptor::{descriptor, keyboard_specs, specs};
use crate::event_times::check_times;
use crate::wave::{Wave, config, decode, typed};

fn seeded_cases(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(0x6B65_7977),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Picks the protocol first, so that one with many options gets no more cases than the others.
fn spec_from(specs_of: fn(&Protocol) -> Vec<String>) -> impl Strategy<Value = String> {
    let choices = PROTOCOLS.iter().map(|protocol| specs_of(protocol));
    Union::new(choices.filter(|specs| !specs.is_empty()).map(select))
}

fn all_keyboard_specs() -> impl Iterator<Item = String> {
    PROTOCOLS
        .iter()
        .flat_map(|protocol| keyboard_specs(protocol))
}

fn specs_that_notice_a_flipped_bit(protocol: &Protocol) -> Vec<String> {
    if descriptor(protocol).notices_flipped_bit {
        let mut specs = keyboard_specs(protocol);
        specs.retain(|spec| !spec.contains("parity=none"));
        specs
    } else {
        Vec::new()
    }
}

fn encode(encoder: Encoder, script: &Script) -> Wave {
    let mut changes = Vec::new();
    let mut keep = |change| {
        changes.push(change);
        ControlFlow::Continue(())
    };
    let now = encoder.encode(script, &mut keep).unwrap();
    Wave { changes, now }
}

fn encode_text(spec: &str, text: &str, faults: &[Fault], seed: u64) -> Wave {
    let config = config(spec);
    let mut encoder = Encoder::new(&config).with_seed(seed);
    for &fault in faults {
        encoder = encoder.with_fault(fault);
    }
    encode(encoder, &Script::typing(&config, text).unwrap())
}

/// The changes as an analyzer records them that takes a sample every `period_ns`, after the whole
/// waveform has been moved by `phase_ns`.
fn sampled(wave: &Wave, period_ns: i64, phase_ns: i64) -> Vec<Change> {
    let mut changes: Vec<Change> = Vec::new();
    for change in &wave.changes {
        let next_sample = (change.time.as_ns() + phase_ns + period_ns - 1) / period_ns;
        let time = Time::ns(next_sample * period_ns);
        changes.pop_if(|last| last.time == time);
        changes.push(Change { time, ..*change });
    }
    changes
}

/// The keys that went down or were tapped.
fn presses(events: &[Event]) -> Vec<Key> {
    events
        .iter()
        .filter_map(|event| match &event.kind {
            EventKind::Key(key) if matches!(key.action, Action::Down | Action::Tap) => {
                Some(key.key)
            }
            _ => None,
        })
        .collect()
}

/// Warnings do not count.
fn error_count(events: &[Event]) -> usize {
    let is_error = |event: &&Event| match &event.kind {
        EventKind::Error(error) => error.severity == Severity::Error,
        _ => false,
    };
    events.iter().filter(is_error).count()
}

/// The start and the content of each frame.
fn frames(events: Vec<Event>) -> (Vec<Time>, Vec<EventKind>) {
    events
        .into_iter()
        .filter(|event| matches!(event.kind, EventKind::Frame(_)))
        .map(|event| (event.start, event.kind))
        .unzip()
}

/// One edge for each step, whose three random numbers choose the line, the gap before the edge and
/// the scale of that gap. Gaps are near the protocol's own times, to get past its glitch filter.
fn noise(config: &Config, steps: &[(u8, u8, u8)]) -> Wave {
    // Half of the gaps are like a bit. The others are like a spike, a pause or an idle bus.
    const SCALES: [f64; 8] = [1.0, 1.0, 1.0, 1.0, 0.05, 4.0, 60.0, 3e3];
    let mut wave = Wave::new(u64::MAX);
    let unit_us = config.limits()[0].nominal.as_ns() as f64 / 1e3;
    for &(line, gap, scale) in steps {
        // Line 0 is usually the clock, so it gets the most edges.
        let line = usize::from(line % 8).saturating_sub(2) % config.protocol().roles.len();
        let level = (wave.changes.last().unwrap().levels >> line) as u8 ^ 1;
        let scale = SCALES[usize::from(scale) % SCALES.len()];
        wave.us(unit_us * f64::from(gap) / 128.0 * scale)
            .set(line, level);
    }
    wave
}

#[test]
fn every_keyboard_has_all_of_its_keys() {
    for protocol in PROTOCOLS {
        let keys = Config::new(protocol).keys();
        assert_eq!(
            keys.len(),
            descriptor(protocol).key_count,
            "{}",
            protocol.name
        );
    }
}

#[test]
fn every_layout_types_all_of_its_characters() {
    for protocol in PROTOCOLS {
        for (spec, text) in (descriptor(protocol).layout_texts)() {
            assert_eq!(encode_text(spec, &text, &[], 0).typed(spec), text, "{spec}");
        }
    }
}

#[test]
fn a_sink_that_is_done_gets_no_more_events() {
    struct FirstThree(Vec<Event>);
    impl Sink for FirstThree {
        fn event(&mut self, event: Event) {
            self.0.push(event);
        }
        fn is_done(&self) -> bool {
            self.0.len() == 3
        }
    }
    for protocol in PROTOCOLS {
        let (wave, sink) = (
            encode_text(protocol.name, "hello", &[], 0),
            &mut FirstThree(Vec::new()),
        );
        let mut decoder = Decoder::new(&Config::new(protocol), wave.changes[0]);
        decoder.push_all(&wave.changes, sink);
        assert_eq!(decoder.wake_time(), None);
        decoder.finish(wave.now, sink);
        assert_eq!(sink.0, wave.events(protocol.name)[..3], "{}", protocol.name);
    }
}

#[test]
fn jitter_stays_inside_every_limit() {
    struct Measurements(Vec<Measurement>);
    impl Sink for Measurements {
        fn event(&mut self, _event: Event) {}
        fn is_measuring(&self) -> bool {
            true
        }
        fn measurement(&mut self, measurement: Measurement) {
            self.0.push(measurement);
        }
    }
    for spec in all_keyboard_specs() {
        let wave = encode_text(
            &spec,
            "Quiz 1: a brown fox jumps over a lazy dog",
            &[Fault::Jitter(None)],
            1,
        );
        let mut measured = Measurements(Vec::new());
        Decoder::new(&config(&spec), wave.changes[0]).push_all(&wave.changes, &mut measured);
        assert!(measured.0.len() > 50, "{spec}");
        for measurement in measured.0 {
            let margin = measurement.limit.margin(measurement.value);
            assert!(
                margin.is_none_or(|margin| margin >= Time::ZERO),
                "{spec}: {measurement:?}"
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded_cases(4))]

    #[test]
    fn every_key_survives_the_slowest_rate_with_jitter(seed: u64, phase in 0..50_000_i64) {
        for spec in all_keyboard_specs() {
            let (config, mut script) = (config(&spec), Script::default());
            let sent = config.keys();
            for &key in &sent {
                script.push_key(None, Action::Tap, key);
            }
            let encoder = Encoder::new(&config).with_fault(Fault::Jitter(None)).with_seed(seed);
            let wave = encode(encoder, &script);
            let period = 1_000_000_000 / config.min_rate_hz() as i64;
            let events = decode(&config, &sampled(&wave, period, phase), wave.now);
            let seen = presses(&events);
            let first_wrong = sent.iter().zip(&seen).find(|(sent, seen)| sent != seen);
            prop_assert_eq!(first_wrong, None, "{}", spec);
            prop_assert_eq!(seen.len(), sent.len(), "{}", spec);
            prop_assert_eq!(error_count(&events), 0, "{}", spec);
        }
    }
}

proptest! {
    #![proptest_config(seeded_cases(400))]

    #[test]
    fn any_way_of_cutting_the_input_gives_the_same_events(
        spec in spec_from(keyboard_specs),
        seed: u64,
        piece_length in 1..80_usize,
        percent_of_gap in 0..100_i64,
    ) {
        let faults = [Fault::Spikes(None), Fault::Drop, Fault::Cut];
        let wave = encode_text(&spec, "Hi x", &faults, seed);
        let mut decoder = Decoder::new(&config(&spec), wave.changes[0]);
        let (mut events, mut now) = (Vec::new(), Time::ZERO);
        for piece in wave.changes[1..].chunks(piece_length) {
            let gap = piece[0].time - now;
            decoder.advance(now + gap * percent_of_gap / 100, &mut events);
            decoder.push_all(piece, &mut events);
            now = piece[piece.len() - 1].time;
        }
        decoder.finish(wave.now, &mut events);
        prop_assert_eq!(events, wave.events(&spec));
    }

    #[test]
    fn arbitrary_edges_give_events_in_order_and_no_panic(
        spec in spec_from(specs),
        steps in prop::collection::vec(any::<(u8, u8, u8)>(), 0..1_500),
    ) {
        let events = noise(&config(&spec), &steps).events(&spec);
        check_times(&spec, &events)?;
    }

    #[test]
    fn labelling_damaged_traffic_does_not_panic(
        spec in spec_from(keyboard_specs),
        seed: u64,
        steps in prop::collection::vec(any::<(u8, u8, u8)>(), 0..500),
    ) {
        let spikes = Fault::Spikes(Some(config(&spec).glitch() * 2));
        let damaged = encode_text(&spec, "a", &[Fault::Flip, Fault::Drop, Fault::Cut, spikes], seed);
        for wave in [damaged, noise(&config(&spec), &steps)] {
            let labels = wave.labels(&spec);
            prop_assert!(labels.iter().all(|label| label.start <= label.end));
        }
    }

    #[test]
    fn events_have_the_times_of_their_frames(spec in spec_from(keyboard_specs), seed: u64) {
        let too_wide_to_filter = config(&spec).glitch() * 2;
        for faults in [
            &[Fault::Jitter(None)][..],
            &[Fault::Flip, Fault::Drop, Fault::Cut],
            &[Fault::Spikes(Some(too_wide_to_filter))],
        ] {
            let events = encode_text(&spec, "Hi aQ", faults, seed).events(&spec);
            check_times(&spec, &events)?;
        }
    }

    #[test]
    fn pulses_of_any_length_on_top_of_typing_make_no_event_late(
        spec in spec_from(keyboard_specs),
        pulses in prop::collection::vec((any::<Index>(), any::<Index>(), 0..30_i64, 0..8_u32), 1..40),
    ) {
        let (mut wave, config) = (encode_text(&spec, "Hi a", &[], 0), config(&spec));
        let unit = config.limits()[0].nominal;
        for (change, line, delay, scale) in pulses {
            let start = change.get(&wave.changes).time + unit * delay;
            let line = line.index(config.protocol().roles.len());
            wave.invert(line, start, start + unit * 2_i64.pow(scale) / 2);
        }
        let is_late = |event: &Event| {
            matches!(&event.kind, EventKind::Error(error) if error.code == ErrorCode::Late)
        };
        prop_assert_eq!(wave.events(&spec).into_iter().find(is_late), None);
    }

    #[test]
    fn a_capture_that_starts_anywhere_is_right_from_its_second_frame(
        spec in spec_from(keyboard_specs),
        place: Index,
        offset_ns in 0..30_000_i64,
    ) {
        let wave = encode_text(&spec, "abcdefg", &[], 0);
        let count = wave.changes.len();
        let cut = place.get(&wave.changes[count / 10..count / 2]).time + Time::ns(offset_ns);
        let (head, tail) = (wave.ending_at(cut), wave.starting_at(cut));
        // The frame or transaction that is cut may be lost, and with it the key that it carries.
        let mut expected = wave.events(&spec);
        // On a serial line, only a pause or several bytes show where the next one begins.
        let is_serial = matches!(config(&spec).protocol().signalling, Signalling::FixedRate(_));
        let blind_ms = if is_serial { 30 } else { 5 };
        expected.retain(|event| event.start > cut + Time::ms(blind_ms));
        let seen = tail.events(&spec);
        prop_assert!(presses(&seen).ends_with(&presses(&expected)), "{}", tail.summary(&spec));
        prop_assert_eq!(error_count(&seen), 0, "{}", tail.summary(&spec));
        prop_assert_eq!(error_count(&head.events(&spec)), 0, "{}", head.summary(&spec));
    }

    #[test]
    fn one_fault_damages_only_its_own_transaction_and_the_next(
        spec in spec_from(keyboard_specs),
        seed: u64,
        fault in select(&[Fault::Flip, Fault::Drop, Fault::Cut][..]),
    ) {
        let clean = encode_text(&spec, "abcdefg", &[], seed);
        let damaged = encode_text(&spec, "abcdefg", &[fault], seed);
        let first_difference = clean.changes.iter().zip(&damaged.changes).find(|(a, b)| a != b);
        let fault_time = first_difference.map_or(Time::MAX, |(change, _)| change.time);
        // Times are not compared, because a flipped X1 cell moves the frames queued behind it.
        let (starts, expected) = frames(clean.events(&spec));
        let (_, seen) = frames(damaged.events(&spec));
        let first_safe = starts.partition_point(|&start| start <= fault_time)
            + descriptor(config(&spec).protocol()).frames_per_transaction;
        let safe = expected.get(first_safe..).unwrap_or_default();
        prop_assert!(seen.ends_with(safe), "{}", damaged.summary(&spec));
    }

    #[test]
    fn spikes_skew_and_jitter_change_no_text(
        spec in spec_from(keyboard_specs),
        seed: u64,
        percent in -10..=10_i8,
    ) {
        let percent = percent * descriptor(config(&spec).protocol()).max_skew_percent / 10;
        let faults = [Fault::Spikes(None), Fault::Skew(percent), Fault::Jitter(None)];
        let events = encode_text(&spec, "Hi 42", &faults, seed).events(&spec);
        prop_assert_eq!(typed(&events), "Hi 42");
        prop_assert_eq!(error_count(&events), 0);
    }

    #[test]
    fn with_parity_or_a_checksum_no_flipped_bit_goes_unnoticed(
        spec in spec_from(specs_that_notice_a_flipped_bit),
        seed: u64,
    ) {
        let clean = encode_text(&spec, "aB3", &[], seed);
        let damaged = encode_text(&spec, "aB3", &[Fault::Flip], seed);
        prop_assert!(damaged.changes != clean.changes, "the fault changed nothing");
        let (sent, events) = (presses(&clean.events(&spec)), damaged.events(&spec));
        prop_assert!(error_count(&events) > 0, "no error in: {}", damaged.summary(&spec));
        let has_wrong_key = presses(&events).iter().any(|key| !sent.contains(key));
        prop_assert!(!has_wrong_key, "a wrong key in: {}", damaged.summary(&spec));
    }
}
