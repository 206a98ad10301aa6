//! The flags that say how to list events, which `decode` and `capture` share, and the listing itself.

use keywire_decoders::{Change, Event, EventKind};

use crate::capture::Capture;
use crate::commands::status::Status;
use crate::events::Show;
use crate::output::counts::EventCounts;
use crate::output::diagnostics;
use crate::output::explain::History;
use crate::output::{Format, Printer};
use crate::session::Observer;
use crate::session::bus::Bus;
use crate::session::{self, Plan};
use crate::support::console::{Console, OutputClosed};
use crate::support::units::seconds;

const HOW_TO_SEE_ERRORS: &str = "-f text --show errors lists them";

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
            console,
            counts: EventCounts::new(plan.range.clone()),
            is_strict: self.strict,
            is_live: capture.is_live(),
            history: (self.explain && self.format == Format::Text).then(History::default),
        };
        if listing.history.is_some() {
            listing.printer.width = console.width();
        } else if self.explain {
            console.note("--explain draws only with -f text");
        }
        let outcome = session::decode(capture, plan, &mut listing, console)?;
        let has_errors = listing.counts.has_errors();
        let hides_errors = !listing.printer.shows(Show::Errors);
        match listing.printer.finish() {
            Err(error) if error.is::<OutputClosed>() && self.strict => {
                if has_errors {
                    return Ok(Status::Failed);
                }
            }
            written => written?,
        }
        if self.format == Format::Text {
            listing.counts.say_all(&outcome, console);
        } else {
            listing.counts.say_troubled(&outcome, console);
            if hides_errors && has_errors && outcome.diagnosis.no_traffic.is_none() {
                console.note(format_args!(
                    "keys may be missing or wrong, and this output leaves errors out; {HOW_TO_SEE_ERRORS}"
                ));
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

/// Prints and counts the events as they are decoded.
struct EventListing<'a> {
    printer: Printer<'a>,
    console: &'a Console,
    counts: EventCounts,
    is_strict: bool,
    is_live: bool,
    /// The recent changes, which are kept only for `--explain`.
    history: Option<History>,
}

impl Observer for EventListing<'_> {
    fn bus(&mut self, bus: &Bus) {
        self.printer.add_bus(bus);
    }

    fn event(&mut self, bus: &Bus, event: Event) {
        let Some(count) = self.counts.add(bus, &event) else {
            return;
        };
        let is_shown = self.printer.print(bus, &event);
        // A pipe may never end, and then its counts never come.
        if let EventKind::Error(error) = &event.kind
            && self.is_live
            && count == 1
            && !is_shown
        {
            self.printer.flush();
            let (severity, time) = (error.severity, seconds(event.start, 6));
            self.console.note(format_args!(
                "{}: the first {severity} is at {time} s, and none is shown; {HOW_TO_SEE_ERRORS}",
                bus.name
            ));
        }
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
        self.printer.has_failed() && (!self.is_strict || self.counts.has_errors())
    }
}
