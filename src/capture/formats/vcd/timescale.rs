//! Converts the ticks of a VCD into times.

use keywire_decoders::Time;

use crate::support::units::{Rate, divide_rounded, time_from_ns};

/// Nanoseconds per tick, as a fraction. A float would lose femtoseconds after nine seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Timescale {
    numerator: u64,
    denominator: u64,
}

impl Timescale {
    pub const NANOSECOND: Timescale = Timescale {
        numerator: 1,
        denominator: 1,
    };

    /// For a file without a time scale, whose ticks are taken for samples.
    pub fn of_samples(rate: Rate) -> Timescale {
        Timescale {
            numerator: 1_000_000_000,
            denominator: rate.hz(),
        }
    }

    pub fn of_femtoseconds(femtoseconds: u64) -> Timescale {
        let mut scale = Timescale {
            numerator: femtoseconds,
            denominator: 1_000_000,
        };
        // With the fraction reduced, more times can be converted in fast 64-bit arithmetic.
        while scale.denominator > 1 && scale.numerator.is_multiple_of(10) {
            scale = Timescale {
                numerator: scale.numerator / 10,
                denominator: scale.denominator / 10,
            };
        }
        scale
    }

    /// The length of a tick, rounded up.
    pub fn tick(self) -> Time {
        Time::ns(self.numerator.div_ceil(self.denominator) as i64)
    }

    /// Returns `None` if the time is out of range.
    #[inline]
    pub fn time(self, ticks: u64) -> Option<Time> {
        match ticks
            .checked_mul(self.numerator)
            .and_then(|scaled| scaled.checked_add(self.denominator / 2))
        {
            Some(scaled) if self.denominator == 1 => time_from_ns(scaled.into()),
            Some(scaled) => time_from_ns((scaled / self.denominator).into()),
            _ => self.time_of_fraction(ticks.into(), 1),
        }
    }

    /// The time of `ticks / divisor`.
    pub fn time_of_fraction(self, ticks: i128, divisor: i128) -> Option<Time> {
        time_from_ns(divide_rounded(
            ticks.checked_mul(self.numerator.into())?,
            i128::from(self.denominator) * divisor,
        ))
    }
}
