//! Any SPI bus has groups of eight clock pulses. So the bytes must also read as typing, or be what a
//! keyboard sends at power-up or when it gets no handshake.

use super::byte::PULSES;
use super::keymap::{POWER_UP_END, POWER_UP_START};
use super::timing::{EARLIEST_SYNC, PAUSE, TIMEOUT};
use crate::detect::clocked::{Attempt, FrameShape, attempts};
use crate::detect::{Finding, Keys, Pace, Search, Share, Track};
use crate::model::{Direction, ErrorCode, Span, Time};

const SHAPE: FrameShape = FrameShape {
    pulses: PULSES..=PULSES,
    strides: &[],
    periods: Time::us(10)..=Time::ms(1),
    pace: Pace::Even,
};
const SLOW_SHAPE: FrameShape = FrameShape {
    strides: &[PULSES],
    periods: PAUSE..=EARLIEST_SYNC,
    pace: Pace::Slow,
    ..SHAPE
};
/// An adapter that ignores the handshake still sends keys no faster than this.
const MIN_UNANSWERED_PERIOD: Time = Time::ms(5);
/// It takes this many sync bits in a row to show a keyboard.
const MIN_SYNC_BITS: usize = 3;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let all = [SHAPE, SLOW_SHAPE]
        .into_iter()
        .flat_map(|shape| attempts(search, &shape));
    all.filter_map(|attempt| rate(&attempt)).collect()
}

fn rate(attempt: &Attempt) -> Option<Finding> {
    let trial = &attempt.trial;
    let bytes = trial.bytes(Direction::Device);
    let power_up = [POWER_UP_START, POWER_UP_END];
    let has_power_up = bytes.windows(2).any(|two| two == power_up);
    // A handshake that merges with a low last bit shows nothing, since SPI leaves its data low too.
    let rests_high = |it: &Attempt, frame: Span| {
        let two_bits = frame.length() / PULSES as i64 * 2;
        it.data.is_high_before(frame.end + two_bits.max(PAUSE))
    };
    let unanswered = trial.errors_with(ErrorCode::NoAck).count() as u64;
    let is_answered = Share::of(unanswered, bytes.len() as u64) <= Share::Moderate
        && attempt.percent_of_frames(rests_high) >= 75;
    // A keyboard waits for its handshake, so a quick run of bytes without one is something else.
    if !is_answered && attempt.span.length() < MIN_UNANSWERED_PERIOD * (bytes.len() as i64 - 4) {
        return None;
    }
    let has_keystroke = trial.typing.keystrokes > 0 || has_power_up;
    let is_typing = trial.keys() == Keys::Convincing
        || (is_answered && has_keystroke && trial.unexplained() <= Share::Moderate);
    let is_sure =
        (attempt.is_consistent && is_typing) || has_sync_bits(attempt.clock, attempt.data);
    let bytes = trial.explained().max(u64::from(is_sure));
    Finding::decoded(&attempt.slots, is_sure, bytes * PULSES as u64)
}

/// Whether the keyboard sends a single 1 each time that it has waited for a handshake in vain.
fn has_sync_bits(clock: &Track, data: &Track) -> bool {
    let pulses: Vec<Span> = clock.pulses(false).collect();
    let is_sync_bit = |pair: &[Span]| {
        (pair[1].start - pair[0].end - TIMEOUT).abs() * 10 < TIMEOUT
            && !data.is_high_before(pair[1].end)
            && data.is_high_before(pair[1].end + PAUSE)
    };
    let mut runs = pulses.windows(MIN_SYNC_BITS + 1);
    runs.any(|run| run.windows(2).all(is_sync_bit))
}
