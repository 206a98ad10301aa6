//! Reads, measures and labels the eight clock pulses of one byte.

use super::DATA;
use super::timing::{COMMAND_HIGH, COMMAND_LOW, DATA_HOLD, REPLY_HIGH, REPLY_LOW};
use crate::engine::Out;
use crate::model::{Direction, ErrorCode, Span, Time};
use crate::wire::labels::{DATA_BITS, label_bits};
use crate::wire::{BitCell, Damage, clocked};

pub(super) const PULSES: usize = 8;

/// One low of the clock. Data is read as it ends.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pulse {
    pub low: Span,
    pub bit: bool,
    pub cell: BitCell,
    /// Since when data had been low as the clock fell, if it was.
    pub data_low_since: Option<Time>,
    /// When data first rose after the pulse.
    pub data_rise: Option<Time>,
}

pub(super) fn span_of(pulses: &[Pulse]) -> Span {
    pulses[0].low.through(pulses[pulses.len() - 1].low)
}

pub(super) fn read(pulses: &[Pulse]) -> Result<u8, Damage> {
    let period = clocked::even_period(pulses.iter().map(|pulse| pulse.low.start))?;
    let byte = (pulses.iter()).fold(0, |byte, pulse| byte << 1 | u8::from(pulse.bit));
    let is_in_spike = |pulse: &Pulse| pulse.cell.was_sampled_in_spike(pulse.low.length(), period);
    // Before the first bit, data also carries the host's request or its release.
    if pulses.iter().any(is_in_spike) || pulses[1..].iter().any(|it| it.cell.is_noisy()) {
        let message = format!("expected steady data, saw spikes as {byte:02X} was read");
        return Err(Damage::new(ErrorCode::Timing, message));
    }
    Ok(byte)
}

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
        let mut names = DATA_BITS;
        names.reverse();
        label_bits(DATA, &bits, if is_whole { &names } else { &[] }, out);
    }
}
