//! The flags that say how to list events, which `decode` and `capture` share, and the listing itself.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, ErrorCode, Event, EventKind, Severity, Time};

use crate::capture::Capture;
use crate::commands::status::Status;
use crate::events::Show;
use crate::output::diagnostics;
use crate::output::explain::History;
use crate::output::{Format, Printer};
use crate::session::Observer;
use crate::session::bus::Bus;
use crate::session::{self, Plan};
use crate::support::console::{Console, OutputClosed};
use crate::support::english::counted;

#[derive(Debug, clap::Args)]
pub struct OutputArgs {
    /// How to print the events
    #[arg(short, long, default_value = "text", ignore_case = true)]
    format: Format,

    /// Which events to print, separated by commas
    #[arg(
        long,
        value_name = "KINDS",
        value_delimiter = ',',
        default_value = "keys,messages,errors",
        ignore_case = true
    )]
    show: Vec<Show>,

    /// Exit with 1 if there is an event of severity error, or a gap in the capture
    #[arg(long)]
    strict: bool,

    /// Draw the pulses around each error under its message
    #[arg(long)]
    explain: bool,
}

impl OutputArgs {
    pub fn decode(
        &self,
        capture: &mut Capture,
        plan: &Plan,
        console: &Console,
    ) -> anyhow::Result<Status> {
        let mut listing = EventListing {
            printer: Printer::new(console, self.format, &self.show),
            range: plan.range.clone(),
            counts: Vec::new(),
            is_strict: self.strict,
            is_live: capture.is_live(),
            has_gap: false,
            history: (self.explain && self.format == Format::Text).then(History::default),
        };
        if listing.history.is_some() {
            listing.printer.width = console.width();
        } else if self.explain {
            console.note("--explain draws only with -f text");
        }
        let outcome = session::decode(capture, plan, &mut listing, console)?;
        let has_errors = listing.has_errors();
        match listing.printer.finish() {
            Err(error) if error.is::<OutputClosed>() && self.strict => {
                if has_errors {
                    return Ok(Status::Failed);
                }
            }
            written => written?,
        }
        if self.format == Format::Text && outcome.diagnosis.no_traffic.is_none() {
            for bus in &outcome.buses {
                let counts = listing.counts.get(bus.id).copied().unwrap_or_default();
                console.say(format_args!("{}: {counts}", bus.name));
            }
        }
        diagnostics::conclude(outcome, console)?;
        if self.strict && has_errors {
            Ok(Status::Failed)
        } else {
            Ok(Status::Done)
        }
    }
}

/// How many events one bus had between `--from` and `--to`, including those that `--show` hides.
#[derive(Clone, Copy, Debug, Default)]
struct Counts {
    frames: u64,
    keys: u64,
    messages: u64,
    errors: u64,
    warnings: u64,
}

impl std::fmt::Display for Counts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = [
            (self.frames, "frame"),
            (self.keys, "key event"),
            (self.messages, "message"),
            (self.errors, "error"),
            (self.warnings, "warning"),
        ];
        f.write_str(&counts.map(|(count, noun)| counted(count, noun)).join(", "))
    }
}

/// Prints and counts the events as they are decoded.
struct EventListing<'a> {
    printer: Printer<'a>,
    range: RangeInclusive<Time>,
    /// One for each bus.
    counts: Vec<Counts>,
    is_strict: bool,
    is_live: bool,
    /// Data is missing from the capture, so keys may have been lost.
    has_gap: bool,
    /// The recent changes, which are kept only for `--explain`.
    history: Option<History>,
}

impl EventListing<'_> {
    fn has_errors(&self) -> bool {
        self.has_gap || self.counts.iter().any(|counts| counts.errors > 0)
    }
}

impl Observer for EventListing<'_> {
    fn bus(&mut self, bus: &Bus) {
        self.printer.add_bus(bus);
    }

    fn event(&mut self, bus: &Bus, event: Event) {
        if !self.range.contains(&event.start) {
            return;
        }
        let counts = bus.entry(&mut self.counts);
        let counter = match &event.kind {
            EventKind::Frame(_) => &mut counts.frames,
            EventKind::Key(_) => &mut counts.keys,
            EventKind::Error(error) if error.severity == Severity::Error => &mut counts.errors,
            EventKind::Error(_) => &mut counts.warnings,
            _ => &mut counts.messages,
        };
        *counter += 1;
        self.has_gap |= matches!(&event.kind, EventKind::Error(it) if it.code == ErrorCode::Gap);
        let is_shown = self.printer.print(bus, &event);
        if is_shown
            && Show::of(&event) == Show::Errors
            && let Some(history) = &mut self.history
        {
            let drawing = history.draw(bus, &event, self.printer.width);
            self.printer.append(&drawing);
        }
    }

    fn is_watching_wires(&self) -> bool {
        self.history.is_some()
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        if let Some(history) = &mut self.history {
            history.push(bus, change);
        }
    }

    fn flush(&mut self) {
        if self.is_live {
            self.printer.release_typed_text();
        }
        self.printer.flush();
    }

    fn is_done(&self) -> bool {
        // The exit status of `--strict` is a verdict on the whole capture, whoever reads the events.
        self.printer.has_failed() && (!self.is_strict || self.has_errors())
    }
}
