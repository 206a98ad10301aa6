//! The way in: level changes through the glitch filter to a protocol's link layer.

use crate::engine::{Config, GlitchFilter, Out, Record, Sink, Tally};
use crate::model::{Change, Edge, Time};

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

    /// Takes `edges`, and lets time pass up to `until`. Being a method, it is compiled for each
    /// protocol, with no indirect call for each edge.
    fn run(&mut self, edges: &[Edge], until: Time, out: &mut Out) {
        for edge in edges.iter().map(Some).chain([None]) {
            let limit = edge.map_or(until, |edge| edge.time);
            while let Some(deadline) = self.deadline().filter(|&deadline| deadline < limit) {
                self.expire(deadline, out);
            }
            edge.into_iter().for_each(|&edge| self.edge(edge, out));
        }
    }
}

/// Decodes one bus, as a stream, in constant memory.
pub struct Decoder {
    filter: GlitchFilter,
    link: Box<dyn Link>,
    /// On their way from the filter to the link.
    edges: Vec<Edge>,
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
            edges: Vec::new(),
            record: Record::default(),
            lines,
            now: first.time,
        }
    }

    /// Feeds the next change. One that lies in the past counts as happening now.
    pub fn push(&mut self, change: Change, sink: &mut dyn Sink) {
        self.push_all(&[change], sink);
    }

    /// Feeds several changes, which is faster than one by one and gives the same events.
    pub fn push_all(&mut self, changes: &[Change], sink: &mut dyn Sink) {
        for change in changes {
            self.now = self.now.max(change.time);
            self.filter.settle(self.now, &mut self.edges);
            self.filter.push(Change { time: self.now, levels: change.levels & self.lines });
        }
        self.advance(self.now, sink);
    }

    /// Says that nothing has changed before `now`, so that events which only wait for time to
    /// pass come out. This decides when events appear, never which.
    pub fn advance(&mut self, now: Time, sink: &mut dyn Sink) {
        self.now = self.now.max(now);
        self.filter.settle(self.now, &mut self.edges);
        self.link.run(&self.edges, self.now - self.filter.width(), &mut Out::new(sink, &mut self.record));
        self.edges.clear();
    }

    /// The earliest time at which [`advance`](Decoder::advance) could produce something.
    ///
    /// Advancing several decoders in the order of these times interleaves their events in a way
    /// that does not depend on how the input was cut.
    pub fn wake_time(&self) -> Option<Time> {
        let deadline = self.link.deadline().map(|deadline| deadline + Time::ns(1));
        let next = earliest(self.filter.oldest(), deadline)?;
        Some(next + self.filter.width()).filter(|&time| time < Time::MAX)
    }

    /// Says that the capture ended at `end`, and returns the final counts.
    pub fn finish(mut self, end: Time, sink: &mut dyn Sink) -> Tally {
        let end = end.max(self.now);
        let out = &mut Out::new(sink, &mut self.record);
        // Many files end on their last change: it is no glitch for lack of what follows.
        self.filter.settle(Time::MAX, &mut self.edges);
        self.link.run(&self.edges, end, out);
        self.link.finish(end, out);
        self.record.tally
    }
}

/// The earlier of two deadlines.
pub(crate) fn earliest(a: Option<Time>, b: Option<Time>) -> Option<Time> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}
