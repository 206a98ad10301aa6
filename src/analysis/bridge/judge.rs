//! Compares the keys on an adapter's two sides, and gives the verdict.

use keywire_decoders::{Config, Time};

use super::causes::Causes;
use super::timeline::{TimedKey, Timeline};
use super::translation::Translation;
use super::verdict::Verdict;
use super::{presses, releases, repeats, simultaneous};

/// A key is slow if it takes longer than this, unless the user gives another limit.
const DEFAULT_MAX_LATENCY: Time = Time::ms(1_000);
/// A key is still recognised if it takes this many times the limit, or the default limit.
const WINDOW_IN_LIMITS: i64 = 3;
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

/// The keys on one side of the adapter.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub config: &'a Config,
    /// In time order.
    pub keys: &'a [TimedKey],
}

/// The part of the capture that is judged.
#[derive(Clone, Copy, Debug)]
pub(super) struct Period {
    pub capture_start: Time,
    /// Earlier keys only set the scene.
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
    /// ended, if the like has taken up to `latency`.
    pub fn is_overdue(&self, time: Time, latency: Time) -> bool {
        let output = self.causes.output;
        let busy_until = output.events.last().map_or(time, |last| last.end);
        let free_from = busy_until.clamp(time, time + MAX_BUSY_TIME);
        free_from + latency * 2 + output.reporting().poll_wait + MIN_END_MARGIN < self.period.end
    }
}

pub(super) fn verdict(input: Side, output: Side, rules: Rules, period: Period) -> Verdict {
    let mut input = Timeline::new(input.config, input.keys);
    let mut output = Timeline::new(output.config, output.keys);
    output.strokes = simultaneous::ordered_outputs(Translation::new(&input, &output));
    input.strokes = simultaneous::ordered_inputs(Translation::new(&input, &output));

    let longest_limit = DEFAULT_MAX_LATENCY.max(rules.max_latency.unwrap_or_default());
    let translation = Translation::new(&input, &output);
    let judge = Judge {
        causes: Causes::find(translation, longest_limit * WINDOW_IN_LIMITS),
        rules,
        period,
    };
    let mut verdict = Verdict::new(period.from);
    let stuck_holds = releases::check(&judge, &mut verdict);
    presses::check(&judge, &stuck_holds, &mut verdict);
    repeats::check(&judge, &mut verdict);
    verdict
}
