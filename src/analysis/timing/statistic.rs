//! The shortest, the longest and the mean of a parameter's measurements.

use keywire_decoders::{Limit, Measurement, Time};

use super::histogram::Histogram;
use crate::support::units::divide_rounded;

/// A summary of all measurements of one parameter.
#[derive(Clone, Debug)]
pub struct Statistic {
    pub count: u64,
    pub min: Measurement,
    pub max: Measurement,
    sum_ns: i128,
    pub histogram: Histogram,
}

impl Statistic {
    /// An empty one, to which `first` must be added next.
    pub(super) fn before(first: Measurement) -> Statistic {
        Statistic {
            count: 0,
            min: first,
            max: first,
            sum_ns: 0,
            histogram: Histogram::default(),
        }
    }

    pub(super) fn add(&mut self, measurement: Measurement) {
        if measurement.value < self.min.value {
            self.min = measurement;
        } else if measurement.value > self.max.value {
            self.max = measurement;
        }
        self.count += 1;
        self.sum_ns += i128::from(measurement.value.as_ns());
        self.histogram.add(measurement.value);
    }

    pub(super) fn is_for(&self, limit: &Limit) -> bool {
        std::ptr::eq(self.min.limit, limit)
    }

    /// Whether the same pulse was measured in two lengths that are `period` apart, give or take
    /// `rounding`.
    pub(super) fn dithers_by(&self, period: Time, rounding: Time) -> bool {
        let (min, max) = (self.min.value, self.max.value);
        let (least, most) = (period - rounding, period + rounding);
        max - min >= least
            && min >= least * 2
            && self.histogram.has_any_in(min + least..=min + most)
    }

    pub fn mean(&self) -> Time {
        Time::ns(divide_rounded(self.sum_ns, self.count.max(1).into()) as i64)
    }
}
