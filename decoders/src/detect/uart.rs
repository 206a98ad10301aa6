//! Finds a keyboard on a serial line.
//!
//! Any line with the right bit rate decodes, so only its bytes can show a keyboard: keys that go down
//! and up again, or something that the protocol has and nothing else does.

use super::{
    Candidate, Confidence, Finding, Keys, Search, Share, Signal, Track, Trial, percent, sample,
};
use crate::model::{Direction, ErrorCode, Line, Slot, Slots, Span, Time};
use crate::wire::uart::{Polarity, ReadyLine, Uart};

/// A trial covers no more edges than this of the keyboard's line, or of the computer's line alone.
const MAX_KEYBOARD_EDGES: usize = 6_000;
const MAX_HOST_EDGES: usize = 300;
/// A trial begins this long before a line's first edge, to take in the command that it may answer.
const LEAD: Time = Time::ms(400);
/// The computer is busy within this time of a byte's end.
const BUSY_DELAY: Time = Time::ms(2);

/// The keyboard's bytes, each with its span.
pub(crate) type Bytes = [(Span, u8)];
/// Whether a line does its job for these bytes, which lie in this span.
pub(crate) type LineTest = fn(&Track, &Bytes, Span) -> bool;

/// How one protocol's traffic is told from that of other serial lines.
pub(crate) struct Rules {
    pub uart: &'static Uart,
    /// Keys count only if there are so many bytes.
    pub min_bytes: u64,
    /// Whether a trial has something that is enough without three different keys.
    pub has_signature: fn(&Trial) -> bool,
    /// Whether a trial of the host's line alone reads as this computer's commands.
    pub is_host: fn(&Trial) -> bool,
    /// What such a line shows when no keyboard goes with it.
    pub lone_host: Confidence,
    /// The lines that carry no bytes.
    pub other_lines: &'static [(Line, LineTest)],
}

/// A line that was tried as the keyboard's, with or without a line of commands.
struct Reading {
    keyboard: Slot,
    host: Option<Slot>,
    trial: Trial,
    span: Span,
    is_sure: bool,
    /// The errors and warnings that this line of commands adds, such as replies that do not come.
    mismatches: u64,
}

/// Whether it has messages, and few errors or warnings beside them. A command that nothing answered
/// does not count, and neither do the cuts at its ends.
pub(crate) fn is_mostly_messages(trial: &Trial) -> bool {
    let cuts = trial.errors_with(ErrorCode::Truncated).take(2);
    let excused = trial.errors_with(ErrorCode::Timeout).chain(cuts).count() as u64;
    let problems = (trial.tally.errors + trial.tally.warnings).saturating_sub(excused);
    trial.tally.messages > 0 && Share::of(problems, trial.tally.messages) <= Share::Moderate
}

/// Whether `track` leaves its ready level after nearly every byte, and seldom otherwise.
pub(crate) fn is_busy_after(ready: ReadyLine, track: &Track, bytes: &Bytes, span: Span) -> bool {
    let goes_busy = |&(byte, _): &(Span, u8)| {
        track.is_high_before(byte.start + byte.length() / 2) == ready.is_ready_high
            && track.count(byte.end - byte.length() / 8, byte.end + BUSY_DELAY) > 0
    };
    bytes.len() >= 2
        && percent(bytes.iter(), goes_busy) >= 80
        && track.edges_within(span).len() <= bytes.len() * 4 + 8
}

/// The slots that may carry `line`, each with the span of its first `max_edges`.
fn serial_lines(search: &Search, uart: &Uart, line: Line, max_edges: usize) -> Vec<(Slot, Span)> {
    let is_whole_bits = |width: Time| {
        let quarters = width.as_ns().saturating_mul(4) / uart.bit().as_ns() + 1;
        // A pulse of many bits is further off, with a sender's clock that is.
        (4..=4 * uart.bit_count()).contains(&quarters) && (quarters % 4 < 2 || quarters > 20)
    };
    // A slow edge makes all pulses of one level longer by the same time, or shorter.
    let has_bits_at = |signal: &Signal, is_high| {
        let widths = Vec::from_iter(sample(signal.pulses(is_high)).map(|pulse| pulse.length()));
        let fitting = |delay: Time| percent(widths.iter(), |&width| is_whole_bits(width + delay));
        let third = uart.bit() / 3;
        fitting(Time::ZERO) > 50 || fitting(third) > 75 || fitting(Time::ZERO - third) > 75
    };
    let has_bits = |signal: &Signal| {
        let may_rest_low = uart.polarity != Polarity::RestsHigh;
        (has_bits_at(signal, false) || (may_rest_low && has_bits_at(signal, true)))
            && !signal.is_clock()
    };
    let with_span = |(slot, signal): Candidate| {
        let Span { start, end } = signal.span_of(*signal.edges.first()?, max_edges);
        Some((slot, Span::new(start - LEAD, end + uart.frame_time() * 2)))
    };
    let fitting = search.fitting(line, has_bits).into_iter();
    fitting.filter_map(with_span).collect()
}

