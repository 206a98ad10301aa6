//! XT has no parity, and a slow I2C bus also has bursts of nine and ten pulses. So besides the
//! bursts, it takes IBM's long first pulse, or keys that behave as keys do.

use super::faq;
use super::timing::STALL;
use crate::detect::clocked::{Attempt, FrameShape, attempts, clocks_without_data};
use crate::detect::{Finding, Keys, Pace, Search, Share};
use crate::model::{Span, Time};

const SHAPE: FrameShape = FrameShape {
    // Clones give nine pulses and IBM's keyboards ten. Some emulators add a stop pulse, and the
    // FAQ draws eleven.
    pulses: 9..=11,
    strides: &[9, 10, 11],
    periods: Time::ZERO..=STALL,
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

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings: Vec<_> = attempts(search, &SHAPE).iter().filter_map(rate).collect();
    findings.extend(clocks_without_data(search, &WITHOUT_STOP_PULSE));
    findings
}

fn rate(attempt: &Attempt) -> Option<Finding> {
    let most_frames = |test: fn(&Attempt, Span) -> bool| attempt.percent_of_frames(test) > 50;
    let (tally, unknown) = (attempt.trial.tally, attempt.trial.typing.unknown);
    let is_typing = attempt.trial.keys() >= Keys::Plausible;
    let has_evidence = if most_frames(has_long_first_pulse) {
        most_frames(rests_low) || is_typing
    } else {
        !most_frames(is_shaped_like_i2c) && is_typing
    };
    let is_convincing = attempt.is_consistent
        && Share::of(unknown, tally.keys) <= Share::Moderate
        && !most_frames(leaves_clock_low)
        && has_evidence;
    let strength = (tally.frames * 9).saturating_sub(unknown * 4 + tally.errors);
    // With no parity, frames at an unheard-of speed are never more than weak evidence.
    let is_sure = is_convincing && attempt.has_usual_speed;
    let finding = Finding::decoded(&attempt.slots, is_sure, strength);
    finding.filter(|_| is_convincing || attempt.has_usual_speed)
}

/// IBM's first pulse is half again as long as the next, and data goes high during it.
fn has_long_first_pulse(attempt: &Attempt, frame: Span) -> bool {
    let &[fall, rise, next_fall, next_rise, ..] = attempt.clock.edges_within(frame) else {
        return false;
    };
    (rise - fall) * 2 > (next_rise - next_fall) * 3
        && !attempt.data.is_high_before(fall)
        && attempt.data.count(fall, rise - Time::ns(1)) == 1
}

fn rests_low(attempt: &Attempt, frame: Span) -> bool {
    let before = Span::new(frame.start - IBM_REST, frame.start - Time::ns(1));
    attempt.data.edges_within(before).is_empty()
}

/// An inverted clock has as many pulses, but rests low, and reads each bit at the wrong edge.
fn leaves_clock_low(attempt: &Attempt, frame: Span) -> bool {
    attempt.clock.count(frame.end, frame.end + STALL) == 1
}

/// There is a start condition, and no other change of data while the clock is high. The FAQ's form has
/// that too, but also more pulses than a byte of I2C.
fn is_shaped_like_i2c(attempt: &Attempt, frame: Span) -> bool {
    attempt.clock.edges_within(frame).len().div_ceil(2) < faq::PULSES
        && attempt.data.is_high_before(frame.start - I2C_START)
        && !attempt.data.is_high_before(frame.start)
        && !attempt.clock_at_data_changes(frame).any(|is_high| is_high)
}
