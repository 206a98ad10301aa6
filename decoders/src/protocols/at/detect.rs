//! An AT bus is bursts of eleven pulses whose start, parity and stop bits hold.

use super::frame::PULSES;
use super::timing::STALL;
use super::{CLOCK, DATA};
use crate::detect::clocked::{Attempt, FrameShape, USUAL_PERIODS, attempts, clocks_without_data};
use crate::detect::{Finding, Pace, Search, Trial};
use crate::model::{Direction, ErrorCode, Event, EventKind, MessageName, Time};

const USUAL: FrameShape = FrameShape {
    clock: CLOCK,
    data: DATA,
    // A host's frame may pause before its last pulse, and then shows only ten even ones.
    pulses: PULSES - 1..=PULSES,
    strides: &[PULSES],
    periods: USUAL_PERIODS,
    pace: Pace::Even,
};
const RAGGED: FrameShape = FrameShape {
    pace: Pace::Ragged,
    ..USUAL
};
/// Test benches clock far faster than any keyboard, and bit-banged emulators far slower.
const FAST: FrameShape = FrameShape {
    periods: Time::ZERO..=*USUAL_PERIODS.start(),
    ..USUAL
};
const SLOW: FrameShape = FrameShape {
    periods: *USUAL_PERIODS.end()..=STALL,
    ..USUAL
};

/// So many frames with no error are a bus even if each has a flaw, as on Zenith's Z-150, or if their
/// speed is unheard of.
const MIN_ODD_FRAMES: usize = 6;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let find = |shape: &FrameShape| -> Vec<Finding> {
        attempts(search, shape)
            .iter()
            .filter_map(|attempt| rate(search, attempt, shape))
            .collect()
    };
    let mut findings = find(&USUAL);
    if !findings.iter().any(Finding::is_sure) {
        findings.extend(find(&RAGGED));
    }
    findings.extend(
        [
            find(&FAST),
            find(&SLOW),
            clocks_without_data(search, &USUAL),
        ]
        .concat(),
    );
    findings
}

fn rate(search: &Search, attempt: &Attempt, shape: &FrameShape) -> Option<Finding> {
    let (tally, flawed) = (attempt.trial.tally, flawed_frames(attempt));
    let device_frames = attempt
        .trial
        .frames()
        .filter(|(_, frame)| frame.dir == Direction::Device)
        .count();
    let is_steady = device_frames >= MIN_ODD_FRAMES && tally.errors == 0;
    let is_convincing = match shape.pace {
        Pace::Ragged => attempt.trial.reads_as_typing(),
        Pace::Even if shape.periods != USUAL_PERIODS => {
            flawed == 0 && (is_steady || (tally.errors == 0 && attempt.trial.reads_as_typing()))
        }
        Pace::Even => {
            flawed * 4 <= attempt.frames.len() || is_steady || attempt.trial.reads_as_typing()
        }
    };
    let is_sure = attempt.is_consistent
        && changes_data_while_clock_is_high(attempt)
        && (attempt.frames.len() > 2 || device_frames > 0)
        && is_convincing;
    // Frames that are wrong only in their parity are a little evidence, for a hint to follow up.
    let strength = (tally.frames * PULSES as u64).saturating_sub(flawed as u64 * 4)
        + attempt.trial.errors(ErrorCode::Parity) as u64;
    let finding = Finding::new(&attempt.slots, is_sure, strength)?;
    Some(Finding {
        is_other_device: is_other_device(search, attempt),
        ..finding
    })
}

/// The option `device` forces any traffic into its kind, so that is judged without it.
fn is_other_device(search: &Search, attempt: &Attempt) -> bool {
    let is_mouse = |trial: &Trial| trial.tally.keys == 0 && trial.events.iter().any(is_from_mouse);
    let Some(device) = search.config().option("device") else {
        return is_mouse(&attempt.trial);
    };
    let undecided = search.config().without_option("device");
    is_mouse(&search.trial_with(undecided, &attempt.slots, attempt.span)) != (device == "mouse")
}

fn is_from_mouse(event: &Event) -> bool {
    use MessageName::{Mouse, MouseId, UnknownData};
    matches!(&event.kind, EventKind::Message(message) if matches!(message.name, Mouse | MouseId | UnknownData))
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
