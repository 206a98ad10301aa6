//! Every byte on the wire is in some key, message or error, unless it only repeats what is known.

use std::ops::ControlFlow;

use fastrand::Rng;
use keywire_decoders::synth::{Encoder, Fault, Script};
use keywire_decoders::{Action, Direction, Event, EventKind, Frame, KeyEvent, PROTOCOLS, Time};

use crate::descriptor::{descriptor, specs};
use crate::wave::{Wave, config, hex};

const CASES: u64 = 400;
/// How many failing cases of each protocol are shown.
const SHOWN: usize = 3;
/// The gaps between the starts of frames, from none at all to more than any timeout.
const GAPS_MS: [i64; 8] = [0, 0, 0, 2, 5, 15, 40, 300];

/// A frame that lies in no key, message or error, with what was decoded around it.
pub struct SilentFrame<'a> {
    pub spec: &'a str,
    pub frame: &'a Frame,
    pub before: &'a [Frame],
    pub after: &'a [Frame],
    /// The events of all kinds that start before the frame, by their starts.
    pub earlier_events: &'a [Event],
    /// What the decoder has remarked on the whole capture.
    pub remarks: &'a str,
}

impl SilentFrame<'_> {
    /// The last event of each key that is down. Unknown keys are told apart by their bytes.
    pub fn held_keys(&self) -> Vec<&KeyEvent> {
        let mut held: Vec<&KeyEvent> = Vec::new();
        for event in self.earlier_events {
            if let EventKind::Key(key) = &event.kind {
                let is_in_matrix = key.bytes.len() == 2 && key.bytes[1] < 8 && key.bytes[0] <= 16;
                held.retain(|other| {
                    other.key != key.key || (is_in_matrix && other.bytes != key.bytes)
                });
                if matches!(key.action, Action::Down | Action::Repeat) {
                    held.push(key);
                }
            }
        }
        held
    }

    /// Whether the frame is one byte of `sequence`, among the device's frames of one byte each.
    pub fn is_part_of(&self, sequence: &str) -> bool {
        let device_bytes = |frames: &[Frame]| -> Vec<u8> {
            let sent = frames.iter().filter(|frame| frame.dir == Direction::Device);
            sent.map(|frame| frame.bytes[0]).collect()
        };
        let (sequence, before, after) = (
            hex(sequence),
            device_bytes(self.before),
            device_bytes(self.after),
        );
        self.frame.dir == Direction::Device
            && (0..sequence.len()).any(|index| {
                self.frame.bytes == [sequence[index]]
                    && before.ends_with(&sequence[..index])
                    && after.starts_with(&sequence[index + 1..])
            })
    }
}

/// One frame for each word of one of the `scripts`, such as `>ED FA`. `>` marks the host's frames,
/// and `??` is a random byte.
pub fn frames_from(scripts: &[&str], random: &mut Rng) -> Vec<Frame> {
    let script = scripts[random.usize(..scripts.len())];
    let frame = |word: &str| {
        let (dir, digits) = match word.strip_prefix('>') {
            Some(digits) => (Direction::Host, digits),
            None => (Direction::Device, word),
        };
        let bytes = (0..digits.len()).step_by(2).map(|index| {
            u8::from_str_radix(&digits[index..index + 2], 16).unwrap_or_else(|_| random.u8(..))
        });
        Frame::new(dir, bytes.collect(), Vec::new())
    };
    script.split_whitespace().map(frame).collect()
}

/// A few pieces of the protocol's traffic, of which some lose a frame or have a bit flipped.
fn near_valid_frames(spec: &str, random: &mut Rng) -> Vec<Frame> {
    let traffic = descriptor(config(spec).protocol()).random_traffic;
    let mut frames = Vec::new();
    for _ in 0..random.usize(1..8) {
        let mut piece = traffic(random);
        let index = random.usize(..piece.len());
        match (random.u8(..8), piece[index].bytes.len()) {
            (0, _) => drop(piece.remove(index)),
            (1, length @ 1..) => piece[index].bytes[random.usize(..length)] ^= 1 << random.u8(..8),
            _ => {}
        }
        frames.extend(piece);
    }
    frames
}

