//! Edges to bytes: skip a leading 0, need a 1, take eight bits.
//!
//! Emulators may leave no gap between bytes, so bits are counted, and pauses only resynchronise.

use super::timing::{self, SHORTEST_RESET, STALL};
use super::{CLOCK, DATA};
use crate::engine::{Framer, Out};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::Interpreter;

/// The start bit and eight data bits.
const BITS: usize = 9;

/// What the framer hands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    Byte(Span, u8),
    /// A damaged frame.
    Lost(Span),
    /// The host held the clock low for long enough to reset the keyboard.
    Reset(Span),
}

#[derive(Clone, Copy, Debug)]
struct Pulse {
    previous_rise: Time,
    fall: Time,
    data_change: Option<Time>,
    bit: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// In step with the frames.
    Counting,
    /// The capture may have begun inside a frame.
    Opening,
    /// After damage, pulses are passed over up to the next pause.
    Skipping,
}

#[derive(Debug)]
pub(super) struct XtFramer<I> {
    interpreter: I,
    pulses: Vec<Pulse>,
    state: State,
    last_clock_edge: Time,
    data_change: Option<Time>,
    /// False for a low that the capture began with: that is the power being off.
    saw_fall: bool,
}

impl<I: Interpreter<Received>> XtFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        XtFramer {
            interpreter,
            pulses: Vec::new(),
            state: State::Opening,
            last_clock_edge: first.time,
            data_change: None,
            saw_fall: false,
        }
    }

    /// The shortest time from fall to fall in the frame so far.
    fn period(&self) -> Option<Time> {
        self.pulses
            .windows(2)
            .map(|pair| pair[1].fall - pair[0].fall)
            .min()
    }

    fn clock_fell(&mut self, edge: Edge, out: &mut Out) {
        // The host clamps data within a microsecond of the last fall: only the level before it is safe.
        let pulse = Pulse {
            previous_rise: self.last_clock_edge,
            fall: edge.time,
            data_change: self.data_change.take(),
            bit: edge.was_high(DATA),
        };
        let is_late = self.pulses.len() > 2
            && self
                .period()
                .zip(self.pulses.last())
                .is_some_and(|(period, last)| pulse.fall - last.fall > period * 3);
        if is_late {
            self.stall(out);
        }
        if self.state == State::Skipping {
            return;
        }
        if let [zero] = self.pulses[..]
            && !zero.bit
            && !pulse.bit
        {
            return self.refuse_second_zero(zero, pulse, out);
        }
        self.pulses.push(pulse);
        if self.pulses.len() == BITS + usize::from(!self.pulses[0].bit) {
            let pulses = std::mem::take(&mut self.pulses);
            self.deliver(&pulses, out);
        }
    }

    fn refuse_second_zero(&mut self, zero: Pulse, pulse: Pulse, out: &mut Out) {
        self.pulses = vec![pulse];
        // A keyboard that finds the host busy backs off after one pulse, and tries again.
        if pulse.fall - zero.fall < timing::FIRST_LOW.longest() {
            self.pulses.clear();
            self.damage(
                Span::new(zero.fall, pulse.fall),
                ErrorCode::Framing,
                "expected a start bit of 1, saw 0".into(),
                out,
            );
            self.state = State::Skipping;
        }
    }

    fn deliver(&mut self, pulses: &[Pulse], out: &mut Out) {
        let span = Span::new(pulses[0].fall, pulses[pulses.len() - 1].fall);
        let bits = &pulses[pulses.len() - BITS..];
        let mut periods: Vec<_> = bits
            .windows(2)
            .map(|pair| pair[1].fall - pair[0].fall)
            .collect();
        periods.sort_unstable();
        let (shortest, usual) = (periods[0], periods[periods.len() / 2]);
        if shortest * 5 < usual * 3 {
            let message = format!("expected clock pulses every {usual}, saw one after {shortest}");
            self.damage(span, ErrorCode::Timing, message, out);
            self.state = State::Skipping;
            return;
        }
        let has_leading_zero = pulses.len() > BITS;
        measure(pulses, out);
        let byte = bits[1..]
            .iter()
            .rev()
            .fold(0, |byte, pulse| byte << 1 | u8::from(pulse.bit));
        self.state = State::Counting;
        out.tally().answers += 1;
        out.frame(
            span,
            Direction::Device,
            &[byte],
            vec![(
                "form",
                if has_leading_zero { "ibm" } else { "clone" }.into(),
            )],
        );
        self.interpreter.take(Received::Byte(span, byte), out);
    }

    fn damage(&mut self, span: Span, code: ErrorCode, message: String, out: &mut Out) {
        if self.state == State::Opening {
            out.begins_inside(span);
        } else {
            out.error(span, code, message);
        }
        self.interpreter.take(Received::Lost(span), out);
    }

    /// The span of the frame under way, and what it lacks. One pulse alone is a keyboard that
    /// found the host busy, or a host that holds the clock.
    fn take_partial(&mut self) -> Option<(Span, String, usize)> {
        let pulses = std::mem::take(&mut self.pulses);
        let [first, .., last] = pulses[..] else {
            return None;
        };
        let expected = format!("expected {} clock pulses", BITS + usize::from(!first.bit));
        Some((Span::new(first.fall, last.fall), expected, pulses.len()))
    }

    fn stall(&mut self, out: &mut Out) {
        if let Some((span, expected, seen)) = self.take_partial() {
            self.damage(
                span,
                ErrorCode::Truncated,
                format!("{expected}, saw {seen}"),
                out,
            );
        }
        self.state = State::Counting;
    }
}

