//! `--limit`: the user's own timing limits, in place of a protocol's.

use std::fmt;

use anyhow::bail;
use keywire_decoders::{Basis, Limit, PROTOCOLS, Protocol, Time};

use super::statistic::Statistic;
use crate::session::bus::Bus;
use crate::support::escape::shell_word;
use crate::support::units::parse_time;

/// The bounds that a parameter is held to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bounds {
    pub min: Option<Time>,
    pub max: Option<Time>,
    /// Where a protocol's own bounds come from. It is `None` for the user's.
    pub basis: Option<Basis>,
}

impl Bounds {
    pub fn of(limit: &Limit) -> Bounds {
        Bounds {
            min: limit.min,
            max: limit.max,
            basis: Some(limit.basis),
        }
    }

    /// How far `value` is from the nearer bound, and negative if it is outside.
    pub fn margin(self, value: Time) -> Option<Time> {
        let margins = [
            self.min.map(|min| value - min),
            self.max.map(|max| max - value),
        ];
        margins.into_iter().flatten().min()
    }

    pub fn basis_name(self) -> &'static str {
        self.basis.map_or("user", Basis::name)
    }

    /// These bounds, moved outwards to round numbers as far as `statistic` needs.
    ///
    /// An interrupt that has stretched a pulse may come together with others in the next run. So a
    /// bound goes beyond the worst value by twice as much as that is off the mean, up to a quarter of it.
    pub fn widened(self, statistic: &Statistic) -> Bounds {
        let (shortest, longest) = (statistic.min.value, statistic.max.value);
        let room = |worst: Time| ((worst - statistic.mean()).abs() * 2).min(worst.abs() / 4);
        let two_digits = |time: Time| {
            let digits = time.as_ns().unsigned_abs().checked_ilog10().unwrap_or(0) + 1;
            10_i64.pow(digits.saturating_sub(2))
        };
        let round_down = |time: Time| time - Time::ns(time.as_ns().rem_euclid(two_digits(time)));
        let round_up = |time: Time| Time::ZERO - round_down(Time::ZERO - time);
        Bounds {
            min: self.min.map(|min| {
                if shortest < min {
                    round_down(shortest - room(shortest))
                } else {
                    min
                }
            }),
            max: self.max.map(|max| {
                if longest > max {
                    round_up(longest + room(longest))
                } else {
                    max
                }
            }),
            basis: None,
        }
    }

    /// The flag that asks for these bounds.
    pub fn flag(self, bus: &Bus, parameter: &str) -> String {
        format!("--limit {}", shell_word(&self.flag_value(bus, parameter)))
    }

    pub fn flag_value(self, bus: &Bus, parameter: &str) -> String {
        let [min, max] = [self.min, self.max].map(|end| end.map(exactly).unwrap_or_default());
        format!("{}.{parameter}={min}..{max}", bus.name)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.min, self.max) {
            (Some(min), Some(max)) => write!(f, "{min} to {max}"),
            (Some(min), None) => write!(f, ">= {min}"),
            (None, Some(max)) => write!(f, "<= {max}"),
            (None, None) => Ok(()),
        }
    }
}

/// A time as a flag's value, with all of its digits.
fn exactly(time: Time) -> String {
    let short = time.to_string().replace(' ', "");
    if parse_time(&short) == Ok(time) {
        short
    } else {
        format!("{}ns", time.as_ns())
    }
}

/// One `--limit`.
#[derive(Clone, Debug)]
pub struct UserLimit {
    /// The name of a bus or of a protocol. Without it, the limit is for every bus.
    bus: Option<String>,
    parameter: String,
    pub bounds: Bounds,
}

impl UserLimit {
    pub fn parse(text: &str) -> Result<UserLimit, String> {
        const USAGE: &str =
            "expected PARAMETER=MIN..MAX or PARAMETER=off, as in xt.clock_low=..70us";
        let (name, range) = text.rsplit_once('=').ok_or(USAGE)?;
        let (bus, parameter) = match name.rsplit_once('.') {
            Some((bus, parameter)) => (Some(bus.to_owned()), parameter),
            None => (None, name),
        };
        let mut limits = PROTOCOLS.iter().flat_map(|protocol| protocol.limits);
        if !limits.any(|limit| limit.name == parameter) {
            return Err(format!(
                "no timing parameter is called {parameter:?}; `keywire timing CAPTURE` lists them"
            ));
        }
        let end = |text: &str| (!text.trim().is_empty()).then(|| parse_time(text.trim()));
        let (min, max) = match range.split_once("..") {
            Some((min, max)) => (end(min).transpose()?, end(max).transpose()?),
            None if range.eq_ignore_ascii_case("off") => (None, None),
            None => return Err(USAGE.into()),
        };
        if min.zip(max).is_some_and(|(min, max)| min > max) {
            return Err("the lower end is above the upper one; swap them".into());
        }
        Ok(UserLimit {
            bus,
            parameter: parameter.into(),
            bounds: Bounds {
                min,
                max,
                basis: None,
            },
        })
    }

    /// A name means the bus that has it, or if there is none, every bus of that protocol.
    fn applies_to(&self, bus: &Bus, all_buses: &[&Bus]) -> bool {
        let is_named = |name: &String| {
            bus.name == *name
                || (Protocol::named(name) == Some(bus.protocol())
                    && all_buses.iter().all(|other| other.name != *name))
        };
        let mut limits = bus.config.limits().iter();
        self.bus.as_ref().is_none_or(is_named) && limits.any(|limit| limit.name == self.parameter)
    }
}

#[derive(Clone, Debug, Default)]
pub struct UserLimits(pub Vec<UserLimit>);

impl UserLimits {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The bounds of `limit` on `bus`. A flag that names the bus wins, and among equals the last.
    pub fn bounds(&self, limit: &Limit, bus: &Bus, all_buses: &[&Bus]) -> Bounds {
        let fitting = (self.0.iter())
            .filter(|user| user.parameter == limit.name && user.applies_to(bus, all_buses));
        let chosen = fitting.max_by_key(|user| user.bus.is_some());
        chosen.map_or(Bounds::of(limit), |user| user.bounds)
    }

    /// All that [`bounds`](Self::bounds) may give for `limit`. On a pipe, a bus that is found later
    /// can change which of them it is.
    pub(super) fn possible_bounds(&self, limit: &Limit) -> impl Iterator<Item = Bounds> {
        let fitting = self.0.iter().filter(|user| user.parameter == limit.name);
        fitting.map(|user| user.bounds).chain([Bounds::of(limit)])
    }

    /// A limit that applies to nothing would let a capture pass unchecked. Each of `captures` is the
    /// list of its buses.
    pub fn require_each_applies(&self, captures: &[Vec<&Bus>]) -> anyhow::Result<()> {
        for user in &self.0 {
            let is_used = |buses: &Vec<&Bus>| buses.iter().any(|bus| user.applies_to(bus, buses));
            if !captures.iter().any(is_used) {
                let name = user.bus.as_ref().map(|name| format!(" {name:?}"));
                bail!(
                    "--limit: no bus{} has a parameter {}; `keywire timing CAPTURE` lists the \
                     buses and their parameters",
                    name.unwrap_or_default(),
                    user.parameter
                );
            }
        }
        Ok(())
    }
}
