//! An AT bus is bursts of eleven pulses whose start, parity and stop bits hold.

use super::frame::PULSES;
use crate::detect::clocked::{Attempt, FrameShape, attempts};
use crate::detect::{Finding, Pace, Search};
use crate::model::{Direction, ErrorCode, Event, EventKind};

/// A host's frame may pause before its last pulse, and then shows only ten even ones.
const SHAPE: FrameShape = FrameShape {
    pulses: PULSES - 1..=PULSES,
    strides: &[PULSES],
};
/// So many frames with no error are a bus even if each has a flaw, as on Zenith's Z-150.
const MIN_FLAWED_FRAMES: usize = 6;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let find = |pace: Pace| -> Vec<Finding> {
        attempts(search, pace, &SHAPE)
            .iter()
            .filter_map(|attempt| rate(attempt, pace))
            .collect()
    };
    let mut findings = find(Pace::Even);
    if !findings.iter().any(Finding::is_sure) {
        findings.extend(find(Pace::Ragged));
    }
    findings
}

fn rate(attempt: &Attempt, pace: Pace) -> Option<Finding> {
    let (tally, flawed) = (attempt.trial.tally, flawed_frames(attempt));
    let device_frames = attempt
        .trial
        .frames()
        .filter(|(_, frame)| frame.dir == Direction::Device)
        .count();
    let is_mostly_flawless = flawed * 4 <= attempt.frames.len();
    let is_steadily_flawed = device_frames >= MIN_FLAWED_FRAMES && tally.errors == 0;
    let is_sure = attempt.is_consistent
        && changes_data_while_clock_is_high(attempt)
        && (attempt.frames.len() > 2 || device_frames > 0)
        && ((pace == Pace::Even && (is_mostly_flawless || is_steadily_flawed))
            || attempt.reads_as_typing());
    let strength = (tally.frames * PULSES as u64).saturating_sub(flawed as u64 * 4);
    Finding::new(&attempt.slots, is_sure, strength)
}

/// The decoder lets a frame pass without its stop bit or its acknowledgement, but such a frame is
/// weaker evidence.
fn flawed_frames(attempt: &Attempt) -> usize {
    let is_flaw = |event: &&Event| match &event.kind {
        EventKind::Error(error) => matches!(error.code, ErrorCode::Framing | ErrorCode::NoAck),
        _ => false,
    };
    let flaws = attempt.trial.events.iter().filter(is_flaw);
    flaws
        .filter(|event| {
            attempt
                .frames
                .iter()
                .any(|frame| frame.start == event.start)
        })
        .count()
}

/// A device changes data while the clock is high, whereas most SPI does so as it falls. A quarter of
/// the changes is enough, since a slow analyzer puts many into the sample of the fall.
fn changes_data_while_clock_is_high(attempt: &Attempt) -> bool {
    let from_device = attempt
        .trial
        .frames()
        .filter(|(_, frame)| frame.dir == Direction::Device);
    let levels: Vec<bool> = from_device
        .flat_map(|(span, _)| attempt.clock_at_data_changes(span))
        .collect();
    levels.iter().filter(|&&is_high| is_high).count() * 4 >= levels.len()
}
