//! Reads the edges of one byte, each bit in its middle.

use super::{Parity, Uart};
use crate::engine::Out;
use crate::model::{Direction, ErrorCode, Label, Span, Time};
use crate::wire::Damage;
use crate::wire::labels::DATA_BITS;

/// A level that lasts less than this percentage of a bit is a spike.
const SHORTEST_LEVEL_PERCENT: i64 = 40;
/// The edges of a byte must fit bits of some one length that is within this percentage of the nominal.
const MAX_ERROR_PERCENT: i64 = 5;
/// Each edge may be off by this percentage of a bit, as behind a slow optocoupler.
const EDGE_TOLERANCE_PERCENT: i64 = 25;
/// An earlier edge says too little about the length of a bit.
const MIN_BITS_TO_MEASURE: i64 = 4;

/// The bits of a frame, from its start bit on. A 1 is the resting level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bits {
    bits: u16,
    rests_high: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Byte {
    pub value: u8,
    /// How long its bits are, if its edges show that.
    pub bit_time: Option<Time>,
}

impl Bits {
    /// `edges` begin with that of the start bit, and end before the stop bit is read.
    pub fn sample(uart: &Uart, edges: &[Time], rests_high: bool) -> Bits {
        let mut earlier = 0_usize;
        let bit = |index: i64| {
            let sample_time = uart.sample_time(index);
            let is_earlier = |&&edge: &&Time| edge - edges[0] < sample_time;
            earlier += edges[earlier..].iter().take_while(is_earlier).count();
            u16::from(earlier.is_multiple_of(2)) << index
        };
        Bits {
            bits: (0..uart.bit_count()).map(bit).sum(),
            rests_high,
        }
    }

    fn is_one(self, index: i64) -> bool {
        self.bits >> index & 1 != 0
    }

    /// Each label has the level on the wire. Where that is the opposite of its bit, its name says so.
    pub fn label(self, uart: &Uart, dir: Direction, start: Time, out: &mut Out) {
        let parity = uart.parity.map(|_| "parity");
        let names = ["start"].into_iter().chain(DATA_BITS).chain(parity);
        let (wire, bar) = (uart.wire(dir), if self.rests_high { "" } else { "/" });
        for (index, name) in (0..).zip(names.chain(["stop"])) {
            let cell = Span::new(start + uart.bit() * index, start + uart.bit() * (index + 1));
            let level = u8::from(self.is_one(index) == self.rests_high);
            let label = Label::new(wire.name, cell, format!("{bar}{name}"), level);
            out.label(label.sampled(start + uart.sample_time(index), wire.line.mask()));
        }
    }
}

/// How many bits lie before an edge at `time` from the start.
fn bits_before(uart: &Uart, time: Time) -> i64 {
    ((time + uart.bit() / 2).as_ns() / uart.bit().as_ns()).max(1)
}

fn fit_one_rate(uart: &Uart, times: &[Time]) -> bool {
    let percent = |percent: i64| uart.bit() * percent / 100;
    let tolerance = percent(EDGE_TOLERANCE_PERCENT);
    let (mut shortest, mut longest) = (
        percent(100 - MAX_ERROR_PERCENT),
        percent(100 + MAX_ERROR_PERCENT),
    );
    for &time in times {
        shortest = shortest.max((time - tolerance) / bits_before(uart, time));
        longest = longest.min((time + tolerance) / bits_before(uart, time));
    }
    shortest <= longest
}

/// `bits` are what [`Bits::sample`] has made of `edges`.
pub(super) fn read(uart: &Uart, edges: &[Time], bits: Bits) -> Result<Byte, Damage> {
    let value = (bits.bits >> 1) as u8;
    let damage = |code, message: String| Err(Damage::new(code, message));
    if !bits.is_one(uart.bit_count() - 1) {
        return damage(
            ErrorCode::Framing,
            format!("expected a stop bit after {value:02X}, saw none"),
        );
    }
    // Noise that makes a spike may have made the other edges too.
    let is_spike = |pair: &[Time]| (pair[1] - pair[0]) * 100 < uart.bit() * SHORTEST_LEVEL_PERCENT;
    if edges.windows(2).any(is_spike) {
        return damage(
            ErrorCode::Timing,
            format!("expected steady bits, saw a spike in what reads as {value:02X}"),
        );
    }
    let times: Vec<Time> = edges[1..].iter().map(|&edge| edge - edges[0]).collect();
    if !fit_one_rate(uart, &times) {
        let (bit, seen) = (uart.bit(), times.iter().map(Time::to_string));
        let seen = seen.collect::<Vec<_>>().join(", ");
        return damage(
            ErrorCode::Timing,
            format!("expected edges after whole bits of {bit}, saw them after {seen}"),
        );
    }
    if let Some(parity) = uart.parity.filter(|it| it.bit_for(value) != bits.is_one(9)) {
        let (expected, seen) = match parity {
            Parity::Odd => ("odd", "even"),
            Parity::Even => ("even", "odd"),
        };
        return damage(
            ErrorCode::Parity,
            format!("expected {expected} parity on {value:02X}, saw {seen}"),
        );
    }
    let last = times.last().map(|&time| (time, bits_before(uart, time)));
    Ok(Byte {
        value,
        bit_time: last.and_then(|(time, bits)| (bits >= MIN_BITS_TO_MEASURE).then(|| time / bits)),
    })
}
