//! `--timing`: holds each bus to its limits.

use keywire_decoders::internal::Polling;

use super::bus::BusTiming;
use crate::analysis::findings::{Fault, FaultKind, Findings, Problem, ProblemKind};
use crate::support::english::counted;

pub fn check(timings: &[BusTiming], findings: &mut Findings) {
    let problems_before = findings.problems.len();
    let count: u64 = timings.iter().map(BusTiming::violation_count).sum();
    if count > 0 {
        let summary = counted(count, "timing violation");
        let details = timings.iter().flat_map(worst_cases);
        let mut problem =
            Problem::new(ProblemKind::Timing, summary, details).with_faults(faults(timings));
        if let Some(hint) = timings.iter().find_map(BusTiming::rate_hint) {
            problem.add_hint(hint);
        }
        let flags: Vec<String> = timings.iter().flat_map(BusTiming::passing_limits).collect();
        problem.add_hint(format_args!(
            "if the receiver copes with that, add {}",
            flags.join(" ")
        ));
        findings.problems.push(problem);
    }
    findings
        .problems
        .extend(timings.iter().filter_map(lack_of_measurements));

    if findings.problems.len() == problems_before {
        let parameters = timings.iter().flat_map(|timing| &timing.parameters);
        let checked = parameters.filter(|parameter| parameter.worst.is_some());
        let count = counted(checked.count(), "timing parameter");
        let is_complete = timings.iter().all(|timing| timing.frames.unmeasured == 0);
        findings.remarks.push(if is_complete {
            format!("{count} within limits")
        } else {
            format!("no violation of {count} in the whole frames")
        });
    }
    for timing in timings {
        let omissions = timing.omissions().into_iter();
        let name = &timing.bus.name;
        findings
            .remarks
            .extend(omissions.map(|omission| format!("{name}: {omission}")));
    }
}

/// A line for each parameter that violates its limit.
fn worst_cases(timing: &BusTiming) -> impl Iterator<Item = String> {
    timing.parameters.iter().filter_map(|parameter| {
        let (name, worst) = (&timing.bus.name, parameter.violation()?);
        let share = parameter.share_of_violations();
        Some(format!("{name}: {worst}; {share} violate it"))
    })
}

/// The worst case of each parameter comes first, so that it is kept if there are too many. Then the
/// parameters take turns.
fn faults(timings: &[BusTiming]) -> impl Iterator<Item = Fault> {
    let mut ranked = Vec::new();
    for timing in timings {
        for parameter in &timing.parameters {
            let measurements = parameter.worst_and_first_violations();
            ranked.extend((0..).zip(measurements).map(|it| (it, timing, parameter)));
        }
    }
    ranked.sort_by_key(|&((rank, _), ..)| rank);
    ranked.into_iter().map(|((_, it), timing, parameter)| {
        let description = format!("{}: {}", timing.bus.name, parameter.describe(it));
        Fault {
            scene: it.at..=it.at + it.value,
            ..Fault::at(it.at, FaultKind::Timing, description)
        }
    })
}

fn lack_of_measurements(timing: &BusTiming) -> Option<Problem> {
    let name = &timing.bus.name;
    let summary = if timing.frames.whole == 0 {
        format!("{name} has no complete frame whose timing could be measured")
    } else if timing.bus.protocol().polling == Polling::AnsweredWithNews
        && !timing.frames.has_heard_device
    {
        format!("{name} has only the host's polls, and no answer whose timing could be measured")
    } else if timing.frames.are_most_unmeasured() {
        format!("{name} has too few complete frames for its timing to be judged")
    } else {
        return None;
    };
    Some(Problem::new(ProblemKind::Timing, summary, []))
}
