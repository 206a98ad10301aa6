//! Counts the pulses that the glitch filter keeps from a decoder, which a real receiver may see.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, GlitchFilter, Time};

/// Runs a filter like the decoder's, and compares what goes in with what comes out.
#[derive(Debug)]
pub(super) struct GlitchCounter {
    filter: GlitchFilter,
    range: RangeInclusive<Time>,
    raw_levels: u64,
    filtered_levels: u64,
    /// How many more edges have gone in than have come out.
    surplus_edges: i64,
}

impl GlitchCounter {
    pub fn new(width: Time, first: Change, range: RangeInclusive<Time>) -> GlitchCounter {
        GlitchCounter {
            filter: GlitchFilter::new(width, first.levels),
            range,
            raw_levels: first.levels,
            filtered_levels: first.levels,
            surplus_edges: 0,
        }
    }

    pub fn push(&mut self, change: Change) {
        self.drain(change.time);
        self.filter.push(change);
        let before = std::mem::replace(&mut self.raw_levels, change.levels);
        self.surplus_edges += self.edges(before, change);
    }

    /// The number of pulses that were removed. Each has two edges.
    pub fn finish(mut self) -> u64 {
        self.drain(Time::MAX);
        self.surplus_edges.max(0).unsigned_abs() / 2
    }

    fn drain(&mut self, now: Time) {
        while let Some(change) = self.filter.pop(now) {
            let before = std::mem::replace(&mut self.filtered_levels, change.levels);
            self.surplus_edges -= self.edges(before, change);
        }
    }

    fn edges(&self, before: u64, change: Change) -> i64 {
        let count = (before ^ change.levels).count_ones();
        i64::from(count) * i64::from(self.range.contains(&change.time))
    }
}
