//! XT has no parity, and a slow I2C bus also has bursts of nine and ten pulses. So besides the
//! bursts, it takes IBM's long first pulse, or keys that behave as keys do.

use std::ops::RangeInclusive;

use super::timing::STALL;
use super::{CLOCK, DATA};
use crate::detect::clocked::{Attempt, FrameShape, USUAL_PERIODS, attempts, clocks_without_data};
use crate::detect::{Confidence, Finding, Pace, Search};
use crate::model::{Action, Span, Time};

const SHAPE: FrameShape = FrameShape {
    clock: CLOCK,
    data: DATA,
    // Clones give nine pulses and IBM's keyboards ten. Some emulators add a stop pulse.
    pulses: 9..=11,
    strides: &[9, 10, 11],
    periods: USUAL_PERIODS,
    pace: Pace::Even,
};
/// A clock alone with eleven pulses is an AT's.
const WITHOUT_STOP_PULSE: FrameShape = FrameShape {
    pulses: 9..=10,
    ..SHAPE
};
/// Data rests for at least this long before one of IBM's frames.
const IBM_REST: Time = Time::us(100);
/// An I2C start condition comes within this time before the first clock pulse.
const I2C_START: Time = Time::us(200);
/// From 30 repeats a second down to the longest delay before the first.
const REPEAT_PERIODS: RangeInclusive<Time> = Time::ms(25)..=Time::ms(1_200);
/// A key that is only held must repeat so often to be believed.
const MIN_REPEATS: usize = 3;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings: Vec<_> = attempts(search, &SHAPE).iter().filter_map(rate).collect();
    // With no parity, frames at an unheard-of speed are never more than weak evidence.
    for periods in [
        Time::ZERO..=*USUAL_PERIODS.start(),
        *USUAL_PERIODS.end()..=STALL,
    ] {
        let attempts = attempts(search, &FrameShape { periods, ..SHAPE });
        let convincing = attempts.iter().filter_map(rate).filter(Finding::is_sure);
        findings.extend(convincing.map(|finding| Finding {
            confidence: Confidence::Weak,
            ..finding
        }));
    }
    findings.extend(clocks_without_data(search, &WITHOUT_STOP_PULSE));
    findings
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
    let behaves_like_keys = attempt.trial.reads_as_typing() || is_one_held_key(attempt);
    let is_convincing = if most_frames(has_long_first_pulse) {
        most_frames(rests_low) || behaves_like_keys
    } else {
        !most_frames(is_shaped_like_i2c) && behaves_like_keys
    };
    let is_sure = attempt.is_consistent
        && unknown * 4 <= tally.keys
        && !most_frames(leaves_clock_low)
        && is_convincing;
    let strength = (tally.frames * 9).saturating_sub(unknown * 4 + tally.errors);
    Finding::new(&attempt.slots, is_sure, strength)
}

/// Whether the frames are one key's make code, at the pace of auto-repeat, and nothing else.
fn is_one_held_key(attempt: &Attempt) -> bool {
    let trial = &attempt.trial;
    let repeats = trial
        .keys()
        .filter(|key| key.action == Action::Repeat)
        .count();
    let is_paced = |pair: &[Span]| REPEAT_PERIODS.contains(&(pair[1].start - pair[0].start));
    // An extended key has two frames for each repeat.
    let paced = attempt
        .frames
        .windows(2)
        .filter(|pair| is_paced(pair))
        .count();
    repeats >= MIN_REPEATS
        && repeats + 1 == trial.keys().count()
        && paced >= repeats
        && trial.tally.errors == 0
}

/// IBM's first pulse is half again as long as the next, and data goes high during it.
fn has_long_first_pulse(attempt: &Attempt, frame: Span) -> bool {
    let &[fall, rise, next_fall, next_rise, ..] = attempt.clock.edges_within(frame) else {
        return false;
    };
    (rise - fall) * 2 > (next_rise - next_fall) * 3
        && !attempt.data.is_high_before(fall)
        && attempt
            .data
            .edges_within(Span::new(fall, rise - Time::ns(1)))
            .len()
            == 1
}

fn rests_low(attempt: &Attempt, frame: Span) -> bool {
    attempt
        .data
        .edges_within(Span::new(frame.start - IBM_REST, frame.start - Time::ns(1)))
        .is_empty()
}

/// An inverted clock has as many pulses, but rests low, and reads each bit at the wrong edge.
fn leaves_clock_low(attempt: &Attempt, frame: Span) -> bool {
    attempt
        .clock
        .edges_within(Span::new(frame.end, frame.end + STALL))
        .len()
        == 1
}

/// There is a start condition, and no other change of data while the clock is high.
fn is_shaped_like_i2c(attempt: &Attempt, frame: Span) -> bool {
    attempt.data.is_high_before(frame.start - I2C_START)
        && !attempt.data.is_high_before(frame.start)
        && !attempt.clock_at_data_changes(frame).any(|is_high| is_high)
}
