//! Gathers statistics for each timing parameter, and compares them with the parameter's limit.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, Config, Event, Limit, Measurement, Tally, Time};

use super::histogram::Histogram;
use crate::capture::Header;
use crate::capture::resolution::{Grid, is_near_multiple};
use crate::session::Observer;
use crate::session::bus::Bus;
use crate::support::units::divide_rounded;

/// A smaller difference between two lengths of a pulse is not taken for a sample period.
const MIN_SPREAD_AS_PERIOD: Time = Time::ns(200);
/// A length of this many periods or more is not tested for being a multiple of the period, because
/// the period's rounding error has added up too far.
const MAX_TESTED_MULTIPLE: i64 = 64;
/// A capture that was sampled this many times slower than its protocol needs would not decode.
const MAX_UNDERSAMPLING: i64 = 2;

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
    fn new(first: Measurement) -> Statistic {
        let mut statistic = Statistic {
            count: 0,
            min: first,
            max: first,
            sum_ns: 0,
            histogram: Histogram::default(),
        };
        statistic.add(first);
        statistic
    }

    fn add(&mut self, measurement: Measurement) {
        if measurement.value < self.min.value {
            self.min = measurement;
        } else if measurement.value > self.max.value {
            self.max = measurement;
        }
        self.count += 1;
        self.sum_ns += i128::from(measurement.value.as_ns());
        self.histogram.add(measurement.value);
    }

    fn is_for(&self, limit: &Limit) -> bool {
        std::ptr::eq(self.min.limit, limit)
    }

    fn spread(&self) -> Time {
        self.max.value - self.min.value
    }

    /// Whether the same pulse was measured in two lengths that are `step` apart.
    fn dithers_by(&self, step: Time) -> bool {
        self.spread() >= step
            && self.min.value >= step * 2
            && self.histogram.contains(self.min.value + step)
    }

    pub fn mean(&self) -> Time {
        Time::ns(divide_rounded(self.sum_ns, self.count.max(1).into()) as i64)
    }
}

/// How a parameter's measurements compare with its limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The capture has no measurement of it.
    NotSeen,
    /// It was measured, but has no bound to compare with.
    NoLimit,
    Within,
    /// Outside the limit, but by no more than one sample period, so the analyzer may be the cause.
    Marginal,
    Violation,
}

/// The measurement that is closest to its limit, or furthest beyond it.
#[derive(Clone, Copy, Debug)]
pub struct WorstCase {
    pub measurement: Measurement,
    /// Negative if the measurement is outside the limit.
    pub margin: Time,
}

/// The result for one timing parameter.
#[derive(Clone, Debug)]
pub struct Parameter {
    pub limit: &'static Limit,
    pub statistic: Option<Statistic>,
    /// `None` if the parameter was not measured or has no bound.
    pub worst: Option<WorstCase>,
    pub verdict: Verdict,
}

impl Parameter {
    fn new(limit: &'static Limit, statistic: Option<Statistic>, uncertainty: Time) -> Parameter {
        let worst = statistic
            .iter()
            .flat_map(|statistic| [statistic.min, statistic.max])
            .filter_map(|measurement| {
                let margin = limit.margin(measurement.value)?;
                Some(WorstCase {
                    measurement,
                    margin,
                })
            })
            .min_by_key(|worst| worst.margin);
        let verdict = match worst {
            None if statistic.is_none() => Verdict::NotSeen,
            None => Verdict::NoLimit,
            Some(worst) if worst.margin >= Time::ZERO => Verdict::Within,
            Some(worst) if worst.margin + uncertainty >= Time::ZERO => Verdict::Marginal,
            Some(_) => Verdict::Violation,
        };
        Parameter {
            limit,
            statistic,
            worst,
            verdict,
        }
    }
}

/// The results for one bus.
pub struct BusTiming {
    pub bus: Bus,
    /// How far each measurement may be off, which is one sample period.
    pub uncertainty: Time,
    pub parameters: Vec<Parameter>,
}

