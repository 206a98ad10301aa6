//! Edges to clock pulses, and groups of pulses to frames and errors.

use super::frame::{Bits, FrameStatus, PULSES, Pulse, Run};
use super::measure::measure;
use super::timing::{self, SAME_INSTANT, SHORTEST_HOLD, STALL};
use super::{CLOCK, DATA};
use crate::engine::{Framer, Out, earliest};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::Interpreter;

/// What the framer hands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    Byte(Direction, Span, u8),
    /// A damaged frame, with what its byte looked like if all of its bits were there.
    Lost(Direction, Span, Option<u8>),
    /// A frame that the host broke off.
    Aborted(Direction),
    /// The host held the clock low for this long, so the device could not send.
    Inhibit(Time),
}

/// Short pulses with data high: they start no frame, and are too short for inhibits.
#[derive(Clone, Copy, Debug)]
struct Strays {
    span: Span,
    count: usize,
    opens_capture: bool,
}

#[derive(Debug)]
pub(super) struct AtFramer<I> {
    interpreter: I,
    /// Pulses that have not been classified yet.
    queue: Vec<Pulse>,
    strays: Option<Strays>,
    capture_start: Time,
    clock_is_high: bool,
    last_fall: Time,
    last_rise: Time,
    data_change: Option<Time>,
    /// The length of the host's hold, while its request to send stands.
    request: Option<Time>,
    /// Whether the standing request has been reported as unanswered.
    request_expired: bool,
}

