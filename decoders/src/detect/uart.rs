//! Finds a keyboard on a serial line.
//!
//! Any line with the right bit rate decodes, so only its bytes can show a keyboard: keys that go down
//! and up again, or something that the protocol has and nothing else does.

use super::{Finding, Search, Slot, Track, Trial, Typing, sample};
use crate::model::{Direction, Line, Span, Time};
use crate::wire::uart::{Polarity, ReadyLine, Uart};

/// A trial covers no more edges of a line than this.
const MAX_EDGES: usize = 6_000;
/// A trial begins this long before a line's first edge, to take in the command that it may answer.
const LEAD: Time = Time::ms(400);
/// The computer is busy within this time of a byte's end.
const BUSY_DELAY: Time = Time::ms(2);

/// How one protocol's traffic is told from that of other serial lines.
pub(crate) struct Rules {
    pub uart: &'static Uart,
    pub ready: Option<ReadyLine>,
    /// Keys count only if there are so many bytes.
    pub min_bytes: usize,
    /// Whether a trial has something that is enough without any keys.
    pub has_signature: fn(&Trial, &Typing) -> bool,
    /// Whether a trial of the host's line alone reads as this computer's commands.
    pub is_host: fn(&Trial) -> bool,
}

/// A line that decodes, with the other lines that belong to it.
pub(crate) struct Candidate {
    pub slots: Vec<Option<Slot>>,
    pub trial: Trial,
    pub span: Span,
    is_sure: bool,
    strength: usize,
}

impl Candidate {
    pub fn finding(&self) -> Option<Finding> {
        Finding::new(&self.slots, self.is_sure, self.strength as u64)
    }

    /// The keyboard's bytes, each with its span.
    pub fn bytes(&self) -> Vec<(Span, u8)> {
        let frames = self.trial.frames();
        let own = frames.filter(|(_, frame)| frame.dir == Direction::Device);
        own.map(|(span, frame)| (span, frame.bytes[0])).collect()
    }

    /// Gives `line` the slot that the user named, or else the first free one that `fits`.
    pub fn add_line(&mut self, search: &Search, line: Line, fits: impl Fn(&Track) -> bool) {
        let is_free = |slot: Slot| !self.slots.contains(&Some(slot));
        let mut candidates = search.clocks(line);
        let found = candidates
            .find(|&(slot, track)| search.is_known(line) || (is_free(slot) && fits(track)));
        self.slots[line.0] = found.map(|(slot, _)| slot);
    }
}

/// Whether most of the pulses away from the resting level are whole numbers of bits.
fn has_bits(uart: &Uart, track: &Track) -> bool {
    let is_bits = |pulse: &Span| {
        let quarters = pulse.length().as_ns().saturating_mul(4) / uart.bit().as_ns() + 1;
        // A pulse of many bits is further off, with a sender's clock that is.
        (4..=4 * uart.bit_count()).contains(&quarters) && (quarters % 4 < 2 || quarters > 20)
    };
    let are_mostly_bits =
        |pulses: Vec<Span>| pulses.iter().filter(|it| is_bits(it)).count() * 2 > pulses.len();
    are_mostly_bits(sample(track.low_pulses()).collect())
        || (uart.polarity != Polarity::RestsHigh
            && are_mostly_bits(sample(track.high_pulses()).collect()))
}

fn trial_span(uart: &Uart, track: &Track) -> Option<Span> {
    let (first, last) = (
        track.edges.first()?,
        track.edges.get(MAX_EDGES).or(track.edges.last())?,
    );
    Some(Span::new(*first - LEAD, *last + uart.frame_time() * 2))
}

/// The slots that may carry `line`, each with what a trial of it should cover.
fn serial_lines(search: &Search, uart: &Uart, line: Line) -> Vec<(Slot, Span)> {
    let lines = search.serial_lines(line, uart.bit());
    let fitting = lines.filter(|(_, track)| search.is_known(line) || has_bits(uart, track));
    fitting
        .filter_map(|(slot, track)| Some((slot, trial_span(uart, track)?)))
        .collect()
}

