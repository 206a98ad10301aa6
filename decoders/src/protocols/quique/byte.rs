//! Eight clock pulses, before it is known who sent them.

use super::timing::HOST_BIT;
use crate::model::{Direction, Span, Time};

#[derive(Clone, Copy, Debug)]
pub(super) struct Byte {
    pub span: Span,
    /// The silence before it.
    pub gap: Time,
    /// From fall to fall, on average.
    pub period: Time,
    pub sin: u8,
    /// Without a probe, the conversation fills in what it can deduce.
    pub sout: u8,
    /// SOUT repeats the previous SIN, as it does while the controller sends.
    pub is_echo: bool,
}

impl Byte {
    pub fn value(&self, dir: Direction) -> u8 {
        if dir == Direction::Host {
            self.sout
        } else {
            self.sin
        }
    }

    /// Who sent it, by the hints that a byte holds on its own.
    pub fn likely_sender(&self) -> Direction {
        if self.is_echo || !is_host_period(self.period) {
            Direction::Device
        } else {
            Direction::Host
        }
    }
}

pub(super) fn is_host_period(period: Time) -> bool {
    (period - HOST_BIT.nominal).abs() * 6 < HOST_BIT.nominal
}

pub(super) fn span_of(bytes: &[Byte]) -> Span {
    bytes
        .first()
        .zip(bytes.last())
        .map_or(Span::default(), |(first, last)| {
            first.span.through(last.span)
        })
}

/// The byte that makes a packet add up to 0.
pub(super) fn checksum(bytes: impl IntoIterator<Item = u8>) -> u8 {
    bytes.into_iter().fold(0, u8::wrapping_sub)
}
