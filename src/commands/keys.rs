//! `keywire keys`

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::bail;
use keywire_decoders::{Event, EventKind, Key, Time};

use super::args::files::{Files, Input};
use super::args::keys::KeyArgs;
use super::args::{BusArgs, InputArgs, RangeArgs, TextOrJson};
use super::status::Status;
use crate::analysis::keys::{Tally, require_each_charted};
use crate::output::diagnostics;
use crate::output::keyboard::{json, text};
use crate::session::bus::Bus;
use crate::session::{self, Observer};
use crate::support::console::Console;
use crate::support::interrupt::Interruption;

/// Draw the keyboard, and mark each key as good, never seen, stuck or chattering
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,
    #[command(flatten)]
    buses: BusArgs,
    #[command(flatten)]
    keys: KeyArgs,
    /// How to print the keyboard
    #[arg(short, long, default_value = "text", ignore_case = true)]
    format: TextOrJson,
    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let inputs = [(Input::Capture, self.capture.clone())];
        Files::reading(inputs.into_iter().chain(self.keys.file()))?;
        let listed = self.keys.read()?;
        let plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        let mut capture = self.buses.open(&self.capture, &self.input)?;
        let is_live = capture.is_live();
        let mut watch = Watch {
            tally: Tally::default(),
            range: plan.range.clone(),
            buses: Vec::new(),
            listed: listed.as_deref(),
            screen: (is_live && self.format == TextOrJson::Text && console.can_redraw())
                .then_some(console),
            has_news: false,
            interruption: is_live.then(Interruption::catch),
        };
        let outcome = session::decode(&mut capture, &plan, &mut watch, console)?;
        if outcome.diagnosis.no_traffic.is_none() {
            let end = outcome.extent.end.min(*plan.range.end());
            let charts = (watch.tally).charts(&outcome.bus_list(), watch.listed, Some(end));
            if charts.is_empty() {
                let name = &capture.name;
                bail!("{name}: there is only a mouse; `keywire info` shows the channels that move");
            }
            require_each_charted(watch.listed, &charts)?;
            console.print(match self.format {
                TextOrJson::Text => text::charts(&charts, console),
                TextOrJson::Json => json::charts(&charts),
            })?;
        }
        diagnostics::conclude(outcome, console)?;
        Ok(Status::Done)
    }
}

struct Watch<'a> {
    tally: Tally,
    range: RangeInclusive<Time>,
    buses: Vec<Bus>,
    listed: Option<&'a [Key]>,
    /// Where to draw the keyboard while a pipe is still open.
    screen: Option<&'a Console>,
    has_news: bool,
    /// Ctrl-C is how a live recording ends, and must not cost its result.
    interruption: Option<Interruption>,
}

impl Observer for Watch<'_> {
    fn bus(&mut self, bus: &Bus) {
        self.buses.push(bus.clone());
        self.has_news = true;
    }

    fn event(&mut self, bus: &Bus, event: Event) {
        if self.range.contains(&event.start) {
            self.has_news |= !matches!(event.kind, EventKind::Frame(_));
            self.tally.add(bus, &event);
        }
    }

    fn flush(&mut self) {
        if let Some(console) = self.screen
            && (std::mem::take(&mut self.has_news) || !console.has_drawing())
        {
            let charts = (self.tally).charts(&Vec::from_iter(&self.buses), self.listed, None);
            console.redraw(&text::charts(&charts, console));
        }
    }

    fn is_done(&self) -> bool {
        self.interruption
            .as_ref()
            .is_some_and(Interruption::has_come)
    }
}
