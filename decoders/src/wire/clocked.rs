//! A bus of two lines: a clock, and the data that it clocks.

use super::{BitCell, Damage};
use crate::engine::Role;
use crate::model::{ErrorCode, Line, Span, Time};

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

/// One low of a clock at whose end data is read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pulse {
    pub low: Span,
    /// Whether data was high then.
    pub bit: bool,
    pub cell: BitCell,
    /// When data last changed before the clock fell, if it did since the pulse before.
    pub data_change: Option<Time>,
    /// Since when data had been low as the clock fell, if it was.
    pub data_low_since: Option<Time>,
    /// When data first rose after the pulse.
    pub data_rise: Option<Time>,
}

impl Pulse {
    pub fn new(low: Span, bit: bool, cell: BitCell, data_change: Option<Time>) -> Pulse {
        Pulse {
            low,
            bit,
            cell,
            data_change,
            data_low_since: None,
            data_rise: None,
        }
    }
}

pub(crate) fn span_of(pulses: &[Pulse]) -> Span {
    pulses[0].low.through(pulses[pulses.len() - 1].low)
}

/// The levels at eight pulses, the first in bit 7, and the period of the clock.
pub(crate) fn read_msb_first(pulses: &[Pulse]) -> Result<(u8, Time), Damage> {
    let period = even_period(pulses.iter().map(|pulse| pulse.low.start))?;
    let is_in_spike = |pulse: &Pulse| pulse.cell.was_sampled_in_spike(pulse.low.length(), period);
    // Before the first bit, the other end may have used the line too.
    if pulses.iter().any(is_in_spike) || pulses[1..].iter().any(|pulse| pulse.cell.is_noisy()) {
        return Err(Damage::new(
            ErrorCode::Timing,
            "expected steady data, saw spikes among its bits",
        ));
    }
    let byte = (pulses.iter()).fold(0, |byte, pulse| byte << 1 | u8::from(pulse.bit));
    Ok((byte, period))
}

/// The word whose lowest bit is the first of at most 16 `bits`.
pub(crate) fn word_from_lsb_first(bits: impl Iterator<Item = bool>) -> u16 {
    bits.enumerate()
        .map(|(place, bit)| u16::from(bit) << place)
        .sum()
}
