//! `keywire info`

use std::ops::ControlFlow;
use std::path::PathBuf;

use keywire_decoders::Change;
use serde_json::json;

use super::Status;
use super::args::{InputArgs, TextOrJson};
use crate::capture::{Capture, Selection};
use crate::console::Console;
use crate::output::json;

/// List a capture's channels and edges, and the keyboard buses in it
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,
    /// How to print the result
    #[arg(short, long, default_value = "text", ignore_case = true)]
    format: TextOrJson,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let mut capture = Capture::open(&self.capture, self.input.options([]))?;
        let extent = capture.read(&Selection { channels: Vec::new(), count_all: true }, &mut |_: &[Change]| {
            ControlFlow::Continue(())
        })?;
        let channels = capture.header.channels.iter().zip(&extent.edges);
        if self.format == TextOrJson::Json {
            let channels: Vec<_> =
                channels.map(|(channel, edges)| json!({ "name": channel.name, "edges": edges })).collect();
            console.print(json::line(&json!({ "format": capture.header.format.to_string(), "channels": channels })))?;
        } else {
            console.print(
                channels
                    .map(|(channel, edges)| format!("{} {edges}\n", crate::escape::printable(&channel.name)))
                    .collect::<String>(),
            )?;
        }
        extent.damage.map_or(Ok(Status::Done), Err)
    }
}
