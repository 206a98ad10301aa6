//! An AT bus is bursts of eleven pulses whose start, parity and stop bits hold.

use super::frame::PULSES;
use crate::detect::{Finding, Pace, Search};
use crate::pc::detect::{Attempt, attempts};
use crate::{ErrorCode, EventKind};

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let find = |pace: Pace| {
        // A host's frame may pause before its last pulse, and an inhibit may add one.
        let attempts = attempts(search, pace, PULSES - 1..=PULSES + 1, &[PULSES]);
        attempts.iter().filter_map(|attempt| rate(attempt, pace)).collect::<Vec<_>>()
    };
    let even = find(Pace::Even);
    if even.iter().any(Finding::is_sure) { even } else { [even, find(Pace::Ragged)].concat() }
}

fn rate(attempt: &Attempt, pace: Pace) -> Option<Finding> {
    // The decoder lets a frame pass without its stop bit or acknowledgement. As evidence, it does not count.
    let is_flawed = |kind: &EventKind| matches!(kind, EventKind::Error(error) if matches!(error.code, ErrorCode::Framing | ErrorCode::NoAck));
    let flawed = attempt.trial.events.iter().filter(|event| is_flawed(&event.kind));
    let flawed = flawed.filter(|event| attempt.frames.iter().any(|frame| frame.start == event.start)).count();
    let is_sure = attempt.is_consistent
        && flawed * 4 <= attempt.frames.len()
        && (pace == Pace::Even || attempt.reads_as_typing());
    Finding::new(&attempt.lines, is_sure, attempt.trial.tally.frames.saturating_sub(flawed as u64) * PULSES as u64)
}
