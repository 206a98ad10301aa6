//! A model adapter between each pair of protocols, with one fault planted at a time. Both sides go
//! through the real encoders and decoders, so polls, flags and queues are all in play.

use std::ops::ControlFlow;

use fastrand::Rng;
use keywire_decoders::synth::{Encoder, Script};
use keywire_decoders::{Action, Change, Config, Decoder, Key, PROTOCOLS, Time};

use super::bus_keys::BusKeys;
use super::compare::{self, Side};
use super::judge::{Period, Rules};
use super::timeline::TimedKey;
use crate::analysis::findings::DefectKind;

/// For each of the routes between two protocols. `KEYWIRE_SEEDS` asks for more, as CI does.
const SEEDS: u64 = 1;
/// Few enough that equal keys often follow each other, and in the same place in every layout.
const LETTERS: [Key; 4] = [Key::KeyE, Key::KeyR, Key::KeyT, Key::KeyA];
const STROKES: usize = 9;
/// Above the longest that the model adapter and any protocol's polls and frames add up to.
const MAX_LATENCY: Time = Time::ms(200);

type Step = (Time, Action, Key);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mutation {
    Drop,
    Double,
    Swap,
    LoseBreak,
    Hold,
    Delay,
    LoseModifier,
}

const MUTATIONS: [(Mutation, DefectKind); 7] = [
    (Mutation::Drop, DefectKind::Dropped),
    (Mutation::Double, DefectKind::Doubled),
    (Mutation::Swap, DefectKind::Wrong),
    (Mutation::LoseBreak, DefectKind::Stuck),
    (Mutation::Hold, DefectKind::Stuck),
    (Mutation::Delay, DefectKind::Slow),
    (Mutation::LoseModifier, DefectKind::Wrong),
];

/// Some typing with rollover, capitals, repeats and a lone Shift. One capital overlaps no other key,
/// so that every protocol can show a fault in it. The time of its Shift is returned too.
fn typing(has_repeats: bool, random: &mut Rng) -> (Vec<Step>, Time) {
    let (mut steps, mut now, mut target_time) = (Vec::new(), Time::ms(100), Time::ZERO);
    let (target, mut previous) = (random.usize(..STROKES), Key::Unknown);
    for index in 0..STROKES {
        let ms =
            |random: &mut Rng, from: i64, to: i64| Time::us(random.i64(from * 1000..to * 1000));
        let key = LETTERS[random.usize(..LETTERS.len())];
        let style = if index == target { 0 } else { random.u8(..8) };
        let is_rollover = style >= 5 && key != previous && index != target + 1;
        now += if is_rollover {
            ms(random, -20, 0)
        } else {
            ms(random, 150, 250)
        };
        let (has_shift, has_key) = (style <= 1, style != 1);
        if index == target {
            target_time = now;
        }
        if has_shift {
            steps.push((now, Action::Down, Key::ShiftLeft));
            now += ms(random, 70, 100);
        }
        if has_key {
            steps.push((now, Action::Down, key));
            if style == 2 {
                now += Time::ms(408);
                for _ in 0..4 {
                    now += Time::ms(92);
                    steps.extend(has_repeats.then_some((now, Action::Repeat, key)));
                }
            }
            now += ms(random, 110, 150);
            steps.push((now, Action::Up, key));
        }
        if has_shift {
            now += ms(random, 40, 60);
            steps.push((now, Action::Up, Key::ShiftLeft));
            now += Time::ms(60);
        }
        previous = key;
    }
    steps.sort_by_key(|step| step.0);
    (steps, target_time)
}

/// The keys that a decoder finds after `steps` have been drawn.
fn on_the_wire(config: &Config, steps: &[Step]) -> Vec<TimedKey> {
    let mut script = Script::default();
    for &(time, action, key) in steps {
        script.push_key(Some(time), action, key);
    }
    let mut changes: Vec<Change> = Vec::new();
    let mut collect = |change| {
        changes.push(change);
        ControlFlow::Continue(())
    };
    let end = Encoder::new(config).encode(&script, &mut collect).unwrap();
    let (mut decoder, mut events) = (Decoder::new(config, changes[0]), Vec::new());
    decoder.push_all(&changes, &mut events);
    assert_eq!(decoder.finish(end, &mut events).errors, 0);
    let mut bus = BusKeys::default();
    events.iter().for_each(|event| bus.add(event));
    bus.keys
}

/// Passes each key on, a little after its last frame.
fn faithful_adapter(input: &[TimedKey], output: &Config, random: &mut Rng) -> Vec<Step> {
    let (latency, mut free_from) = (Time::us(random.i64(200..15_000)), Time::ZERO);
    let mut steps = Vec::new();
    for TimedKey { end, event, .. } in input {
        if event.action != Action::Repeat || output.protocol().key_reporting.repeats {
            free_from = free_from.max(*end + latency + Time::us(random.i64(0..500)));
            steps.push((free_from, event.action, event.key));
        }
    }
    steps
}

