//! The way in: level changes through the glitch filter to a protocol's link layer.

use crate::edge::Edge;
use crate::glitch::GlitchFilter;
use crate::sink::{Out, Record};
use crate::{Change, Config, Sink, Tally, Time};

/// A protocol's link layer, which owns the layers above it.
///
/// It learns that time has passed only through `expire`, at exactly the deadline it asked for.
/// That is why its output cannot depend on how the input was cut into pieces.
pub(crate) trait Link: Send {
    fn edge(&mut self, edge: Edge, out: &mut Out);

    /// When to call `expire`, unless an edge comes first.
    fn deadline(&self) -> Option<Time>;

    /// Must clear the deadline or move it on.
    fn expire(&mut self, now: Time, out: &mut Out);

    /// The capture is over.
    fn finish(&mut self, end: Time, out: &mut Out);
}

/// Decodes one bus, as a stream, in constant memory.
pub struct Decoder {
    filter: GlitchFilter,
    link: Box<dyn Link>,
    record: Record,
    lines: u64,
    now: Time,
}

impl Decoder {
    /// Starts on a bus whose lines have the levels `first` when the capture begins.
    pub fn new(config: &Config, first: Change) -> Decoder {
        let lines = config.probed_lines();
        let first = Change { levels: first.levels & lines, ..first };
        Decoder {
            filter: GlitchFilter::new(config.glitch(), first.levels),
            link: (config.protocol().link)(config, first),
            record: Record::default(),
            lines,
            now: first.time,
        }
    }

    /// Feeds the next change. One that lies in the past counts as happening now.
    pub fn push(&mut self, change: Change, sink: &mut dyn Sink) {
        self.advance(change.time, sink);
        self.filter.push(Change { time: self.now, levels: change.levels & self.lines });
    }

    /// Says that nothing has changed before `now`, so that events which only wait for time to
    /// pass come out. This decides when events appear, never which.
    pub fn advance(&mut self, now: Time, sink: &mut dyn Sink) {
        self.now = self.now.max(now);
        let out = &mut Out::new(sink, &mut self.record);
        while let Some(edge) = self.filter.pop_edge(self.now) {
            expire_before(self.link.as_mut(), edge.time, out);
            self.link.edge(edge, out);
        }
        expire_before(self.link.as_mut(), self.now - self.filter.width(), out);
    }

    /// The earliest time at which [`advance`](Decoder::advance) could produce something.
    ///
    /// Advancing several decoders in the order of these times interleaves their events in a way
    /// that does not depend on how the input was cut.
    pub fn wake_time(&self) -> Option<Time> {
        let deadline = self.link.deadline().map(|deadline| deadline + Time::ns(1));
        let next = self.filter.oldest().into_iter().chain(deadline).min()?;
        Some(next + self.filter.width()).filter(|&time| time < Time::MAX)
    }

    /// Says that the capture ended at `end`, and returns the final counts.
    pub fn finish(mut self, end: Time, sink: &mut dyn Sink) -> Tally {
        let end = end.max(self.now);
        let out = &mut Out::new(sink, &mut self.record);
        // Many files end on their last change: it is no glitch for lack of what follows.
        while let Some(edge) = self.filter.pop_edge(Time::MAX) {
            expire_before(self.link.as_mut(), edge.time, out);
            self.link.edge(edge, out);
        }
        expire_before(self.link.as_mut(), end, out);
        self.link.finish(end, out);
        self.record.tally
    }
}

fn expire_before(link: &mut dyn Link, limit: Time, out: &mut Out) {
    while let Some(deadline) = link.deadline().filter(|&deadline| deadline < limit) {
        link.expire(deadline, out);
    }
}

/// The earlier of two deadlines.
pub(crate) fn earliest(a: Option<Time>, b: Option<Time>) -> Option<Time> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}
