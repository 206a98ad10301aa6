//! What holds for every protocol. The cases are seeded, so every run tries the same ones.

use std::ops::ControlFlow;

use keywire_decoders::synth::{Encoder, Fault, Script};
use keywire_decoders::{
    Action, Change, Config, Decoder, Event, EventKind, Key, Measurement, PROTOCOLS, Protocol,
    Severity, Sink, Time,
};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::strategy::Union;
use proptest::test_runner::RngSeed;

use crate::descriptor::{descriptor, keyboard_specs, specs};
use crate::event_times::{Traffic, check_times};
use crate::wave::{Wave, config, decode, typed};

fn seeded(cases: u32) -> ProptestConfig {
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
        keyboard_specs(protocol)
    } else {
        Vec::new()
    }
}

pub fn draw(encoder: Encoder, script: &Script) -> Wave {
    let mut changes = Vec::new();
    let mut keep = |change| {
        changes.push(change);
        ControlFlow::Continue(())
    };
    let now = encoder.encode(script, &mut keep).unwrap();
    Wave { changes, now }
}

pub fn typing(spec: &str, text: &str, faults: &[Fault], seed: u64) -> Wave {
    let encoder = faults.iter().fold(
        Encoder::new(&config(spec)).with_seed(seed),
        |encoder, &fault| encoder.with_fault(fault),
    );
    draw(encoder, &Script::typing(&config(spec), text).unwrap())
}

/// As an analyzer sees it whose samples are `period` apart, starting at `phase`.
fn sampled(wave: &Wave, period: i64, phase: i64) -> Vec<Change> {
    let next_sample =
        |change: &Change| Time::ns((change.time.as_ns() + phase + period - 1) / period * period);
    let mut changes: Vec<Change> = wave
        .changes
        .iter()
        .rev()
        .map(|change| Change {
            time: next_sample(change),
            ..*change
        })
        .collect();
    changes.dedup_by_key(|change| change.time);
    changes.reverse();
    changes
}

fn presses(events: &[Event]) -> Vec<Key> {
    let keys = events.iter().filter_map(|event| {
        if let EventKind::Key(key) = &event.kind {
            Some(key)
        } else {
            None
        }
    });
    keys.filter(|key| matches!(key.action, Action::Down | Action::Tap))
        .map(|key| key.key)
        .collect()
}

fn errors(events: &[Event]) -> usize {
    events
        .iter()
        .filter(|event| matches!(&event.kind, EventKind::Error(error) if error.severity == Severity::Error))
        .count()
}

/// The start and the content of each frame.
fn frames(events: Vec<Event>) -> (Vec<Time>, Vec<EventKind>) {
    events
        .into_iter()
        .filter(|event| matches!(event.kind, EventKind::Frame(_)))
        .map(|event| (event.start, event.kind))
        .unzip()
}

