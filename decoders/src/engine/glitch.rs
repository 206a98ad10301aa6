//! The glitch filter: removes short pulses and leaves the times of all other edges alone.

use std::collections::VecDeque;

use crate::model::{Change, Edge, Time};

/// Holds each change back until the line has kept its new level for some time.
///
/// Every [`Decoder`](crate::Decoder) has one of its own.
#[derive(Debug)]
pub struct GlitchFilter {
    width: Time,
    /// The levels that were let through.
    settled: u64,
    /// The levels on the wire.
    raw: u64,
    /// The lines that differ from `settled`, grouped by when they changed. A line is in one group at
    /// most. Mostly there is only the newest group, so it is kept apart; it may be empty.
    newest: (Time, u64),
    older: VecDeque<(Time, u64)>,
}

impl GlitchFilter {
    /// Removes pulses shorter than `width`, from lines that start at `levels`.
    pub fn new(width: Time, levels: u64) -> GlitchFilter {
        // Even an open filter waits for the instant to be over, to deliver its changes together.
        let width = width.max(Time::ns(1));
        GlitchFilter {
            width,
            settled: levels,
            raw: levels,
            newest: (Time::MIN, 0),
            older: VecDeque::new(),
        }
    }

    pub(crate) fn width(&self) -> Time {
        self.width
    }

    /// Takes in a change. Those that are due at its time must have been popped.
    #[inline]
    pub fn push(&mut self, change: Change) {
        let toggled = change.levels ^ self.raw;
        let undone = toggled & (self.raw ^ self.settled);
        self.raw = change.levels;
        if undone != 0 {
            self.newest.1 &= !undone;
            self.older.retain_mut(|(_, lines)| {
                *lines &= !undone;
                *lines != 0
            });
        }
        if self.newest.1 != 0 && self.newest.0 != change.time {
            self.older.push_back(self.newest);
            self.newest.1 = 0;
        }
        self.newest = (change.time, self.newest.1 | toggled & !undone);
    }

    /// The time of the oldest change that is still held back.
    pub(crate) fn oldest(&self) -> Option<Time> {
        self.older
            .front()
            .or(Some(&self.newest))
            .filter(|(_, lines)| *lines != 0)
            .map(|&(time, _)| time)
    }

    /// The next change that has lasted long enough by `now`.
    #[inline]
    pub fn pop(&mut self, now: Time) -> Option<Change> {
        let time = self.oldest().filter(|&time| time + self.width <= now)?;
        self.settled ^= self
            .older
            .pop_front()
            .map_or_else(|| std::mem::take(&mut self.newest.1), |(_, lines)| lines);
        Some(Change {
            time,
            levels: self.settled,
        })
    }

    /// Adds all that have lasted long enough by `now` to `edges`.
    #[inline]
    pub(crate) fn settle(&mut self, now: Time, edges: &mut Vec<Edge>) {
        let mut before = self.settled;
        while let Some(Change { time, levels }) = self.pop(now) {
            edges.push(Edge {
                time,
                before,
                after: levels,
            });
            before = levels;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filtered(width: i64, changes: &[(i64, u64)]) -> Vec<(i64, u64)> {
        let mut filter = GlitchFilter::new(Time::ns(width), 0b11);
        let mut edges = Vec::new();
        for &(time, levels) in changes {
            edges.extend(std::iter::from_fn(|| filter.pop(Time::ns(time))));
            filter.push(Change {
                time: Time::ns(time),
                levels,
            });
        }
        edges.extend(std::iter::from_fn(|| filter.pop(Time::MAX)));
        edges
            .iter()
            .map(|edge| (edge.time.as_ns(), edge.levels))
            .collect()
    }

    #[test]
    fn clean_edges_keep_their_times_however_close_the_other_line_is() {
        let changes = [(1000, 0b10), (1001, 0b00), (1250, 0b01)];
        assert_eq!(filtered(250, &changes), changes);
    }

    #[test]
    fn a_spike_goes_and_ringing_becomes_one_edge() {
        assert_eq!(filtered(250, &[(1000, 0b10), (1249, 0b11)]), []);
        assert_eq!(
            filtered(250, &[(1000, 0b10), (1020, 0b11), (1040, 0b10)]),
            [(1040, 0b10)]
        );
    }

    #[test]
    fn changes_at_one_instant_arrive_together_with_the_filter_off() {
        assert_eq!(
            filtered(0, &[(5, 0b10), (5, 0b00), (6, 0b01)]),
            [(5, 0b00), (6, 0b01)]
        );
    }
}
