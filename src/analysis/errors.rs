//! The errors, failure messages and warnings of a capture.

use std::collections::BTreeMap;

use keywire_decoders::{ErrorCode, Event, EventKind};

use super::findings::{Fault, FaultKind, MAX_FAULTS, Problem, ProblemKind};
use crate::events::file::Record;
use crate::events::json::JsonEvent;
use crate::events::{is_failure, may_have_lost_keys};
use crate::session::bus::Bus;
use crate::support::english::counted;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// Further errors are counted, but not shown.
const MAX_SHOWN_ERRORS: usize = 5;

#[derive(Debug, Default)]
struct BusErrors {
    /// The number of errors and failure messages.
    errors: usize,
    /// The first of them, each also as a row of a table.
    first_errors: Vec<(Fault, Vec<String>)>,
    warnings: BTreeMap<ErrorCode, usize>,
}

#[derive(Debug, Default)]
pub(super) struct Errors {
    buses: Vec<BusErrors>,
}

impl Errors {
    pub fn add(&mut self, bus: &Bus, event: &Event) {
        let own = bus.entry(&mut self.buses);
        match &event.kind {
            EventKind::Error(error) if !may_have_lost_keys(error) => {
                *own.warnings.entry(error.code).or_default() += 1;
                return;
            }
            EventKind::Error(_) => {}
            EventKind::Message(message) if is_failure(message.name) => {}
            _ => return,
        }
        own.errors += 1;
        if own.first_errors.len() < MAX_FAULTS {
            let cells = Record::from(&JsonEvent { bus, event }).cells();
            let [name, _, subject, detail] = &cells;
            let description = format!("{subject} on {name}: {detail}");
            let description = description.trim_end_matches([':', ' ']).into();
            let fault = Fault {
                scene: event.start..=event.end,
                ..Fault::at(event.start, FaultKind::Error, description)
            };
            let row = [seconds(event.start, 6)].into_iter().chain(cells);
            own.first_errors.push((fault, row.collect()));
        }
    }

    pub fn count(&self) -> usize {
        self.buses.iter().map(|own| own.errors).sum()
    }

    /// The errors on `buses`, on which none is expected.
    pub fn unexpected_errors(&self, buses: &[&Bus]) -> Option<Problem> {
        let chosen = || buses.iter().filter_map(|bus| self.buses.get(bus.id));
        let count: usize = chosen().map(|own| own.errors).sum();
        let mut first: Vec<_> = chosen().flat_map(|own| &own.first_errors).collect();
        first.sort_by_key(|(fault, _)| fault.time);
        let rows: Vec<_> = first
            .iter()
            .take(MAX_SHOWN_ERRORS)
            .map(|(_, row)| row.clone())
            .collect();
        let rows = table::lines(&rows, &[Align::Right]);
        let problem = Problem::new(
            ProblemKind::Errors,
            counted(count, "unexpected error"),
            rows,
        );
        let faults = first.into_iter().map(|(fault, _)| fault.clone());
        (count > 0).then(|| problem.with_faults(faults))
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
