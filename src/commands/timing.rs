//! `keywire timing`

use std::path::PathBuf;

use super::args::limits::LimitArgs;
use super::args::{BusArgs, InputArgs, RangeArgs, TextOrJson};
use super::status::Status;
use crate::analysis::timing::{BusTiming, Stopwatch};
use crate::output::diagnostics;
use crate::output::timing::{table, text};
use crate::session;
use crate::support::console::Console;

/// Measure pulses and delays, and show how far each is from its limit
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,
    #[command(flatten)]
    buses: BusArgs,
    /// How to print the table
    #[arg(short, long, default_value = "text", ignore_case = true)]
    format: TextOrJson,
    #[command(flatten)]
    limits: LimitArgs,
    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        let mut capture = self.buses.open(&self.capture, &self.input)?;
        let limits = self.limits.limits();
        let mut stopwatch = Stopwatch::new(plan.range.clone());
        let outcome = session::decode(&mut capture, &plan, &mut stopwatch, console)?;
        let timings = stopwatch.finish(&outcome.bus_list(), &capture.header, &limits);
        if outcome.diagnosis.no_traffic.is_none() {
            limits.require_each_applies(&[outcome.bus_list()])?;
            console.print(match self.format {
                TextOrJson::Text => text::tables(&timings, console),
                TextOrJson::Json => table::as_json(&timings),
            })?;
            if let Some(hint) = timings.iter().find_map(BusTiming::rate_hint) {
                console.hint(hint);
            }
        }
        diagnostics::conclude(outcome, console)?;
        Ok(Status::Done)
    }
}
