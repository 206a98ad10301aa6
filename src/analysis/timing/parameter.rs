//! Compares one timing parameter with its limit.

use keywire_decoders::{Limit, Measurement, Time};

use super::limits::Bounds;
use super::statistic::Statistic;
use super::violations::Violations;
use crate::support::units::seconds;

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

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Verdict::NotSeen => "not_seen",
            Verdict::NoLimit => "no_limit",
            Verdict::Within => "ok",
            Verdict::Marginal => "marginal",
            Verdict::Violation => "violation",
        }
    }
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
    pub violations: Violations,
    pub verdict: Verdict,
}

impl Parameter {
    pub(super) fn new(
        limit: &'static Limit,
        statistic: Option<Statistic>,
        violations: Violations,
    ) -> Parameter {
        let bounds = violations.bounds;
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
            Some(_) if violations.count == 0 => Verdict::Marginal,
            Some(_) => Verdict::Violation,
        };
        Parameter {
            limit,
            bounds,
            statistic,
            worst,
            violations,
            verdict,
        }
    }

    /// The result for measurements that are exact, as a simulation's are.
    pub fn of_exact(limit: &'static Limit, bounds: Bounds, all: &[Measurement]) -> Parameter {
        let mut statistic: Option<Statistic> = None;
        let mut violations = Violations::new(bounds, Time::ns(1));
        for &measurement in all.iter().filter(|it| it.limit.name == limit.name) {
            let empty = || Statistic::before(measurement);
            statistic.get_or_insert_with(empty).add(measurement);
            violations.add(measurement);
        }
        Parameter::new(limit, statistic, violations)
    }

    /// Describes the worst case in one line, if it violates the limit.
    pub fn violation(&self) -> Option<String> {
        let worst = self.worst.filter(|_| self.verdict == Verdict::Violation)?;
        Some(self.describe(worst.measurement))
    }

    /// The violations that were kept, the worst first.
    pub fn worst_and_first_violations(&self) -> impl Iterator<Item = Measurement> {
        let worst = self.worst.filter(|_| self.verdict == Verdict::Violation);
        let worst = worst.map(|worst| worst.measurement);
        let others = self.violations.first.iter().copied();
        let others = others.filter(move |it| Some(it.at) != worst.map(|worst| worst.at));
        worst.into_iter().chain(others)
    }

    /// Sets one measurement beside the limit.
    pub fn describe(&self, measurement: Measurement) -> String {
        let (name, basis) = (self.limit.name, self.bounds.basis_name());
        format!(
            "{name} is {} at {} s; the limit is {} ({basis})",
            measurement.value,
            seconds(measurement.at, 6),
            self.bounds
        )
    }

    /// Says how many of the measurements violate the limit, as in `198 of 220`.
    pub fn share_of_violations(&self) -> String {
        let all = self.statistic.as_ref().map_or(0, |it| it.count);
        format!("{} of {all}", self.violations.count)
    }
}
