//! Turns edges into bytes. A byte is eight clock pulses, and data is read just before each rise.
//!
//! The pause between two bytes can be as short as half a bit, so pauses cannot delimit bytes.
//! The framer counts pulses instead, and uses pauses only to correct a count that has gone wrong.

use super::byte::{Byte, Restless, is_host_period};
use super::timing::{HOST_BIT, MAX_CLOCK_LOW};
use super::{CLOCK, SIN, SOUT};
use crate::engine::{Framer, Out, Watermark};
use crate::model::{Change, Edge, ErrorCode, Label, Span, Time};
use crate::wire::Interpreter;
use crate::wire::labels::cells;

const PULSES_PER_BYTE: u8 = 8;
/// A byte is given up as incomplete when the clock stays high for this many clock periods.
const BYTE_TIMEOUT_PERIODS: i64 = 4;

/// Whether `interval`, from one fall of the clock to the next, is over 4/3 of `period`. Between two
/// bytes it is at least 3/2 of the period, and inside a byte it is the period itself.
fn is_pause(interval: Time, period: Time) -> bool {
    interval * 3 > period * 4
}

/// Whether `interval` is under 7/6 of `period`, so the clock clearly ran on without a pause.
fn is_continuous(interval: Time, period: Time) -> bool {
    interval * 6 < period * 7
}

/// What the framer hands on. It reports no frames itself, since only the grammar of the
/// transactions can tell who sent a byte.
#[derive(Clone, Copy, Debug)]
pub(super) enum Received {
    Byte(Byte),
    /// A byte had too few clock pulses, and was dropped.
    Lost,
    /// A single clock pulse, which is probably noise or a reset.
    StrayPulse(Span),
}

/// A byte of which some pulses have been read.
#[derive(Clone, Copy, Debug)]
struct PartialByte {
    pulses: u8,
    rises: [Time; PULSES_PER_BYTE as usize],
    sin: u8,
    sout: u8,
    span: Span,
    last_fall: Time,
    /// The time from the last fall of the clock before this byte to the byte's first fall.
    lead_in: Time,
    shortest_period: Time,
    longest_period: Time,
    restless: Restless,
}

impl PartialByte {
    /// Whether a fall of the clock at `now` shows that the count of pulses has slipped. That is so
    /// if this byte began without a pause and has one now, because the pause is the real boundary.
    /// Only the host's clock is known to be steady enough for this test.
    fn is_misaligned(&self, now: Time) -> bool {
        let period = self.shortest_period;
        is_host_period(period)
            && is_continuous(self.lead_in, period)
            && is_pause(now - self.last_fall, period)
    }
}

/// Why a byte ends before its eighth pulse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Interruption {
    ClockStopped,
    EndOfCapture,
}

#[derive(Debug)]
pub(super) struct QuiqueFramer<I> {
    interpreter: I,
    partial: Option<PartialByte>,
    /// When the clock fell, while it is low.
    low_since: Option<Time>,
    previous_fall: Time,
    /// When the previous byte ended, complete or not.
    previous_end: Time,
    previous_sin: Option<u8>,
    capture_start: Time,
    /// A pause has shown where a byte begins. Until then, an incomplete byte is put down to the
    /// capture starting inside it.
    is_aligned: bool,
    /// How often SIN and SOUT have changed within the current bit.
    data_changes: [u8; 2],
}