/// Levels and gaps in the protocol's own range of times, so that they get past its glitch filter.
fn noise(config: &Config, steps: &[(u8, u8, u8)]) -> Wave {
    let mut wave = Wave::new(u64::MAX);
    let unit = config.protocol().limits[0].nominal.as_ns() as f64 / 1e3;
    for &(line, size, scale) in steps {
        let line = usize::from(line % 8).saturating_sub(2) % config.protocol().roles.len();
        let level = (wave.changes.last().unwrap().levels >> line) as u8 ^ 1;
        wave.us(unit * f64::from(size) / 128.0
            * [1.0, 1.0, 1.0, 1.0, 0.05, 4.0, 60.0, 3e3][usize::from(scale % 8)])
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
            assert_eq!(typing(spec, &text, &[], 0).typed(spec), text, "{spec}");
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
            typing(protocol.name, "hello", &[], 0),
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
        let wave = typing(&spec, "Quiz 1", &[Fault::Jitter(None)], 1);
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
    #![proptest_config(seeded(4))]

    #[test]
    fn every_key_survives_the_slowest_rate_with_jitter(seed: u64, phase in 0..50_000_i64) {
        for spec in all_keyboard_specs() {
            let (config, mut script) = (config(&spec), Script::default());
            let sent = config.keys();
            for &key in &sent {
                script.push_key(None, Action::Tap, key);
            }
            let encoder = Encoder::new(&config).with_fault(Fault::Jitter(None)).with_seed(seed);
            let wave = draw(encoder, &script);
            let period = 1_000_000_000 / config.min_rate_hz() as i64;
            let events = decode(&config, &sampled(&wave, period, phase), wave.now);
            let seen = presses(&events);
            let first_wrong = sent.iter().zip(&seen).find(|(sent, seen)| sent != seen);
            prop_assert_eq!(first_wrong, None, "{}", spec);
            prop_assert_eq!(seen.len(), sent.len(), "{}", spec);
            prop_assert_eq!(errors(&events), 0, "{}", spec);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_way_of_cutting_the_input_gives_the_same_events(
        spec in spec_from(keyboard_specs),
        seed: u64,
        piece_length in 1..80_usize,
        percent_of_gap in 0..100_i64,
    ) {
        let wave = typing(&spec, "Hi x", &[Fault::Spikes(None), Fault::Drop, Fault::Cut], seed);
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
        check_times(&spec, &events, Traffic::Damaged)?;
    }

    #[test]
    fn events_have_the_times_of_their_frames(spec in spec_from(keyboard_specs), seed: u64) {
        let too_wide_to_filter = config(&spec).glitch() * 2;
        for (faults, traffic) in [
            (&[Fault::Jitter(None)][..], Traffic::Clean),
            (&[Fault::Flip, Fault::Drop, Fault::Cut], Traffic::Damaged),
            (&[Fault::Spikes(Some(too_wide_to_filter))], Traffic::Damaged),
        ] {
            let events = typing(&spec, "Hi aQ", faults, seed).events(&spec);
            check_times(&spec, &events, traffic)?;
        }
    }

    #[test]
    fn a_capture_that_starts_anywhere_is_right_from_its_second_frame(
        spec in spec_from(keyboard_specs),
        place: Index,
        offset_ns in 0..30_000_i64,
    ) {
        let wave = typing(&spec, "abcdefg", &[], 0);
        let count = wave.changes.len();
        let cut = place.get(&wave.changes[count / 10..count / 2]).time + Time::ns(offset_ns);
        let (head, tail) = (wave.until(cut), wave.from(cut));
        // The frame or transaction that is cut may be lost, and with it the key that it carries.
        let mut expected = wave.events(&spec);
        expected.retain(|event| event.start > cut + Time::ms(5));
        let seen = tail.events(&spec);
        prop_assert!(presses(&seen).ends_with(&presses(&expected)), "{}", tail.story(&spec));
        prop_assert_eq!(errors(&seen), 0, "{}", tail.story(&spec));
        prop_assert_eq!(errors(&head.events(&spec)), 0, "{}", head.story(&spec));
    }

    #[test]
    fn one_fault_damages_only_its_own_transaction_and_the_next(
        spec in spec_from(keyboard_specs),
        seed: u64,
        fault in select(&[Fault::Flip, Fault::Drop, Fault::Cut][..]),
    ) {
        let clean = typing(&spec, "abcdefg", &[], seed);
        let damaged = typing(&spec, "abcdefg", &[fault], seed);
        let first_difference = clean.changes.iter().zip(&damaged.changes).find(|(a, b)| a != b);
        let fault_time = first_difference.map_or(Time::MAX, |(change, _)| change.time);
        // Times are not compared, because a flipped X1 cell moves the frames queued behind it.
        let (starts, expected) = frames(clean.events(&spec));
        let (_, seen) = frames(damaged.events(&spec));
        let first_safe = starts.partition_point(|&start| start <= fault_time)
            + descriptor(config(&spec).protocol()).frames_per_transaction;
        let safe = expected.get(first_safe..).unwrap_or_default();
        prop_assert!(seen.ends_with(safe), "{}", damaged.story(&spec));
    }

    #[test]
    fn spikes_skew_and_jitter_change_no_text(
        spec in spec_from(keyboard_specs),
        seed: u64,
        percent in -10..=10_i8,
    ) {
        let faults = [Fault::Spikes(None), Fault::Skew(percent), Fault::Jitter(None)];
        let events = typing(&spec, "Hi 42", &faults, seed).events(&spec);
        prop_assert_eq!(typed(&events), "Hi 42");
        prop_assert_eq!(errors(&events), 0);
    }

    #[test]
    fn with_parity_or_a_sum_no_flipped_bit_goes_unnoticed(
        spec in spec_from(specs_that_notice_a_flipped_bit),
        seed: u64,
    ) {
        let clean = typing(&spec, "aB3", &[], seed);
        let damaged = typing(&spec, "aB3", &[Fault::Flip], seed);
        prop_assert!(damaged.changes != clean.changes, "the fault changed nothing");
        let (sent, events) = (presses(&clean.events(&spec)), damaged.events(&spec));
        prop_assert!(errors(&events) > 0, "no error in: {}", damaged.story(&spec));
        let has_wrong_key = presses(&events).iter().any(|key| !sent.contains(key));
        prop_assert!(!has_wrong_key, "a wrong key in: {}", damaged.story(&spec));
    }
}
