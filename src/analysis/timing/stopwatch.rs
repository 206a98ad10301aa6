//! Gathers statistics for each timing parameter, and compares them with the parameter's limit.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, Config, Event, Limit, Measurement, Time};

use super::frames::FrameCount;
use super::glitches::GlitchCounter;
use super::histogram::Histogram;
use super::limits::{Bounds, LimitArgs};
use crate::capture::Header;
use crate::capture::resolution::{Grid, is_near_multiple};
use crate::session::Observer;
use crate::session::bus::Bus;
use crate::support::units::{Rate, divide_rounded};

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
    /// Those of the limit, or the user's.
    pub bounds: Bounds,
    pub statistic: Option<Statistic>,
    /// `None` if the parameter was not measured or has no bound.
    pub worst: Option<WorstCase>,
    pub verdict: Verdict,
}

impl Parameter {
    fn new(
        limit: &'static Limit,
        bounds: Bounds,
        statistic: Option<Statistic>,
        uncertainty: Time,
    ) -> Parameter {
        let worst = statistic
            .iter()
            .flat_map(|statistic| [statistic.min, statistic.max])
            .filter_map(|measurement| {
                let margin = bounds.margin(measurement.value)?;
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
            bounds,
            statistic,
            worst,
            verdict,
        }
    }
}

/// The results for one bus.
pub struct BusTiming {
    pub bus: Bus,
    /// How far each measurement may be off: one sample period, or one step of the time stamps.
    pub uncertainty: Time,
    /// The sample period that the edges suggest, if the file states none. It excuses nothing, since a
    /// simulator's round numbers look the same.
    pub guessed_period: Option<Time>,
    /// How many pulses the glitch filter removed.
    pub glitches: u64,
    pub frames: FrameCount,
    pub parameters: Vec<Parameter>,
}

/// What has been measured on one bus so far.
#[derive(Debug, Default)]
struct BusMeasurements {
    /// One for each parameter that has been seen.
    statistics: Vec<Statistic>,
    /// The time step that all edges lie on.
    grid: Grid,
    /// `None` until the first change arrives.
    glitches: Option<GlitchCounter>,
    frames: FrameCount,
}

impl BusMeasurements {
    /// The sample period that the measurements point to.
    fn guess_period(&self, config: &Config) -> Option<Time> {
        let longest_plausible = Time::ms(1_000) * MAX_UNDERSAMPLING / config.min_rate_hz() as i64;
        self.period_from_grid()
            .max(self.period_from_spread())
            .filter(|&period| period <= longest_plausible)
    }

    /// Edges may lie on a grid because they were sampled, or because a simulation uses round
    /// numbers. Only sampling makes the same pulse come out in two lengths, one step apart.
    fn period_from_grid(&self) -> Option<Time> {
        let step = self.grid.step()?;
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
    pub fn finish(mut self, buses: &[&Bus], header: &Header, limits: &LimitArgs) -> Vec<BusTiming> {
        let stated_period = header.rate.map(Rate::period);
        let uncertainty = stated_period.or(header.tick).unwrap_or(Time::ns(1));
        let mut timings = Vec::new();
        for &bus in buses {
            let measured = bus.entry(&mut self.buses);
            let parameters = bus.config.limits().iter().map(|&limit| {
                let mut statistics = measured.statistics.iter();
                let statistic = statistics.find(|statistic| statistic.is_for(limit));
                let bounds = limits.bounds(limit, bus, buses);
                Parameter::new(limit, bounds, statistic.cloned(), uncertainty)
            });
            timings.push(BusTiming {
                bus: bus.clone(),
                uncertainty,
                parameters: parameters.collect(),
                guessed_period: measured
                    .guess_period(&bus.config)
                    .filter(|_| stated_period.is_none()),
                glitches: measured.glitches.take().map_or(0, GlitchCounter::finish),
                frames: measured.frames.clone(),
            });
        }
        timings
    }

    pub fn count_frames(&mut self, bus: &Bus, event: &Event) {
        if self.range.contains(&event.start) {
            bus.entry(&mut self.buses).frames.add(event);
        }
    }
}

impl Observer for Stopwatch {
    fn event(&mut self, bus: &Bus, event: Event) {
        self.count_frames(bus, &event);
    }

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
        // The first change gives the levels at the start of the capture, and is not an edge.
        let Some(glitches) = &mut measured.glitches else {
            let (width, range) = (bus.config.glitch(), self.range.clone());
            measured.glitches = Some(GlitchCounter::new(width, change, range));
            return;
        };
        glitches.push(change);
        measured.grid.add(change.time);
    }
}
