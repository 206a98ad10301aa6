//! The rules and the time limits that presses, repeats and releases are judged by.

use keywire_decoders::Time;

use super::causes::Causes;

/// A key is slow if it takes longer than this, unless the user gives another limit.
pub(super) const DEFAULT_MAX_LATENCY: Time = Time::ms(1_000);
/// The least time that the adapter is given for anything before the capture ends.
const MIN_END_MARGIN: Time = Time::ms(2);
/// Whatever else the output is sending, it holds up a key for no longer than this.
const MAX_BUSY_TIME: Time = Time::ms(1_000);

/// What the user asks of an adapter, beyond the right keys.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    pub max_latency: Option<Time>,
    pub release_within: Option<Time>,
    /// Whether each auto-repeat must come out, and no other.
    pub repeats: bool,
}

/// The part of the capture that is judged.
#[derive(Clone, Copy, Debug)]
pub(super) struct Period {
    pub capture_start: Time,
    /// Keys before this time are not judged. They only show which keys are already down.
    pub from: Time,
    /// Until when the output is known.
    pub end: Time,
}

/// What the checks of presses, repeats and releases share.
pub(super) struct Judge<'a> {
    pub causes: Causes<'a>,
    pub rules: Rules,
    pub period: Period,
}

impl Judge<'_> {
    pub fn max_latency(&self) -> Time {
        self.rules.max_latency.unwrap_or(DEFAULT_MAX_LATENCY)
    }

    /// Whether something that went in by `time` had ample time to come out before the capture
    /// ended, given that other keys have taken up to `latency`.
    pub fn is_overdue(&self, time: Time, latency: Time) -> bool {
        let output = self.causes.output;
        let busy_until = output.events.last().map_or(time, |last| last.end);
        let free_from = busy_until.clamp(time, time + MAX_BUSY_TIME);
        free_from + latency * 2 + output.reporting().poll_wait + MIN_END_MARGIN < self.period.end
    }
}
