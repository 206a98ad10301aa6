//! Timing limits, and the measurements that are checked against them.

use crate::model::{Time, named_enum};

named_enum! {
    /// Where a [`Limit`] comes from.
    Basis {
        /// A manufacturer's document or a data sheet.
        Specification = "specification",
        /// Firmware, emulators or recordings.
        Inferred = "inferred",
    }
}

/// One timing parameter of a protocol.
#[derive(Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limit {
    /// Its stable name, in snake case.
    pub name: &'static str,
    /// What is measured.
    pub about: &'static str,
    /// The usual value, which the encoder uses.
    pub nominal: Time,
    /// The shortest time that is allowed, if there is a lower bound.
    pub min: Option<Time>,
    /// The longest time that is allowed, if there is an upper bound.
    pub max: Option<Time>,
    /// Where the bounds come from.
    pub basis: Basis,
}

impl Limit {
    pub(crate) const fn new(name: &'static str, about: &'static str, nominal: Time) -> Limit {
        Limit {
            name,
            about,
            nominal,
            min: None,
            max: None,
            basis: Basis::Inferred,
        }
    }

    /// A limit from its shortest, its usual and its longest time, in microseconds.
    pub(crate) const fn micros(
        name: &'static str,
        about: &'static str,
        [min, nominal, max]: [i64; 3],
    ) -> Limit {
        Limit::new(name, about, Time::us(nominal)).within(Time::us(min), Time::us(max))
    }

    pub(crate) const fn at_least(self, min: Time) -> Limit {
        Limit {
            min: Some(min),
            ..self
        }
    }

    pub(crate) const fn at_most(self, max: Time) -> Limit {
        Limit {
            max: Some(max),
            ..self
        }
    }

    pub(crate) const fn within(self, min: Time, max: Time) -> Limit {
        self.at_least(min).at_most(max)
    }

    /// Marks the bounds as coming from a specification.
    pub(crate) const fn specified(self) -> Limit {
        Limit {
            basis: Basis::Specification,
            ..self
        }
    }

    /// The upper bound, for use as a timeout. It is [`Time::MAX`] if there is none.
    pub(crate) fn longest(&self) -> Time {
        self.max.unwrap_or(Time::MAX)
    }

    /// How far `value` is from the nearer bound. The result is negative if `value` is outside the
    /// bounds, and `None` if there are no bounds.
    #[inline]
    pub fn margin(&self, value: Time) -> Option<Time> {
        let above = self.min.map(|min| value - min);
        let below = self.max.map(|max| max - value);
        [above, below].into_iter().flatten().min()
    }
}

/// One observed value of a timing parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurement {
    /// The parameter.
    pub limit: &'static Limit,
    /// When the measured interval began.
    pub at: Time,
    /// How long it was.
    pub value: Time,
}
