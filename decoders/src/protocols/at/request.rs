//! Recognises the host's request to send, which decides who sends the next frame.
//!
//! The host holds the clock low, pulls data low, and lets the clock go. Some hosts do the last two
//! in one sample. A model of a keyboard may do just the same between two frames, so a low that is
//! one more beat of the device's clock is never a request.

use super::frame::compare_width;
use super::timing::{SAME_INSTANT, SHORTEST_HOLD};
use crate::model::Time;

/// A phase between these percentages of the one before it is on the device's beat.
const BEAT_PERCENTS: [i64; 2] = [75, 125];
/// At a test bench's speed, the same instant is this fraction of the low before it.
const SAME_INSTANT_DIVISOR: i64 = 8;

/// One high of the clock and the low after it.
#[derive(Clone, Copy, Debug, Default)]
struct Cycle {
    high: Time,
    low: Time,
}

/// The latest cycles of the clock.
#[derive(Debug, Default)]
pub(super) struct ClockHistory {
    latest: Cycle,
    previous: Cycle,
}

impl ClockHistory {
    /// The clock has risen after these two phases.
    pub fn push(&mut self, high: Time, low: Time) {
        self.previous = std::mem::replace(&mut self.latest, Cycle { high, low });
    }

    fn is_on_beat(&self) -> bool {
        let is_alike = |width: Time, earlier: Time| {
            let [least, most] = BEAT_PERCENTS.map(|percent| compare_width(width, percent, earlier));
            least.is_ge() && most.is_le()
        };
        // A host that holds the clock at a steady pace is slower than any device's clock.
        const SLOWEST_DEVICE_HIGH: Time = super::timing::STALL;
        is_alike(self.latest.low, self.previous.low)
            && is_alike(self.latest.high, self.previous.high)
            && self.latest.high < SLOWEST_DEVICE_HIGH
    }

    /// The length of the host's hold, if the rise that has just come with data low is a request.
    /// The hold can be short if data fell during it, since a device changes data only in the highs.
    pub fn request_at_rise(&self, data_fell_in_low: bool) -> Option<Time> {
        let is_held = self.latest.low >= SHORTEST_HOLD || data_fell_in_low;
        (is_held && !self.is_on_beat()).then_some(self.latest.low)
    }

    /// The length of the host's hold, if data that falls so long after the rise is a request.
    pub fn request_after_rise(&self, delay: Time) -> Option<Time> {
        let is_with_rise = delay <= SAME_INSTANT.min(self.latest.low / SAME_INSTANT_DIVISOR);
        (is_with_rise && !self.is_on_beat()).then_some(self.latest.low)
    }
}
