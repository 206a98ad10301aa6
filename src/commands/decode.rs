//! `keywire decode`

use std::path::PathBuf;

use super::args::listing::OutputArgs;
use super::args::{BusArgs, InputArgs, RangeArgs};
use super::status::Status;
use crate::support::console::Console;

/// Print the keys, messages and errors in a capture (the default command)
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,
    #[command(flatten)]
    buses: BusArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        let mut capture = self.buses.open(&self.capture, &self.input)?;
        self.output.decode(&mut capture, &plan, console)
    }
}
