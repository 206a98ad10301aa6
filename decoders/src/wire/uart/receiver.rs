//! Finds the bytes of one serial line.
//!
//! Any 0 looks like a start bit, and bytes need no gap between them. So at the start of a capture and
//! after damage, the receiver is out of step. It then tries every edge that could begin a byte, and
//! passes on only the bytes on which all readings agree.

use super::frame::{self, Bits, Byte};
use super::{Polarity, Uart};
use crate::model::{Change, Direction, ErrorCode, Span, Time};
use crate::wire::Damage;

/// A line that makes so many edges without a pause is put in step with what it has.
const MAX_EDGES: usize = 256;
/// A line that does not return to rest within this time is held, or its power is off.
pub(super) const LONGEST_BREAK: Time = Time::ms(100);

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Symbol {
    Byte(Byte, Bits),
    /// With the bits of the frame, if it is known where that began.
    Damaged(Damage, Option<Bits>),
    /// A pulse that is no byte: it is too short for a start bit, or it outlasts a whole frame.
    Pulse,
    /// What is left of a byte that the start of the capture has cut.
    Head,
    /// The same at its end.
    Tail,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum State {
    /// The next edge begins a byte, unless one is under way.
    InStep,
    /// A byte may have been under way at this time.
    OutOfStep { since: Time, is_after_damage: bool },
    /// The line has paused, but no byte has shown yet that this is its resting level.
    UnknownPolarity,
    /// The line has been away from rest for over a frame, since the only edge in the list.
    Break,
    /// The same, with nothing left to report.
    Held,
}

#[derive(Debug)]
pub(crate) struct Receiver {
    uart: &'static Uart,
    /// See [`Uart::shortest_reset`].
    shortest_reset: Option<Time>,
    state: State,
    /// The edges that are in no symbol yet.
    edges: Vec<Time>,
    last_edge: Time,
    capture_start: Time,
    /// The end of the latest pulse that was too short for a start bit.
    last_spike: Time,
    is_high: bool,
    rests_high: bool,
    knows_polarity: bool,
}

type Emit<'a> = &'a mut dyn FnMut(Span, Symbol);

impl Receiver {
    pub fn new(uart: &'static Uart, dir: Direction, first: Change) -> Receiver {
        Receiver {
            uart,
            shortest_reset: uart.shortest_reset.filter(|_| dir == Direction::Host),
            state: State::OutOfStep {
                since: first.time,
                is_after_damage: false,
            },
            edges: Vec::new(),
            last_edge: first.time,
            capture_start: first.time,
            last_spike: Time::MIN,
            is_high: uart.wire(dir).line.is_high(first.levels),
            rests_high: uart.polarity == Polarity::RestsHigh,
            knows_polarity: uart.polarity == Polarity::RestsHigh,
        }
    }

    /// No symbol that is still to come begins before this time, unless it is `None`.
    pub fn pending_since(&self) -> Option<Time> {
        self.edges.first().copied()
    }

    /// Whether the line rests high, once that is known.
    pub fn rests_high(&self) -> Option<bool> {
        self.knows_polarity.then_some(self.rests_high)
    }

    /// Whether the line has long been away from rest. One that has never moved may have no probe.
    pub fn is_held_after_moving(&self) -> bool {
        self.state == State::Held && self.last_edge > self.capture_start
    }

    pub fn edge(&mut self, time: Time, emit: Emit) {
        (self.last_edge, self.is_high) = (time, !self.is_high);
        match (self.state, &self.edges[..]) {
            (State::Held, _) => self.state = Self::out_of_step(time, false),
            (State::Break, &[start]) => self.end_pulse(Span::new(start, time), emit),
            (State::InStep, &[start]) if time - start < self.uart.sample_time(0) => {
                self.end_spike(Span::new(start, time), emit);
            }
            _ => self.edges.push(time),
        }
        if self.edges.len() >= MAX_EDGES && self.state != State::InStep {
            self.get_in_step_without_pause(time, emit);
        }
    }

    fn out_of_step(since: Time, is_after_damage: bool) -> State {
        State::OutOfStep {
            since,
            is_after_damage,
        }
    }

    fn end_pulse(&mut self, span: Span, emit: Emit) {
        self.edges.clear();
        self.state = State::InStep;
        emit(span, Symbol::Pulse);
    }

    /// One is harmless, but a row of them can hide a byte.
    fn end_spike(&mut self, span: Span, emit: Emit) {
        let earlier = std::mem::replace(&mut self.last_spike, span.end);
        let is_reset = self.shortest_reset.is_some_and(|it| span.length() >= it);
        if is_reset || span.start > earlier + self.uart.frame_time() {
            return self.end_pulse(span, emit);
        }
        let damage = Damage::new(ErrorCode::Timing, "expected a steady line, saw noise");
        emit(span, Symbol::Damaged(damage, None));
        self.edges.clear();
        self.state = Self::out_of_step(span.end, true);
    }

    pub fn deadline(&self) -> Option<Time> {
        let first = self.pending_since();
        match self.state {
            State::InStep => Some(first? + self.uart.read_time()),
            State::Break => {
                Some(first? + LONGEST_BREAK.max(self.shortest_reset.unwrap_or_default()))
            }
            State::UnknownPolarity => first.map(|_| self.last_edge + self.uart.read_time()),
            State::OutOfStep { since, .. } => {
                Some(self.last_edge.max(since) + self.uart.read_time())
            }
            State::Held => None,
        }
    }

    pub fn expire(&mut self, now: Time, emit: Emit) {
        match self.state {
            State::InStep if self.edges.len() == 1 => self.state = State::Break,
            State::InStep => {
                let mut edges = std::mem::take(&mut self.edges);
                // An edge just as the stop bit is read comes too late to change it.
                let next = edges.pop_if(|edge| *edge == now);
                let is_framed = self.emit_frame(&edges, emit);
                if !is_framed {
                    self.state = Self::out_of_step(now, true);
                }
                self.edges.extend(next);
            }
            State::Break => {
                self.end_pulse(Span::new(self.edges[0], now), emit);
                self.state = State::Held;
            }
            _ => self.pause(now, emit),
        }
    }

    /// Returns whether the next edge is known to begin a byte.
    fn emit_frame(&self, edges: &[Time], emit: Emit) -> bool {
        let span = Span::new(edges[0], edges[0] + self.uart.read_time());
        if let (&[start, end], Some(shortest)) = (edges, self.shortest_reset)
            && (shortest..self.uart.sample_time(1)).contains(&(end - start))
        {
            emit(Span::new(start, end), Symbol::Pulse);
            return true;
        }
        let bits = Bits::sample(self.uart, edges, self.rests_high);
        match frame::read(self.uart, edges, bits) {
            Ok(byte) if span.start < self.last_spike + self.uart.bit() => {
                let message = format!(
                    "expected a steady line before a start bit, saw a spike before {:02X}",
                    byte.value
                );
                let damage = Damage::new(ErrorCode::Timing, message);
                emit(span, Symbol::Damaged(damage, Some(bits)));
                false
            }
            Ok(byte) => {
                emit(span, Symbol::Byte(byte, bits));
                true
            }
            Err(damage) => {
                let is_framed = damage.code == ErrorCode::Parity;
                emit(span, Symbol::Damaged(damage, Some(bits)));
                is_framed
            }
        }
    }

    /// The line has kept its level for longer than it can within a byte.
    fn pause(&mut self, now: Time, emit: Emit) {
        if !self.knows_polarity {
            self.rests_high = self.is_high;
        }
        if self.is_high == self.rests_high {
            self.get_in_step(now, emit);
            self.state = match self.knows_polarity {
                true => State::InStep,
                false => State::UnknownPolarity,
            };
        } else if let Some(start) = self.edges.pop() {
            self.is_high = self.rests_high;
            self.get_in_step(Time::MAX, emit);
            self.is_high = !self.rests_high;
            (self.state, self.edges) = (State::Break, vec![start]);
        } else {
            self.state = State::Held;
        }
    }

    /// The indices of the edges that begin bytes if the one at `first` does, unless one of those bytes
    /// is damaged. The last may still be under way at `now`.
    fn starts_from(&self, edges: &[Time], first: usize, now: Time) -> Option<Vec<usize>> {
        let (mut starts, mut index) = (Vec::new(), first);
        while let Some(&start) = edges.get(index) {
            starts.push(index);
            let end = start + self.uart.read_time();
            if end > now {
                return Some(starts);
            }
            let next = edges.partition_point(|&edge| edge < end);
            let own = &edges[index..next];
            let bits = Bits::sample(self.uart, own, self.rests_high);
            frame::read(self.uart, own, bits).ok()?;
            index = next;
        }
        starts.push(edges.len());
        Some(starts)
    }

    /// The starts on which all possible readings of `edges` agree, if there is any reading. Their
    /// number stands for one that is yet to come.
    fn agreed_starts(&self, edges: &[Time], first: usize, now: Time) -> Option<Vec<usize>> {
        let blind_until = match self.state {
            State::OutOfStep { since, .. } => since + self.uart.read_time(),
            _ => Time::MIN,
        };
        // An edge may be the first start bit if all before it can be the rest of an earlier byte.
        let is_possible = |&index: &usize| index == first || edges[index - 1] < blind_until;
        let candidates = (first..=edges.len()).step_by(2).take_while(is_possible);
        let readings = candidates.filter_map(|index| self.starts_from(edges, index, now));
        let agree = |mut one: Vec<usize>, other: Vec<usize>| {
            one.retain(|start| other.contains(start));
            one
        };
        readings.reduce(agree)
    }

    /// The index of the first edge that leaves the resting level. No other can begin a byte.
    fn first_candidate(&self, rests_high: bool) -> usize {
        usize::from(self.edges.len().is_multiple_of(2) != (self.is_high == rests_high))
    }

    /// With no pause to show the resting level, the edges must make sense with one level only.
    fn get_in_step_without_pause(&mut self, now: Time, emit: Emit) {
        if !self.knows_polarity && self.state != State::UnknownPolarity {
            let [low, high] = [false, true].map(|rests_high| {
                let starts = self.agreed_starts(&self.edges, self.first_candidate(rests_high), now);
                starts.is_some()
            });
            if low == high {
                let edges = std::mem::take(&mut self.edges);
                if let Some((&first, &last)) = edges.first().zip(edges.last()) {
                    let span = Span::new(first, last);
                    emit(span, self.unread_symbol(span, !low));
                }
                return self.state = Self::out_of_step(now, !low);
            }
            self.rests_high = high;
        }
        self.get_in_step(now, emit);
    }

    fn get_in_step(&mut self, now: Time, emit: Emit) {
        let first = self.first_candidate(self.rests_high);
        let edges = std::mem::take(&mut self.edges);
        let starts = self.agreed_starts(&edges, first, now).unwrap_or_default();
        let unread = &edges[..starts.first().copied().unwrap_or(edges.len())];
        if unread.len() > first {
            let span = Span::new(unread[0], unread[unread.len() - 1]);
            emit(span, self.unread_symbol(span, starts.is_empty()));
        }
        for pair in starts.windows(2) {
            self.knows_polarity = true;
            self.emit_frame(&edges[pair[0]..pair[1]], emit);
        }
        self.state = match starts.last() {
            Some(&open) => {
                self.edges.extend(&edges[open..]);
                State::InStep
            }
            None => Self::out_of_step(now, true),
        };
    }

    fn unread_symbol(&self, span: Span, is_unreadable: bool) -> Symbol {
        let damage = |message| Symbol::Damaged(Damage::new(ErrorCode::Framing, message), None);
        let is_long = span.length() > self.uart.frame_time() * 2;
        match self.state {
            State::OutOfStep {
                is_after_damage: true,
                ..
            } => damage("expected a pause after a damaged byte, saw edges that begin no sure one"),
            State::OutOfStep { .. } if !(is_unreadable && is_long) => Symbol::Head,
            _ => damage("expected bytes, each with its stop bit, saw other edges"),
        }
    }

    pub fn finish(&mut self, end: Time, emit: Emit) {
        if matches!(self.state, State::OutOfStep { .. } | State::UnknownPolarity) {
            self.get_in_step_without_pause(end, emit);
        }
        let Some(start) = self.pending_since() else {
            return;
        };
        // Many files end with their last edge, which may be the one into the stop bit.
        let has_stop_bit = end - start > self.uart.read_time() - self.uart.bit() * 3 / 4;
        if self.is_high == self.rests_high && has_stop_bit {
            self.emit_frame(&self.edges, emit);
        } else {
            emit(Span::new(start, end), Symbol::Tail);
        }
    }
}
