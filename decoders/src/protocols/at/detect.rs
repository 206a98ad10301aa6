//! An AT bus is bursts of eleven pulses whose start, parity and stop bits hold.

use super::frame::PULSES;
use super::timing::STALL;
use crate::detect::clocked::{Attempt, FrameShape, USUAL_PERIODS, attempts, clocks_without_data};
use crate::detect::{Finding, Keys, Pace, Search, Share, Trial};
use crate::model::{Direction, ErrorCode, Message, MessageName, Time};

const EVEN: FrameShape = FrameShape {
    // A host's frame may pause before its last pulse, and then shows only ten even ones.
    pulses: PULSES - 1..=PULSES,
    strides: &[PULSES],
    // Test benches clock far faster than any keyboard, and bit-banged emulators far slower.
    periods: Time::ZERO..=STALL,
    pace: Pace::Even,
};
const RAGGED: FrameShape = FrameShape {
    periods: USUAL_PERIODS,
    pace: Pace::Ragged,
    ..EVEN
};

/// So many frames with no error are a bus even if each has a flaw, as on Zenith's Z-150, or if their
/// speed is unheard of.
const MIN_ODD_FRAMES: usize = 6;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = clocks_without_data(search, &EVEN);
    for shape in [EVEN, RAGGED] {
        if !findings.iter().any(Finding::is_sure) {
            let rate = |attempt| rate(search, &attempt, shape.pace);
            findings.extend(attempts(search, &shape).into_iter().filter_map(rate));
        }
    }
    findings
}

fn rate(search: &Search, attempt: &Attempt, pace: Pace) -> Option<Finding> {
    let (trial, frames) = (&attempt.trial, attempt.frames.len() as u64);
    // The decoder lets a frame pass without its stop bit or its acknowledgement, but such a frame is
    // weaker evidence.
    let flaws = [ErrorCode::Framing, ErrorCode::NoAck].map(|code| trial.errors_with(code));
    let is_in_frame = |&at: &Time| attempt.frames.iter().any(|it| it.start == at);
    let flawed = flaws.into_iter().flatten().filter(is_in_frame).count() as u64;
    let device_frames = trial.sent_by(Direction::Device).count();
    let (is_faultless, is_typing) = (trial.tally.errors == 0, trial.keys() >= Keys::Plausible);
    let is_steady = device_frames >= MIN_ODD_FRAMES && is_faultless;
    let is_convincing = match pace {
        Pace::Ragged | Pace::Slow => is_typing,
        Pace::Even if attempt.has_usual_speed => {
            Share::of(flawed, frames) <= Share::Moderate || is_steady || is_typing
        }
        Pace::Even => flawed == 0 && is_faultless && (is_steady || is_typing),
    };
    let is_sure = attempt.is_consistent
        && changes_data_while_clock_is_high(attempt)
        && (frames > 2 || device_frames > 0)
        && is_convincing;
    // Frames that are wrong only in their parity are a little evidence, for a hint to follow up.
    let strength = (trial.tally.frames * PULSES as u64).saturating_sub(flawed * 4)
        + trial.errors_with(ErrorCode::Parity).count() as u64;
    let mut finding = Finding::decoded(&attempt.slots, is_sure, strength)?;
    finding.is_other_device = is_other_device(search, attempt);
    Some(finding)
}

/// The option `device` forces any traffic into its kind, so that is judged without it.
fn is_other_device(search: &Search, attempt: &Attempt) -> bool {
    use MessageName::{Mouse, MouseId, UnknownData};
    let is_mouses = |it: &Message| matches!(it.name, Mouse | MouseId | UnknownData);
    let is_mouse = |trial: &Trial| trial.tally.keys == 0 && trial.messages().any(is_mouses);
    let Some(device) = search.config.option("device") else {
        return is_mouse(&attempt.trial);
    };
    let undecided = search.config.without_option("device");
    is_mouse(&search.trial_with(undecided, &attempt.slots, attempt.span)) != (device == "mouse")
}

/// A device changes data while the clock is high, whereas most SPI does so as it falls. A quarter of
/// the changes is enough, since a slow analyzer puts many into the sample of the fall.
fn changes_data_while_clock_is_high(attempt: &Attempt) -> bool {
    let frames = attempt.trial.sent_by(Direction::Device);
    let levels = frames.flat_map(|(span, _)| attempt.clock_at_data_changes(span));
    let (high, low): (Vec<bool>, Vec<bool>) = levels.partition(|&is_high| is_high);
    high.len() * 3 >= low.len()
}
