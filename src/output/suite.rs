//! Prints the scenarios of `keywire test` and their results, as text or as JSON.

#![cfg_attr(not(feature = "simavr"), allow(dead_code))]

use std::cmp::Reverse;
use std::path::PathBuf;
use std::time::Duration;

use owo_colors::Style;
use serde_json::json;

use super::verdict::{self, Case, INDENT};
use crate::analysis::findings::{Findings, Problem, ProblemKind, Route};
use crate::suite::adapter::Outcome;
use crate::suite::catalog::Entry;
use crate::suite::defect::{Defect, Weight};
use crate::support::console::Console;
use crate::support::english::counted;
use crate::support::escape::printable;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// Further defects of a scenario are only counted in the text.
const MAX_LISTED_DEFECTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
}

/// All that is to be said of one scenario.
pub struct Report {
    pub name: String,
    pub outcome: Outcome,
    /// The known defects that it no longer has.
    pub gone: Vec<String>,
    /// The command that plays it alone.
    pub command: String,
    pub page: Option<PathBuf>,
    pub duration: Duration,
}

impl Report {
    fn count(&self, weight: Weight) -> usize {
        self.outcome
            .defects
            .iter()
            .filter(|it| it.weight == weight)
            .count()
    }

    pub fn has_failed(&self) -> bool {
        self.count(Weight::New) > 0
    }

    fn summary(&self) -> String {
        tally([Weight::New, Weight::Known, Weight::Advice].map(|it| self.count(it)))
    }

    /// The new defects come first.
    fn rows(&self, limit: usize) -> Vec<String> {
        let mut defects: Vec<&Defect> = self.outcome.defects.iter().collect();
        defects.sort_by_key(|defect| Reverse(defect.weight));
        let row = |Defect { fault, weight, .. }: &Defect| {
            let mark = match weight {
                Weight::New => "",
                Weight::Known => "(known) ",
                Weight::Advice => "(advice) ",
            };
            vec![
                seconds(fault.time, 6),
                fault.kind.name().into(),
                format!("{mark}{}", fault.description),
            ]
        };
        let rows: Vec<_> = defects.iter().copied().take(limit).map(row).collect();
        let mut lines = table::lines(&rows, &[Align::Right]);
        if defects.len() > limit {
            lines.push(format!(
                "and {} more, which -f json lists",
                defects.len() - limit
            ));
        }
        lines
    }

    fn notes_on_gone(&self) -> impl Iterator<Item = String> {
        (self.gone.iter()).map(|gist| format!("note: this known defect is gone: {gist}"))
    }

    /// In the form that the page and JUnit take.
    pub fn findings(&self) -> Findings {
        let mut findings = Findings {
            remarks: self.notes_on_gone().collect(),
            has_compared: true,
            route: Some(Route {
                input: 0,
                output: 1,
                links: self.outcome.links.clone(),
                // A scenario excuses some of what the bridge finds, so its faults alone are shown.
                passages: Default::default(),
            }),
            ..Findings::default()
        };
        if self.has_failed() {
            let new = self
                .outcome
                .defects
                .iter()
                .filter(|it| it.weight == Weight::New);
            let mut problem =
                Problem::new(ProblemKind::Bridge, self.summary(), self.rows(usize::MAX));
            problem.hints.clone_from(&self.outcome.hints);
            findings
                .problems
                .push(problem.with_faults(new.map(|it| it.fault.clone())));
        } else {
            findings.remarks.extend(self.rows(usize::MAX));
        }
        findings
    }

    /// The command is for CI's own logs, and not for a page that may be shared.
    pub fn case(&self) -> Case {
        let mut findings = self.findings();
        (findings.problems.iter_mut())
            .for_each(|it| it.add_hint(format_args!("to repeat it: {}", self.command)));
        Case {
            name: self.name.clone(),
            duration: self.duration,
            result: Ok(findings),
        }
    }
}

/// Words for the numbers of new defects, known ones and pieces of advice.
fn tally([new, known, advice]: [usize; 3]) -> String {
    let pieces = format!("{} of advice", counted(advice, "piece"));
    let parts = [
        (new, counted(new, "defect")),
        (known, counted(known, "known defect")),
        (advice, pieces),
    ];
    let parts: Vec<_> = parts
        .into_iter()
        .filter(|it| it.0 > 0)
        .map(|it| it.1)
        .collect();
    parts.join(", ")
}

pub fn list<'a>(
    entries: impl Iterator<Item = &'a Entry>,
    format: Format,
    console: &Console,
) -> anyhow::Result<()> {
    let lines = entries.map(|entry| {
        let (name, about, basis) = (&entry.name, &entry.scenario.about, entry.basis());
        match format {
            Format::Text => {
                let name = console.style(Style::new().bold()).style(name);
                format!("{name}\n{INDENT}{about}\n{INDENT}Basis: {basis}\n")
            }
            Format::Json => {
                format!("{}\n", json!({"name": name, "about": about, "basis": basis, "advice": entry.is_advice()}))
            }
        }
    });
    console.print(lines.collect::<String>())
}

pub fn scenario(report: &Report, format: Format, console: &Console) -> anyhow::Result<()> {
    let text = match format {
        Format::Text => as_text(report, console),
        Format::Json => format!("{}\n", as_json(report)),
    };
    verdict::print_if_open(text, console)
}

fn as_text(report: &Report, console: &Console) -> String {
    let mut lines = report.rows(MAX_LISTED_DEFECTS);
    lines.extend(report.notes_on_gone());
    let label = if report.has_failed() {
        lines.extend(
            report
                .outcome
                .hints
                .iter()
                .map(|hint| format!("hint: {hint}")),
        );
        lines.extend(
            report
                .page
                .iter()
                .map(|page| format!("see {}", page.display())),
        );
        lines.push(format!("to repeat it: {}", report.command));
        verdict::label("FAIL", Style::new().red(), console)
    } else {
        verdict::label("ok", Style::new().green(), console)
    };
    let headline = format!("{label} {}: {}", report.name, report.summary());
    let details = lines
        .iter()
        .map(|line| format!("{INDENT}{}\n", printable(line)));
    format!(
        "{}\n{}",
        headline.trim_end_matches([':', ' ']),
        details.collect::<String>()
    )
}

fn as_json(report: &Report) -> serde_json::Value {
    let defect = |Defect { fault, weight, .. }: &Defect| {
        json!({
            "kind": fault.kind.name(),
            "t_ns": fault.time.as_ns(),
            "message": fault.description,
            "status": match weight {
                Weight::New => "new",
                Weight::Known => "known",
                Weight::Advice => "advice",
            },
        })
    };
    json!({
        "type": "scenario",
        "name": report.name,
        "passed": !report.has_failed(),
        "defects": report.outcome.defects.iter().map(defect).collect::<Vec<_>>(),
        "hints": report.outcome.hints,
        "gone": report.gone,
        "simulated_ns": report.outcome.length.as_ns(),
        "command": report.command,
    })
}

pub fn totals(reports: &[Report], format: Format, console: &Console) -> anyhow::Result<()> {
    let failed = reports.iter().filter(|it| it.has_failed()).count();
    let passed = reports.len() - failed;
    let [known, advice] =
        [Weight::Known, Weight::Advice].map(|it| reports.iter().map(|own| own.count(it)).sum());
    let text = match format {
        Format::Text => format!("{passed} passed, {failed} failed; {}", tally([0, known, advice])),
        Format::Json => json!({"type": "totals", "passed": passed, "failed": failed, "known": known, "advice": advice}).to_string(),
    };
    verdict::print_if_open(format!("{}\n", text.trim_end_matches([';', ' '])), console)
}