/// The first frame of `events` that nothing accounts for.
fn unaccounted_frame(spec: &str, mut events: Vec<Event>, remarks: &str) -> Option<Event> {
    let is_idle = descriptor(config(spec).protocol()).is_idle;
    events.sort_by_key(|event| event.start);
    let frame_of = |event: &Event| match &event.kind {
        EventKind::Frame(frame) => Some(frame.clone()),
        _ => None,
    };
    let frames: Vec<Frame> = events.iter().filter_map(frame_of).collect();
    let (frame_events, others): (Vec<&Event>, Vec<&Event>) =
        events.iter().partition(|event| frame_of(event).is_some());
    for (index, &event) in frame_events.iter().enumerate() {
        if others
            .iter()
            .any(|other| other.start <= event.start && event.end <= other.end)
        {
            continue;
        }
        let silent = SilentFrame {
            spec,
            remarks,
            frame: &frames[index],
            before: &frames[..index],
            after: &frames[index + 1..],
            earlier_events: &events[..events.partition_point(|other| other.start < event.start)],
        };
        if !is_idle(&silent) {
            return Some(event.clone());
        }
    }
    None
}

impl Wave {
    /// The [`summary`](Wave::summary), after checking that it leaves out no frame.
    #[track_caller]
    pub fn full_summary(&self, spec: &str) -> String {
        let summary = self.summary(spec);
        assert_eq!(
            unaccounted_frame(spec, self.events(spec), &self.remarks(spec)),
            None,
            "{summary}"
        );
        summary
    }
}

/// Draws and decodes one case, and says what is wrong with it.
fn check_case(spec: &str, seed: u64) -> Result<(), String> {
    let random = &mut Rng::with_seed(seed);
    let (sent, mut script, mut at) = (
        near_valid_frames(spec, random),
        Script::default(),
        Time::ms(50),
    );
    let has_gaps = random.bool();
    for frame in &sent {
        at += Time::ms(GAPS_MS[random.usize(..GAPS_MS.len())]);
        script.push_frame(has_gaps.then_some(at), frame.clone());
    }
    let too_wide_to_filter = config(spec).glitch() * 2;
    let faults = [
        Fault::Drop,
        Fault::Cut,
        Fault::Flip,
        Fault::Spikes(Some(too_wide_to_filter)),
    ];
    let fault = faults.get(random.usize(..2 * faults.len())).copied();
    let mut encoder = Encoder::new(&config(spec)).with_seed(seed);
    if let Some(fault) = fault {
        encoder = encoder.with_fault(fault);
    }
    let mut changes = Vec::new();
    let mut keep = |change| {
        changes.push(change);
        ControlFlow::Continue(())
    };
    let now = encoder.encode(&script, &mut keep).unwrap();
    let wave = Wave { changes, now };
    let events = wave.events(spec);
    let frame_count = events
        .iter()
        .filter(|event| matches!(event.kind, EventKind::Frame(_)))
        .count();
    let is_all_readable = descriptor(config(spec).protocol()).reads_any_frame
        && fault.is_none()
        && !sent.is_empty()
        && !spec.ends_with("=none");
    let problem = if is_all_readable && frame_count != sent.len() {
        format!("{} frames were sent", sent.len())
    } else if let Some(event) = unaccounted_frame(spec, events.clone(), &wave.remarks(spec)) {
        let index = events
            .iter()
            .filter(|other| matches!(other.kind, EventKind::Frame(_)) && other.start < event.start)
            .count();
        format!("nothing accounts for frame {index}")
    } else {
        return Ok(());
    };
    Err(format!(
        "{spec}, seed {seed}, fault {fault:?}: {problem} in [{}], which gives [{}]",
        wave.frames(spec),
        wave.summary(spec)
    ))
}

#[test]
fn every_frame_is_in_a_key_a_message_or_an_error_unless_it_is_idle() {
    let mut failures = Vec::new();
    for protocol in PROTOCOLS {
        let specs = specs(protocol);
        let cases = (0..CASES).zip(specs.iter().cycle());
        let mut found: Vec<String> = cases
            .filter_map(|(seed, spec)| check_case(spec, seed).err())
            .collect();
        // The shortest case is the easiest to understand.
        found.sort_by_key(String::len);
        failures.extend(found.into_iter().take(SHOWN));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_keystroke_without_its_key_events_is_never_taken_for_idle() {
    for protocol in PROTOCOLS {
        for wave in (descriptor(protocol).keystrokes)() {
            let (mut events, remarks) = (wave.events(protocol.name), wave.remarks(protocol.name));
            assert_eq!(
                unaccounted_frame(protocol.name, events.clone(), &remarks),
                None
            );
            events.retain(|event| !matches!(event.kind, EventKind::Key(_)));
            assert!(
                unaccounted_frame(protocol.name, events, &remarks).is_some(),
                "{}",
                protocol.name
            );
        }
    }
}
