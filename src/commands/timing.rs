//! `keywire timing`

use std::path::PathBuf;

use keywire_decoders::{Change, Event, Measurement};

use super::args::limits::LimitArgs;
use super::args::{BusArgs, InputArgs, RangeArgs, TextOrJson};
use super::status::Status;
use crate::analysis::timing::{BusTiming, Stopwatch};
use crate::output::counts::EventCounts;
use crate::output::diagnostics;
use crate::output::timing::{table, text};
use crate::session::bus::Bus;
use crate::session::{self, Observer};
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
        let mut watch = Watch {
            stopwatch: Stopwatch::new(plan.range.clone(), &capture.header, &limits),
            counts: EventCounts::new(plan.range.clone()),
        };
        let outcome = session::decode(&mut capture, &plan, &mut watch, console)?;
        let timings = watch.stopwatch.finish(&outcome.bus_list());
        if outcome.diagnosis.no_traffic.is_none() {
            limits.require_each_applies(&[outcome.bus_list()])?;
            console.print(match self.format {
                TextOrJson::Text => text::tables(&timings, console),
                TextOrJson::Json => table::as_json(&timings),
            })?;
            watch.counts.say_troubled(&outcome, console);
            if let Some(hint) = timings.iter().find_map(BusTiming::rate_hint) {
                console.hint(hint);
            }
        }
        diagnostics::conclude(outcome, console)?;
        Ok(Status::Done)
    }
}

/// A frame can be wrong and still be in time, so the errors are counted beside the measurements.
struct Watch {
    stopwatch: Stopwatch,
    counts: EventCounts,
}

impl Observer for Watch {
    fn event(&mut self, bus: &Bus, event: Event) {
        self.counts.add(bus, &event);
        self.stopwatch.event(bus, event);
    }

    fn is_watching_wires(&self) -> bool {
        true
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        self.stopwatch.measurement(bus, measurement);
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        self.stopwatch.change(bus, change);
    }
}
