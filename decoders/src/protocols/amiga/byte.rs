//! Reads, measures and labels the eight clock pulses of one byte.

use super::DATA;
use super::timing::{BIT_PERIOD, CLOCK_LOW, DATA_SETUP};
use crate::engine::Out;
use crate::model::Time;
use crate::wire::Damage;
use crate::wire::clocked::{self, Pulse};
use crate::wire::labels::label_bits;

pub(super) const PULSES: usize = 8;
/// Each label has the level on the wire, which is the opposite of its bit.
const BIT_NAMES: [&str; PULSES] = ["/D6", "/D5", "/D4", "/D3", "/D2", "/D1", "/D0", "/D7"];

/// The levels that send `code`, the first in bit 7.
pub(super) fn levels_of(code: u8) -> u8 {
    !code.rotate_left(1)
}

/// The code, and the period of the clock.
pub(super) fn read(pulses: &[Pulse]) -> Result<(u8, Time), Damage> {
    let (levels, period) = clocked::read_msb_first(pulses)?;
    Ok((!levels.rotate_right(1), period))
}

pub(super) fn measure(pulses: &[Pulse], out: &mut Out) {
    for pulse in pulses {
        out.measure(&CLOCK_LOW, pulse.low.start, pulse.low.end);
    }
    for pair in pulses.windows(2) {
        out.measure(&BIT_PERIOD, pair[0].low.start, pair[1].low.start);
        if let Some(change) = pair[1].data_change {
            out.measure(&DATA_SETUP, change, pair[1].low.start);
        }
    }
}

/// `is_whole` if the pulses are known to be the bits of a byte.
pub(super) fn label(pulses: &[Pulse], is_whole: bool, out: &mut Out) {
    if out.wants_labels(pulses[0].low.start) {
        let bits: Vec<_> = pulses.iter().map(|it| (it.low.end, it.bit)).collect();
        label_bits(DATA, &bits, if is_whole { &BIT_NAMES } else { &[] }, out);
    }
}
