//! Measures and labels the eight clock pulses of one byte.

use super::DATA;
use super::timing::{COMMAND_HIGH, COMMAND_LOW, DATA_HOLD, REPLY_HIGH, REPLY_LOW};
use crate::engine::Out;
use crate::model::Direction;
use crate::wire::clocked::Pulse;
use crate::wire::labels::{DATA_BITS_FROM_HIGHEST, label_bits};

pub(super) const PULSES: usize = 8;

pub(super) fn measure(pulses: &[Pulse], dir: Direction, out: &mut Out) {
    let (low, high) = match dir {
        Direction::Host => (&COMMAND_LOW, &COMMAND_HIGH),
        Direction::Device => (&REPLY_LOW, &REPLY_HIGH),
    };
    for pulse in pulses {
        out.measure(low, pulse.low.start, pulse.low.end);
    }
    for pair in pulses.windows(2) {
        out.measure(high, pair[0].low.end, pair[1].low.start);
    }
    let last = pulses[PULSES - 1];
    if let Some(release) = last.data_rise.filter(|_| dir == Direction::Host) {
        out.measure(&DATA_HOLD, last.low.end, release);
    }
}

/// `is_whole` if the pulses are known to be the bits of a byte.
pub(super) fn label(pulses: &[Pulse], is_whole: bool, out: &mut Out) {
    if out.wants_labels(pulses[0].low.start) {
        let bits: Vec<_> = pulses.iter().map(|it| (it.low.end, it.bit)).collect();
        let names: &[&str] = if is_whole {
            &DATA_BITS_FROM_HIGHEST
        } else {
            &[]
        };
        label_bits(DATA, &bits, names, out);
    }
}
