//! `keywire report`

use std::path::PathBuf;

use super::args::criteria::CriteriaArgs;
use super::args::files::{Files, Input, Output};
use super::args::{BusArgs, InputArgs, RangeArgs};
use super::status::Status;
use crate::analysis;
use crate::output::diagnostics;
use crate::output::page::{self, Subject};
use crate::output::verdict;
use crate::support::console::Console;

/// Write one HTML page with the waveforms, the events, the timing and what `check` finds
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,
    #[command(flatten)]
    buses: BusArgs,
    /// The page to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    #[command(flatten)]
    criteria: CriteriaArgs,
    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let expected = self.criteria.expectation_file(&self.capture);
        let inputs = [(Input::Capture, self.capture.clone())]
            .into_iter()
            .chain(expected.map(|path| (Input::ExpectedEvents, path)))
            .chain(self.criteria.files());
        Files::reading(inputs)?.claim(Output::Report, &self.output)?;
        let mut criteria = self.criteria.criteria()?;
        if self.criteria.ask_for_verdict() {
            criteria.events = self.criteria.expected_events(&self.capture);
        } else {
            criteria.timing = false;
        }
        let mut plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        criteria.complete(&mut plan)?;
        let mut capture = self.buses.open(&self.capture, &self.input)?;
        capture.keep_copy();
        let (findings, outcome) = analysis::judge(&mut capture, &plan, &criteria, console)?;
        if outcome.diagnosis.no_traffic.is_none() {
            criteria
                .limits
                .require_each_applies(&[outcome.bus_list()])?;
        }
        let subject = Subject {
            capture: &mut capture,
            plan: &plan,
            outcome: &outcome,
            findings: &findings,
            criteria: &criteria,
        };
        page::write(&self.output, subject, console)?;

        if outcome.diagnosis.no_traffic.is_some() || outcome.extent.damage.is_some() {
            console.note(format_args!(
                "{} shows what could be read",
                self.output.display()
            ));
        } else if self.criteria.ask_for_verdict() {
            verdict::case(&capture.name, Ok(&findings), console)?;
            return Ok(if findings.has_passed() {
                Status::Done
            } else {
                Status::Failed
            });
        }
        diagnostics::conclude(outcome, console)?;
        Ok(Status::Done)
    }
}
