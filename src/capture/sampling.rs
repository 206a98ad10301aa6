//! How exactly a channel's edges were recorded.
//!
//! That is usually the same for a whole file. But a joined file has channels from several analyzers,
//! and a slow one's edges do not become more exact by being stored at a higher rate.

use std::fmt;

use keywire_decoders::Time;

use crate::support::units::{Rate, parse_duration};

/// A file that claims a greater uncertainty than a day is not believed.
const MAX_UNCERTAINTY: Time = Time::ms(86_400_000);
const NS_PER_SECOND: u128 = 1_000_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sampling {
    pub rate: Option<Rate>,
    /// How far a measured time may be off. Without a rate, it is one step of the time stamps.
    pub uncertainty: Time,
}

impl Sampling {
    /// That of a file of this sample `rate`, whose times count `tick`s.
    pub fn new(rate: Option<Rate>, tick: Option<Time>) -> Sampling {
        let tick = tick.unwrap_or(Time::ns(1));
        let uncertainty = match rate.map(Rate::period) {
            // Rounding a sample's time to a tick adds to the error.
            Some(period) if period.as_ns() % tick.as_ns().max(1) != 0 => period + tick,
            Some(period) => period,
            None => tick,
        };
        Sampling { rate, uncertainty }
    }

    /// What it becomes in a file of `file_rate`, where each edge moves to the nearest sample.
    pub fn stored_at(self, file_rate: Rate) -> Sampling {
        let with_file_rate = |uncertainty| Sampling {
            rate: Some(file_rate),
            uncertainty,
        };
        let Some(own) = self.rate else {
            let tick = self.uncertainty;
            let scaled = u128::from(tick.as_ns().unsigned_abs()) * u128::from(file_rate.hz());
            return match scaled.is_multiple_of(NS_PER_SECOND) {
                true => with_file_rate(tick),
                false => Sampling::new(Some(file_rate), Some(tick)),
            };
        };
        if file_rate.holds(own) {
            self
        } else if own.holds(file_rate) {
            with_file_rate(self.uncertainty - own.period() + file_rate.period())
        } else {
            Sampling {
                rate: Some(own.min(file_rate)),
                uncertainty: self.uncertainty + file_rate.period(),
            }
        }
    }

    /// Reads what [`Display`](fmt::Display) writes.
    pub(super) fn parse(text: &str) -> Option<Sampling> {
        let (rate, uncertainty) = text.split_once(" within ")?;
        let uncertainty = parse_duration(uncertainty).ok()?;
        let rate = Rate::parse(rate).ok();
        let least = Sampling::new(rate, None).uncertainty;
        (least..=MAX_UNCERTAINTY)
            .contains(&uncertainty)
            .then_some(Sampling { rate, uncertainty })
    }
}

/// As files store it: `1 MHz within 1000 ns`.
impl fmt::Display for Sampling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.rate {
            Some(rate) => write!(f, "{rate}")?,
            None => f.write_str("an unknown rate")?,
        }
        write!(f, " within {} ns", self.uncertainty.as_ns())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn storing_never_makes_edges_more_exact() {
        for (before, file_rate, after) in [
            ("1 MHz within 1000 ns", "24M", "1 MHz within 1000 ns"),
            ("24 MHz within 42 ns", "12M", "12 MHz within 84 ns"),
            ("24 MHz within 42 ns", "100M", "24 MHz within 52 ns"),
            ("24 MHz within 42 ns", "10M", "10 MHz within 142 ns"),
            (
                "an unknown rate within 1000 ns",
                "4M",
                "4 MHz within 1000 ns",
            ),
            ("an unknown rate within 1 ns", "4M", "4 MHz within 250 ns"),
            ("an unknown rate within 10 ns", "24M", "24 MHz within 52 ns"),
        ] {
            let sampling = Sampling::parse(before).unwrap();
            assert_eq!(sampling.to_string(), before);
            let stored = sampling.stored_at(Rate::parse(file_rate).unwrap());
            assert_eq!(stored.to_string(), after);
        }
    }
}
