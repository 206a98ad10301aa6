//! The way in: level changes through the glitch filter to a protocol's framer.

use crate::engine::{Config, Framer, GlitchFilter, Out, Record, Sink, Tally, earliest};
use crate::model::{Change, Edge, Time};

/// Decodes one bus, as a stream, in constant memory.
pub struct Decoder {
    filter: GlitchFilter,
    framer: Box<dyn Framer>,
    /// On their way from the filter to the framer.
    edges: Vec<Edge>,
    record: Record,
    lines: u64,
    now: Time,
}

impl Decoder {
    /// Starts on a bus whose lines have the levels `first` when the capture begins.
    pub fn new(config: &Config, first: Change) -> Decoder {
        let lines = config.probed_lines();
        let first = Change {
            levels: first.levels & lines,
            ..first
        };
        Decoder {
            filter: GlitchFilter::new(config.glitch(), first.levels),
            framer: (config.protocol().framer)(config, first),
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
            self.filter.push(Change {
                time: self.now,
                levels: change.levels & self.lines,
            });
        }
        self.advance(self.now, sink);
    }

    /// Says that nothing has changed before `now`, so that events which only wait for time to
    /// pass come out. This decides when events appear, never which.
    pub fn advance(&mut self, now: Time, sink: &mut dyn Sink) {
        self.now = self.now.max(now);
        self.filter.settle(self.now, &mut self.edges);
        self.framer.run(
            &self.edges,
            self.now - self.filter.width(),
            &mut Out::new(sink, &mut self.record),
        );
        self.edges.clear();
    }

    /// The earliest time at which [`advance`](Decoder::advance) could produce something.
    ///
    /// Advancing several decoders in the order of these times interleaves their events in a way
    /// that does not depend on how the input was cut.
    pub fn wake_time(&self) -> Option<Time> {
        if self.record.is_stopped {
            return None;
        }
        let deadline = self
            .framer
            .deadline()
            .map(|deadline| deadline + Time::ns(1));
        let next = earliest(self.filter.oldest(), deadline)?;
        Some(next + self.filter.width()).filter(|&time| time < Time::MAX)
    }

    /// Says that the capture ended at `end`, and returns the final counts.
    pub fn finish(mut self, end: Time, sink: &mut dyn Sink) -> Tally {
        let end = end.max(self.now);
        let out = &mut Out::new(sink, &mut self.record);
        // Many files end on their last change: it is no glitch for lack of what follows.
        self.filter.settle(Time::MAX, &mut self.edges);
        self.framer.run(&self.edges, end, out);
        self.framer.finish(end, out);
        self.record.tally
    }
}
