//! The measurements of one parameter that violate its bounds.

use keywire_decoders::{Measurement, Time};

use super::limits::Bounds;
use crate::analysis::findings::MAX_FAULTS;

#[derive(Clone, Debug)]
pub struct Violations {
    pub bounds: Bounds,
    /// A measurement may be outside by this much, since the analyzer may be the cause.
    uncertainty: Time,
    pub count: u64,
    /// The first [`MAX_FAULTS`].
    pub first: Vec<Measurement>,
}

impl Violations {
    pub(super) fn new(bounds: Bounds, uncertainty: Time) -> Violations {
        Violations {
            bounds,
            uncertainty,
            count: 0,
            first: Vec::new(),
        }
    }

    pub(super) fn add(&mut self, measurement: Measurement) {
        let margin = self.bounds.margin(measurement.value);
        if margin.is_some_and(|margin| margin + self.uncertainty < Time::ZERO) {
            self.count += 1;
            if self.first.len() < MAX_FAULTS {
                self.first.push(measurement);
            }
        }
    }
}
