//! A bus of two lines: a clock, and the data that it clocks.

use super::Damage;
use crate::engine::Role;
use crate::model::{ErrorCode, Line, Time};

pub(crate) const CLOCK: Line = Line(0);
pub(crate) const DATA: Line = Line(1);

pub(crate) const ROLES: &[Role] = &[
    Role::required("clk", &["clk", "clock"]),
    Role::required("data", &["data", "dat"]),
];

/// A period shorter than this percentage of the median means that noise has added a pulse. Such a
/// pulse splits a period in two, and one of the parts is at most 50 %.
const MIN_PERIOD_PERCENT: i64 = 60;

/// The usual time from one to the next of a frame's `falls`, of which there are two or more.
///
/// Without parity, uneven timing is the only sign of damage. Clock speeds differ between keyboards,
/// so each period is compared with the others of the same frame.
pub(crate) fn even_period(falls: impl Iterator<Item = Time> + Clone) -> Result<Time, Damage> {
    let pairs = falls.clone().zip(falls.skip(1));
    let mut periods: Vec<Time> = pairs.map(|(fall, next)| next - fall).collect();
    periods.sort_unstable();
    let (shortest, usual) = (periods[0], periods[periods.len() / 2]);
    if shortest * 100 < usual * MIN_PERIOD_PERCENT {
        let message = format!("expected clock pulses every {usual}, saw one after {shortest}");
        return Err(Damage::new(ErrorCode::Timing, message));
    }
    Ok(usual)
}
