//! Where a decoder's results go.

use crate::model::{
    Direction, ErrorCode, ErrorEvent, Event, EventKind, Fields, Frame, KeyEvent, Label, Limit,
    Measurement, Message, MessageName, Packet, Remark, Severity, Span, Time,
};

/// Receives what a [`Decoder`](crate::Decoder) finds. `Vec<Event>` is the simplest sink.
pub trait Sink {
    /// Called for each event, as soon as it is certain.
    fn event(&mut self, event: Event);

    /// Whether the sink wants calls to [`measurement`](Sink::measurement). Measuring slows
    /// decoding.
    fn is_measuring(&self) -> bool {
        false
    }

    /// Called for each measured pulse or delay.
    fn measurement(&mut self, _measurement: Measurement) {}

    /// Whether the sink wants calls to [`label`](Sink::label) for the traffic around this time.
    /// Labelling slows decoding.
    fn wants_labels(&self, _time: Time) -> bool {
        false
    }

    /// Called for each bit or field that was read, also in a damaged frame.
    fn label(&mut self, _label: Label) {}

    /// Called for each packet of a protocol that [has them](crate::Protocol::has_packets).
    fn packet(&mut self, _packet: Packet<'_>) {}

    /// Called for each remark. A decoder makes only a few, however long the capture is.
    fn remark(&mut self, _remark: Remark) {}

    /// The decoder asks this after each event. Once it is true, the decoder stops for good: it does
    /// not call the sink again, and ignores the rest of its input.
    fn is_done(&self) -> bool {
        false
    }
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
    /// Polls that nothing answered, where a keyboard with no news
    /// [does not either](crate::Protocol::is_silent_when_idle). They are not among the `unanswered`.
    pub idle_polls: u64,
    /// The lowest sample rate for the speed that the bus has shown, in hertz. It is 0 if the bus has
    /// shown none, or if the protocol has only one.
    pub min_rate_hz: u64,
}

/// The state of an [`Out`]. The decoder keeps it, because an `Out` borrows the caller's sink and so
/// lasts for only one call.
#[derive(Debug, Default)]
pub(crate) struct OutState {
    pub tally: Tally,
    /// The sink has said that it is done.
    pub is_stopped: bool,
    latest: LatestStarts,
    /// Messages and errors that begin after this time are kept in `held`.
    hold_after: Option<Time>,
    held: Vec<(Span, EventKind)>,
    /// One bit for each line that has no probe.
    unprobed_lines: u64,
}

impl OutState {
    pub fn new(probed_lines: u64) -> OutState {
        OutState {
            unprobed_lines: !probed_lines,
            ..OutState::default()
        }
    }
}

/// The start of the latest event of each kind.
///
/// An interpreter that waits to see what follows can finish its events out of order. Such an event
/// is given a later start, to keep the promise that events of one kind come in time order.
#[derive(Debug)]
struct LatestStarts {
    message: Time,
    error: Time,
    key: Time,
}

impl Default for LatestStarts {
    fn default() -> LatestStarts {
        LatestStarts {
            message: Time::MIN,
            error: Time::MIN,
            key: Time::MIN,
        }
    }
}

/// Returns `span`, changed if necessary so that it does not start before `latest`, and sets
/// `latest` to its start.
fn keep_in_order(span: Span, latest: &mut Time) -> Span {
    *latest = span.start.max(*latest);
    Span::new(*latest, span.end.max(*latest))
}

/// The output of a framer and its interpreter: they report their frames, keys, messages, errors and
/// measurements to it.
///
/// It wraps the caller's [`Sink`]. On the way there it builds the [`Event`]s, counts them in the
/// [`Tally`] and keeps each kind in time order. Once the sink is done, it passes nothing more on.
pub(crate) struct Out<'a> {
    sink: &'a mut dyn Sink,
    state: &'a mut OutState,
}

