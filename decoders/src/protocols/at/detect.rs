//! An AT bus is bursts of eleven pulses whose start, parity and stop bits hold.

use super::frame::PULSES;
use crate::detect::clocked::{Attempt, attempts};
use crate::detect::{Finding, Pace, Search};
use crate::model::{Direction, ErrorCode, EventKind};

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let find = |pace: Pace| {
        // A host's frame may pause before its last pulse.
        let attempts = attempts(search, pace, PULSES - 1..=PULSES, &[PULSES]);
        attempts
            .iter()
            .filter_map(|attempt| rate(attempt, pace))
            .collect::<Vec<_>>()
    };
    let even = find(Pace::Even);
    if even.iter().any(Finding::is_sure) {
        even
    } else {
        [even, find(Pace::Ragged)].concat()
    }
}

fn rate(attempt: &Attempt, pace: Pace) -> Option<Finding> {
    // The decoder lets a frame pass without its stop bit or acknowledgement. As evidence, it counts for less.
    let is_flawed = |kind: &EventKind| matches!(kind, EventKind::Error(error) if matches!(error.code, ErrorCode::Framing | ErrorCode::NoAck));
    let flawed = attempt
        .trial
        .events
        .iter()
        .filter(|event| is_flawed(&event.kind));
    let flawed = flawed
        .filter(|event| {
            attempt
                .frames
                .iter()
                .any(|frame| frame.start == event.start)
        })
        .count();
    // A device changes data while the clock is high. Most SPI does so as it falls.
    let sent = || {
        attempt
            .trial
            .frames()
            .filter(|(_, frame)| frame.dir == Direction::Device)
    };
    let balance: i64 = sent()
        .flat_map(|(span, _)| attempt.data_changes(span))
        .map(|is_high| if is_high { 3 } else { -1 })
        .sum();
    // Zenith's Z-150 has a low stop bit in every frame.
    let is_steadily_flawed =
        pace == Pace::Even && sent().count() >= 6 && attempt.trial.tally.errors == 0;
    let is_sure = attempt.is_consistent
        && balance >= 0
        && (attempt.frames.len() > 2 || sent().next().is_some())
        && ((pace == Pace::Even && flawed * 4 <= attempt.frames.len())
            || attempt.reads_as_typing()
            || is_steadily_flawed);
    Finding::new(
        &attempt.lines,
        is_sure,
        (attempt.trial.tally.frames * PULSES as u64).saturating_sub(flawed as u64 * 4),
    )
}