fn measure(pulses: &[Pulse], out: &mut Out) {
    for pair in pulses.windows(2) {
        let is_leading_zero = pulses.len() > BITS && pair[0].fall == pulses[0].fall;
        let low = if is_leading_zero {
            &timing::FIRST_LOW
        } else {
            &timing::CLOCK_LOW
        };
        out.measure(low, pair[0].fall, pair[1].previous_rise);
        out.measure(&timing::CLOCK_HIGH, pair[1].previous_rise, pair[1].fall);
        if let Some(change) = pair[1].data_change {
            out.measure(&timing::DATA_SETUP, change, pair[1].fall);
        }
    }
}

impl<I: Interpreter<Received>> Framer for XtFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.fell(CLOCK) {
            if self.state == State::Opening
                && !self.saw_fall
                && edge.time - self.last_clock_edge > timing::CLOCK_HIGH.longest()
            {
                self.state = State::Counting;
            }
            self.saw_fall = true;
            self.clock_fell(edge, out);
        } else if edge.rose(CLOCK)
            && self.saw_fall
            && edge.time - self.last_clock_edge >= SHORTEST_RESET
        {
            out.measure(&timing::RESET_HOLD, self.last_clock_edge, edge.time);
            self.interpreter.take(
                Received::Reset(Span::new(self.last_clock_edge, edge.time)),
                out,
            );
        }
        if edge.changed(DATA) {
            self.data_change = Some(edge.time);
        }
        if edge.changed(CLOCK) {
            self.last_clock_edge = edge.time;
        }
    }

    fn deadline(&self) -> Option<Time> {
        (!self.pulses.is_empty() || self.state != State::Counting)
            .then(|| self.last_clock_edge + STALL)
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.stall(out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        if let Some((span, expected, seen)) = self.take_partial() {
            out.warning(
                span,
                ErrorCode::Truncated,
                format!("{expected}, but the capture ends after {seen}"),
            );
        }
        self.interpreter.finish(end, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::Drawing;

    #[test]
    fn a_start_bit_and_eight_more_are_a_byte() {
        let mut drawing = Drawing::new(0b11);
        for bit in "101111000".chars() {
            drawing
                .hold(DATA, bit == '1', 20)
                .hold(CLOCK, false, 40)
                .hold(CLOCK, true, 40);
        }
        let mut framer = XtFramer::new(drawing.first, Vec::new());
        drawing.feed(&mut framer);
        assert_eq!(
            framer.interpreter,
            [Received::Byte(
                Span::new(Time::us(50_020), Time::us(50_820)),
                0x1E
            )]
        );
    }
}