fn with_slots(search: &Search, lines: &[(Line, Option<Slot>)]) -> Vec<Option<Slot>> {
    let mut slots = vec![None; search.config().protocol().roles.len()];
    for &(line, slot) in lines {
        slots[line.0] = slot;
    }
    slots
}

/// The lines that carry the computer's commands, each with its trial and as the slots of a bus.
pub(crate) fn hosts(search: &Search, rules: &Rules) -> Vec<(Vec<Option<Slot>>, Trial)> {
    let line = rules.uart.host.line;
    let try_line = |(slot, span)| {
        let slots = with_slots(search, &[(line, Some(slot))]);
        let trial = search.trial(&slots, span);
        (rules.is_host)(&trial).then_some((slots, trial))
    };
    let lines = serial_lines(search, rules.uart, line);
    lines.into_iter().filter_map(try_line).collect()
}

fn rate(search: &Search, rules: &Rules, slots: Vec<Option<Slot>>, span: Span) -> Candidate {
    let trial = search.trial(&slots, span);
    let typing = Typing::of(&trial);
    let is_typing = typing.is_convincing() && typing.bytes >= rules.min_bytes;
    let has_signature = typing.is_explained(4) && (rules.has_signature)(&trial, &typing);
    // A line of commands reads as presses with no releases, so it must rank below the real one.
    let weight = if typing.keys > 0 || has_signature {
        10
    } else {
        1
    };
    let strength = match trial.is_mostly_errors() {
        true => 0,
        false => (typing.explained() * weight).max(1),
    };
    Candidate {
        slots,
        trial,
        span,
        is_sure: is_typing || has_signature,
        strength,
    }
}

/// Whether `track` leaves its ready level after nearly every byte, and seldom otherwise.
fn is_busy_after_bytes(ready: ReadyLine, track: &Track, bytes: &[(Span, u8)], span: Span) -> bool {
    let goes_busy = |&&(byte, _): &&(Span, u8)| {
        let window = Span::new(byte.end - byte.length() / 8, byte.end + BUSY_DELAY);
        track.is_high_before(byte.start + byte.length() / 2) == ready.is_ready_high
            && !track.edges_within(window).is_empty()
    };
    bytes.len() >= 2
        && sample(bytes.iter()).filter(goes_busy).count() * 5 >= sample(bytes.iter()).count() * 4
        && track.edges_within(span).len() <= bytes.len() * 4 + 8
}

/// Each line that may be the keyboard's, with the line of commands that suits it best.
pub(crate) fn candidates(search: &Search, rules: &Rules) -> Vec<Candidate> {
    let (device, host) = (rules.uart.device.line, rules.uart.host.line);
    let lines = serial_lines(search, rules.uart, device);
    let host_slots: Vec<Option<Slot>> = match search.known_slot(host) {
        _ if lines.is_empty() => return Vec::new(),
        Some(named) => vec![Some(named)],
        None => {
            let found = hosts(search, rules)
                .into_iter()
                .map(|(slots, _)| slots[host.0]);
            [None].into_iter().chain(found).collect()
        }
    };
    let mut candidates = Vec::new();
    for (slot, span) in lines {
        let others = host_slots.iter().filter(|&&other| other != Some(slot));
        let tried = others.map(|&other| {
            let slots = with_slots(search, &[(device, Some(slot)), (host, other)]);
            rate(search, rules, slots, span)
        });
        let best = tried.max_by_key(|it| (it.is_sure, it.slots[host.0].is_some(), it.strength));
        let Some(mut best) = best.filter(|best| best.strength > 0) else {
            continue;
        };
        if let Some(ready) = rules.ready {
            let (bytes, span) = (best.bytes(), best.span);
            best.add_line(search, ready.line, |track| {
                is_busy_after_bytes(ready, track, &bytes, span)
            });
        }
        candidates.push(best);
    }
    candidates
}

pub(crate) fn find(search: &Search, rules: &Rules) -> Vec<Finding> {
    let candidates = candidates(search, rules);
    candidates.iter().filter_map(Candidate::finding).collect()
}
