//! How far sampling can put a measurement off, and whether that may explain a violation.

use keywire_decoders::{Config, Time};

use super::parameter::{Parameter, Verdict};
use crate::capture::Header;
use crate::capture::resolution::RateFinder;
use crate::support::units::Rate;

/// If exact times lie on a grid over this many times coarser than the protocol needs, they are more
/// likely a simulator's round numbers than samples.
const MAX_UNDERSAMPLING: u64 = 2;

/// How far a measurement may be off in a file of this sample `rate`, whose times count `tick`s.
pub(super) fn uncertainty(rate: Option<Rate>, tick: Option<Time>) -> Time {
    let tick = tick.unwrap_or(Time::ns(1));
    match rate.map(Rate::period) {
        // Rounding a sample's time to a tick adds to the error.
        Some(period) if period.as_ns() % tick.as_ns().max(1) != 0 => period + tick,
        Some(period) => period,
        None => tick,
    }
}

/// The sample rate that the edges suggest, if the file states none, and if a violation would be only
/// marginal at that rate.
pub(super) fn excusing_rate(
    edges: &RateFinder,
    parameters: &[Parameter],
    config: &Config,
    header: &Header,
) -> Option<Rate> {
    let is_violated = |parameter: &&Parameter| parameter.verdict == Verdict::Violation;
    if header.rate.is_some() || !parameters.iter().any(|it| is_violated(&it)) {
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
    let allowed = uncertainty(Some(guess.rate), header.tick);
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
