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

    fn style(self) -> Style {
        match self {
            Verdict::Violation => Style::new().red().bold(),
            Verdict::Marginal => Style::new().yellow(),
            Verdict::NotSeen => Style::new().dimmed(),
            Verdict::NoLimit | Verdict::Within => Style::new(),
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
    /// The parameter's row of the table, with one cell for each of [`HEADINGS`].
    pub fn cells(&self) -> Vec<String> {
        let (limit, statistic) = (self.limit, self.statistic.as_ref());
        let time = |time: Option<Time>| time.map(|time| time.to_string()).unwrap_or_default();
        let basis = match limit.basis {
            _ if limit.min.is_none() && limit.max.is_none() => "",
            Basis::Specification => "spec",
            basis => basis.name(),
        };
        let worst_at = self.worst.map(|worst| seconds(worst.measurement.at, 6));
        let bars = statistic.map(|statistic| statistic.histogram.bars());
        let verdict = match self.verdict {
            Verdict::NotSeen | Verdict::NoLimit => "",
            verdict => verdict.name(),
        };
        vec![
            limit.name.into(),
            statistic.map_or(0, |statistic| statistic.count).to_string(),
            time(statistic.map(|statistic| statistic.min.value)),
            time(statistic.map(|statistic| statistic.mean())),
            time(statistic.map(|statistic| statistic.max.value)),
            bounds(limit),
            basis.into(),
            time(self.worst.map(|worst| worst.margin)),
            worst_at.unwrap_or_default(),
            bars.unwrap_or_default(),
            verdict.into(),
        ]
    }

    /// Describes the worst case in one line, if it violates the limit.
    pub fn violation(&self) -> Option<String> {
        if self.verdict != Verdict::Violation {
            return None;
        }
        let worst = self.worst?.measurement;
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
            "min_ns": statistic.map(|statistic| statistic.min.value.as_ns()),
            "mean_ns": statistic.map(|statistic| statistic.mean().as_ns()),
            "max_ns": statistic.map(|statistic| statistic.max.value.as_ns()),
            "limit_min_ns": limit.min.map(Time::as_ns),
            "limit_max_ns": limit.max.map(Time::as_ns),
            "basis": limit.basis.name(),
            "margin_ns": self.worst.map(|worst| worst.margin.as_ns()),
            "worst_t_ns": self.worst.map(|worst| worst.measurement.at.as_ns()),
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
    let tables: Vec<String> = timings
        .iter()
        .map(|timing| bus_table(timing, console))
        .collect();
    tables.join("\n")
}

fn bus_table(timing: &BusTiming, console: &Console) -> String {
    use Align::{Left, Right};
    let mut rows = vec![HEADINGS.map(String::from).to_vec()];
    let mut styles = vec![Style::new().bold()];
    for parameter in &timing.parameters {
        rows.push(parameter.cells());
        styles.push(parameter.verdict.style());
    }
    let mut text = format!(
        "{}: each time is uncertain by one sample period, {}\n",
        printable(&timing.bus.name),
        timing.uncertainty
    );
    let aligns = [Left, Right, Right, Right, Right, Left, Left, Right, Right];
    for (row, style) in table::lines(&rows, &aligns).iter().zip(styles) {
        text += &format!("  {}\n", console.style(style).style(row));
    }
    text
}
