//! The timing table, as cells and as JSON.

use keywire_decoders::{Basis, Time};
use serde_json::json;

use crate::analysis::timing::{BusTiming, Parameter, Verdict};
use crate::support::english::counted;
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

/// The parameter's row of the table, with one cell for each of [`HEADINGS`].
pub fn cells(parameter: &Parameter) -> Vec<String> {
    let (limit, statistic) = (parameter.limit, parameter.statistic.as_ref());
    let time = |time: Option<Time>| time.map(|time| time.to_string()).unwrap_or_default();
    let basis = match parameter.bounds.basis {
        Some(_) if limit.min.is_none() && limit.max.is_none() => "",
        Some(Basis::Specification) => "spec",
        _ => parameter.bounds.basis_name(),
    };
    let worst_at = parameter
        .worst
        .map(|worst| seconds(worst.measurement.at, 6));
    let bars = statistic.map(|statistic| statistic.histogram.bars());
    let verdict = match parameter.verdict {
        Verdict::NotSeen | Verdict::NoLimit => String::new(),
        Verdict::Violation => counted(parameter.violations.count, "violation"),
        verdict => verdict.name().into(),
    };
    vec![
        limit.name.into(),
        statistic.map_or(0, |statistic| statistic.count).to_string(),
        time(statistic.map(|statistic| statistic.min.value)),
        time(statistic.map(|statistic| statistic.mean())),
        time(statistic.map(|statistic| statistic.max.value)),
        parameter.bounds.to_string(),
        basis.into(),
        time(parameter.worst.map(|worst| worst.margin)),
        worst_at.unwrap_or_default(),
        bars.unwrap_or_default(),
        verdict,
    ]
}

fn parameter_json(parameter: &Parameter) -> serde_json::Value {
    let (limit, statistic) = (parameter.limit, parameter.statistic.as_ref());
    json!({
        "name": limit.name,
        "about": limit.about,
        "count": statistic.map_or(0, |statistic| statistic.count),
        "min_ns": statistic.map(|statistic| statistic.min.value.as_ns()),
        "mean_ns": statistic.map(|statistic| statistic.mean().as_ns()),
        "max_ns": statistic.map(|statistic| statistic.max.value.as_ns()),
        "limit_min_ns": parameter.bounds.min.map(Time::as_ns),
        "limit_max_ns": parameter.bounds.max.map(Time::as_ns),
        "basis": parameter.bounds.basis_name(),
        "margin_ns": parameter.worst.map(|worst| worst.margin.as_ns()),
        "worst_t_ns": parameter.worst.map(|worst| worst.measurement.at.as_ns()),
        "histogram": statistic.map(|statistic| statistic.histogram.bins()),
        "verdict": parameter.verdict.name(),
        "violations": parameter.violations.count,
    })
}

pub fn as_json(timings: &[BusTiming]) -> String {
    let buses = timings.iter().map(|timing| {
        json!({
            "bus": timing.bus.name,
            "protocol": timing.bus.protocol().name,
            "uncertainty_ns": timing.uncertainty.as_ns(),
            "glitch_ns": timing.bus.config.glitch().as_ns(),
            "glitches": timing.glitches,
            "unmeasured_frames": timing.frames.unmeasured,
            "parameters": timing.parameters.iter().map(parameter_json).collect::<Vec<_>>(),
        })
    });
    crate::events::json::line(&json!({ "buses": buses.collect::<Vec<_>>() }))
}
