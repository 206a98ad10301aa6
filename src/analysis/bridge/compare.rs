//! Compares the keys on an adapter's two sides, and gives the verdict.

use keywire_decoders::Config;

use super::causes::Causes;
use super::judge::{DEFAULT_MAX_LATENCY, Judge, Period, Rules};
use super::timeline::{TimedKey, Timeline};
use super::translation::Translation;
use super::verdict::Verdict;
use super::{presses, releases, repeats, simultaneous};

/// An output is traced to an input up to this many times the latency limit before it. The default
/// limit is used if it is the longer.
const MAX_LATENCY_FACTOR: i64 = 3;

/// The keys on one side of the adapter.
#[derive(Clone, Copy)]
pub(super) struct Side<'a> {
    pub config: &'a Config,
    /// In time order.
    pub keys: &'a [TimedKey],
}

pub(super) fn verdict(input: Side, output: Side, rules: Rules, period: Period) -> Verdict {
    let mut input = Timeline::new(input.config, input.keys);
    let mut output = Timeline::new(output.config, output.keys);
    output.strokes = simultaneous::ordered_outputs(Translation::new(&input, &output));
    input.strokes = simultaneous::ordered_inputs(Translation::new(&input, &output));

    let longest_limit = DEFAULT_MAX_LATENCY.max(rules.max_latency.unwrap_or_default());
    let translation = Translation::new(&input, &output);
    let judge = Judge {
        causes: Causes::find(translation, longest_limit * MAX_LATENCY_FACTOR),
        rules,
        period,
    };
    let mut verdict = Verdict::new(period.from);
    let stuck_holds = releases::check(&judge, &mut verdict);
    presses::check(&judge, &stuck_holds, &mut verdict);
    repeats::check(&judge, &mut verdict);
    verdict
}
