//! Turns low pulses into transactions. The width of a pulse says whether it is a reset, an attention
//! or a bit, so the framer is back in step at every attention.

use super::DATA;
use super::cells::{self, COMMAND_PULSES, MAX_PACKET_PULSES};
use super::command::{Command, IDENTITY, Operation};
use super::timing::{
    self, ACCEPTED_SYNCS, LONGEST_ATTENTION, LONGEST_GAP, LONGEST_SRQ, PAUSE, STALL,
    USUAL_ATTENTIONS,
};
use crate::engine::{Framer, Out, Watermark};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::{Damage, Interpreter};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Received {
    Reset(Span),
    Transaction(Transaction),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Transaction {
    pub command: Command,
    /// From the attention to the last stop bit.
    pub span: Span,
    /// A device stretched the command's stop bit, to ask for service.
    pub has_srq: bool,
    pub packet: Option<Packet>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Packet {
    pub span: Span,
    pub bytes: Vec<u8>,
}

/// What the pulses that are being collected belong to.
#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// To no transaction. Usually there are none.
    Idle,
    /// To a transaction that began before the capture did.
    AtCaptureStart,
    Command {
        attention: Span,
    },
    /// To the packet of this command, if one comes.
    Packet {
        command: Command,
        span: Span,
    },
    /// To a transaction whose damage has been reported.
    Skipping,
}

#[derive(Debug)]
pub(super) struct AdbFramer<I> {
    interpreter: I,
    state: State,
    /// The short lows so far. Beyond the longest packet, only the latest is kept.
    pulses: Vec<Span>,
    last_edge: Time,
    is_high: bool,
    /// A low that the capture begins with is no pulse, and usually means that the power is off.
    saw_fall: bool,
    /// Whether the latest command had a service request.
    has_srq: bool,
}

impl<I: Interpreter<Received>> AdbFramer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        AdbFramer {
            interpreter,
            state: State::AtCaptureStart,
            pulses: Vec::new(),
            last_edge: first.time,
            is_high: DATA.is_high(first.levels),
            saw_fall: false,
            has_srq: false,
        }
    }

    fn take_low(&mut self, low: Span, out: &mut Out) {
        if !self.saw_fall {
            self.state = State::AtCaptureStart;
        } else if low.length() > LONGEST_ATTENTION {
            out.measure(&timing::RESET_HOLD, low.start, low.end);
            self.interpreter.take(Received::Reset(low), out);
        } else if low.length() > LONGEST_SRQ {
            self.state = State::Command { attention: low };
        } else {
            self.pulses.truncate(MAX_PACKET_PULSES);
            self.pulses.push(low);
            if let State::Command { attention } = self.state
                && self.pulses.len() == COMMAND_PULSES
            {
                self.end_command(attention, out);
                self.pulses.clear();
            }
        }
    }

    fn end_command(&mut self, attention: Span, out: &mut Out) {
        let pulses = &self.pulses;
        let span = attention.through(pulses[COMMAND_PULSES - 1]);
        let sync = pulses[0].start - attention.end;
        let read = if ACCEPTED_SYNCS.contains(&sync) {
            cells::read_command(pulses)
        } else {
            let message = format!("expected a sync of {}, saw {sync}", timing::SYNC.nominal);
            Err(Damage::new(ErrorCode::Timing, message))
        };
        let command = match read {
            Ok(command) => command,
            Err(damage) => {
                self.label_damaged(out);
                damage.report(span, out);
                self.state = State::Skipping;
                return;
            }
        };
        if !USUAL_ATTENTIONS.contains(&attention.length()) {
            let (usual, seen) = (timing::ATTENTION.nominal, attention.length());
            let message = format!("expected an attention of {usual}, saw {seen}");
            out.warning(span, ErrorCode::Timing, message);
        }
        out.measure(&timing::ATTENTION, attention.start, attention.end);
        out.measure(&timing::SYNC, attention.end, pulses[0].start);
        cells::measure(pulses, &timing::HOST_CELL, out);
        if out.wants_labels(span.start) {
            cells::label_command(attention, pulses, command, out);
        }
        self.has_srq = cells::has_srq(pulses);
        let fields = vec![("srq", self.has_srq.into())];
        out.frame(span, Direction::Host, &[command.0], fields);
        self.state = match command.operation() {
            Operation::Talk(_) | Operation::Listen(_) => State::Packet { command, span },
            _ => {
                self.pass_on(command, span, None, out);
                State::Idle
            }
        };
    }

    fn pulse_span(&self) -> Option<Span> {
        Some(self.pulses.first()?.through(*self.pulses.last()?))
    }

    fn label_damaged(&self, out: &mut Out) {
        if out.wants_labels(self.last_edge) {
            cells::label_damaged(&self.pulses, out);
        }
    }

    /// The packet that the pulses make. If they are damaged, that is reported.
    fn read_packet(&self, command: Command, stop_end: Time, out: &mut Out) -> Option<Packet> {
        let (span, pulses) = (self.pulse_span()?, &self.pulses);
        let (dir, cell) = match command.operation() {
            Operation::Talk(_) => (Direction::Device, &timing::DEVICE_CELL),
            _ => (Direction::Host, &timing::HOST_CELL),
        };
        let bytes = match cells::read_packet(pulses) {
            Ok(bytes) => bytes,
            Err(damage) => {
                self.label_damaged(out);
                // This is how the host finds out that two devices share an address.
                if command.operation() == Operation::Talk(IDENTITY) {
                    let message = format!("{}, as when two devices answer", damage.message);
                    out.warning(span, damage.code, message);
                } else {
                    damage.report(span, out);
                }
                return None;
            }
        };
        out.measure(&timing::GAP, stop_end, span.start);
        cells::measure(pulses, cell, out);
        if out.wants_labels(span.start) {
            cells::label_packet(pulses, &bytes, out);
        }
        out.tally().answers += u64::from(dir == Direction::Device);
        let srq = cells::has_srq(pulses).then(|| ("srq", true.into()));
        out.frame(span, dir, &bytes, Vec::from_iter(srq));
        Some(Packet { span, bytes })
    }

    fn end_transaction(&mut self, command: Command, span: Span, out: &mut Out) {
        let packet = self.read_packet(command, span.end, out);
        if packet.is_some() || self.pulses.is_empty() {
            self.pass_on(command, span, packet, out);
        }
    }

    fn pass_on(&mut self, command: Command, span: Span, packet: Option<Packet>, out: &mut Out) {
        let transaction = Transaction {
            command,
            span: packet.as_ref().map_or(span, |it| span.through(it.span)),
            has_srq: self.has_srq,
            packet,
        };
        self.interpreter
            .take(Received::Transaction(transaction), out);
    }

    fn report_strays(&self, span: Span, out: &mut Out) {
        self.label_damaged(out);
        if self.pulses.len() == 1 {
            let message = format!("expected an idle line, saw a lone low of {}", span.length());
            out.warning(span, ErrorCode::Timing, message);
        } else {
            let message = format!(
                "expected an attention, or a packet within {LONGEST_GAP} of a Talk or Listen, \
                 saw other pulses"
            );
            out.error(span, ErrorCode::Framing, message);
        }
    }

    /// No more pulses will come for what is under way.
    fn close(&mut self, out: &mut Out) {
        match (self.state, self.pulse_span()) {
            (State::Idle, Some(span)) => self.report_strays(span, out),
            (State::AtCaptureStart, Some(span)) => out.begins_inside(span),
            (State::Command { attention }, span) => {
                self.label_damaged(out);
                let count = self.pulses.len();
                let message =
                    format!("expected {COMMAND_PULSES} pulses after an attention, saw {count}");
                let span = attention.through(span.unwrap_or(attention));
                out.error(span, ErrorCode::Truncated, message);
            }
            (State::Packet { command, span }, _) => self.end_transaction(command, span, out),
            _ => {}
        }
        self.pulses.clear();
        self.state = State::Idle;
    }

    /// When to [`close`](Self::close) what is under way, if anything is.
    fn stall_deadline(&self) -> Option<Time> {
        let wait = match self.state {
            State::Idle if self.pulses.is_empty() => return None,
            _ if !self.is_high => LONGEST_SRQ,
            State::Packet { .. } if self.pulses.is_empty() => LONGEST_GAP,
            State::Command { .. } | State::Packet { .. } => STALL,
            State::Idle | State::AtCaptureStart | State::Skipping => PAUSE,
        };
        Some(self.last_edge + wait)
    }
}

impl<I: Interpreter<Received>> Framer for AdbFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.rose(DATA) {
            self.take_low(Span::new(self.last_edge, edge.time), out);
        } else {
            self.saw_fall = true;
        }
        (self.last_edge, self.is_high) = (edge.time, edge.is_high(DATA));
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        self.stall_deadline()
            .or_else(|| self.interpreter.deadline())
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.stall_deadline().is_some() {
            self.close(out);
        } else {
            self.interpreter.expire(now, out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        let is_whole_packet = self.is_high && cells::read_packet(&self.pulses).is_ok();
        let start = match self.state {
            State::Command { attention } => Some(attention.start),
            State::Packet { command, span } => {
                let is_awaited = matches!(command.operation(), Operation::Listen(_));
                let is_cut = is_awaited || !self.is_high || !self.pulses.is_empty();
                (is_cut && !is_whole_packet).then_some(span.start)
            }
            _ => None,
        };
        match start {
            Some(start) => out.ends_inside(Span::new(start, end)),
            None => self.close(out),
        }
        self.interpreter.finish(end, out);
    }
}
