//! Turns edges into commands and replies.
//!
//! A prompt reply follows its command with hardly a gap, and nothing marks where a byte begins. So
//! the pulses between two pauses are read only if they are a whole number of bytes.

use super::byte::{self, PULSES};
use super::command::Command;
use super::timing::{LONGEST_SETUP, PAUSE, REPLY_WAIT, REQUEST, SHORTEST_PATIENCE, TIMEOUT};
use super::{CLOCK, DATA};
use crate::engine::{EventType, Framer, Out, Watermark, earliest};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::clocked::{Pulse, read_msb_first, span_of};
use crate::wire::{Damage, DataLine, Interpreter};

/// A clock that has made so many pulses without a pause is taken to be in step.
const MAX_BURST_PULSES: usize = 8 * PULSES;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Received {
    Command(Span, u8),
    Reply(Span, u8, Question),
    /// A byte was damaged, or did not come. The error follows, after any report about earlier bytes.
    Lost(Span),
    /// The capture began inside a byte.
    Missed(Span),
}

/// What the next reply answers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Question {
    Command(u8),
    /// A command that was damaged, or came before the capture began.
    Unseen,
    /// The latest command has had its reply.
    Nothing,
}

#[derive(Debug)]
pub(super) struct M0110Framer<I> {
    interpreter: I,
    /// The pulses since the last pause.
    burst: Vec<Pulse>,
    /// The clock has not paused since the capture began or the power came on.
    may_be_inside_byte: bool,
    /// The low that ended just before the burst, if it was too long for a pulse or began before the
    /// capture. Bits are read as the clock rises, so it may still have carried one.
    opening_low: Option<Pulse>,
    last_clock_edge: Time,
    is_clock_high: bool,
    /// While the clock is low for a pulse, what becomes its `data_low_since`.
    open_pulse: Option<Option<Time>>,
    /// When the clock fell, if it has since stayed low for too long to be a pulse.
    stuck_since: Option<Time>,
    data: DataLine,
    data_low_since: Option<Time>,
    /// This low of data has been reported as a timeout.
    has_timed_out: bool,
    question: Question,
    /// The latest command, while the host waits for its reply.
    awaited: Option<Span>,
    is_first_command: bool,
}

