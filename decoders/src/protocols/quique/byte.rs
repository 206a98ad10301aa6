//! What both data lines carried during eight clock pulses, before it is known which side sent.

use super::timing::HOST_BIT;
use super::{SIN, SOUT};
use crate::engine::Out;
use crate::model::{Direction, Span, Time};
use crate::wire::labels::{DATA_BITS_FROM_HIGHEST, label_bits};

/// A clock period counts as the host's if it is off by less than one part in this many.
const HOST_PERIOD_TOLERANCE_DIVISOR: i64 = 6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Byte {
    pub span: Span,
    /// The time since the end of the previous byte.
    pub gap: Time,
    /// The average clock period, from fall to fall.
    pub period: Time,
    /// When each bit was read.
    pub rises: [Time; 8],
    pub sin: u8,
    /// If SOUT is not probed, the conversation fills in what it can deduce.
    pub sout: u8,
    /// SOUT repeats the previous SIN, as it does while the controller sends.
    pub is_echo: bool,
    pub restless: Restless,
}

/// For each data line, whether it changed more than once within one bit, which only noise does.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Restless {
    pub sin: bool,
    pub sout: bool,
}

impl Byte {
    /// The byte on the data line that belongs to the sender `dir`.
    pub fn value(&self, dir: Direction) -> u8 {
        if dir == Direction::Host {
            self.sout
        } else {
            self.sin
        }
    }

    /// Labels the bits of the sender `dir`. The other line has only an echo, or nothing.
    pub fn label(&self, dir: Direction, out: &mut Out) {
        if out.wants_labels(self.span.start) {
            let line = if dir == Direction::Host { SOUT } else { SIN };
            let bits = (0..8).rev().map(|bit| self.value(dir) >> bit & 1 != 0);
            let bits: Vec<_> = self.rises.into_iter().zip(bits).collect();
            label_bits(line, &bits, &DATA_BITS_FROM_HIGHEST, out);
        }
    }

    /// Whether there was noise on the data line that belongs to the sender `dir`.
    pub fn is_noisy(&self, dir: Direction) -> bool {
        if dir == Direction::Host {
            self.restless.sout
        } else {
            self.restless.sin
        }
    }

    /// Guesses the sender from the echo and the clock rate, for a byte outside any transaction.
    pub fn likely_sender(&self) -> Direction {
        if self.is_echo || !is_host_period(self.period) {
            Direction::Device
        } else {
            Direction::Host
        }
    }
}

pub(super) fn is_host_period(period: Time) -> bool {
    (period - HOST_BIT.nominal).abs() * HOST_PERIOD_TOLERANCE_DIVISOR < HOST_BIT.nominal
}

pub(super) fn span_of(bytes: &[Byte]) -> Span {
    match (bytes.first(), bytes.last()) {
        (Some(first), Some(last)) => first.span.through(last.span),
        _ => Span::default(),
    }
}

/// The byte that makes `bytes` add up to 0. For an intact packet with its checksum, that is 0.
pub(super) fn checksum(bytes: impl IntoIterator<Item = u8>) -> u8 {
    bytes.into_iter().fold(0, u8::wrapping_sub)
}
