//! Notices noise on a data line that a clock samples.
//!
//! Such a line changes once between two samples at most. Further changes are spikes, and a bit that
//! was sampled during one is wrong, whether or not there is a parity bit to show it.

use crate::model::Time;

/// A level that lasts less than this percentage of a clock period is a spike and no bit, unless it
/// lasts for a whole low of the clock. Crosstalk from the clock's other edge can cut a bit's level
/// to just under half a period.
const SHORTEST_BIT_PERCENT: i64 = 40;

/// How the data line behaved around one sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BitCell {
    /// How often it changed since the previous sample.
    changes: u8,
    sampled_at: Time,
    /// When the level that was sampled began, and when it ended, if it has.
    since: Time,
    until: Option<Time>,
}

impl BitCell {
    /// Whether there was a spike at this sample, or since the one before.
    pub fn has_spike(&self, low: Time, period: Time) -> bool {
        self.changes > 1 || self.was_sampled_in_spike(low, period)
    }

    /// Whether the line changed more often than it does for a sender that lets go after every bit.
    pub fn is_noisy(&self) -> bool {
        self.changes > 2
    }

    /// Whether the level that was sampled is too short to be a bit of a clock with these times.
    pub fn was_sampled_in_spike(&self, low: Time, period: Time) -> bool {
        // The end of a frame's last bit is not known yet, so there the changes before it decide.
        let until = self
            .until
            .or((self.changes > 1).then_some(self.sampled_at + period / 4));
        let shortest = low.min(period * SHORTEST_BIT_PERCENT / 100);
        until.is_some_and(|until| until - self.since < shortest)
    }
}

#[derive(Debug)]
pub(crate) struct DataLine {
    changes: u8,
    last_change: Time,
}

impl DataLine {
    pub fn new() -> DataLine {
        DataLine {
            changes: 0,
            last_change: Time::MIN,
        }
    }

    /// The line changed at `time`. `latest` is the cell of the last sample, if that is still kept.
    pub fn changed(&mut self, time: Time, latest: Option<&mut BitCell>) {
        if let Some(cell) = latest {
            cell.until.get_or_insert(time);
        }
        self.changes = self.changes.saturating_add(1);
        self.last_change = time;
    }

    /// When the line last changed, if it did since the last sample.
    pub fn change_since_sample(&self) -> Option<Time> {
        (self.changes > 0).then_some(self.last_change)
    }

    pub fn sample(&mut self, time: Time) -> BitCell {
        BitCell {
            changes: std::mem::take(&mut self.changes),
            sampled_at: time,
            since: self.last_change,
            until: None,
        }
    }
}
