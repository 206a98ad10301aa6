//! Turns edges into bytes. A fall soon after a poll begins a reply, and any other begins a poll.

use super::DATA;
use super::byte::{BOUNDARIES_NS, Edges};
use super::timing::{
    self, BYTE_LENGTH, GAP, LATEST_REPLY, PAUSE, POLL_LOW, READ_MARGIN, SHORTEST_RESET,
};
use crate::engine::{Config, Framer, Out, Watermark};
use crate::model::{Change, Direction, Edge, ErrorCode, Span, Time};
use crate::wire::{Damage, Interpreter};

/// A byte has nine edges at most, so these are enough to show that it is damaged.
const MAX_EDGES: usize = 17;
/// So many pulses in a row, each after a high that is too long for a gap, are polls however fast they
/// come. No byte has that many.
const LONG_HIGHS_BETWEEN_POLLS: u8 = 3;
/// Fewer polls in a row at a fast pace may be what is left of a reply, and the poll after it.
const FAST_POLLS: u8 = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Received {
    Byte(Span, u8),
    /// The error follows, after any report about earlier bytes.
    Lost(Span),
    Reset(Span),
}

#[derive(Clone, Copy, Debug)]
enum State {
    Idle,
    /// A reply may follow this poll.
    Gap {
        poll: Span,
    },
    Byte {
        poll: Span,
        start: Time,
    },
    Stray(Stray),
}

/// Pulses that are neither a poll nor its reply.
#[derive(Clone, Copy, Debug, Default)]
struct Stray {
    /// It is `None` until the first pulse is over.
    span: Option<Span>,
    pulses: usize,
    long_highs: u8,
    origin: Origin,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Origin {
    #[default]
    Unknown,
    CaptureStart,
    /// The rest of a byte that did not end in time, and has been reported.
    LongByte,
}

#[derive(Debug)]
pub(super) struct LisaFramer<I> {
    interpreter: I,
    state: State,
    /// The edges of the byte that is under way, from its start.
    edges: Vec<Time>,
    last_edge: Time,
    is_high: bool,
    /// A low that the capture begins with is no pulse, and usually means that the power is off.
    saw_fall: bool,
    /// The capture began with the power off, and no poll has come yet.
    is_powering_up: bool,
    /// The latest poll, if nothing answered it.
    idle_poll: Option<Span>,
    /// How many polls in a row, up to [`FAST_POLLS`], came within [`LATEST_REPLY`] of the one before.
    fast_polls: u8,
    /// An edge that is nearer than this to a sample may have been recorded on its wrong side.
    blind_zone: Time,
}

fn is_poll(low: Span) -> bool {
    POLL_LOW.margin(low.length()) >= Some(Time::ZERO)
}

impl<I: Interpreter<Received>> LisaFramer<I> {
    pub fn new(config: &Config, first: Change, interpreter: I) -> Self {
        let rate = config.sample_rate_hz().filter(|&hz| hz > 0);
        let period = rate.map_or(0, |hz| 1_000_000_000 / hz);
        LisaFramer {
            interpreter,
            state: Self::AT_CAPTURE_START,
            edges: Vec::new(),
            last_edge: first.time,
            is_high: DATA.is_high(first.levels),
            saw_fall: false,
            is_powering_up: false,
            idle_poll: None,
            fast_polls: 0,
            blind_zone: Time::ns(period as i64) - READ_MARGIN.min.unwrap_or_default(),
        }
    }

    const AT_CAPTURE_START: State = State::Stray(Stray {
        span: None,
        pulses: 0,
        long_highs: 0,
        origin: Origin::CaptureStart,
    });

    /// Whether pulses that begin at `start` follow an unanswered poll sooner than a poll would.
    fn is_late_reply(&self, start: Time) -> bool {
        self.fast_polls < FAST_POLLS
            && (self.idle_poll).is_some_and(|poll| start - poll.end < LATEST_REPLY)
    }

    fn fell(&mut self, now: Time, out: &mut Out) {
        self.saw_fall = true;
        match self.state {
            State::Gap { poll } if self.is_late_reply(poll.start) => self.begin_stray(poll),
            State::Gap { poll } => self.state = State::Byte { poll, start: now },
            State::Stray(ref mut stray) => {
                let is_long = now - self.last_edge > GAP.longest();
                stray.long_highs = if is_long { stray.long_highs + 1 } else { 0 };
                if stray.long_highs == LONG_HIGHS_BETWEEN_POLLS {
                    self.close(out);
                    self.fast_polls = FAST_POLLS;
                }
            }
            State::Idle | State::Byte { .. } => {}
        }
    }

    fn rose(&mut self, low: Span, out: &mut Out) {
        match self.state {
            _ if !self.saw_fall => {
                self.is_powering_up = low.length() > SHORTEST_RESET;
                self.state = Self::AT_CAPTURE_START;
            }
            _ if low.length() > SHORTEST_RESET => {
                self.close(out);
                self.idle_poll = None;
                out.measure(&timing::RESET_HOLD, low.start, low.end);
                self.interpreter.take(Received::Reset(low), out);
            }
            State::Idle if is_poll(low) => self.state = State::Gap { poll: low },
            State::Idle => self.begin_stray(low),
            State::Stray(ref mut stray) => {
                stray.span = Some(stray.span.unwrap_or(low).through(low));
                stray.pulses += 1;
            }
            State::Gap { .. } | State::Byte { .. } => {}
        }
    }

