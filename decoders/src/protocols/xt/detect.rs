//! XT has no parity, and a slow I2C bus has its nine and ten pulses. So besides the bursts, it
//! takes IBM's long first pulse, or keys that go down and come up again.

use crate::detect::clocked::Attempt;
use crate::detect::{Finding, Pace, Search};
use crate::model::{Span, Time};

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let rate = |attempt: Attempt| {
        let most = |test: fn(&Attempt, Span) -> bool| {
            attempt
                .frames
                .iter()
                .filter(|&&frame| test(&attempt, frame))
                .count()
                * 2
                > attempt.frames.len()
        };
        let (tally, unknown) = (attempt.trial.tally, attempt.trial.unknown_keys());
        let is_sure = attempt.is_consistent
            && unknown * 4 <= tally.keys
            && (most(is_shaped_like_ibm)
                || (!most(is_shaped_like_i2c) && attempt.reads_as_typing()));
        Finding::new(
            &attempt.lines,
            is_sure,
            (tally.frames * 9).saturating_sub(unknown * 4 + tally.errors),
        )
    };
    crate::detect::clocked::attempts(search, Pace::Even, 9..=10, &[9, 10])
        .into_iter()
        .filter_map(rate)
        .collect()
}

/// Data rests low, and is let go early in a long first pulse.
fn is_shaped_like_ibm(attempt: &Attempt, frame: Span) -> bool {
    let &[fall, rise, next_fall, next_rise, ..] = attempt.clock.edges_within(frame) else {
        return false;
    };
    let lead_in = Span::new(fall - Time::us(100), rise);
    (rise - fall) * 2 > (next_rise - next_fall) * 3
        && matches!(*attempt.data.edges_within(lead_in), [release] if release >= fall)
        && attempt.data.is_high_before(rise)
}

/// A start condition, and no other change of data while the clock is high.
fn is_shaped_like_i2c(attempt: &Attempt, frame: Span) -> bool {
    attempt.data.is_high_before(frame.start - Time::us(200))
        && !attempt.data.is_high_before(frame.start)
        && !attempt.data_changes(frame).any(|is_high| is_high)
}
