//! What holds for every protocol. The cases are seeded, so every run tries the same ones.

use std::ops::ControlFlow;

use keywire_decoders::synth::{Encoder, Fault, Script};
use keywire_decoders::{
    Action, Change, Config, Decoder, Event, EventKind, Key, Measurement, PROTOCOLS, Severity, Sink,
    Time,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::wave::{Wave, config, decode, typed};

const SPECS: &[&str] = &[
    "at",
    "xt",
    "x1",
    "xband",
    "tsuushin",
    "quique",
    "at:set=1",
    "at:set=3",
    "x1:switch=b",
    "quique:sout=none",
    "xband:latch=none",
];

fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(0x6B65_7977),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn any_spec() -> impl Strategy<Value = &'static str> {
    prop::sample::select(SPECS)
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
fn every_protocol_is_covered() {
    assert!(
        PROTOCOLS
            .iter()
            .all(|protocol| SPECS.contains(&protocol.name))
    );
    let counts = ["at", "x1", "xband", "tsuushin", "quique"].map(|spec| config(spec).keys().len());
    assert_eq!(counts, [149, 99, 99, 103, 108]);
}

#[test]
fn every_layout_types_all_of_its_characters() {
    let ascii: String = (' '..='~').chain(['\n', '\t']).collect();
    let kana: String = ('｡'..='ﾟ').collect();
    let jis = ascii.replace(['\\', '~'], "") + "¥" + &kana;
    let cases = [
        ("at", ascii.clone()),
        ("xband", ascii.clone()),
        ("xt:layout=uk", ascii.clone() + "£¬€"),
        ("at:layout=de", ascii.clone() + "äÖß§€éÂ"),
        ("at:layout=jp", ascii.clone() + "¥"),
        ("x1", jis.clone() + "‾"),
        ("x1:switch=b", jis.clone()),
        ("tsuushin", jis),
        ("quique", "¡Ñandú ü ÁÉ 1+2×3÷4=√5 ¿ªº?\n".into()),
        ("quique:layout=de", "Größe zy @#".into()),
    ];
    for (spec, text) in cases {
        assert_eq!(typing(spec, &text, &[], 0).typed(spec), text, "{spec}");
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
    struct Margins(Vec<Measurement>);
    impl Sink for Margins {
        fn event(&mut self, _event: Event) {}
        fn is_measuring(&self) -> bool {
            true
        }
        fn measurement(&mut self, measurement: Measurement) {
            self.0.push(measurement);
        }
    }
    for spec in SPECS {
        let (wave, margins) = (
            typing(spec, "Quiz 1", &[Fault::Jitter(None)], 1),
            &mut Margins(Vec::new()),
        );
        let mut decoder = Decoder::new(&config(spec), wave.changes[0]);
        wave.changes
            .iter()
            .for_each(|&change| decoder.push(change, margins));
        assert!(margins.0.len() > 50);
        assert_eq!(
            margins.0.iter().find(|seen| seen
                .limit
                .margin(seen.value)
                .is_some_and(|margin| margin < Time::ZERO)),
            None
        );
    }
}

proptest! {
    #![proptest_config(seeded(4))]

    #[test]
    fn every_key_survives_the_slowest_rate_with_jitter(seed: u64, phase in 0..50_000_i64) {
        for spec in SPECS {
            let (config, mut script) = (config(spec), Script::default());
            config.keys().into_iter().for_each(|key| script.push_key(None, Action::Tap, key));
            let wave = draw(Encoder::new(&config).with_fault(Fault::Jitter(None)).with_seed(seed), &script);
            let period = 1_000_000_000 / config.protocol().min_rate_hz as i64;
            let events = decode(&config, &sampled(&wave, period, phase), wave.now);
            let wrong = config.keys().into_iter().zip(presses(&events)).find(|(sent, seen)| sent != seen);
 prop_assert_eq!((wrong, presses(&events).len(), errors(&events)), (None, config.keys().len(), 0), "{}", spec);
        }
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn any_way_of_cutting_the_input_gives_the_same_events(spec in any_spec(), seed: u64, length in 1..80_usize, share in 0..100_i64) {
        let wave = typing(spec, "Hi x", &[Fault::Spikes(None), Fault::Drop, Fault::Cut], seed);
        let (mut decoder, mut events, mut now) = (Decoder::new(&config(spec), wave.changes[0]), Vec::new(), Time::ZERO);
        for piece in wave.changes[1..].chunks(length) {
            decoder.advance(now + (piece[0].time - now) * share / 100, &mut events);
            decoder.push_all(piece, &mut events);
            now = piece[piece.len() - 1].time;
        }
        decoder.finish(wave.now, &mut events);
        prop_assert_eq!(events, wave.events(spec));
    }

    #[test]
    fn arbitrary_edges_give_events_in_order_and_no_panic(spec in any_spec(), steps in prop::collection::vec(any::<(u8, u8, u8)>(), 0..1_500)) {
        let events = noise(&config(spec), &steps).events(spec);
        for event in &events {
            let same_kind = events.iter().filter(|other| std::mem::discriminant(&other.kind) == std::mem::discriminant(&event.kind));
            prop_assert!(event.start <= event.end && same_kind.is_sorted_by_key(|event| event.start));
        }
    }

    #[test]
    fn a_capture_that_starts_anywhere_is_right_from_its_second_frame(spec in any_spec(), place: prop::sample::Index, offset in 0..30_000_i64) {
        let wave = typing(spec, "abcdefg", &[], 0);
        let whole = wave.events(spec);
        let cut = place.get(&wave.changes[wave.changes.len() / 10..wave.changes.len() / 2]).time + Time::ns(offset);
        // The frame or transaction that is cut may be lost, and with it the key that it carries.
        let later: Vec<Event> = whole.into_iter().filter(|event| event.start > cut + Time::ms(5)).collect();
        let events = wave.from(cut).events(spec);
        prop_assert!(presses(&events).ends_with(&presses(&later)), "{}", wave.from(cut).story(spec));
        prop_assert_eq!(errors(&events) + errors(&wave.until(cut).events(spec)), 0, "{} | {}", wave.from(cut).story(spec), wave.until(cut).story(spec));
    }

    #[test]
    fn one_fault_spoils_at_most_two_frames(spec in any_spec(), seed: u64, fault in prop::sample::select(&[Fault::Flip, Fault::Drop, Fault::Cut][..])) {
        let (clean, spoiled) = (typing(spec, "abcdefg", &[], seed), typing(spec, "abcdefg", &[fault], seed));
        let hit = clean.changes.iter().zip(&spoiled.changes).find(|(a, b)| a != b).map_or(Time::MAX, |(a, _)| a.time);
        let frames = |wave: &Wave| -> Vec<_> {
            wave.events(spec).into_iter().filter(|event| matches!(event.kind, EventKind::Frame(_))).map(|event| (event.start, event.kind)).collect()
        };
        let (expected, seen) = (frames(&clean), frames(&spoiled));
        // A QuiQue transaction is six frames, and a flipped X1 cell moves the frames queued behind it.
        let skipped = expected.partition_point(|frame| frame.0 <= hit) + if spec.starts_with("quique") { 6 } else { 1 };
        let kinds = |frames: &[(Time, EventKind)]| frames.iter().map(|frame| frame.1.clone()).collect::<Vec<_>>();
        prop_assert!(kinds(&seen).ends_with(&kinds(&expected[skipped.min(expected.len())..])), "{}", spoiled.story(spec));
    }

    #[test]
    fn spikes_skew_and_jitter_change_no_text(spec in any_spec(), seed: u64, percent in -10..=10_i8) {
        let events = typing(spec, "Hi 42", &[Fault::Spikes(None), Fault::Skew(percent), Fault::Jitter(None)], seed).events(spec);
        prop_assert_eq!((typed(&events), errors(&events)), ("Hi 42".into(), 0));
    }

    #[test]
    fn with_parity_or_a_sum_no_flipped_bit_goes_unnoticed(spec in prop::sample::select(&["at", "at:set=1", "quique", "quique:sout=none"][..]), seed: u64) {
        let (clean, spoiled) = (typing(spec, "aB3", &[], seed).events(spec), typing(spec, "aB3", &[Fault::Flip], seed).events(spec));
        prop_assert!(errors(&spoiled) > 0 || presses(&spoiled) == presses(&clean));
        prop_assert!(spec == "at:set=1" || presses(&spoiled).iter().all(|key| presses(&clean).contains(key)), "{:?}", presses(&spoiled));
    }
}
