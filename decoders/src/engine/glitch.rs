//! The glitch filter: removes short pulses and leaves the times of all other edges alone.

use std::collections::VecDeque;

use crate::model::{Change, Edge, Time};

/// Holds each change back until the line has kept its new level for the width of the filter.
///
/// Every [`Decoder`](crate::Decoder) has one of its own.
#[derive(Debug)]
pub struct GlitchFilter {
    width: Time,
    /// The levels that have been let through.
    settled: u64,
    /// The levels on the wire.
    raw: u64,
    /// The latest of the changes that are held back. It may have no lines. Usually it is the only
    /// one, so it is kept out of the queue for speed.
    newest: HeldChange,
    /// The other changes that are held back, oldest first.
    older: VecDeque<HeldChange>,
}

/// Lines that changed at the same time, and still differ from their settled levels. A line is in at
/// most one of these.
#[derive(Clone, Copy, Debug)]
struct HeldChange {
    time: Time,
    lines: u64,
}

impl GlitchFilter {
    /// Removes pulses shorter than `width`, from lines that start at `levels`.
    pub fn new(width: Time, levels: u64) -> GlitchFilter {
        // Even with a width of zero, wait until an instant is over, so that all of its changes come
        // out together.
        let width = width.max(Time::ns(1));
        GlitchFilter {
            width,
            settled: levels,
            raw: levels,
            newest: HeldChange {
                time: Time::MIN,
                lines: 0,
            },
            older: VecDeque::new(),
        }
    }

    pub(crate) fn width(&self) -> Time {
        self.width
    }

    /// Takes in a change. First call [`pop`](GlitchFilter::pop) with the time of the change, until
    /// it returns `None`.
    #[inline]
    pub fn push(&mut self, change: Change) {
        let toggled = change.levels ^ self.raw;
        // A line that goes back to its settled level while it is held back has made a glitch.
        let glitched = toggled & (self.raw ^ self.settled);
        self.raw = change.levels;
        if glitched != 0 {
            self.newest.lines &= !glitched;
            self.older.retain_mut(|held| {
                held.lines &= !glitched;
                held.lines != 0
            });
        }
        if self.newest.lines != 0 && self.newest.time != change.time {
            self.older.push_back(self.newest);
            self.newest.lines = 0;
        }
        self.newest.time = change.time;
        self.newest.lines |= toggled & !glitched;
    }

    /// The time of the oldest change that is still held back.
    pub(crate) fn oldest(&self) -> Option<Time> {
        let oldest = self.older.front().unwrap_or(&self.newest);
        (oldest.lines != 0).then_some(oldest.time)
    }

    /// The next change that has lasted long enough by `now`.
    #[inline]
    pub fn pop(&mut self, now: Time) -> Option<Change> {
        let time = self.oldest().filter(|&time| time + self.width <= now)?;
        self.settled ^= match self.older.pop_front() {
            Some(held) => held.lines,
            None => std::mem::take(&mut self.newest.lines),
        };
        Some(Change {
            time,
            levels: self.settled,
        })
    }

    /// Pops all changes that have lasted long enough by `now`, and appends them to `edges`.
    #[inline]
    pub(crate) fn pop_edges(&mut self, now: Time, edges: &mut Vec<Edge>) {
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
    fn a_spike_is_removed_and_ringing_becomes_one_edge() {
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
