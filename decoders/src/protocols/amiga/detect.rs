//! Any SPI bus has groups of eight clock pulses. So the bytes must also read as typing, or be the
//! two that a keyboard sends at power-up.

use super::byte::PULSES;
use super::keymap::{POWER_UP_END, POWER_UP_START};
use super::timing::PAUSE;
use super::{CLOCK, DATA};
use crate::detect::clocked::{Attempt, FrameShape, attempts};
use crate::detect::{Finding, Pace, Search, Typing};
use crate::model::{Direction, ErrorCode, Span, Time};

const SHAPE: FrameShape = FrameShape {
    clock: CLOCK,
    data: DATA,
    pulses: PULSES..=PULSES,
    strides: &[],
    periods: Time::us(10)..=Time::ms(1),
    pace: Pace::Even,
};

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    attempts(search, &SHAPE).iter().filter_map(rate).collect()
}

fn rate(attempt: &Attempt) -> Option<Finding> {
    let (trial, typing) = (&attempt.trial, Typing::of(&attempt.trial));
    let bytes = trial.bytes(Direction::Device);
    let has_power_up = bytes
        .windows(2)
        .any(|two| two == [POWER_UP_START, POWER_UP_END]);
    // A handshake that merges with a low last bit shows nothing, since SPI leaves its data low too.
    let rests_high = |frame: &&Span| attempt.data.is_high_before(frame.end + PAUSE);
    let is_answered = trial.errors(ErrorCode::NoAck) * 4 <= bytes.len()
        && attempt.frames.iter().filter(rests_high).count() * 4 >= attempt.frames.len() * 3;
    let is_convincing = typing.is_convincing()
        || (is_answered && typing.is_explained(4) && (typing.keys > 0 || has_power_up));
    let strength = typing.explained() * PULSES;
    Finding::new(
        &attempt.slots,
        attempt.is_consistent && is_convincing,
        strength as u64,
    )
}
