//! Turns edges into bytes, sync bits and resets.
//!
//! A byte can follow a sync bit within a few periods, so a pause alone does not show where it begins.
//! A handshake between two pulses does, and so does a first period that is far longer than the second.
//!
//! The computer shifts bits in at any speed, and some adapters take milliseconds for each. So a lone
//! pulse is a sync bit only once a handshake has followed it, or a long pause.

use super::byte::{self, PULSES};
use super::handshake::Handshake;
use super::timing::{EARLIEST_SYNC, PAUSE, RESET_HOLD, SHORTEST_RESET};
use super::{CLOCK, DATA};
use crate::engine::{EventType, Framer, Out, Watermark};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::clocked::{Pulse, span_of};
use crate::wire::{DataLine, Interpreter};

/// Between two bytes, data changes for the end of a bit, a handshake, an announcement and a bit.
const MAX_CHANGES: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Received {
    Byte(Span, u8),
    Lost,
    SyncBit(Span),
    Reset(Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    InStep,
    /// The capture may have begun inside a byte, so too few pulses are only worth a warning.
    AtCaptureStart,
    /// After damage, all pulses are ignored until the next pause.
    Skipping,
}

#[derive(Debug)]
pub(super) struct AmigaFramer<I> {
    interpreter: I,
    state: State,
    /// The pulses of the byte that is under way. A whole one stays here until no ninth can follow.
    pulses: Vec<Pulse>,
    /// When data has changed since the latest of them, as far as [`MAX_CHANGES`] and one more go back.
    data_changes: Vec<Time>,
    /// The end of the pulse before them.
    earlier_rise: Time,
    data: DataLine,
    /// When data last changed before the clock fell, if it did since the pulse before.
    setup: Option<Time>,
    last_clock_edge: Time,
    is_clock_high: bool,
    /// A low that the capture begins with is no pulse, and usually means that the power is off.
    saw_fall: bool,
    capture_start: Time,
    handshake: Option<Handshake>,
}

impl<I: Interpreter<Received>> AmigaFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        AmigaFramer {
            interpreter,
            state: State::AtCaptureStart,
            pulses: Vec::new(),
            data_changes: Vec::new(),
            earlier_rise: Time::MIN,
            data: DataLine::new(),
            setup: None,
            last_clock_edge: first.time,
            is_clock_high: CLOCK.is_high(first.levels),
            saw_fall: false,
            capture_start: first.time,
            handshake: None,
        }
    }

    /// The time from the last fall but one to the last.
    fn period(&self) -> Option<Time> {
        let [before, last] = self.pulses.last_chunk()?;
        Some(last.low.start - before.low.start)
    }

    fn slow_period(&self) -> Option<Time> {
        self.period().filter(|&period| period > PAUSE)
    }

    /// Whether the pulses are sync bits that come too soon after each other. No code is all ones.
    fn has_early_sync_bits(&self) -> bool {
        self.slow_period().is_some() && self.pulses.iter().all(|pulse| !pulse.bit)
    }

    /// Whether a pulse that begins now cannot belong to those before it.
    fn begins_anew(&self, now: Time) -> bool {
        let Some(last) = self.pulses.last() else {
            return false;
        };
        let has_handshake = self.data_changes.len() >= 2 + usize::from(!last.bit);
        let is_late =
            |pair: &[Pulse]| now - last.low.start > (pair[1].low.start - pair[0].low.start) * 2;
        has_handshake
            || (self.state == State::AtCaptureStart && self.pulses.windows(2).any(is_late))
    }

    fn clock_fell(&mut self, now: Time, out: &mut Out) {
        self.saw_fall = true;
        self.setup = self.data.change_since_sample();
        let is_full = self.pulses.len() == PULSES;
        if self.begins_anew(now) || (is_full && self.has_early_sync_bits()) {
            self.close(out);
        } else if let Some(period) = self.period()
            && (self.pulses.len() == 2 || period > PAUSE)
            && let Some(first) = self
                .pulses
                .pop_if(|last| period > (now - last.low.start) * 2)
        {
            self.close(out);
            self.pulses.push(first);
        } else if is_full {
            let message = format!("expected {PULSES} clock pulses and a handshake, saw more");
            self.lose(ErrorCode::Framing, message, out);
        }
        if let Some(handshake) = self.handshake.take() {
            handshake.end(now, true, out);
        }
        if self.pulses.is_empty() {
            self.check_data_since(now - PAUSE, out);
        }
    }

    /// Only noise changes data so often with no clock. Next to a byte, it may have hit that byte too.
    fn check_data_since(&mut self, start: Time, out: &mut Out) {
        if let [first, .., last] = self.data_changes[..]
            && self.data_changes.len() > MAX_CHANGES
            && first >= start
        {
            self.data_changes.clear();
            let message = "expected steady data next to a byte, saw noise that may have changed it";
            out.error(Span::new(first, last), ErrorCode::Timing, message);
        }
    }

    fn clock_rose(&mut self, edge: Edge, out: &mut Out) {
        let (low, cell) = (
            Span::new(self.last_clock_edge, edge.time),
            self.data.sample(edge.time),
        );
        self.data_changes.clear();
        if !self.saw_fall {
            self.state = State::AtCaptureStart;
        } else if low.length() > SHORTEST_RESET {
            out.measure(&RESET_HOLD, low.start, low.end);
            self.interpreter.take(Received::Reset(low), out);
        } else if low.length() > PAUSE {
            let message = format!(
                "expected a clock pulse or a reset, saw a low of {}",
                low.length()
            );
            self.interpreter.take(Received::Lost, out);
            out.error(low, ErrorCode::Timing, message);
        } else if self.state != State::Skipping {
            self.pulses
                .push(Pulse::new(low, edge.was_high(DATA), cell, self.setup));
        }
    }

    fn lose(&mut self, code: ErrorCode, message: String, out: &mut Out) {
        let pulses = std::mem::take(&mut self.pulses);
        byte::label(&pulses, false, out);
        self.interpreter.take(Received::Lost, out);
        out.error(span_of(&pulses), code, message);
        self.state = State::Skipping;
    }

    fn end_byte(&mut self, out: &mut Out) {
        let (span, last) = (span_of(&self.pulses), self.pulses[PULSES - 1]);
        let (code, period) = match byte::read(&self.pulses) {
            Ok(read) => read,
            Err(damage) => return self.lose(damage.code, damage.message, out),
        };
        byte::label(&self.pulses, true, out);
        byte::measure(&self.pulses, out);
        out.tally().answers += 1;
        out.frame(span, Direction::Device, &[code], Vec::new());
        self.interpreter.take(Received::Byte(span, code), out);
        self.handshake = Some(Handshake::new(
            span,
            code,
            period - last.low.length(),
            !last.bit,
        ));
        for time in self.data_changes.clone() {
            self.follow_handshake(time, out);
        }
    }

    fn follow_handshake(&mut self, change: Time, out: &mut Out) {
        if let Some(handshake) = &mut self.handshake {
            handshake.data_changed(change, out);
            self.handshake.take_if(|it| it.is_over());
        }
    }

    /// No more pulses will come for what is under way.
    fn close(&mut self, out: &mut Out) {
        let is_cut_slow_byte = (self.slow_period())
            .is_some_and(|period| self.pulses[0].low.start < self.capture_start + period * 3 / 2);
        match self.pulses.len() {
            0 => {}
            _ if self.has_early_sync_bits() => {
                for pulse in &self.pulses {
                    self.interpreter.take(Received::SyncBit(pulse.low), out);
                }
            }
            PULSES => self.end_byte(out),
            _ if self.state == State::AtCaptureStart || is_cut_slow_byte => {
                out.begins_inside(span_of(&self.pulses))
            }
            // A keyboard waits for a handshake before it sends a sync bit.
            1 if self.pulses[0].low.start > self.earlier_rise + PAUSE => self
                .interpreter
                .take(Received::SyncBit(self.pulses[0].low), out),
            count => {
                let message = format!("expected {PULSES} clock pulses, saw {count}");
                self.lose(ErrorCode::Truncated, message, out);
            }
        }
        if let Some(last) = self.pulses.drain(..).next_back() {
            self.earlier_rise = last.low.end;
        }
        self.state = State::InStep;
    }

    /// When to [`close`](Self::close) what is under way, if anything is.
    fn stall_deadline(&self) -> Option<Time> {
        match self.pulses[..] {
            [] if self.state == State::InStep => None,
            // A ninth pulse on the beat would show that these are no byte.
            [.., before, last] if self.pulses.len() == PULSES && self.is_clock_high => {
                let period = last.low.start - before.low.start;
                Some((last.low.start + period * 3 / 2).max(last.low.end))
            }
            [_, ..] if self.state == State::InStep && self.is_clock_high => {
                let wait = match self.period() {
                    Some(period) if period <= PAUSE => PAUSE,
                    Some(period) => (period * 2).min(EARLIEST_SYNC),
                    None => EARLIEST_SYNC,
                };
                Some(self.last_clock_edge + wait)
            }
            _ => Some(self.last_clock_edge + PAUSE),
        }
    }
}

