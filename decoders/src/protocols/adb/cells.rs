//! Reads, measures and labels the low pulses of one command or packet. The last of them is its stop
//! bit, and each other one begins a cell.

use super::DATA;
use super::command::Command;
use super::timing::{
    ACCEPTED_CELLS, HOST_CELL, LONGEST_STOP, ONE_LOW, SHORTEST_STOP, SRQ_LOW, STOP_LOW, ZERO_LOW,
};
use crate::engine::Out;
use crate::model::{ErrorCode, Label, Limit, Span, Time, hex};
use crate::wire::Damage;
use crate::wire::labels::DATA_BITS_FROM_HIGHEST;

/// Eight cells and the stop bit.
pub(super) const COMMAND_PULSES: usize = 9;
/// The start bit, eight bytes and the stop bit.
pub(super) const MAX_PACKET_PULSES: usize = 66;
/// A low that is within this percentage of half its cell is neither a 0 nor a 1.
const DOUBTFUL_PERCENT: i64 = 2;

#[derive(Clone, Copy)]
struct Cell {
    span: Span,
    low: Time,
}

impl Cell {
    fn is_one(self) -> bool {
        self.low * 2 < self.span.length()
    }

    /// The level in the middle of a cell is its bit.
    fn label(self, name: impl Into<String>) -> Label {
        let middle = self.span.end - self.span.length() / 2;
        Label::new(Label::BITS, self.span, name, u8::from(self.is_one()))
            .sampled(middle, DATA.mask())
    }

    fn read(self) -> Result<bool, Damage> {
        let (low, length) = (self.low, self.span.length());
        if !ACCEPTED_CELLS.contains(&length) {
            let message = format!(
                "expected cells of about {}, saw {length}",
                HOST_CELL.nominal
            );
            return Err(Damage::new(ErrorCode::Timing, message));
        }
        if (low - length / 2).abs() * 100 < length * DOUBTFUL_PERCENT {
            let message =
                format!("expected a low of a third or two thirds of a cell, saw {low} of {length}");
            return Err(Damage::new(ErrorCode::Timing, message));
        }
        Ok(self.is_one())
    }
}

fn cells(pulses: &[Span]) -> impl Iterator<Item = Cell> {
    pulses.windows(2).map(|pair| Cell {
        span: Span::new(pair[0].start, pair[1].start),
        low: pair[0].length(),
    })
}

/// The byte of nine pulses, the last of which only ends the eighth cell.
pub(super) fn read_byte(pulses: &[Span]) -> Result<u8, Damage> {
    cells(pulses).try_fold(0, |byte, cell| Ok(byte << 1 | u8::from(cell.read()?)))
}

fn check_stop_bit(pulses: &[Span]) -> Result<(), Damage> {
    let low = pulses[pulses.len() - 1].length();
    if low < SHORTEST_STOP {
        let message = format!("expected a stop bit of {}, saw {low}", STOP_LOW.nominal);
        return Err(Damage::new(ErrorCode::Timing, message));
    }
    Ok(())
}

pub(super) fn read_command(pulses: &[Span]) -> Result<Command, Damage> {
    let byte = read_byte(pulses)?;
    check_stop_bit(pulses)?;
    Ok(Command(byte))
}

pub(super) fn read_packet(pulses: &[Span]) -> Result<Vec<u8>, Damage> {
    if pulses.len() > MAX_PACKET_PULSES {
        let message = "expected a packet of 2 to 8 bytes, saw more";
        return Err(Damage::new(ErrorCode::Framing, message));
    }
    let bits = cells(pulses).map(Cell::read);
    let bits = bits.collect::<Result<Vec<_>, _>>()?;
    let data_bits = bits.len().saturating_sub(1);
    if data_bits < 16 || !data_bits.is_multiple_of(8) {
        let code = match data_bits {
            ..16 => ErrorCode::Truncated,
            _ => ErrorCode::Framing,
        };
        let message = format!("expected a packet of 2 to 8 bytes, saw {data_bits} bits");
        return Err(Damage::new(code, message));
    }
    if !bits[0] {
        let message = "expected a start bit of 1, saw 0";
        return Err(Damage::new(ErrorCode::Framing, message));
    }
    check_stop_bit(pulses)?;
    let byte = |bits: &[bool]| bits.iter().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    Ok(bits[1..].chunks(8).map(byte).collect())
}

/// Whether a device has stretched the stop bit, to ask for service.
pub(super) fn has_srq(pulses: &[Span]) -> bool {
    pulses
        .last()
        .is_some_and(|stop| stop.length() > LONGEST_STOP)
}

pub(super) fn measure(pulses: &[Span], cell_limit: &'static Limit, out: &mut Out) {
    if !out.is_measuring() {
        return;
    }
    for cell in cells(pulses) {
        let Span { start, end } = cell.span;
        out.measure(cell_limit, start, end);
        // Apple gives the lows as shares of their cells, since a device's clock may be far off.
        let scaled = cell.low * HOST_CELL.nominal.as_ns() / cell.span.length().as_ns();
        let limit = if cell.is_one() { &ONE_LOW } else { &ZERO_LOW };
        out.measure(limit, start, start + scaled);
    }
    let stop = pulses[pulses.len() - 1];
    let limit = if has_srq(pulses) { &SRQ_LOW } else { &STOP_LOW };
    out.measure(limit, stop.start, stop.end);
}

/// Labels the cells of a damaged command or packet, which have no known meaning.
pub(super) fn label_damaged(pulses: &[Span], out: &mut Out) {
    for (number, cell) in (1..).zip(cells(pulses)) {
        out.label(cell.label(format!("#{number}")));
    }
}

/// `pulses` begin with the first bit of a byte.
fn label_bytes_and_stop_bit(pulses: &[Span], out: &mut Out) {
    for (cell, &name) in cells(pulses).zip(DATA_BITS_FROM_HIGHEST.iter().cycle()) {
        out.label(cell.label(name));
    }
    let name = if has_srq(pulses) { "SRQ" } else { "stop" };
    out.label(Label::new(Label::BITS, pulses[pulses.len() - 1], name, ""));
}

pub(super) fn label_command(attention: Span, pulses: &[Span], command: Command, out: &mut Out) {
    let between = |from: usize, to: usize| Span::new(pulses[from].start, pulses[to].start);
    let sync = Span::new(attention.end, pulses[0].start);
    out.label(Label::new(Label::BITS, attention, "attention", ""));
    out.label(Label::new(Label::BITS, sync, "sync", ""));
    label_bytes_and_stop_bit(pulses, out);
    let (address, operation) = (command.address(), command.operation());
    out.label(Label::new(Label::FIELDS, between(0, 4), "address", address));
    out.label(Label::new(
        Label::FIELDS,
        between(4, 8),
        "command",
        operation,
    ));
}

pub(super) fn label_packet(pulses: &[Span], bytes: &[u8], out: &mut Out) {
    let between = |from: usize, to: usize| Span::new(pulses[from].start, pulses[to].start);
    if let Some(start) = cells(pulses).next() {
        out.label(start.label("start"));
    }
    label_bytes_and_stop_bit(&pulses[1..], out);
    for (first, &byte) in (1..).step_by(8).zip(bytes) {
        let span = between(first, first + 8);
        out.label(Label::new(Label::FIELDS, span, "byte", hex(&[byte])));
    }
}
