//! `--all-keys`: each key of the keyboard must have been pressed and released.

use super::chart::{Chart, KeyResult, Status, Symptom};
use crate::analysis::findings::{DefectKind, Fault, FaultKind, Findings, Problem, ProblemKind};
use crate::support::columns::wrap;
use crate::support::english::{counted, listed};

/// The names of the keys are wrapped, so that the lines fit 80 columns when they are indented.
const NAME_COLUMNS: usize = 74;

pub fn check(charts: &[Chart], findings: &mut Findings) {
    if charts.is_empty() {
        let summary = "there is only a mouse, and no keyboard whose keys could be counted";
        let problem = Problem::new(ProblemKind::Keys, summary, []);
        findings.problems.push(problem);
    }
    for chart in charts {
        let name = &chart.bus.name;
        match problem(chart) {
            Some(mut problem) => {
                if charts.len() > 1 {
                    problem.add_hint(
                        "with --bridge, only an adapter's input needs all keys; -P chooses the buses",
                    );
                }
                findings.problems.push(problem);
            }
            None => {
                let count = counted(listed_keys(chart).count(), "key");
                let remark = format!("{name}: {count} pressed and released, and none left out");
                findings.remarks.push(remark);
            }
        }
        let chattering: Vec<_> = chart
            .with_status(Status::Chattering)
            .map(|it| it.name())
            .collect();
        if !chattering.is_empty() {
            let keys = listed(&chattering);
            let remark = format!("note: {name} has chatter on {keys}, which `keywire keys` shows");
            findings.remarks.push(remark);
        }
    }
}

fn listed_keys<'a>(chart: &'a Chart) -> impl Iterator<Item = (&'static str, &'a KeyResult)> {
    let own = chart.keys.iter().filter(|(_, result)| result.is_listed);
    own.map(|(key, result)| (key.name(), result))
}

fn problem(chart: &Chart) -> Option<Problem> {
    let (mut never_pressed, mut unreleased) = (Vec::new(), 0);
    let (mut details, mut faults) = (Vec::new(), Vec::new());
    for (name, result) in listed_keys(chart) {
        if result.presses == 0 {
            never_pressed.push(name);
        } else if !result.has_stroke || result.status() == Status::Stuck {
            unreleased += 1;
            let symptoms = result.symptoms.iter();
            for (&symptom, occasions) in symptoms.filter(|it| {
                !matches!(
                    it.0,
                    Symptom::Chatter | Symptom::Burst | Symptom::EarlyRepeat
                )
            }) {
                let description = format!("{name}: {}", result.describe(symptom));
                let kind = FaultKind::Defect(DefectKind::Stuck);
                let fault = |&time| Fault::at(time, kind, description.clone());
                faults.extend(occasions.times.first().map(fault));
                details.push(description);
            }
        }
    }
    let counts = [
        (never_pressed.len(), "never pressed"),
        (unreleased, "with no release"),
    ];
    let counts = counts.iter().filter(|it| it.0 > 0);
    let counts: Vec<_> = counts
        .map(|(count, what)| format!("{count} {what}"))
        .collect();
    if counts.is_empty() {
        return None;
    }
    let (name, all) = (&chart.bus.name, counted(listed_keys(chart).count(), "key"));
    let summary = format!("of the {all} of {name}, {}", counts.join(" and "));
    if !never_pressed.is_empty() {
        let names = format!("never pressed: {}", never_pressed.join(", "));
        details.extend(
            wrap(&names, "", Some(NAME_COLUMNS))
                .lines()
                .map(String::from),
        );
    }
    let mut problem = Problem::new(ProblemKind::Keys, summary, details).with_faults(faults);
    if !never_pressed.is_empty() {
        problem.add_hint("if your keyboard lacks such keys, list those that it has with --keys");
    }
    Some(problem)
}
