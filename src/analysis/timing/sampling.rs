//! Whether a sample rate that the file does not state may explain a violation.

use keywire_decoders::{Config, Time};

use super::parameter::{Parameter, Verdict};
use crate::capture::Sampling;
use crate::capture::resolution::RateFinder;
use crate::support::units::Rate;

/// If exact times lie on a grid over this many times coarser than the protocol needs, they are more
/// likely a simulator's round numbers than samples.
const MAX_UNDERSAMPLING: u64 = 2;

/// The sample rate that the edges suggest, if the file states none, and if a violation would be only
/// marginal at that rate.
pub(super) fn excusing_rate(
    edges: &RateFinder,
    parameters: &[Parameter],
    config: &Config,
    sampling: Sampling,
) -> Option<Rate> {
    let is_violated = |parameter: &&Parameter| parameter.verdict == Verdict::Violation;
    if sampling.rate.is_some() || !parameters.iter().any(|it| is_violated(&it)) {
        return None;
    }
    let guess = edges.guess()?;
    let (hz, needed_hz) = (guess.rate.hz(), config.min_rate_hz());
    // Edges may lie on a grid because they were sampled, or because a simulator uses round numbers.
    // Only sampling makes the same pulse come out in two lengths, one period apart.
    let dithers = |parameter: &Parameter| {
        let statistic = parameter.statistic.as_ref();
        statistic.is_some_and(|it| it.dithers_by(guess.period, guess.rounding))
    };
    let is_too_coarse = guess.rounding == Time::ZERO && hz * MAX_UNDERSAMPLING < needed_hz;
    if is_too_coarse || !parameters.iter().any(dithers) {
        return None;
    }
    let allowed = Sampling::new(Some(guess.rate), Some(sampling.uncertainty)).uncertainty;
    let is_excused = |parameter: &Parameter| {
        let is_marginal = parameter
            .worst
            .is_some_and(|it| it.margin + allowed >= Time::ZERO);
        // A grid that is too coarse for the protocol may be that of its bits, as USB's 12 MHz is.
        is_marginal && (hz >= needed_hz || dithers(parameter))
    };
    let mut violations = parameters.iter().filter(is_violated);
    violations.any(is_excused).then_some(guess.rate)
}