impl<I: Interpreter<Received>> AtFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        let mut framer = AtFramer {
            interpreter,
            queue: Vec::new(),
            strays: None,
            capture_start: first.time,
            clock_is_high: CLOCK.is_high(first.levels),
            last_fall: first.time,
            last_rise: first.time,
            data_change: None,
            request: None,
            request_expired: false,
        };
        if !framer.clock_is_high {
            // A capture triggered by the first fall begins like this.
            framer.add_pulse(Edge {
                time: first.time,
                before: first.levels,
                after: first.levels,
            });
        }
        framer
    }

    fn add_pulse(&mut self, edge: Edge) {
        let data = edge.was_high(DATA);
        let is_first = self.last_rise == self.capture_start;
        let opens_capture = is_first && edge.time - self.capture_start < SHORTEST_HOLD * 2;
        // Data that has been low since the capture began, for longer than any set-up, is a request.
        let unseen_request = is_first && !opens_capture && !data && self.data_change.is_none();
        self.queue.push(Pulse {
            previous_rise: self.last_rise,
            fall: edge.time,
            rise: None,
            data_change: self.data_change.take(),
            data_at_fall: data,
            data_at_rise: data,
            acknowledges: !data || !edge.is_high(DATA),
            request: self.request.take().or(unseen_request.then_some(Time::ZERO)),
            opens_capture,
        });
        self.last_fall = edge.time;
    }

    fn clock_rose(&mut self, edge: Edge, out: &mut Out) {
        if let Some(pulse) = self.queue.last_mut() {
            pulse.rise = Some(edge.time);
            pulse.data_at_rise = edge.was_high(DATA);
        }
        self.last_rise = edge.time;
        let low = edge.time - self.last_fall;
        if low >= SHORTEST_HOLD {
            self.interpreter.take(Received::Inhibit(low), out);
        }
        if !edge.was_high(DATA) && (low >= SHORTEST_HOLD || self.data_change.is_some()) {
            self.request = Some(low);
        }
        self.request_expired = false;
    }

    fn data_changed(&mut self, edge: Edge) {
        self.data_change = Some(edge.time);
        // Real hosts free the clock and pull data in one sample.
        let with_rise = edge.is_high(CLOCK) && edge.time - self.last_rise <= SAME_INSTANT;
        self.request = (edge.fell(DATA) && with_rise).then_some(self.last_rise - self.last_fall);
    }

    /// Reports as much of the queue as can be classified.
    fn drain(&mut self, now: Time, ending: Ending, out: &mut Out) {
        let is_over = ending != Ending::NotYet;
        let mut queue = std::mem::take(&mut self.queue);
        while let Some(&head) = queue.first() {
            if head.data_at_fall {
                if head.rise.is_none() && !is_over {
                    break;
                }
                self.skip(head, now, out);
                queue.remove(0);
                continue;
            }
            if queue.len() < PULSES && !is_over {
                break;
            }
            let run = Run::new(&queue, now);
            let Some(status) = run.judge(is_over) else {
                break;
            };
            let length = match status {
                FrameStatus::Whole => PULSES,
                FrameStatus::Aborted(length) | FrameStatus::Damaged(length) => length,
            };
            let ends_capture = ending == Ending::Capture && length == queue.len();
            self.report(status, &queue[..length], &run, ends_capture, out);
            queue.drain(..length);
        }
        self.queue = queue;
        if is_over {
            self.report_strays(out);
        }
    }

    /// A fall with data high is an inhibit, or part of a frame whose start was missed.
    fn skip(&mut self, pulse: Pulse, now: Time, out: &mut Out) {
        let span = Span::new(pulse.fall, pulse.rise.unwrap_or(now));
        let is_inhibit = span.end - span.start >= SHORTEST_HOLD;
        if is_inhibit || pulse.high() >= SHORTEST_HOLD * 2 {
            self.report_strays(out);
        }
        if !is_inhibit {
            let strays = self.strays.get_or_insert(Strays {
                span,
                count: 0,
                opens_capture: pulse.opens_capture,
            });
            strays.span.end = span.end;
            strays.count += 1;
        }
    }

    fn report_strays(&mut self, out: &mut Out) {
        // One or two are a host's short inhibit, or noise on an idle line.
        let Some(strays) = self.strays.take().filter(|strays| strays.count > 2) else {
            return;
        };
        if strays.opens_capture {
            out.begins_inside(strays.span);
        } else {
            let message = format!(
                "expected a start bit of 0, saw {} clock pulses with data high",
                strays.count
            );
            out.error(strays.span, ErrorCode::Framing, message);
        }
        self.interpreter
            .take(Received::Lost(Direction::Device, strays.span, None), out);
    }

    fn report(
        &mut self,
        status: FrameStatus,
        pulses: &[Pulse],
        run: &Run,
        ends_capture: bool,
        out: &mut Out,
    ) {
        let (first, count) = (pulses[0], pulses.len());
        let dir = if first.request.is_some() {
            Direction::Host
        } else {
            Direction::Device
        };
        let mut span = Span::new(first.fall, pulses[count - 1].fall);
        let lead_in = self
            .strays
            .take_if(|_| status != FrameStatus::Whole && first.high() < SHORTEST_HOLD * 2);
        self.report_strays(out);
        let bits = Bits::read(pulses);
        // Zenith's Z-150 gives no eleventh pulse to a host's frame.
        let lacks_only_ack = status == FrameStatus::Damaged(PULSES - 1)
            && bits.is_some_and(Bits::are_sound)
            && run.first_break(count).is_none()
            && !ends_capture;
        if let Some(bits) = bits.filter(|_| status == FrameStatus::Whole || lacks_only_ack) {
            return self.deliver(dir, bits, pulses, run, out);
        }
        span.start = lead_in.map_or(span.start, |strays| strays.span.start);
        let seen = count + lead_in.map_or(0, |strays| strays.count);
        let opens_capture =
            first.opens_capture || lead_in.is_some_and(|strays| strays.opens_capture);
        if seen == 1 && (status == FrameStatus::Aborted(1) || opens_capture) {
            return; // An inhibit or a request that found data low.
        }
        let expected = format!("expected {PULSES} clock pulses from the device");
        if opens_capture {
            out.begins_inside(span);
        } else if ends_capture {
            out.warning(
                span,
                ErrorCode::Truncated,
                format!("{expected}, but the capture ends after {seen}"),
            );
        } else if lead_in.is_some() && seen >= PULSES {
            out.error(span, ErrorCode::Framing, "expected a start bit of 0, saw 1");
        } else if lead_in.is_none() && status == FrameStatus::Aborted(count) {
            let message = format!(
                "{expected}, but the host held the clock low at fall {count}; the byte is to be sent again"
            );
            out.warning(span, ErrorCode::Aborted, message);
            return self.interpreter.take(Received::Aborted(dir), out);
        } else if let Some(runt) = run.first_runt(count) {
            out.error(
                span,
                ErrorCode::Timing,
                format!("expected clock phases of 30 to 50 us, saw one of {runt}"),
            );
        } else if dir == Direction::Host && bits.is_some_and(|bits| !bits.stop) {
            out.error(
                span,
                ErrorCode::Framing,
                "expected a stop bit of 1 from the host, saw 0",
            );
        } else if seen >= PULSES {
            out.error(
                span,
                ErrorCode::Timing,
                format!("{expected} at an even pace, saw {seen} with a break in them"),
            );
        } else {
            out.error(
                span,
                ErrorCode::Truncated,
                format!("{expected}, saw {seen}"),
            );
        }
        self.interpreter.take(Received::Lost(dir, span, None), out);
    }

    fn deliver(&mut self, dir: Direction, bits: Bits, pulses: &[Pulse], run: &Run, out: &mut Out) {
        let span = Span::new(pulses[0].fall, pulses[pulses.len() - 1].fall);
        let byte = bits.byte;
        if out.is_measuring() {
            measure(pulses, out);
        }
        if !bits.parity_is_odd {
            if self.interpreter.excuses(&Received::Byte(dir, span, byte)) {
                let message = "expected odd parity on AA, saw even; XT/AT switching keyboards do this on purpose";
                out.warning(span, ErrorCode::Parity, message);
            } else {
                out.error(
                    span,
                    ErrorCode::Parity,
                    format!("expected odd parity on {dir} byte {byte:02X}, saw even"),
                );
                return self
                    .interpreter
                    .take(Received::Lost(dir, span, Some(byte)), out);
            }
        }
        if !bits.stop {
            out.warning(
                span,
                ErrorCode::Framing,
                format!("expected a stop bit of 1 after {byte:02X}, saw 0"),
            );
        }
        if let Some(index) = run.first_break(pulses.len()) {
            let longest = run.low(index - 1).max(pulses[index].high());
            let message =
                format!("expected clock phases of 30 to 50 us in {byte:02X}, saw one of {longest}");
            out.warning(span, ErrorCode::Timing, message);
        }
        if dir == Direction::Host
            && !pulses
                .get(PULSES - 1)
                .is_some_and(|pulse| pulse.acknowledges)
        {
            let message = format!(
                "expected the device to pull data low for pulse 11 of {byte:02X}, saw no such pulse"
            );
            out.warning(span, ErrorCode::NoAck, message);
        }
        out.frame(span, dir, &[byte], Vec::new());
        self.interpreter.take(Received::Byte(dir, span, byte), out);
    }

    fn stall_deadline(&self) -> Option<Time> {
        (!self.queue.is_empty() || self.strays.is_some())
            .then(|| self.last_fall.max(self.last_rise) + STALL)
    }

    fn request_deadline(&self) -> Option<Time> {
        // A rise with data low after a long low is also what power coming on looks like.
        let is_due =
            self.request.is_some() && !self.request_expired && self.last_fall > self.capture_start;
        is_due.then(|| self.last_rise + timing::REQUEST_DELAY.longest())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Ending {
    NotYet,
    Stall,
    Capture,
}

impl<I: Interpreter<Received>> Framer for AtFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.rose(CLOCK) {
            self.clock_rose(edge, out);
        } else if edge.fell(CLOCK) {
            self.add_pulse(edge);
        }
        if edge.changed(DATA) {
            self.data_changed(edge);
        }
        if edge.changed(CLOCK) {
            self.clock_is_high = edge.is_high(CLOCK);
            // Most edges fall inside a frame, where there is nothing to judge.
            if self.queue.len() >= PULSES
                || self.queue.first().is_some_and(|head| head.data_at_fall)
            {
                self.drain(edge.time, Ending::NotYet, out);
            }
        }
    }

    fn deadline(&self) -> Option<Time> {
        // Nobody is late while a frame is under way or the host holds the clock.
        self.stall_deadline().or_else(|| {
            earliest(self.request_deadline(), self.interpreter.deadline())
                .filter(|_| self.clock_is_high)
        })
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.stall_deadline().is_some() {
            self.drain(now, Ending::Stall, out);
        } else if self.request_deadline() == Some(now) {
            self.request_expired = true;
            out.tally().unanswered += 1;
            let limit = timing::REQUEST_DELAY.longest();
            let message = format!(
                "expected clock pulses within {limit} of the host's request to send, saw none"
            );
            out.error(Span::new(self.last_rise, now), ErrorCode::Timeout, message);
        } else {
            self.interpreter.expire(now, out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.drain(end, Ending::Capture, out);
        self.interpreter.finish(end, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::Drawing;

    #[test]
    fn eleven_pulses_are_a_byte_and_a_long_low_is_an_inhibit() {
        let mut drawing = Drawing::new(0b11);
        for bit in "00011100001".chars() {
            drawing
                .hold(DATA, bit == '1', 20)
                .hold(CLOCK, false, 40)
                .hold(CLOCK, true, 20);
        }
        drawing.hold(CLOCK, false, 200).hold(CLOCK, true, 0);
        let mut framer = AtFramer::new(drawing.first, Vec::new());
        drawing.feed(&mut framer);
        let span = Span::new(Time::us(50_020), Time::us(50_820));
        assert_eq!(
            framer.interpreter,
            [
                Received::Byte(Direction::Device, span, 0x1C),
                Received::Inhibit(Time::us(200))
            ]
        );
    }
}