    fn begin_stray(&mut self, first: Span) {
        self.state = State::Stray(Stray {
            span: Some(first),
            pulses: 1,
            ..Stray::default()
        });
    }

    fn count_poll(&mut self, poll: Span, out: &mut Out) {
        self.is_powering_up = false;
        out.measure(&POLL_LOW, poll.start, poll.end);
        if let Some(previous) = self.idle_poll.take() {
            out.measure(&timing::POLL_PERIOD, previous.start, poll.start);
            if poll.start - previous.end < LATEST_REPLY {
                self.fast_polls = FAST_POLLS.min(self.fast_polls + 1);
            } else if (1..FAST_POLLS).contains(&std::mem::take(&mut self.fast_polls)) {
                let message = "expected a reply or a pause after a poll, saw a lone pulse";
                self.interpreter.take(Received::Lost(previous), out);
                out.error(previous, ErrorCode::Timing, message);
            }
        }
    }

    fn read_byte(&self) -> Result<u8, Damage> {
        let edges = Edges(&self.edges);
        if edges
            .closest_call()
            .is_some_and(|it| it.1 < self.blind_zone)
        {
            let message =
                "expected to tell which bit an edge begins, but the sample rate is too low";
            return Err(Damage::new(ErrorCode::Timing, message));
        }
        edges.read()
    }

    fn end_byte(&mut self, poll: Span, start: Time, out: &mut Out) {
        self.count_poll(poll, out);
        let span = Span::new(start, start + Time::ns(BOUNDARIES_NS[8]));
        let edges = Edges(&self.edges);
        if out.wants_labels(start) {
            edges.label(poll, start, out);
        }
        let byte = match self.read_byte() {
            Ok(byte) => byte,
            Err(damage) => {
                self.interpreter.take(Received::Lost(span), out);
                return damage.report(span, out);
            }
        };
        if let Some(doubt) = edges.doubt(byte) {
            out.warning(span, ErrorCode::Timing, doubt);
        }
        out.measure(&GAP, poll.end, start);
        edges.measure(start, out);
        out.tally().answers += 1;
        out.frame(span, Direction::Device, &[byte], Vec::new());
        self.interpreter.take(Received::Byte(span, byte), out);
    }

    fn report_stray(&mut self, stray: Stray, out: &mut Out) {
        let Some(span) = stray.span else { return };
        let is_late_reply = self.is_late_reply(span.start);
        self.interpreter.take(Received::Lost(span), out);
        if stray.origin != Origin::Unknown {
            if stray.origin == Origin::CaptureStart && (stray.pulses > 1 || !is_poll(span)) {
                out.begins_inside(span);
            }
        } else if let Some(poll) = self.idle_poll.filter(|_| is_late_reply) {
            let (longest, gap) = (GAP.longest(), span.start - poll.end);
            let message =
                format!("expected a reply within {longest} of a poll, saw it after {gap}");
            out.error(span, ErrorCode::Timing, message);
        } else if stray.pulses > 1 {
            let message = format!("expected a poll first, saw {} other pulses", stray.pulses);
            out.error(span, ErrorCode::Framing, message);
        } else if !self.is_powering_up {
            let message = format!("expected a poll or a reset, saw a low of {}", span.length());
            out.warning(span, ErrorCode::Timing, message);
        }
        self.idle_poll = None;
    }

    fn close(&mut self, out: &mut Out) {
        match std::mem::replace(&mut self.state, State::Idle) {
            State::Idle => {}
            State::Gap { poll } => {
                self.count_poll(poll, out);
                self.idle_poll = Some(poll);
                out.tally().idle_polls += 1;
            }
            State::Byte { poll, start } => self.end_byte(poll, start, out),
            State::Stray(stray) => self.report_stray(stray, out),
        }
        self.edges.clear();
    }
}

impl<I: Interpreter<Received>> Framer for LisaFramer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if let State::Byte { start, .. } = self.state {
            if self.edges.len() < MAX_EDGES {
                self.edges.push(edge.time - start);
            }
        } else if edge.rose(DATA) {
            self.rose(Span::new(self.last_edge, edge.time), out);
        } else {
            self.fell(edge.time, out);
        }
        (self.last_edge, self.is_high) = (edge.time, edge.is_high(DATA));
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        match self.state {
            State::Idle => None,
            State::Gap { poll } => Some(poll.end + GAP.longest()),
            State::Byte { start, .. } => Some(start + BYTE_LENGTH - Time::ns(1)),
            State::Stray(_) => self.is_high.then(|| self.last_edge + PAUSE),
        }
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.close(out);
        if !self.is_high {
            self.state = State::Stray(Stray {
                origin: Origin::LongByte,
                ..Stray::default()
            });
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        match self.state {
            State::Byte { start, .. }
                if end - start < Time::ns(BOUNDARIES_NS[8]) || !self.is_high =>
            {
                self.interpreter
                    .take(Received::Lost(Span::new(start, end)), out);
                out.ends_inside(Span::new(start, end));
            }
            _ => self.close(out),
        }
        self.interpreter.finish(end, out);
    }
}
