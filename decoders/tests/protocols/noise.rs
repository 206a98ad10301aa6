//! A burst of random edges must not change a key without an error, or leave a modifier on.

use fastrand::Rng;
use keywire_decoders::{Action, Change, Event, EventKind, Key, Modifiers, Severity, Time};

use crate::wave::{Wave, config};
use crate::{quique, tsuushin, xband};

const CASES: u64 = 250;

/// Inverts one of the `lines` at each of the `times`, and puts all lines right at the last.
fn with_noise(wave: &Wave, times: &[Time], lines: &[usize], random: &mut Rng) -> Wave {
    let mut toggles: Vec<(Time, u64)> = Vec::new();
    let mut inverted = 0;
    for &time in &times[..times.len() - 1] {
        let mask = 1 << lines[random.usize(..lines.len())];
        inverted ^= mask;
        toggles.push((time, mask));
    }
    toggles.push((times[times.len() - 1], inverted));
    for pair in wave.changes.windows(2) {
        toggles.push((pair[1].time, pair[0].levels ^ pair[1].levels));
    }
    toggles.sort_unstable();
    let mut changes = vec![wave.changes[0]];
    for (time, mask) in toggles {
        let levels = changes[changes.len() - 1].levels ^ mask;
        changes.pop_if(|last| last.time == time);
        changes.push(Change { time, levels });
    }
    Wave {
        changes,
        now: wave.now,
    }
}

fn keys(events: &[Event]) -> Vec<(Action, Key, Modifiers)> {
    let key = |event: &Event| match &event.kind {
        EventKind::Key(key) => Some((key.action, key.key, key.modifiers)),
        _ => None,
    };
    events.iter().filter_map(key).collect()
}

/// `wave` must end with a keystroke without modifiers, in its last third, which gets no noise.
/// `bit_time` is the time for which the bus shows one bit.
pub fn check_bursts(spec: &str, wave: &Wave, bit_time: Time) {
    let expected = keys(&wave.events(spec));
    let line_count = config(spec).protocol().roles.len();
    let mut failures = Vec::new();
    for seed in 0..CASES {
        let random = &mut Rng::with_seed(seed);
        let lines: Vec<usize> = match random.u8(..3) {
            0 => vec![random.usize(..line_count)],
            1 => vec![random.usize(..line_count), random.usize(..line_count)],
            _ => (0..line_count).collect(),
        };
        let near = wave.changes[random.usize(1..wave.changes.len() * 2 / 3)].time;
        let mut time = near + bit_time * random.i64(-300..300) / 100;
        let max_gap = bit_time.as_ns() * random.i64(10..100) / 100;
        let mut times = Vec::new();
        for _ in 0..random.usize(8..60) * lines.len() {
            time += Time::ns(random.i64(1..max_gap / lines.len() as i64));
            times.push(time);
        }
        let noisy = with_noise(wave, &times, &lines, random);
        let events = noisy.events(spec);
        let seen = keys(&events);
        let has_error = events.iter().any(|event| match &event.kind {
            EventKind::Error(error) => error.severity == Severity::Error,
            _ => false,
        });
        if (seen != expected && !has_error) || seen.last() != expected.last() {
            failures.push(format!(
                "seed {seed}, lines {lines:?}: {}",
                noisy.summary(spec)
            ));
        }
    }
    assert!(
        failures.is_empty(),
        "{} cases, such as\n{}",
        failures.len(),
        failures[..failures.len().min(6)].join("\n")
    );
}

#[test]
fn x1() {
    let frames = "FE00 BE03 FE00 FF00 3F71 FF00 800000 BF71 000000 FF00 \
                  BF61 FF00 BF62 FF00 BF63 FF00 BF67 FF00";
    check_bursts("x1", Wave::new(1).x1(frames), Time::ms(1));
}

#[test]
fn xband() {
    let reads = "|||14|21||F0 14|1C|12 1B F0 12|E0 75|E0 F0 75|||||||||34";
    for spec in ["xband", "xband:latch=none"] {
        check_bursts(spec, xband::idle().xband(reads), Time::us(19));
    }
}

#[test]
fn tsuushin() {
    let (ctrl, a, g) = ((14, 0xEF), (3, 0xFD), (12, 0xBF));
    let scans: [&[(usize, u8)]; 12] = [
        &[],
        &[],
        &[ctrl],
        &[ctrl, a],
        &[ctrl],
        &[],
        &[a],
        &[],
        &[],
        &[],
        &[],
        &[g],
    ];
    let mut wave = tsuushin::idle();
    for changed in scans {
        wave.scan(&tsuushin::keys(changed));
    }
    check_bursts("tsuushin", &wave, Time::us(5));
}

#[test]
fn quique() {
    let polls = "00 00|00 00|04 00|04 9B|05 00|00 00|00 87|00 00|00 00|00 00|00 00|00 00|00 97";
    for spec in ["quique", "quique:sout=none"] {
        check_bursts(spec, &quique::quique(&quique::polls(polls)), Time::us(122));
    }
}