impl Rules {
    fn slots(&self, search: &Search, ends: [Option<Slot>; 2]) -> Vec<Option<Slot>> {
        let mut slots = vec![None; search.config.protocol().roles.len()];
        [slots[self.uart.device.line.0], slots[self.uart.host.line.0]] = ends;
        slots
    }

    fn read(&self, search: &Search, (keyboard, span): (Slot, Span), host: Option<Slot>) -> Reading {
        let trial = search.trial(&self.slots(search, [Some(keyboard), host]), span);
        let has_enough_bytes = trial.tally.answers + trial.errors() >= self.min_bytes;
        let has_signature =
            || trial.unexplained() <= Share::Moderate && (self.has_signature)(&trial);
        Reading {
            is_sure: (trial.keys() == Keys::Convincing && has_enough_bytes) || has_signature(),
            keyboard,
            host,
            trial,
            span,
            mismatches: 0,
        }
    }

    /// Each line that may be the keyboard's: alone, and with each of the `hosts`.
    fn readings(&self, search: &Search, hosts: Slots) -> Vec<Reading> {
        let (line, mut readings) = (self.uart.device.line, Vec::new());
        let problems = |it: &Reading| it.trial.tally.errors + it.trial.tally.warnings;
        for keyboard in serial_lines(search, self.uart, line, MAX_KEYBOARD_EDGES) {
            let alone = self.read(search, keyboard, None);
            // Commands read as presses that have no release.
            let has_keys = alone.is_sure || alone.trial.keys() >= Keys::Plausible;
            if hosts.contains(alone.keyboard) && !has_keys {
                continue;
            }
            for host in (hosts - alone.keyboard.into()).iter() {
                let pair = self.read(search, keyboard, Some(host));
                let mismatches = problems(&pair).saturating_sub(problems(&alone));
                readings.push(Reading { mismatches, ..pair });
            }
            readings.extend(search.known(self.uart.host.line).is_none().then_some(alone));
        }
        readings
    }

    /// Gives each of the other lines the first slot that does its job, and is not `taken`.
    fn finding(&self, search: &Search, reading: &Reading, taken: Slots) -> Option<Finding> {
        let Reading { trial, is_sure, .. } = reading;
        let mut slots = self.slots(search, [Some(reading.keyboard), reading.host]);
        let bytes: Vec<_> = trial.sent_by(Direction::Device).collect();
        // Any line goes with a few of the bytes of a line that is no keyboard's.
        let may_have_others = *is_sure || trial.keys() > Keys::Odd;
        for &(line, does_its_job) in self.other_lines {
            let fits = |it: &Signal| may_have_others && does_its_job(it, &bytes, reading.span);
            let is_free = |&slot: &Slot| !taken.contains(slot) && !slots.contains(&Some(slot));
            let mut fitting = search.fitting(line, fits).into_iter().map(|it| it.0);
            slots[line.0] = search.known(line).or(fitting.find(is_free));
        }
        let strength = match trial.damage() {
            // Bytes that are wrong only in their parity are a little evidence, for a hint to follow up.
            // Any lone pulse makes one or two.
            Share::Overwhelming => trial.errors_with(ErrorCode::Parity).skip(2).count() as u64,
            _ if *is_sure || trial.typing.keystrokes > 0 => trial.explained().max(1) * 10,
            _ => trial.explained().max(trial.tally.frames.min(1)),
        };
        Finding::decoded(&slots, *is_sure, strength)
    }

    /// Each keyboard gets the line of commands that suits it best. Where several suit it alike, the
    /// first keyboard gets the first of them, and the others follow as findings of the same strength.
    pub fn find(&self, search: &Search) -> Vec<Finding> {
        let (line, mut findings) = (self.uart.host.line, Vec::new());
        for (host, span) in serial_lines(search, self.uart, line, MAX_HOST_EDGES) {
            let slots = self.slots(search, [None, Some(host)]);
            let trial = search.trial(&slots, span);
            if (self.is_host)(&trial) {
                findings.push(Finding::new(&slots, self.lone_host, trial.frames().count()));
            }
        }
        let hosts = findings.iter().map(Finding::slots).collect();
        let mut readings = self.readings(search, search.known(line).map_or(hosts, Slots::from));
        let rank = |it: &Reading| (!it.is_sure, it.host.is_none(), it.mismatches);
        readings.sort_by_key(rank);
        let mut taken = Slots::NONE;
        for best in &readings {
            let is_free = !taken.overlaps(best.host.into_iter().chain([best.keyboard]).collect());
            let Some(first) = is_free.then(|| self.finding(search, best, taken)).flatten() else {
                continue;
            };
            let is_rival = |it: &&Reading| it.keyboard == best.keyboard && rank(it) == rank(best);
            let (rivals, strength) = (readings.iter().filter(is_rival), first.strength);
            let rivals = rivals.filter_map(|it| self.finding(search, it, taken));
            findings.push(first.clone());
            findings.extend(rivals.map(|it| Finding { strength, ..it }));
            // Only a sure keyboard keeps its other lines to itself.
            taken |= first
                .slots()
                .filter(|it| best.is_sure || it == best.keyboard);
        }
        findings
    }
}