/// What has been measured on one bus so far.
#[derive(Clone, Debug, Default)]
struct BusMeasurements {
    /// One for each parameter that has been seen.
    statistics: Vec<Statistic>,
    /// The time step that all edges lie on. `None` until the first change arrives.
    grid: Option<Grid>,
}

impl BusMeasurements {
    /// The period of the capture's sample rate. If the file states no rate, this is the period that
    /// the measurements point to, or the step of the file's time stamps if that is longer.
    fn sample_period(&self, header: &Header, config: &Config) -> Time {
        if let Some(rate) = header.rate {
            return rate.period();
        }
        let longest_plausible = Time::ms(1_000) * MAX_UNDERSAMPLING / config.min_rate_hz() as i64;
        let estimate = self
            .period_from_grid()
            .max(self.period_from_spread())
            .filter(|&period| period <= longest_plausible);
        estimate.max(header.tick).unwrap_or(Time::ns(1))
    }

    /// Edges may lie on a grid because they were sampled, or because a simulation uses round
    /// numbers. Only sampling makes the same pulse come out in two lengths, one step apart.
    fn period_from_grid(&self) -> Option<Time> {
        let step = self.grid?.step()?;
        let mut statistics = self.statistics.iter();
        statistics
            .any(|statistic| statistic.dithers_by(step))
            .then_some(step)
    }

    /// A period such as 2666.67 ns leaves no grid once times are rounded to nanoseconds. It still
    /// shows as the smallest spread of any parameter, with every length close to a multiple of it.
    fn period_from_spread(&self) -> Option<Time> {
        let period = self
            .statistics
            .iter()
            .map(Statistic::spread)
            .filter(|&spread| spread >= MIN_SPREAD_AS_PERIOD)
            .min()?;
        let divides_all_lengths = self
            .statistics
            .iter()
            .flat_map(|statistic| [statistic.min.value, statistic.max.value])
            .filter(|&length| length / MAX_TESTED_MULTIPLE < period)
            .all(|length| is_near_multiple(length.as_ns(), period.as_ns()));
        divides_all_lengths.then_some(period)
    }
}

/// Gathers the measurements that begin within a range of time.
pub struct Stopwatch {
    range: RangeInclusive<Time>,
    buses: Vec<BusMeasurements>,
}

impl Stopwatch {
    pub fn new(range: RangeInclusive<Time>) -> Stopwatch {
        Stopwatch {
            range,
            buses: Vec::new(),
        }
    }

    /// Gives a verdict on every parameter of every bus.
    pub fn finish(mut self, buses: &[(Bus, Tally)], header: &Header) -> Vec<BusTiming> {
        let mut timings = Vec::new();
        for (bus, _) in buses {
            let measured = bus.entry(&mut self.buses);
            let uncertainty = measured.sample_period(header, &bus.config);
            let parameters = bus.config.limits().iter().map(|&limit| {
                let mut statistics = measured.statistics.iter();
                let statistic = statistics.find(|statistic| statistic.is_for(limit));
                Parameter::new(limit, statistic.cloned(), uncertainty)
            });
            timings.push(BusTiming {
                bus: bus.clone(),
                uncertainty,
                parameters: parameters.collect(),
            });
        }
        timings
    }
}

impl Observer for Stopwatch {
    fn event(&mut self, _bus: &Bus, _event: Event) {}

    fn is_watching_wires(&self) -> bool {
        true
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        if !self.range.contains(&measurement.at) {
            return;
        }
        let statistics = &mut bus.entry(&mut self.buses).statistics;
        let existing = statistics
            .iter_mut()
            .find(|statistic| statistic.is_for(measurement.limit));
        match existing {
            Some(statistic) => statistic.add(measurement),
            None => statistics.push(Statistic::new(measurement)),
        }
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        let measured = bus.entry(&mut self.buses);
        match &mut measured.grid {
            Some(grid) => grid.add(change.time),
            // The first change gives the levels at the start of the capture, and is not an edge.
            None => measured.grid = Some(Grid::default()),
        }
    }
}