impl<I: Interpreter<Received>> M0110Framer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        M0110Framer {
            interpreter,
            burst: Vec::new(),
            may_be_inside_byte: true,
            opening_low: None,
            last_clock_edge: first.time,
            is_clock_high: CLOCK.is_high(first.levels),
            open_pulse: None,
            stuck_since: None,
            data: DataLine::new(),
            data_low_since: (!DATA.is_high(first.levels)).then_some(first.time),
            has_timed_out: false,
            question: Question::Unseen,
            awaited: None,
            is_first_command: true,
        }
    }

    fn clock_rose(&mut self, edge: Edge, out: &mut Out) {
        let cell = self.data.sample(edge.time);
        let low = Span::new(self.last_clock_edge, edge.time);
        let pulse = Pulse::new(low, edge.was_high(DATA), cell, None);
        let Some(data_low_since) = self.open_pulse.take() else {
            let data_low_since = self.data_low_since;
            self.opening_low = Some(Pulse {
                data_low_since,
                ..pulse
            });
            self.report_stuck_clock(edge.time, out);
            self.may_be_inside_byte = true;
            return;
        };
        if self.burst.len() == MAX_BURST_PULSES {
            let oldest: Vec<_> = self.burst.drain(..PULSES).collect();
            self.opening_low = None;
            self.take_byte(&oldest, out);
        }
        self.burst.push(Pulse {
            data_low_since,
            ..pulse
        });
    }

    fn data_changed(&mut self, edge: Edge, out: &mut Out) {
        let latest = self.burst.last_mut();
        self.data.changed(edge.time, latest.map(|it| &mut it.cell));
        if edge.fell(DATA) {
            self.data_low_since = Some(edge.time);
            return;
        }
        if let Some(latest) = self.burst.last_mut() {
            latest.data_rise.get_or_insert(edge.time);
        }
        if let Some(start) = self.request_start()
            && edge.time - start >= SHORTEST_PATIENCE
        {
            self.time_out_request(Span::new(start, edge.time), out);
        }
        (self.data_low_since, self.has_timed_out) = (None, false);
    }

    /// When the host began the request that it is making now, if it is making one.
    fn request_start(&self) -> Option<Time> {
        let since = self.data_low_since?;
        // The last bit of a command stays on the line until the host is ready for the reply.
        let is_last_bit = self.awaited.is_some_and(|command| since < command.end);
        let is_waiting = self.is_clock_high && self.burst.is_empty() && !self.has_timed_out;
        (is_waiting && !is_last_bit).then(|| since.max(self.last_clock_edge))
    }

    fn time_out_request(&mut self, span: Span, out: &mut Out) {
        self.has_timed_out = true;
        out.tally().unanswered += 1;
        let waited = span.length();
        let message = format!("expected a clock for the host's request, saw none in {waited}");
        out.error(span, ErrorCode::Timeout, message);
    }

    fn time_out_command(&mut self, what_came: &str, out: &mut Out) {
        let (Some(span), Question::Command(byte)) = (self.awaited.take(), self.question) else {
            return;
        };
        self.interpreter.take(Received::Lost(span), out);
        let message = format!("expected a reply to {byte:02X}, saw {what_came}");
        if self.is_first_command && Command::of(byte) == Some(Command::Model) {
            let message = format!("{message}, as with the first command of a Mac that starts up");
            out.warning(span, ErrorCode::Timeout, message);
        } else {
            out.tally().unanswered += 1;
            out.error(span, ErrorCode::Timeout, message);
        }
    }

    fn report_stuck_clock(&mut self, until: Time, out: &mut Out) {
        if let Some(since) = self.stuck_since.take() {
            let message = format!(
                "expected a clock pulse, saw a low of {}, as when the power is off",
                until - since
            );
            out.warning(Span::new(since, until), ErrorCode::Timing, message);
        }
    }

    /// Who sent `byte`. The level of data before it decides, and its last bit must agree.
    fn direction(&self, first: &Pulse, byte: u8) -> Result<Direction, Damage> {
        let held = first.data_low_since.map(|since| first.low.start - since);
        let is_requested = held.is_some_and(|held| held > LONGEST_SETUP);
        // A slow keyboard may set its first bit early, and a quick one clock a request at once.
        let has_early_bit = (self.awaited.zip(first.data_low_since))
            .is_some_and(|(command, since)| since > command.end && held < Some(PAUSE));
        let has_short_request =
            self.awaited.is_none() && held.is_some() && Command::of(byte).is_some();
        let expected = match (is_requested, byte & 1 != 0) {
            (true, false) => return Ok(Direction::Host),
            (false, true) => return Ok(Direction::Device),
            (true, true) if has_early_bit => return Ok(Direction::Device),
            (false, false) if has_short_request => return Ok(Direction::Host),
            (true, true) => "command to end in 0",
            (false, false) => "reply to end in 1",
        };
        let message = format!("expected a {expected}, saw {byte:02X}");
        Err(Damage::new(ErrorCode::Framing, message))
    }

    fn take_byte(&mut self, pulses: &[Pulse], out: &mut Out) {
        let span = span_of(pulses);
        byte::label(pulses, true, out);
        let read =
            read_msb_first(pulses).and_then(|(it, _)| Ok((it, self.direction(&pulses[0], it)?)));
        let (byte, dir) = match read {
            Ok(read) => read,
            Err(damage) => {
                self.lose(span, out);
                return damage.report(span, out);
            }
        };
        byte::measure(pulses, dir, out);
        out.frame(span, dir, &[byte], Vec::new());
        let received = if dir == Direction::Host {
            self.time_out_command("another command", out);
            // A low that was there when the clock last rose or the capture began is older than that.
            if let Some(since) = pulses[0]
                .data_low_since
                .filter(|_| !self.may_be_inside_byte)
            {
                out.measure(&REQUEST, since, span.start);
            }
            self.is_first_command &= self.question == Question::Unseen;
            (self.question, self.awaited) = (Question::Command(byte), Some(span));
            Received::Command(span, byte)
        } else {
            if let Some(command) = self.awaited.take() {
                out.measure(&REPLY_WAIT, command.end, span.start);
            }
            out.tally().answers += 1;
            let question = std::mem::replace(&mut self.question, Question::Nothing);
            Received::Reply(span, byte, question)
        };
        self.interpreter.take(received, out);
    }

    fn lose(&mut self, span: Span, out: &mut Out) {
        (self.question, self.awaited) = (Question::Unseen, None);
        self.interpreter.take(Received::Lost(span), out);
    }

    /// Puts the opening low before the burst, if that makes a valid byte of seven pulses.
    fn complete_first_byte(&mut self) {
        let lacks_one_pulse = self.burst.len() % PULSES == PULSES - 1;
        let Some(mut first) = self.opening_low.take().filter(|_| lacks_one_pulse) else {
            return;
        };
        // It has no fall of its own, so it gets the width of the next pulse.
        let width = self.burst[0].low.length();
        if first.low.length() < width {
            return;
        }
        first.low.start = first.low.end - width;
        let pulses = [&[first], &self.burst[..PULSES - 1]].concat();
        if read_msb_first(&pulses).is_ok_and(|(byte, _)| self.direction(&first, byte).is_ok()) {
            self.burst.insert(0, first);
        }
    }

    /// Reads the pulses since the last pause. `is_cut` if the capture ends before the next.
    fn end_burst(&mut self, is_cut: bool, out: &mut Out) {
        self.complete_first_byte();
        let burst = std::mem::take(&mut self.burst);
        let surplus = burst.len() % PULSES;
        let (head, bytes, tail) = match (self.may_be_inside_byte, is_cut) {
            _ if surplus == 0 => (&[][..], &burst[..], &[][..]),
            (true, false) => (&burst[..surplus], &burst[surplus..], &[][..]),
            (true, true) => (&burst[..], &[][..], &[][..]),
            (false, true) => {
                let (bytes, tail) = burst.split_at(burst.len() - surplus);
                (&[][..], bytes, tail)
            }
            (false, false) => return self.report_miscount(&burst, out),
        };
        if !head.is_empty() {
            (self.question, self.awaited) = (Question::Unseen, None);
            self.interpreter.take(Received::Missed(span_of(head)), out);
            out.begins_inside(span_of(head));
        }
        for pulses in bytes.chunks(PULSES) {
            self.take_byte(pulses, out);
        }
        if !tail.is_empty() {
            self.lose(span_of(tail), out);
            out.ends_inside(span_of(tail));
        }
    }

    fn report_miscount(&mut self, burst: &[Pulse], out: &mut Out) {
        let (span, count) = (span_of(burst), burst.len());
        byte::label(burst, false, out);
        let code = match count {
            ..PULSES => ErrorCode::Truncated,
            _ => ErrorCode::Framing,
        };
        let message = format!("expected {PULSES} clock pulses for each byte, saw {count} in a row");
        self.lose(span, out);
        out.error(span, code, message);
    }

    fn pause_deadline(&self) -> Option<Time> {
        let is_busy = !self.burst.is_empty() || self.open_pulse.is_some();
        (is_busy || self.may_be_inside_byte).then(|| self.last_clock_edge + PAUSE)
    }

    fn reply_deadline(&self) -> Option<Time> {
        self.awaited.map(|command| command.end + TIMEOUT)
    }
}