impl<I: Interpreter<Received>> Framer for AmigaFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.fell(CLOCK) {
            self.clock_fell(edge.time, out);
        } else if edge.rose(CLOCK) {
            self.clock_rose(edge, out);
        }
        if edge.changed(CLOCK) {
            (self.last_clock_edge, self.is_clock_high) = (edge.time, edge.is_high(CLOCK));
        }
        if edge.changed(DATA) {
            let latest = self.pulses.last_mut().map(|pulse| &mut pulse.cell);
            self.data.changed(edge.time, latest);
            if self.data_changes.len() > MAX_CHANGES {
                self.data_changes.remove(0);
            }
            self.data_changes.push(edge.time);
            if self.saw_fall && self.pulses.is_empty() && edge.time < self.last_clock_edge + PAUSE {
                self.check_data_since(Time::MIN, out);
            }
            self.follow_handshake(edge.time, out);
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        let unanswered = self.handshake.as_ref().map(Handshake::byte_start);
        let byte = self.pulses.first().map(|pulse| pulse.low.start);
        let clock_low = (self.saw_fall && !self.is_clock_high).then_some(self.last_clock_edge);
        for start in [unanswered, byte, clock_low] {
            watermark.lower(EventType::Error, start);
        }
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        (self.stall_deadline()).or_else(|| self.handshake.as_ref().map(Handshake::deadline))
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.stall_deadline().is_some() {
            self.close(out);
        } else if let Some(handshake) = self.handshake.take() {
            handshake.end(now, false, out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        match self.pulses.len() {
            0 => {}
            PULSES => self.close(out),
            1 if end > self.last_clock_edge + PAUSE => self.close(out),
            _ => out.ends_inside(span_of(&self.pulses)),
        }
        self.interpreter.finish(end, out);
    }
}
