//! `keywire check`
//!
//! [`files`] finds the captures, and each is judged. The findings are printed, and can also be
//! written as JUnit XML and as [`pages`].

mod files;
mod pages;

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, bail};

use super::args::criteria::CriteriaArgs;
use super::args::files::{Files, Input, Output};
use super::args::{BusArgs, InputArgs, RangeArgs};
use super::status::Status;
use crate::analysis::expectation::path::default_expectation;
use crate::analysis::findings::{Findings, ProblemKind};
use crate::analysis::{self, Criteria, ExpectedEvents};
use crate::output::junit;
use crate::output::page::Subject;
use crate::output::verdict::{self, Case};
use crate::session::Plan;
use crate::session::bus::Bus;
use crate::support::console::Console;
use files::{Found, Gap};
use pages::Pages;

/// Compare captures with what is expected, for CI
#[derive(Debug, clap::Args)]
pub struct Args {
    /// Capture files, folders of them, or - for standard input
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,
    #[command(flatten)]
    buses: BusArgs,

    #[command(flatten)]
    criteria: CriteriaArgs,

    /// Write the expected events from the capture instead of comparing, unless another check fails
    #[arg(long, conflicts_with = "expect_text")]
    bless: bool,

    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// Write a page into this folder for each capture that fails, as `keywire report` would
    #[arg(long, value_name = "DIR")]
    report: Option<PathBuf>,

    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

/// A capture to check, a file that lacks its partner, or a folder that is empty or cannot be listed.
struct Target {
    path: PathBuf,
    gap: Option<Gap>,
    /// What is wrong with the folder.
    error: Option<anyhow::Error>,
}

fn status(case: &Case) -> Status {
    match &case.result {
        Ok(findings) if findings.has_passed() => Status::Done,
        Ok(_) => Status::Failed,
        Err(_) => Status::Unable,
    }
}

/// Whether something was compared, or the capture has failed for more than a doubt about its flags.
fn has_verdict(findings: &Findings) -> bool {
    use ProblemKind::{UndecodedSignal, WrongFlags};
    let mut kinds = findings.problems.iter().map(|problem| problem.kind);
    findings.has_compared || kinds.any(|kind| !matches!(kind, WrongFlags | UndecodedSignal))
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        if self.criteria.keys.keys.is_some() && !self.criteria.all_keys {
            bail!("--keys alone checks nothing; add --all-keys");
        }
        let targets = self.find_targets(self.criteria.use_neighbours() && !self.bless);
        let files = self.claim_files(&targets)?;
        let criteria = self.criteria.criteria()?;
        let mut plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        criteria.complete(&mut plan)?;

        let folder = self.report.as_deref();
        let mut pages = folder.map(|it| Pages::create(it, files)).transpose()?;
        let mut cases = Vec::new();
        for Target { path, gap, error } in targets {
            let started = Instant::now();
            let result = match (error, gap) {
                (Some(error), _) => Err(error),
                (None, Some(gap @ Gap::NoCapture)) => Ok(Findings {
                    problems: vec![gap.problem()],
                    ..Findings::default()
                }),
                (None, gap) => self.check(&path, gap, &criteria, &plan, pages.as_mut(), console),
            };
            let case = Case {
                name: path.display().to_string(),
                duration: started.elapsed(),
                result,
            };
            verdict::case(&case.name, case.result.as_ref(), console)?;
            cases.push(case);
        }
        verdict::totals(&cases, console)?;
        if let Some(path) = &self.junit {
            junit::write(path, "keywire check", &cases)?;
        }
        // A capture that could not be checked may have had the bus that a limit is for.
        let checked: Option<Vec<Vec<&Bus>>> = (cases.iter())
            .map(|case| Some(case.result.as_ref().ok()?.buses.iter().collect()))
            .collect();
        if let Some(checked) = checked.filter(|all| all.iter().any(|buses| !buses.is_empty())) {
            criteria.limits.require_each_applies(&checked)?;
        }
        if pages.is_some_and(|pages| pages.has_failed) {
            return Ok(Status::Unable);
        }
        let worst_status = cases.iter().map(status).max();
        Ok(worst_status.unwrap_or(Status::Unable))
    }

