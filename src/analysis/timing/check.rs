//! `--timing`: holds each bus to its limits.

use keywire_decoders::internal::Polling;

use super::bus::BusTiming;
use crate::analysis::findings::{Fault, FaultKind, Findings, Problem, ProblemKind};
use crate::support::english::counted;

pub fn check(timings: &[BusTiming], findings: &mut Findings) {
    let problems_before = findings.problems.len();
    let violations: Vec<Fault> = timings.iter().flat_map(violations).collect();
    if !violations.is_empty() {
        let summary = counted(violations.len(), "timing violation");
        let details = violations.iter().map(|fault| fault.description.clone());
        let mut problem =
            Problem::new(ProblemKind::Timing, summary, details).with_faults(violations);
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

/// The worst case of each parameter that violates its limit.
fn violations(timing: &BusTiming) -> impl Iterator<Item = Fault> {
    timing.parameters.iter().filter_map(|parameter| {
        let description = format!("{}: {}", timing.bus.name, parameter.violation()?);
        let worst = parameter.worst?.measurement;
        Some(Fault {
            scene: worst.at..=worst.at + worst.value,
            ..Fault::at(worst.at, FaultKind::Timing, description)
        })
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
