//! Decodes one capture, and joins the results of the checks with what the session has diagnosed.

use super::checks::Checks;
use super::criteria::Criteria;
use super::findings::{Findings, Problem, ProblemKind};
use crate::capture::{Capture, Channel};
use crate::session::{self, Hint, Listener, Outcome, Plan, Subject};

/// Decodes `capture`, and holds it to `criteria`. An error means that no check could be made.
///
/// `plan` must have been [completed](Criteria::complete).
pub fn judge(
    capture: &mut Capture,
    plan: &Plan,
    criteria: &Criteria,
    listener: &dyn Listener,
) -> anyhow::Result<(Findings, Outcome)> {
    let mut checks = Checks::new(criteria, plan, capture)?;
    let outcome = session::decode(capture, plan, &mut checks, listener)?;
    let mut findings = Findings {
        has_compared: criteria.compares(),
        ..Findings::default()
    };
    findings.problems.extend(damaged_file(&outcome));
    if let Some(problem) = no_traffic(&outcome) {
        findings.problems.push(problem);
        return Ok((findings, outcome));
    }

    let (buses, header) = (outcome.bus_list(), &capture.header);
    checks.run(&buses, &outcome.extent, &mut findings)?;
    // Errors have either failed the capture already or are expected, whatever flags would remove them.
    if !checks.has_seen_errors() {
        findings.problems.extend(wrong_flags(&outcome));
    }
    add_hints(&outcome, &mut findings);
    findings
        .problems
        .extend(undecoded_signal(&outcome, &header.channels));
    checks.finish(&buses, &outcome.diagnosis.undecoded_channels, &mut findings)?;
    Ok((findings, outcome))
}

fn damaged_file(outcome: &Outcome) -> Option<Problem> {
    let cause = outcome.extent.damage.as_ref()?.root_cause().to_string();
    let summary = "the file could not be read to its end";
    Some(Problem::new(ProblemKind::DamagedFile, summary, [cause]))
}

fn no_traffic(outcome: &Outcome) -> Option<Problem> {
    let no_traffic = outcome.diagnosis.no_traffic.as_ref()?;
    let (summary, channels) = (no_traffic.summary(), no_traffic.channels.clone());
    let mut problem = Problem::new(ProblemKind::NoTraffic, summary, channels);
    for hint in &no_traffic.hints {
        problem.add_hint(hint);
    }
    Some(problem)
}

fn hints_on_buses(outcome: &Outcome) -> impl Iterator<Item = &Hint> {
    let hints = outcome.diagnosis.hints.iter();
    hints.filter(|hint| matches!(hint.subject, Subject::Bus(_)))
}

fn wrong_flags(outcome: &Outcome) -> Option<Problem> {
    let summary = "a bus makes more sense with other flags";
    let has_better_flags = hints_on_buses(outcome).any(|hint| hint.flags.is_some());
    has_better_flags.then(|| Problem::new(ProblemKind::WrongFlags, summary, []))
}

/// The hints go below the last problem, or among the remarks if there is none.
fn add_hints(outcome: &Outcome, findings: &mut Findings) {
    for hint in hints_on_buses(outcome) {
        match findings.problems.last_mut() {
            Some(problem) => problem.add_hint(hint),
            None => findings.remarks.push(format!("hint: {hint}")),
        }
    }
}

fn undecoded_signal(outcome: &Outcome, channels: &[Channel]) -> Option<Problem> {
    let mut hints = outcome.diagnosis.hints.iter();
    let evidence = hints
        .find(|hint| hint.subject == Subject::OtherBus)?
        .to_string();
    let summary = "a channel looks like a keyboard signal, but could not be decoded";
    let mut problem = Problem::new(ProblemKind::UndecodedSignal, summary, [evidence]);
    let flags = outcome.bus_list().into_iter().map(|bus| bus.flag(channels));
    problem.add_hint(format_args!(
        "to check only what was recognised, add {}",
        flags.collect::<Vec<_>>().join(" ")
    ));
    Some(problem)
}