    /// Checks one capture, and writes its page if it fails and there are `pages`.
    fn check(
        &self,
        path: &Path,
        gap: Option<Gap>,
        criteria: &Criteria,
        plan: &Plan,
        pages: Option<&mut Pages>,
        console: &Console,
    ) -> anyhow::Result<Findings> {
        let mut capture = self.buses.open(path, &self.input)?;
        if pages.is_some() {
            capture.keep_copy();
        }
        let criteria = Criteria {
            events: self.expected_events(path)?,
            ..criteria.clone()
        };
        let (mut findings, mut outcome) = analysis::judge(&mut capture, plan, &criteria, console)?;
        if let Some(damage) = outcome.extent.damage.take() {
            return Err(damage);
        }
        if let Some(gap) = gap {
            findings.problems.insert(0, gap.problem());
        }
        if !self.bless && !has_verdict(&findings) {
            bail!(
                "{}: there is nothing to compare it with; \
                 add --bless to write its expectations, or give --expect or --expect-text",
                capture.name
            );
        }
        if let Some(pages) = pages.filter(|_| !findings.has_passed()) {
            let subject = Subject {
                capture: &mut capture,
                plan,
                outcome: &outcome,
                findings: &findings,
                criteria: &criteria,
            };
            let page = pages.write(path, subject, console);
            findings
                .remarks
                .extend(page.map(|page| format!("see {}", page.display())));
        }
        // The findings are kept until all captures have been checked, and only a page needs this.
        findings.route = None;
        Ok(findings)
    }

    fn expected_events(&self, capture: &Path) -> anyhow::Result<ExpectedEvents> {
        if !self.bless {
            return Ok(self.criteria.expected_events(capture));
        }
        let path = self.file_to_bless(capture).context(
            "--bless cannot name a file after standard input; name the file with --expect",
        )?;
        Ok(ExpectedEvents::Write(path))
    }

    fn file_to_bless(&self, capture: &Path) -> Option<PathBuf> {
        self.criteria
            .expect
            .clone()
            .or(default_expectation(capture))
    }

    /// Replaces each folder on the command line with the captures in it.
    fn find_targets(&self, needs_pairs: bool) -> Vec<Target> {
        let mut targets = Vec::new();
        for given in &self.captures {
            match files::find(given, needs_pairs) {
                Ok(found) => {
                    let target = |Found { path, gap }| Target {
                        path,
                        gap,
                        error: None,
                    };
                    targets.extend(found.into_iter().map(target));
                }
                Err(error) => targets.push(Target {
                    path: given.clone(),
                    gap: None,
                    error: Some(error),
                }),
            }
        }
        targets
    }

    /// Lists all that will be read, and claims every output but the pages.
    fn claim_files(&self, targets: &[Target]) -> anyhow::Result<Files> {
        if self.bless && self.criteria.expect.as_deref() == Some(Path::new("-")) {
            bail!("--bless cannot write to standard input; give --expect the name of a file");
        }
        let (mut inputs, mut blessed) = (Vec::from_iter(self.criteria.files()), Vec::new());
        for Target { path, gap, .. } in targets.iter().filter(|it| it.error.is_none()) {
            if *gap == Some(Gap::NoCapture) {
                inputs.push((Input::ExpectedEvents, path.clone()));
                continue;
            }
            inputs.push((Input::Capture, path.clone()));
            if self.bless {
                blessed.extend(self.file_to_bless(path));
            } else if let Some(expected) = self.criteria.expectation_file(path) {
                inputs.push((Input::ExpectedEvents, expected));
            }
        }
        let mut files = Files::reading(inputs)?;
        for path in &blessed {
            files.claim(Output::Blessing, path)?;
        }
        if let Some(path) = &self.junit {
            files.claim(Output::Junit, path)?;
        }
        Ok(files)
    }
}
