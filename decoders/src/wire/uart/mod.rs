//! Asynchronous serial lines: a start bit, eight data bits from the lowest, perhaps a parity bit, and a
//! stop bit.
//!
//! [`frame`] reads the edges of one byte, a [`Receiver`] finds the bytes of one line, and the
//! [`UartFramer`] puts those of both directions in order.

mod frame;
mod framer;
mod polarity;
mod receiver;

pub(crate) use framer::{Received, UartFramer};
pub(crate) use receiver::{Receiver, Symbol};

use crate::engine::Role;
use crate::model::{Direction, Limit, Line, Time};

/// The two lines are named from the keyboard's side.
pub(crate) const TX_ROLE: Role = Role::required("tx", &["tx", "txd"]);
pub(crate) const RX_ROLE: Role = Role::optional("rx", &["rx", "rxd"]);

/// How far a sender's bits may be from their nominal length.
const TOLERANCE_PERCENT: i64 = 4;

/// The level at which a line rests. A start bit is the other one, and so is a 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Polarity {
    RestsHigh,
    /// It rests low, but a probe may be behind an inverter. So the resting level decides.
    UsuallyRestsLow,
}

/// Whether the ones of a byte and its parity bit make an odd or an even number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parity {
    Odd,
    Even,
}

impl Parity {
    /// The parity bit that goes with `byte`.
    pub fn bit_for(self, byte: u8) -> bool {
        byte.count_ones().is_multiple_of(2) == (self == Parity::Odd)
    }
}

/// One direction of a cable.
#[derive(Debug)]
pub(crate) struct Wire {
    pub line: Line,
    /// The row for its labels.
    pub name: &'static str,
    /// The length of its bits, which shows the baud error.
    pub bit: &'static Limit,
}

impl Wire {
    /// The keyboard's line, as the first role.
    pub const fn tx(bit: &'static Limit) -> Wire {
        Wire {
            line: Line(0),
            name: TX_ROLE.name,
            bit,
        }
    }

    /// The computer's line, as the second role.
    pub const fn rx(bit: &'static Limit) -> Wire {
        Wire {
            line: Line(1),
            name: RX_ROLE.name,
            bit,
        }
    }
}

/// A line on which the computer says whether it can take a byte.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadyLine {
    pub line: Line,
    pub is_ready_high: bool,
    /// The computer is known to be busy for a moment after each byte.
    pub pulses: bool,
}

impl ReadyLine {
    pub fn is_ready(self, levels: u64) -> bool {
        self.line.is_high(levels) == self.is_ready_high
    }
}

/// What both directions of a keyboard's cable have agreed on.
#[derive(Debug)]
pub(crate) struct Uart {
    pub device: Wire,
    pub host: Wire,
    pub parity: Option<Parity>,
    pub polarity: Polarity,
    /// A lone pulse from the host resets the keyboard if it lasts this long, and is no byte but FF.
    pub shortest_reset: Option<Time>,
}

impl Uart {
    pub fn wire(&self, dir: Direction) -> &Wire {
        match dir {
            Direction::Device => &self.device,
            Direction::Host => &self.host,
        }
    }

    pub const fn bit(&self) -> Time {
        self.device.bit.nominal
    }

    /// The bits of a frame, with its start and its stop bit.
    pub fn bit_count(&self) -> i64 {
        10 + i64::from(self.parity.is_some())
    }

    pub fn frame_time(&self) -> Time {
        self.bit() * self.bit_count()
    }

    /// When the bit with this index is read, from the start of its frame.
    fn sample_time(&self, index: i64) -> Time {
        self.bit() * (2 * index + 1) / 2
    }

    /// When the stop bit is read. No level within a frame lasts as long.
    fn read_time(&self) -> Time {
        self.sample_time(self.bit_count() - 1)
    }
}

impl Limit {
    /// The limit of a bit that nominally lasts so many nanoseconds.
    pub(crate) const fn uart_bit(name: &'static str, about: &'static str, ns: i64) -> Limit {
        let margin = ns * TOLERANCE_PERCENT / 100;
        Limit::new(name, about, Time::ns(ns)).within(Time::ns(ns - margin), Time::ns(ns + margin))
    }
}