/// Plants a fault in the capital whose Shift is pressed at `time`.
fn mutate(steps: &[Step], mutation: Mutation, time: Time, output: &Config) -> Vec<Step> {
    let mut steps = steps.to_vec();
    let shift = steps.iter().position(|step| step.0 > time).unwrap();
    let (down, up, shift_up) = (shift + 1, shift + 2, shift + 3);
    let (pressed_at, _, key) = steps[down];
    assert_eq!([steps[shift].2, steps[up].2], [Key::ShiftLeft, key]);
    match mutation {
        Mutation::Drop => drop(steps.drain(down..=up)),
        Mutation::Double => {
            steps.insert(up, (pressed_at, Action::Down, key));
            if !output.protocol().key_reporting.repeats {
                steps.insert(up, (pressed_at, Action::Up, key));
            }
        }
        Mutation::Swap => {
            let place = LETTERS.iter().position(|&letter| letter == key).unwrap();
            let other = LETTERS[(place + 1) % LETTERS.len()];
            (steps[down].2, steps[up].2) = (other, other);
        }
        Mutation::LoseBreak => drop(steps.remove(up)),
        Mutation::Hold => {
            steps[up].0 += Time::ms(400);
            steps.sort_by_key(|step| step.0);
        }
        // The encoder keeps the order, so what follows queues up behind it.
        Mutation::Delay => steps[down].0 += MAX_LATENCY,
        Mutation::LoseModifier => {
            steps.remove(shift_up);
            steps.remove(shift);
        }
    }
    steps
}

#[test]
fn a_faithful_adapter_passes_and_each_fault_fails_under_its_own_name() {
    let seeds = std::env::var("KEYWIRE_SEEDS").map_or(SEEDS, |text| text.parse().unwrap());
    let failures: Vec<String> = std::thread::scope(|scope| {
        let spawn = |from| scope.spawn(move || failures_from(from, seeds));
        let threads: Vec<_> = (0..PROTOCOLS.len()).map(spawn).collect();
        threads
            .into_iter()
            .flat_map(|it| it.join().unwrap())
            .collect()
    });
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// What goes wrong on the routes from the protocol with this index to each other.
fn failures_from(from: usize, seeds: u64) -> Vec<String> {
    let (input, mut failures) = (&Config::new(PROTOCOLS[from]), Vec::new());
    for (route, to) in ((from * PROTOCOLS.len()) as u64..).zip(PROTOCOLS) {
        let output = &Config::new(to);
        for seed in 0..seeds {
            let random = &mut Rng::with_seed(seed * 1_000 + route);
            let (typed, target_time) = typing(input.protocol().key_reporting.repeats, random);
            let sent = on_the_wire(input, &typed);
            let steps = faithful_adapter(&sent, output, random);
            let mut check = |label: &str, steps: &[Step], expected: Option<DefectKind>| {
                let defects = defects([input, output], &sent, &on_the_wire(output, steps));
                let is_right = match (expected, &defects[..]) {
                    (None, []) => true,
                    (Some(kind), [(only, _)]) => kind == *only,
                    // The keys that wait behind a slow one may be slow too.
                    (Some(DefectKind::Slow), [_, ..]) => {
                        defects.iter().all(|(kind, _)| *kind == DefectKind::Slow)
                    }
                    _ => false,
                };
                if !is_right {
                    let (from, to) = (input.protocol().name, output.protocol().name);
                    failures.push(format!("{from}:{to}, seed {seed}, {label}: {defects:?}"));
                }
            };
            check("faithful", &steps, None);
            for (mutation, kind) in MUTATIONS {
                let steps = mutate(&steps, mutation, target_time, output);
                check(&format!("{mutation:?}"), &steps, Some(kind));
            }
        }
    }
    failures
}

fn defects(
    [input, output]: [&Config; 2],
    sent: &[TimedKey],
    received: &[TimedKey],
) -> Vec<(DefectKind, String)> {
    let rules = Rules {
        max_latency: Some(MAX_LATENCY),
        ..Rules::default()
    };
    let period = Period {
        capture_start: Time::ZERO,
        from: Time::ZERO,
        end: sent[sent.len() - 1].end + Time::ms(2_000),
    };
    let side = |config, keys| Side { config, keys };
    let verdict = compare::verdict(side(input, sent), side(output, received), rules, period);
    let described = verdict.defects.into_iter();
    described
        .map(|defect| {
            (
                defect.kind,
                format!("{}: {}", defect.time, defect.description),
            )
        })
        .collect()
}
