//! The glitch filter: removes short pulses and leaves the times of all other edges alone.

use std::collections::VecDeque;

use crate::edge::Edge;
use crate::{Change, Time};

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
    /// The lines that differ from `settled`, grouped by when they changed, oldest first.
    /// A line is in one group at most, so this stays as short as the bus is wide.
    pending: VecDeque<(Time, u64)>,
}

impl GlitchFilter {
    /// Removes pulses shorter than `width`, from lines that start at `levels`.
    pub fn new(width: Time, levels: u64) -> GlitchFilter {
        // Even an open filter waits for the instant to be over, to deliver its changes together.
        let width = width.max(Time::ns(1));
        GlitchFilter { width, settled: levels, raw: levels, pending: VecDeque::new() }
    }

    pub(crate) fn width(&self) -> Time {
        self.width
    }

    /// Takes in a change. Those that are due at its time must have been popped.
    pub fn push(&mut self, change: Change) {
        let toggled = change.levels ^ self.raw;
        let undone = toggled & (self.raw ^ self.settled);
        self.raw = change.levels;
        if undone != 0 {
            self.pending.retain_mut(|(_, lines)| {
                *lines &= !undone;
                *lines != 0
            });
        }
        let fresh = toggled & !undone;
        match self.pending.back_mut() {
            _ if fresh == 0 => {}
            Some((time, lines)) if *time == change.time => *lines |= fresh,
            _ => self.pending.push_back((change.time, fresh)),
        }
    }

    /// The time of the oldest change that is still held back.
    pub(crate) fn oldest(&self) -> Option<Time> {
        self.pending.front().map(|&(time, _)| time)
    }

    /// The next change that has lasted long enough by `now`.
    pub fn pop(&mut self, now: Time) -> Option<Change> {
        self.pop_edge(now).map(|edge| Change { time: edge.time, levels: edge.after })
    }

    pub(crate) fn pop_edge(&mut self, now: Time) -> Option<Edge> {
        let (time, lines) = self.pending.pop_front_if(|(time, _)| *time + self.width <= now)?;
        let before = self.settled;
        self.settled ^= lines;
        Some(Edge { time, before, after: self.settled })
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
            filter.push(Change { time: Time::ns(time), levels });
        }
        edges.extend(std::iter::from_fn(|| filter.pop(Time::MAX)));
        edges.iter().map(|edge| (edge.time.as_ns(), edge.levels)).collect()
    }

    #[test]
    fn clean_edges_keep_their_times_however_close_the_other_line_is() {
        let changes = [(1000, 0b10), (1001, 0b00), (1250, 0b01)];
        assert_eq!(filtered(250, &changes), changes);
    }

    #[test]
    fn a_spike_goes_and_ringing_becomes_one_edge() {
        assert_eq!(filtered(250, &[(1000, 0b10), (1249, 0b11)]), []);
        assert_eq!(filtered(250, &[(1000, 0b10), (1020, 0b11), (1040, 0b10)]), [(1040, 0b10)]);
    }

    #[test]
    fn changes_at_one_instant_arrive_together_with_the_filter_off() {
        assert_eq!(filtered(0, &[(5, 0b10), (5, 0b00), (6, 0b01)]), [(5, 0b00), (6, 0b01)]);
    }
}
