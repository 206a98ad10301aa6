//! Statistics of every timing parameter, judged against its limit.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, Config, Event, Limit, Measurement, Tally, Time};

use super::histogram::Histogram;
use crate::capture::Header;
use crate::capture::resolution::{Grid, is_near_multiple};
use crate::session::Observer;
use crate::session::bus::Bus;

#[derive(Clone, Debug)]
pub struct Statistic {
    pub count: u64,
    pub least: Measurement,
    pub most: Measurement,
    sum_ns: i128,
    pub histogram: Histogram,
}

impl Statistic {
    fn new(first: Measurement) -> Statistic {
        Statistic {
            count: 0,
            least: first,
            most: first,
            sum_ns: 0,
            histogram: Histogram::default(),
        }
    }

    fn add(&mut self, measurement: Measurement) {
        if measurement.value < self.least.value {
            self.least = measurement;
        } else if measurement.value > self.most.value {
            self.most = measurement;
        }
        self.count += 1;
        self.sum_ns += i128::from(measurement.value.as_ns());
        self.histogram.add(measurement.value);
    }

    pub fn mean(&self) -> Time {
        Time::ns(
            crate::support::units::divide_rounded(self.sum_ns, self.count.max(1).into()) as i64,
        )
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    NotSeen,
    NoLimit,
    Within,
    /// Outside, but by no more than one sample period, so the analyzer may be the cause.
    Marginal,
    Violation,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub limit: &'static Limit,
    pub statistic: Option<Statistic>,
    /// The measurement with the least margin, and that margin.
    pub worst: Option<(Measurement, Time)>,
    pub verdict: Verdict,
}

impl Parameter {
    fn judge(limit: &'static Limit, statistic: Option<Statistic>, uncertainty: Time) -> Parameter {
        let extremes = statistic
            .iter()
            .flat_map(|statistic| [statistic.least, statistic.most]);
        let worst = extremes
            .filter_map(|extreme| Some((extreme, limit.margin(extreme.value)?)))
            .min_by_key(|worst| worst.1);
        let verdict = match worst {
            None if statistic.is_none() => Verdict::NotSeen,
            None => Verdict::NoLimit,
            Some((_, margin)) if margin >= Time::ZERO => Verdict::Within,
            Some((_, margin)) if margin + uncertainty >= Time::ZERO => Verdict::Marginal,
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

pub struct BusTiming {
    pub bus: Bus,
    /// One sample period.
    pub uncertainty: Time,
    pub parameters: Vec<Parameter>,
}

#[derive(Clone, Debug, Default)]
struct Lane {
    statistics: Vec<Statistic>,
    grid: Option<Grid>,
}

impl Lane {
    /// Where no rate is stated, edges on a grid may be samples, or a simulation's round numbers.
    /// Only sampling makes one pulse come out in two lengths, one step apart.
    fn uncertainty(&self, header: &Header, config: &Config) -> Time {
        let dithers = |step: &Time| {
            let is_dithered = |statistic: &Statistic| {
                let (least, most) = (statistic.least.value, statistic.most.value);
                most - least >= *step
                    && least >= *step * 2
                    && statistic.histogram.has(least + *step)
            };
            self.statistics.iter().any(is_dithered)
        };
        // A period such as 2666.67 ns leaves no grid, but every length is near a multiple of it.
        let divides_all = |step: &Time| {
            let extremes = self
                .statistics
                .iter()
                .flat_map(|statistic| [statistic.least.value, statistic.most.value]);
            let mut lengths = extremes
                .map(Time::as_ns)
                .filter(|&ns| ns / 64 < step.as_ns());
            lengths.all(|ns| is_near_multiple(ns, step.as_ns()))
        };
        let spreads = self
            .statistics
            .iter()
            .map(|statistic| statistic.most.value - statistic.least.value);
        let spread = spreads
            .filter(|&spread| spread >= Time::ns(200))
            .min()
            .filter(divides_all);
        // No analyzer that is slower than this would decode.
        let slowest = Time::ns(2_000_000_000 / config.min_rate_hz() as i64);
        let step = self
            .grid
            .and_then(Grid::step)
            .filter(dithers)
            .max(spread)
            .filter(|&step| step <= slowest);
        header
            .rate
            .map(|rate| rate.period())
            .or(step.max(header.tick))
            .unwrap_or(Time::ns(1))
    }
}

/// Gathers the measurements that begin in a range.
pub struct Stopwatch {
    range: RangeInclusive<Time>,
    lanes: Vec<Lane>,
}

impl Stopwatch {
    pub fn new(range: RangeInclusive<Time>) -> Stopwatch {
        Stopwatch {
            range,
            lanes: Vec::new(),
        }
    }

    pub fn finish(mut self, buses: &[(Bus, Tally)], header: &Header) -> Vec<BusTiming> {
        let judge = |(bus, _): &(Bus, Tally)| {
            let lane = bus.entry(&mut self.lanes);
            let uncertainty = lane.uncertainty(header, &bus.config);
            let parameters = bus.config.limits().iter().map(|&limit| {
                let statistic = lane
                    .statistics
                    .iter()
                    .find(|statistic| std::ptr::eq(statistic.least.limit, limit));
                Parameter::judge(limit, statistic.cloned(), uncertainty)
            });
            BusTiming {
                bus: bus.clone(),
                uncertainty,
                parameters: parameters.collect(),
            }
        };
        buses.iter().map(judge).collect()
    }
}

impl Observer for Stopwatch {
    fn event(&mut self, _bus: &Bus, _event: Event) {}

    fn is_watching_wires(&self) -> bool {
        true
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        if self.range.contains(&measurement.at) {
            let statistics = &mut bus.entry(&mut self.lanes).statistics;
            let known = statistics
                .iter()
                .position(|statistic| std::ptr::eq(statistic.least.limit, measurement.limit));
            statistics.extend(known.is_none().then(|| Statistic::new(measurement)));
            let index = known.unwrap_or(statistics.len() - 1);
            statistics[index].add(measurement);
        }
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        // The first is the start of the capture, which is no edge.
        match &mut bus.entry(&mut self.lanes).grid {
            Some(grid) => grid.add(change.time),
            none => *none = Some(Grid::default()),
        }
    }
}
