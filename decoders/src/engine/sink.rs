//! Where a decoder's results go.

use crate::model::{
    Direction, ErrorCode, ErrorEvent, Event, EventKind, Fields, Frame, KeyEvent, Limit, Measurement, Message,
    MessageName, Severity, Span, Time,
};

/// Receives what a [`Decoder`](crate::Decoder) finds. `Vec<Event>` is one.
pub trait Sink {
    /// Called for each event, as soon as it is certain.
    fn event(&mut self, event: Event);

    /// Whether [`measurement`](Sink::measurement) is to be called. Measuring takes time.
    fn is_measuring(&self) -> bool {
        false
    }

    /// Called for each measured pulse or delay.
    fn measurement(&mut self, _measurement: Measurement) {}
}

impl Sink for Vec<Event> {
    fn event(&mut self, event: Event) {
        self.push(event);
    }
}

/// Counts of what a decoder has seen, including traffic that causes no event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Key events.
    pub keys: u64,
    /// Frames.
    pub frames: u64,
    /// Messages.
    pub messages: u64,
    /// Error events of severity `error`.
    pub errors: u64,
    /// Error events of severity `warning`.
    pub warnings: u64,
    /// Frames or transactions that a keyboard (or PS/2 mouse) sent intact.
    pub answers: u64,
    /// Polls that a game pad answered.
    pub pad_answers: u64,
    /// Polls and commands that nothing answered.
    pub unanswered: u64,
}

/// What outlives a single call to the decoder.
#[derive(Debug)]
pub(crate) struct Record {
    pub tally: Tally,
    /// The latest start among messages, errors and keys. Layers that wait for hindsight can
    /// finish out of order; this keeps the promise that each kind comes in time order.
    latest: [Time; 3],
}

impl Default for Record {
    fn default() -> Record {
        Record { tally: Tally::default(), latest: [Time::MIN; 3] }
    }
}

/// The protocols' side of a [`Sink`].
pub(crate) struct Out<'a> {
    sink: &'a mut dyn Sink,
    record: &'a mut Record,
}

impl<'a> Out<'a> {
    pub fn new(sink: &'a mut dyn Sink, record: &'a mut Record) -> Out<'a> {
        Out { sink, record }
    }

    pub fn tally(&mut self) -> &mut Tally {
        &mut self.record.tally
    }

    pub fn measure(&mut self, limit: &'static Limit, from: Time, to: Time) {
        if self.is_measuring() {
            self.sink.measurement(Measurement { limit, at: from, value: to - from });
        }
    }

    pub fn is_measuring(&self) -> bool {
        self.sink.is_measuring()
    }

    pub fn frame(&mut self, span: Span, dir: Direction, bytes: &[u8], fields: Fields) {
        self.tally().frames += 1;
        let kind = EventKind::Frame(Frame { dir, bytes: bytes.to_vec(), fields });
        self.sink.event(Event { start: span.start, end: span.end, kind });
    }

    pub fn message(&mut self, span: Span, dir: Direction, name: MessageName, bytes: &[u8], fields: Fields) {
        self.tally().messages += 1;
        self.in_order(0, span, EventKind::Message(Message { name, dir, fields, bytes: bytes.to_vec() }));
    }

    pub fn error(&mut self, span: Span, code: ErrorCode, message: impl Into<String>) {
        self.fault(span, Severity::Error, code, message);
    }

    pub fn warning(&mut self, span: Span, code: ErrorCode, message: impl Into<String>) {
        self.fault(span, Severity::Warning, code, message);
    }

    pub fn begins_inside(&mut self, span: Span) {
        self.warning(span, ErrorCode::Truncated, "expected a whole frame, but the capture begins inside one");
    }

    pub fn fault(&mut self, span: Span, severity: Severity, code: ErrorCode, message: impl Into<String>) {
        match severity {
            Severity::Error => self.tally().errors += 1,
            Severity::Warning => self.tally().warnings += 1,
        }
        self.in_order(1, span, EventKind::Error(ErrorEvent { severity, code, message: message.into() }));
    }

    pub fn key(&mut self, span: Span, key: KeyEvent) {
        self.tally().keys += 1;
        self.in_order(2, span, EventKind::Key(key));
    }

    fn in_order(&mut self, lane: usize, span: Span, kind: EventKind) {
        let start = span.start.max(self.record.latest[lane]);
        self.record.latest[lane] = start;
        self.sink.event(Event { start, end: span.end.max(start), kind });
    }
}
