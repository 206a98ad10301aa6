//! Edges to bytes: eight pulses each, read just before the clock rises.
//!
//! The pause between two bytes can be as short as half a bit, so pulses are counted, and pauses
//! only put the count right.

use super::byte::{Byte, is_host_period};
use super::timing::{HOST_BIT, PAUSE};
use super::{CLOCK, SIN, SOUT};
use crate::engine::{Framer, Out};
use crate::model::{Change, Edge, ErrorCode, Span, Time};
use crate::wire::Interpreter;

/// What the framer hands on. It reports no frames itself, since only the grammar of the
/// transactions can tell who sent a byte.
#[derive(Clone, Copy, Debug)]
pub(super) enum Received {
    Byte(Byte),
    /// A damaged byte.
    Lost,
}

/// A byte in the making.
#[derive(Clone, Copy, Debug)]
struct Bits {
    count: u8,
    sin: u8,
    sout: u8,
    span: Span,
    last_fall: Time,
    /// From the fall before the byte to its first.
    lead_in: Time,
    shortest_period: Time,
    longest_period: Time,
}

#[derive(Debug)]
pub(super) struct QuiqueFramer<I> {
    interpreter: I,
    bits: Option<Bits>,
    /// When the clock fell, while it is low.
    low_since: Option<Time>,
    previous_fall: Time,
    previous_end: Time,
    previous_sin: Option<u8>,
    capture_start: Time,
    /// A pause has shown where a byte begins.
    is_aligned: bool,
}

impl<I: Interpreter<Received>> QuiqueFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        QuiqueFramer {
            interpreter,
            bits: None,
            low_since: (!CLOCK.is_high(first.levels)).then_some(first.time),
            previous_fall: first.time,
            previous_end: first.time,
            previous_sin: None,
            capture_start: first.time,
            is_aligned: false,
        }
    }

    fn clock_fell(&mut self, now: Time, out: &mut Out) {
        self.low_since = Some(now);
        // A byte that began on the beat of the one before, and pauses now, was counted wrongly.
        let is_out_of_step = |bits: Bits| {
            let beat = bits.shortest_period;
            is_host_period(beat)
                && bits.lead_in * 6 < beat * 7
                && (now - bits.last_fall) * 3 > beat * 4
        };
        if self.bits.is_some_and(is_out_of_step) {
            self.discard(false, out);
        }
    }

    fn pulse(&mut self, fall: Time, edge: Edge, out: &mut Out) {
        let lead_in = fall - std::mem::replace(&mut self.previous_fall, fall);
        let guess = if fall == self.capture_start {
            HOST_BIT.nominal
        } else {
            (edge.time - fall) * 2
        };
        let bits = self.bits.get_or_insert(Bits {
            count: 0,
            sin: 0,
            sout: 0,
            span: Span::new(fall, edge.time),
            last_fall: fall,
            lead_in,
            shortest_period: guess,
            longest_period: guess,
        });
        self.is_aligned |= bits.count == 0 && lead_in * 3 > HOST_BIT.nominal * 4;
        // A low that the capture began with has no known length.
        if bits.count > 0 && bits.last_fall > self.capture_start {
            bits.shortest_period = if bits.count == 1 {
                lead_in
            } else {
                bits.shortest_period.min(lead_in)
            };
            bits.longest_period = bits.longest_period.max(lead_in);
        }
        bits.sin = bits.sin << 1 | u8::from(edge.was_high(SIN));
        bits.sout = bits.sout << 1 | u8::from(edge.was_high(SOUT));
        (bits.count, bits.last_fall, bits.span.end) = (bits.count + 1, fall, edge.time);
        if let Some(Bits {
            sin, sout, span, ..
        }) = self.bits.take_if(|bits| bits.count == 8)
        {
            let gap = span.start - std::mem::replace(&mut self.previous_end, span.end);
            let is_echo = self.previous_sin.replace(sin) == Some(sout);
            let byte = Byte {
                span,
                gap,
                period: (fall - span.start) / 7,
                sin,
                sout,
                is_echo,
            };
            self.interpreter.take(Received::Byte(byte), out);
        }
    }

    fn discard(&mut self, ends_capture: bool, out: &mut Out) {
        let Some(Bits { count, span, .. }) = self.bits.take() else {
            return;
        };
        let message = format!("expected 8 clock pulses, saw {count}");
        if !std::mem::replace(&mut self.is_aligned, true) {
            out.begins_inside(span);
        } else if ends_capture {
            out.warning(
                span,
                ErrorCode::Truncated,
                message + ", and the capture ends",
            );
        } else if count == 1 {
            // Noise, or a reset. If it was more than that, the transaction will show it.
            return out.warning(span, ErrorCode::Truncated, message);
        } else {
            self.interpreter.take(Received::Lost, out);
            out.error(span, ErrorCode::Truncated, message);
        }
        self.previous_end = span.end;
    }
}

impl<I: Interpreter<Received>> Framer for QuiqueFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.fell(CLOCK) {
            self.clock_fell(edge.time, out);
        } else if edge.rose(CLOCK)
            && let Some(fall) = self.low_since.take()
            // A longer low is the power being off.
            && edge.time - fall < PAUSE
        {
            self.pulse(fall, edge, out);
        }
    }

    fn deadline(&self) -> Option<Time> {
        match (self.bits, self.low_since) {
            (Some(_), Some(fall)) => Some(fall + PAUSE),
            (Some(bits), None) => {
                Some(bits.span.end + bits.longest_period.max(HOST_BIT.nominal) * 4)
            }
            (None, _) => self.interpreter.deadline(),
        }
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.bits.is_some() {
            self.discard(false, out)
        } else {
            self.interpreter.expire(now, out)
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.interpreter.finish(end, out);
        self.discard(true, out);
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
