//! `keywire timing`

mod frames;
mod glitches;
mod histogram;
pub mod limits;
pub mod output;
pub mod stopwatch;
mod text;

use std::path::PathBuf;

use super::Status;
use super::args::{BusArgs, InputArgs, RangeArgs, TextOrJson};
use crate::session;
use crate::support::console::Console;
use limits::LimitArgs;
use stopwatch::{BusTiming, Stopwatch};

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
        let mut stopwatch = Stopwatch::new(plan.range.clone());
        let outcome = session::decode(&mut capture, &plan, &mut stopwatch, console)?;
        let timings = stopwatch.finish(&outcome.bus_list(), &capture.header, &self.limits);
        if outcome.no_traffic.is_none() {
            self.limits.require_each_applies(&[outcome.bus_list()])?;
            console.print(match self.format {
                TextOrJson::Text => text::tables(&timings, console),
                TextOrJson::Json => output::as_json(&timings),
            })?;
            if let Some(hint) = timings.iter().find_map(BusTiming::rate_hint) {
                console.hint(hint);
            }
        }
        outcome.conclude(console)?;
        Ok(Status::Done)
    }
}