impl<I: Interpreter<Received>> QuiqueFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        QuiqueFramer {
            interpreter,
            partial: None,
            low_since: (!CLOCK.is_high(first.levels)).then_some(first.time),
            previous_fall: first.time,
            previous_end: first.time,
            previous_sin: None,
            capture_start: first.time,
            is_aligned: false,
            data_changes: [0; 2],
        }
    }

    fn clock_fell(&mut self, now: Time, out: &mut Out) {
        self.low_since = Some(now);
        if self.partial.is_none() {
            // Between two bytes the data lines are free to change.
            self.data_changes = [0; 2];
        }
        if self
            .partial
            .is_some_and(|partial| partial.is_misaligned(now))
        {
            self.discard_partial(Interruption::ClockStopped, out);
        }
    }

    /// Reads one bit of each data line, from the clock pulse that began at `fall`.
    fn pulse(&mut self, fall: Time, rise: Edge, out: &mut Out) {
        let interval = fall - self.previous_fall;
        self.previous_fall = fall;
        // A byte's period cannot be measured before its second pulse. Until then it is taken to be
        // twice the low time, unless the start of the capture cut that low short.
        let estimated_period = if fall == self.capture_start {
            HOST_BIT.nominal
        } else {
            (rise.time - fall) * 2
        };
        let partial = self.partial.get_or_insert(PartialByte {
            pulses: 0,
            rises: Default::default(),
            sin: 0,
            sout: 0,
            span: Span::new(fall, rise.time),
            last_fall: fall,
            lead_in: interval,
            shortest_period: estimated_period,
            longest_period: estimated_period,
            restless: Restless::default(),
        });
        if partial.pulses == 0 {
            self.is_aligned |= is_pause(interval, HOST_BIT.nominal);
        } else if partial.last_fall > self.capture_start {
            // The previous fall was really seen, so `interval` is a true clock period.
            partial.shortest_period = if partial.pulses == 1 {
                interval
            } else {
                partial.shortest_period.min(interval)
            };
            partial.longest_period = partial.longest_period.max(interval);
        }
        partial.rises[usize::from(partial.pulses)] = rise.time;
        partial.sin = partial.sin << 1 | u8::from(rise.was_high(SIN));
        partial.sout = partial.sout << 1 | u8::from(rise.was_high(SOUT));
        let [sin_changes, sout_changes] = std::mem::take(&mut self.data_changes);
        partial.restless.sin |= sin_changes > 1;
        partial.restless.sout |= sout_changes > 1;
        partial.pulses += 1;
        partial.last_fall = fall;
        partial.span.end = rise.time;
        if let Some(complete) = self
            .partial
            .take_if(|partial| partial.pulses == PULSES_PER_BYTE)
        {
            self.deliver(complete, out);
        }
    }

    fn deliver(&mut self, complete: PartialByte, out: &mut Out) {
        let PartialByte {
            sin,
            sout,
            span,
            last_fall,
            ..
        } = complete;
        let byte = Byte {
            span,
            gap: span.start - self.previous_end,
            period: (last_fall - span.start) / i64::from(PULSES_PER_BYTE - 1),
            rises: complete.rises,
            sin,
            sout,
            is_echo: self.previous_sin == Some(sout),
            restless: complete.restless,
        };
        self.previous_end = span.end;
        self.previous_sin = Some(sin);
        self.interpreter.take(Received::Byte(byte), out);
    }

    /// Drops the incomplete byte, if there is one, and reports it.
    fn discard_partial(&mut self, interruption: Interruption, out: &mut Out) {
        let Some(PartialByte {
            pulses,
            rises,
            span,
            ..
        }) = self.partial.take()
        else {
            return;
        };
        label_broken(&rises[..pulses.into()], out);
        let message = format!("expected 8 clock pulses, saw {pulses}");
        if !self.is_aligned {
            self.is_aligned = true;
            out.begins_inside(span);
        } else if interruption == Interruption::EndOfCapture {
            out.warning(
                span,
                ErrorCode::Truncated,
                message + ", and the capture ends",
            );
        } else if pulses == 1 {
            // A single pulse is probably noise or a reset, so it does not count as a byte. If a
            // byte was lost after all, its transaction will report an error.
            self.interpreter.take(Received::StrayPulse(span), out);
            return;
        } else {
            self.interpreter.take(Received::Lost, out);
            out.error(span, ErrorCode::Truncated, message);
        }
        self.previous_end = span.end;
    }
}

/// Numbers the pulses of a broken byte, whose sender is not known.
fn label_broken(rises: &[Time], out: &mut Out) {
    if out.wants_labels(rises[0]) {
        for (number, cell) in (1..).zip(cells(rises)) {
            out.label(Label::new(Label::BITS, cell, format!("#{number}"), ""));
        }
    }
}

impl<I: Interpreter<Received>> Framer for QuiqueFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.fell(CLOCK) {
            self.clock_fell(edge.time, out);
        } else if edge.rose(CLOCK)
            && let Some(fall) = self.low_since.take()
            && edge.time - fall < MAX_CLOCK_LOW
        {
            self.pulse(fall, edge, out);
        }
        for (count, line) in self.data_changes.iter_mut().zip([SIN, SOUT]) {
            *count = count.saturating_add(edge.changed(line).into());
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        match (self.partial, self.low_since) {
            (Some(_), Some(fall)) => Some(fall + MAX_CLOCK_LOW),
            (Some(partial), None) => {
                let period = partial.longest_period.max(HOST_BIT.nominal);
                Some(partial.span.end + period * BYTE_TIMEOUT_PERIODS)
            }
            (None, _) => self.interpreter.deadline(),
        }
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.partial.is_some() {
            self.discard_partial(Interruption::ClockStopped, out);
        } else {
            self.interpreter.expire(now, out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.interpreter.finish(end, out);
        self.discard_partial(Interruption::EndOfCapture, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::Drawing;

    #[test]
    fn eight_pulses_carry_a_byte_on_each_line_highest_bit_first() {
        let mut drawing = Drawing::new(0b001);
        for bit in (0..8).rev() {
            drawing
                .hold(CLOCK, false, 1)
                .hold(SIN, 0x87 >> bit & 1 != 0, 1)
                .hold(SOUT, 0x0C >> bit & 1 != 0, 59);
            drawing.hold(CLOCK, true, 61);
        }
        let mut framer = QuiqueFramer::new(drawing.first, Vec::new());
        drawing.feed(&mut framer);
        let [Received::Byte(byte)] = framer.interpreter[..] else {
            panic!("{:?}", framer.interpreter)
        };
        assert_eq!(
            (byte.sin, byte.sout, byte.period),
            (0x87, 0x0C, Time::us(122))
        );
    }
}
