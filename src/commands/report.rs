//! `keywire report`

mod collector;
mod content;
mod data;
pub mod page;
mod windows;
mod wires;

use std::path::PathBuf;

use anyhow::bail;

use super::Status;
use super::args::{BusArgs, InputArgs, RangeArgs};
use super::check::criteria::Purpose;
use super::check::files::is_named_like_a_capture;
use super::check::findings::Findings;
use super::check::flags::CriteriaArgs;
use super::check::print;
use crate::support::console::Console;
use crate::support::file;
use page::Subject;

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
        if file::is_same(&self.capture, &self.output) || is_named_like_a_capture(&self.output) {
            bail!(
                "{}: the report would overwrite the capture; give -o a name that ends in .html",
                self.output.display()
            );
        }
        if let Some(expected) = self
            .criteria
            .expect
            .as_ref()
            .filter(|it| file::is_same(it, &self.output))
        {
            bail!(
                "{}: the report would overwrite the expected events; give -o a name that ends in .html",
                expected.display()
            );
        }
        let mut criteria = self.criteria.criteria()?;
        if self.criteria.ask_for_verdict() {
            criteria.purpose = Purpose::VerdictOnPage;
        } else {
            (criteria.purpose, criteria.timing) = (Purpose::Page, false);
        }
        let mut plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        criteria.complete(&mut plan)?;
        let mut capture = self.buses.open(&self.capture, &self.input)?;
        capture.keep_copy();
        let (findings, outcome) = criteria.check(
            &self.capture,
            &mut capture,
            &plan,
            Findings::default(),
            console,
        )?;
        if outcome.no_traffic.is_none() {
            criteria
                .limits
                .require_each_applies(&[outcome.bus_list()])?;
        }
        let subject = Subject {
            capture: &mut capture,
            plan: &plan,
            outcome: &outcome,
            findings: &findings,
            limits: &criteria.limits,
        };
        file::write(&self.output, page::render(subject, console)?.as_bytes())?;

        if outcome.no_traffic.is_some() || outcome.extent.damage.is_some() {
            console.note(format_args!(
                "{} shows what could be read",
                self.output.display()
            ));
        } else if self.criteria.ask_for_verdict() {
            print::case(&capture.name, Ok(&findings), console)?;
            let has_passed = findings.problems.is_empty();
            return Ok(if has_passed {
                Status::Done
            } else {
                Status::Failed
            });
        }
        outcome.conclude(console)?;
        Ok(Status::Done)
    }
}