impl<'a> Out<'a> {
    pub fn new(sink: &'a mut dyn Sink, state: &'a mut OutState) -> Out<'a> {
        Out { sink, state }
    }

    /// The counts, so that a protocol can add the traffic that causes no event.
    pub fn tally(&mut self) -> &mut Tally {
        &mut self.state.tally
    }

    /// Reports the time from `from` to `to` as a value of `limit`, if the sink is measuring.
    pub fn measure(&mut self, limit: &'static Limit, from: Time, to: Time) {
        if self.is_measuring() {
            self.sink.measurement(Measurement {
                limit,
                at: from,
                value: to - from,
            });
        }
    }

    pub fn wants_labels(&self, time: Time) -> bool {
        !self.is_stopped() && self.sink.wants_labels(time)
    }

    /// Call this only where the sink [wants labels](Out::wants_labels). Nothing was read from a line
    /// that has no probe, so its labels are dropped.
    pub fn label(&mut self, label: Label) {
        let lines = label.sample.map_or(0, |sample| sample.lines);
        if lines & self.state.unprobed_lines == 0 {
            self.sink.label(label);
        }
    }

    pub fn packet(&mut self, packet: Packet) {
        if !self.is_stopped() {
            self.sink.packet(packet);
        }
    }

    pub fn remark(&mut self, remark: Remark) {
        if !self.is_stopped() {
            self.sink.remark(remark);
        }
    }

    pub fn is_measuring(&self) -> bool {
        !self.is_stopped() && self.sink.is_measuring()
    }

    pub fn is_stopped(&self) -> bool {
        self.state.is_stopped
    }

    pub fn frame(&mut self, span: Span, dir: Direction, bytes: &[u8], fields: Fields) {
        self.tally().frames += 1;
        let kind = EventKind::Frame(Frame {
            dir,
            bytes: bytes.to_vec(),
            fields,
        });
        self.deliver(span, kind);
    }

    pub fn message(
        &mut self,
        span: Span,
        dir: Direction,
        name: MessageName,
        bytes: &[u8],
        fields: Fields,
    ) {
        self.tally().messages += 1;
        self.deliver_or_hold(
            span,
            EventKind::Message(Message {
                name,
                dir,
                fields,
                bytes: bytes.to_vec(),
            }),
        );
    }

    pub fn error(&mut self, span: Span, code: ErrorCode, message: impl Into<String>) {
        self.problem(span, Severity::Error, code, message);
    }

    pub fn warning(&mut self, span: Span, code: ErrorCode, message: impl Into<String>) {
        self.problem(span, Severity::Warning, code, message);
    }

    /// Warns that the capture begins in the middle of the frame at `span`.
    pub fn begins_inside(&mut self, span: Span) {
        self.warning(
            span,
            ErrorCode::Truncated,
            "expected a whole frame, but the capture begins inside one",
        );
    }

    /// Warns that the capture ends in the middle of the frame at `span`.
    pub fn ends_inside(&mut self, span: Span) {
        self.warning(
            span,
            ErrorCode::Truncated,
            "expected a whole frame, but the capture ends inside one",
        );
    }

    /// Reports an error event whose severity the caller chooses.
    pub fn problem(
        &mut self,
        span: Span,
        severity: Severity,
        code: ErrorCode,
        message: impl Into<String>,
    ) {
        match severity {
            Severity::Error => self.tally().errors += 1,
            Severity::Warning => self.tally().warnings += 1,
        }
        self.deliver_or_hold(
            span,
            EventKind::Error(ErrorEvent {
                severity,
                code,
                message: message.into(),
            }),
        );
    }

    pub fn key(&mut self, span: Span, key: KeyEvent) {
        self.tally().keys += 1;
        let span = keep_in_order(span, &mut self.state.latest.key);
        self.deliver(span, EventKind::Key(key));
    }

    /// From now on, keeps back the messages and errors that begin after `time`, because an earlier one
    /// may still come. Those that need not wait any longer are passed on, in order.
    pub fn hold_after(&mut self, time: Option<Time>) {
        if std::mem::replace(&mut self.state.hold_after, time) != time {
            let mut held = std::mem::take(&mut self.state.held);
            held.sort_by_key(|(span, _)| span.start);
            for (span, kind) in held {
                self.deliver_or_hold(span, kind);
            }
        }
    }

    /// `kind` is a message or an error.
    fn deliver_or_hold(&mut self, span: Span, kind: EventKind) {
        if self.state.hold_after.is_some_and(|time| span.start > time) {
            return self.state.held.push((span, kind));
        }
        let latest = match kind {
            EventKind::Message(_) => &mut self.state.latest.message,
            _ => &mut self.state.latest.error,
        };
        let span = keep_in_order(span, latest);
        self.deliver(span, kind);
    }

    fn deliver(&mut self, span: Span, kind: EventKind) {
        if !self.is_stopped() {
            self.sink.event(Event {
                start: span.start,
                end: span.end,
                kind,
            });
            self.state.is_stopped = self.sink.is_done();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_that_comes_late_is_moved_behind_the_last_of_its_own_kind_only() {
        let (mut events, mut state) = (Vec::new(), OutState::default());
        let out = &mut Out::new(&mut events, &mut state);
        let span = |from, to| Span::new(Time::ms(from), Time::ms(to));
        out.error(span(5, 6), ErrorCode::Parity, "");
        out.warning(span(1, 2), ErrorCode::Timeout, "");
        out.message(
            span(3, 4),
            Direction::Host,
            MessageName::Reset,
            &[],
            Vec::new(),
        );
        let spans: Vec<_> = events
            .iter()
            .map(|event| Span::new(event.start, event.end))
            .collect();
        assert_eq!(spans, [span(5, 6), span(5, 5), span(3, 4)]);
    }
}