impl<I: Interpreter<Received>> Framer for M0110Framer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.rose(CLOCK) {
            self.clock_rose(edge, out);
        } else if edge.fell(CLOCK) {
            self.open_pulse = Some(self.data_low_since);
            self.has_timed_out = false;
        }
        if edge.changed(CLOCK) {
            (self.last_clock_edge, self.is_clock_high) = (edge.time, edge.is_high(CLOCK));
        }
        if edge.changed(DATA) {
            self.data_changed(edge, out);
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        watermark.lower(EventType::Error, self.awaited.map(|command| command.start));
        watermark.lower(EventType::Error, self.stuck_since);
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        self.pause_deadline().or_else(|| {
            let request = self.request_start().map(|start| start + TIMEOUT);
            let timeout = earliest(self.reply_deadline(), request);
            earliest(timeout, self.interpreter.deadline())
        })
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.pause_deadline().is_some() {
            self.end_burst(false, out);
            self.may_be_inside_byte = false;
            if self.open_pulse.take().is_some() {
                self.stuck_since = Some(self.last_clock_edge);
                // With both lines low, nobody is waiting any more.
                self.awaited.take_if(|_| self.data_low_since.is_some());
            }
        } else if self.interpreter.deadline() == Some(now) {
            self.interpreter.expire(now, out);
        } else if self.reply_deadline() == Some(now) {
            self.has_timed_out = self.request_start().is_none() && self.data_low_since.is_some();
            self.time_out_command(&format!("none in {TIMEOUT}"), out);
        } else {
            self.time_out_request(Span::new(now - TIMEOUT, now), out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.end_burst(true, out);
        self.report_stuck_clock(end, out);
        self.interpreter.finish(end, out);
    }
}
