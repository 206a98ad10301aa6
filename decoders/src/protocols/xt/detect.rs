//! XT has no parity, and a slow I2C bus also has bursts of nine and ten pulses. So besides the
//! bursts, it takes IBM's long first pulse, or keys that go down and come up again.

use crate::detect::clocked::{Attempt, FrameShape, attempts};
use crate::detect::{Finding, Pace, Search};
use crate::model::{Span, Time};

/// Clones give nine pulses, and IBM's keyboards ten.
const SHAPE: FrameShape = FrameShape {
    pulses: 9..=10,
    strides: &[9, 10],
};
/// Data rests for at least this long before one of IBM's frames.
const IBM_REST: Time = Time::us(100);
/// An I2C start condition comes within this time before the first clock pulse.
const I2C_START: Time = Time::us(200);

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    attempts(search, Pace::Even, &SHAPE)
        .iter()
        .filter_map(rate)
        .collect()
}

fn rate(attempt: &Attempt) -> Option<Finding> {
    let most_frames = |test: fn(&Attempt, Span) -> bool| {
        attempt
            .frames
            .iter()
            .filter(|&&frame| test(attempt, frame))
            .count()
            * 2
            > attempt.frames.len()
    };
    let (tally, unknown) = (attempt.trial.tally, attempt.trial.unknown_keys());
    let is_sure = attempt.is_consistent
        && unknown * 4 <= tally.keys
        && (most_frames(is_shaped_like_ibm)
            || (!most_frames(is_shaped_like_i2c) && attempt.reads_as_typing()));
    let strength = (tally.frames * 9).saturating_sub(unknown * 4 + tally.errors);
    Finding::new(&attempt.slots, is_sure, strength)
}

/// Data rests low, and is let go during a first pulse that is half again as long as the next.
fn is_shaped_like_ibm(attempt: &Attempt, frame: Span) -> bool {
    let &[fall, rise, next_fall, next_rise, ..] = attempt.clock.edges_within(frame) else {
        return false;
    };
    let lead_in = Span::new(fall - IBM_REST, rise);
    (rise - fall) * 2 > (next_rise - next_fall) * 3
        && matches!(*attempt.data.edges_within(lead_in), [release] if release >= fall)
        && attempt.data.is_high_before(rise)
}

/// There is a start condition, and no other change of data while the clock is high.
fn is_shaped_like_i2c(attempt: &Attempt, frame: Span) -> bool {
    attempt.data.is_high_before(frame.start - I2C_START)
        && !attempt.data.is_high_before(frame.start)
        && !attempt.clock_at_data_changes(frame).any(|is_high| is_high)
}
