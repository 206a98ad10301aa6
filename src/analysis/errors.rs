//! The errors, failure messages and warnings of a capture.

use std::collections::BTreeMap;

use keywire_decoders::{ErrorCode, Event, EventKind, MessageName, Severity};

use super::expectation::event_cells;
use super::findings::{Fault, MAX_FAULTS, Problem};
use crate::output::event_file::Record;
use crate::output::json::JsonEvent;
use crate::session::bus::Bus;
use crate::support::english::counted;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// Further errors are counted, but not shown.
const MAX_SHOWN_ERRORS: usize = 5;

/// Whether a device says with this message that it has failed. That is as bad as an error.
pub(super) fn is_failure(name: MessageName) -> bool {
    matches!(
        name,
        MessageName::SelfTestFailed | MessageName::CommandFailed
    )
}

#[derive(Debug, Default)]
struct BusTrouble {
    /// The number of errors and failure messages.
    errors: usize,
    /// The first of them, each also as a row of a table.
    first_errors: Vec<(Fault, Vec<String>)>,
    warnings: BTreeMap<ErrorCode, usize>,
}

#[derive(Debug, Default)]
pub(super) struct Trouble {
    buses: Vec<BusTrouble>,
}

impl Trouble {
    pub fn add(&mut self, bus: &Bus, event: &Event) {
        let own = bus.entry(&mut self.buses);
        match &event.kind {
            // Nothing can be vouched for where data is missing.
            EventKind::Error(error)
                if error.severity == Severity::Warning && error.code != ErrorCode::Gap =>
            {
                *own.warnings.entry(error.code).or_default() += 1;
                return;
            }
            EventKind::Error(_) => {}
            EventKind::Message(message) if is_failure(message.name) => {}
            _ => return,
        }
        own.errors += 1;
        if own.first_errors.len() < MAX_FAULTS {
            let cells = event_cells(&Record::from(&JsonEvent { bus, event }));
            let [name, _, subject, detail] = &cells;
            let description = format!("{subject} on {name}: {detail}");
            let description = description.trim_end_matches([':', ' ']).into();
            let fault = Fault {
                scene: event.start..=event.end,
                ..Fault::at(event.start, "error", description)
            };
            let row = [seconds(event.start, 6)].into_iter().chain(cells);
            own.first_errors.push((fault, row.collect()));
        }
    }

    pub fn forget(&mut self, bus: &Bus) {
        *bus.entry(&mut self.buses) = BusTrouble::default();
    }

    pub fn errors(&self) -> usize {
        self.buses.iter().map(|own| own.errors).sum()
    }

    pub fn errors_of(&self, bus: &Bus) -> usize {
        self.buses.get(bus.id).map_or(0, |own| own.errors)
    }

    /// For a capture that has no file of expected events, where any error fails.
    pub fn unexpected_errors(&self) -> Option<Problem> {
        let mut first: Vec<_> = self
            .buses
            .iter()
            .flat_map(|own| &own.first_errors)
            .collect();
        first.sort_by_key(|(fault, _)| fault.time);
        let rows: Vec<_> = first
            .iter()
            .take(MAX_SHOWN_ERRORS)
            .map(|(_, row)| row.clone())
            .collect();
        let rows = table::lines(&rows, &[Align::Right]);
        let problem = Problem::new(counted(self.errors(), "unexpected error"), rows);
        let faults = first.into_iter().map(|(fault, _)| fault.clone());
        (self.errors() > 0).then(|| problem.with_faults(faults))
    }

    /// Counts the warnings, as in `7 warnings (6 framing, 1 truncated)`.
    pub fn warnings(&self) -> Option<String> {
        let mut counts = BTreeMap::<ErrorCode, usize>::new();
        for (&code, count) in self.buses.iter().flat_map(|own| &own.warnings) {
            *counts.entry(code).or_default() += count;
        }
        let total: usize = counts.values().sum();
        let each = counts.iter().map(|(code, count)| format!("{count} {code}"));
        let each = each.collect::<Vec<_>>().join(", ");
        (total > 0).then(|| format!("{} ({each})", counted(total, "warning")))
    }
}
