//! The timing table, as cells, as text and as JSON.

use keywire_decoders::{Basis, Limit, Time};
use owo_colors::Style;
use serde_json::json;

use super::stopwatch::{BusTiming, Parameter, Verdict};
use crate::support::console::Console;
use crate::support::escape::printable;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

pub const HEADINGS: [&str; 11] = [
    "parameter",
    "count",
    "min",
    "mean",
    "max",
    "limit",
    "basis",
    "margin",
    "worst at",
    "min to max",
    "verdict",
];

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

fn bounds(limit: &Limit) -> String {
    match (limit.min, limit.max) {
        (Some(min), Some(max)) => format!("{min} to {max}"),
        (Some(min), None) => format!(">= {min}"),
        (None, Some(max)) => format!("<= {max}"),
        (None, None) => String::new(),
    }
}

impl Parameter {
    /// One for each of [`HEADINGS`].
    pub fn cells(&self) -> Vec<String> {
        let (limit, statistic) = (self.limit, self.statistic.as_ref());
        let time = |time: Option<Time>| time.map(|time| time.to_string()).unwrap_or_default();
        let basis = if limit.basis == Basis::Specification {
            "spec"
        } else {
            limit.basis.name()
        };
        vec![
            limit.name.into(),
            statistic.map_or(0, |statistic| statistic.count).to_string(),
            time(statistic.map(|statistic| statistic.least.value)),
            time(statistic.map(|statistic| statistic.mean())),
            time(statistic.map(|statistic| statistic.most.value)),
            bounds(limit),
            if limit.min.or(limit.max).is_some() {
                basis
            } else {
                ""
            }
            .into(),
            time(self.worst.map(|(_, margin)| margin)),
            self.worst
                .map(|(worst, _)| seconds(worst.at, 6))
                .unwrap_or_default(),
            statistic
                .map(|statistic| statistic.histogram.bars())
                .unwrap_or_default(),
            if self.worst.is_some() {
                self.verdict.name()
            } else {
                ""
            }
            .into(),
        ]
    }

    /// One line on its worst case, if that is a violation.
    pub fn violation(&self) -> Option<String> {
        let (worst, _) = self.worst.filter(|_| self.verdict == Verdict::Violation)?;
        let Limit { name, basis, .. } = self.limit;
        Some(format!(
            "{name} is {} at {} s; the limit is {} ({basis})",
            worst.value,
            seconds(worst.at, 6),
            bounds(self.limit)
        ))
    }

    fn json(&self) -> serde_json::Value {
        let (limit, statistic) = (self.limit, self.statistic.as_ref());
        json!({
            "name": limit.name,
            "about": limit.about,
            "count": statistic.map_or(0, |statistic| statistic.count),
            "min_ns": statistic.map(|statistic| statistic.least.value.as_ns()),
            "mean_ns": statistic.map(|statistic| statistic.mean().as_ns()),
            "max_ns": statistic.map(|statistic| statistic.most.value.as_ns()),
            "limit_min_ns": limit.min.map(Time::as_ns),
            "limit_max_ns": limit.max.map(Time::as_ns),
            "basis": limit.basis.name(),
            "margin_ns": self.worst.map(|(_, margin)| margin.as_ns()),
            "worst_t_ns": self.worst.map(|(worst, _)| worst.at.as_ns()),
            "histogram": statistic.map(|statistic| statistic.histogram.bins()),
            "verdict": self.verdict.name(),
        })
    }
}

pub fn as_json(timings: &[BusTiming]) -> String {
    let buses = timings.iter().map(|timing| {
        json!({
            "bus": timing.bus.name,
            "protocol": timing.bus.protocol().name,
            "uncertainty_ns": timing.uncertainty.as_ns(),
            "parameters": timing.parameters.iter().map(Parameter::json).collect::<Vec<_>>(),
        })
    });
    crate::output::json::line(&json!({ "buses": buses.collect::<Vec<_>>() }))
}

pub fn as_text(timings: &[BusTiming], console: &Console) -> String {
    use Align::{Left, Right};
    let describe = |timing: &BusTiming| {
        let rows = [HEADINGS.map(String::from).to_vec()]
            .into_iter()
            .chain(timing.parameters.iter().map(Parameter::cells));
        let lines = table::lines(
            &rows.collect::<Vec<_>>(),
            &[Left, Right, Right, Right, Right, Left, Left, Right, Right],
        );
        let styles = timing
            .parameters
            .iter()
            .map(|parameter| match parameter.verdict {
                Verdict::Violation => Style::new().red().bold(),
                Verdict::Marginal => Style::new().yellow(),
                Verdict::NotSeen => Style::new().dimmed(),
                _ => Style::new(),
            });
        let styles = [Style::new().bold()].into_iter().chain(styles);
        let table: String = lines
            .iter()
            .zip(styles)
            .map(|(line, style)| format!("  {}\n", console.style(style).style(line)))
            .collect();
        format!(
            "{}: each time is uncertain by one sample period, {}\n{table}",
            printable(&timing.bus.name),
            timing.uncertainty
        )
    };
    timings.iter().map(describe).collect::<Vec<_>>().join("\n")
}
