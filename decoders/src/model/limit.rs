//! Timing limits, as data.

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
    /// The least that is allowed, if there is such a bound.
    pub min: Option<Time>,
    /// The most that is allowed, if there is such a bound.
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

    pub(crate) const fn specified(self) -> Limit {
        Limit {
            basis: Basis::Specification,
            ..self
        }
    }

    /// The upper bound, for a decoder that waits that long.
    pub(crate) fn longest(&self) -> Time {
        self.max.unwrap_or(Time::MAX)
    }

    /// How far `value` is inside the nearer bound; negative outside, `None` without bounds.
    pub fn margin(&self, value: Time) -> Option<Time> {
        let above = self.min.map(|min| value - min);
        let below = self.max.map(|max| max - value);
        above.into_iter().chain(below).min()
    }
}

/// One observed value of a timing parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Measurement {
    /// The parameter.
    pub limit: &'static Limit,
    /// When the measured stretch began.
    pub at: Time,
    /// How long it was.
    pub value: Time,
}
