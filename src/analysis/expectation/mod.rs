//! `--expect`: compares a capture's events with those of a file.
//!
//! Both are kept in a [`catalog`]. [`buses`] decides which bus is which, [`compare`] lines up their
//! events, and [`diff`] shows where they differ.

pub(super) mod blessing;
mod buses;
mod catalog;
mod compare;
mod coverage;
mod diff;
mod fields;
mod keys;
pub mod path;
mod strictness;

use std::collections::BTreeSet;
use std::path::Path;

use keywire_decoders::{Event, EventKind, Time};

pub use strictness::Strictness;

use super::findings::Findings;
use crate::events::file::EventReader;
use crate::events::{Show, is_failure};
use crate::session::bus::{Bus, numbered_bus};
use crate::support::english::{counted, listed};
use buses::BusPair;
use catalog::{Catalog, Entry};
use compare::{Comparison, Diff, DiffEntry};
use coverage::Coverage;

/// Further fields that keywire does not know are not named.
const MAX_NAMED_FIELDS: usize = 3;
/// A key that is held this much longer than expected is more likely stuck than typed differently.
const MAX_ROLLOVER: Time = Time::ms(500);

/// A file of expected events, and the decoded events that are to be compared with it.
pub(super) struct Expectation<'a> {
    /// What messages call the file.
    pub name: String,
    strictness: &'a Strictness,
    /// The kinds of event that are compared.
    kinds: Vec<Show>,
    /// Fields of the file that no event has, and that are not compared.
    unknown_fields: BTreeSet<String>,
    coverage: Coverage,
    catalog: Catalog,
    expected: Vec<Entry>,
    seen: Vec<Entry>,
}

impl<'a> Expectation<'a> {
    pub fn read(path: &Path, strictness: &'a Strictness) -> anyhow::Result<Expectation<'a>> {
        let reader = EventReader::open(path)?;
        let name = reader.name.clone();
        let (mut catalog, mut expected) = (Catalog::default(), Vec::new());
        let (mut unknown_fields, mut coverage) = (BTreeSet::new(), Coverage::default());
        for record in reader {
            let record = record?;
            let room = MAX_NAMED_FIELDS - unknown_fields.len();
            let unknown = record.fields.keys().filter(|name| !fields::is_known(name));
            unknown_fields.extend(unknown.take(room).cloned());
            coverage.add(&record);
            expected.push(catalog.add_expected(record));
        }
        Ok(Expectation {
            name,
            strictness,
            kinds: strictness.kinds_to_compare(&catalog),
            unknown_fields,
            coverage,
            catalog,
            expected,
            seen: Vec::new(),
        })
    }

    pub fn has_times(&self) -> bool {
        self.expected.iter().any(|entry| entry.time.is_some())
    }

    /// Drops the events of each detected bus that the file does not speak for, and returns those buses.
    pub fn leave_out_unmentioned<'b>(&mut self, buses: &[&'b Bus]) -> Vec<&'b Bus> {
        let left_out = self.coverage.left_out(buses);
        self.seen.retain(|entry| {
            let name = self.catalog[entry].bus.as_deref();
            left_out.iter().all(|bus| name != Some(&bus.name))
        });
        left_out
    }

    /// Keeps a decoded event, if it is of a kind that is compared.
    pub fn add(&mut self, bus: &Bus, event: Event) {
        let is_failure = matches!(&event.kind, EventKind::Message(it) if is_failure(it.name));
        if is_failure || self.kinds.contains(&Show::of(&event)) {
            self.seen.push(self.catalog.add_decoded(bus, event));
        }
    }

    /// `are_names_fixed` if the user has said which bus is on which channels.
    pub fn check(mut self, are_names_fixed: bool, findings: &mut Findings) {
        self.seen.sort_by_key(|entry| entry.time);
        let interchangeable = |one: &str, other: &str| {
            let protocol = |name| Some(numbered_bus(name)?.0);
            !are_names_fixed && protocol(one).is_some() && protocol(one) == protocol(other)
        };
        let buses = buses::pair(&self.expected, &self.seen, &self.catalog, interchangeable);
        let diffs = |strictness| {
            let mut comparison = Comparison::new(&self.catalog, strictness);
            let diffs = comparison.diffs([&self.expected, &self.seen], &self.kinds, &buses);
            (diffs, comparison.longest_extra_hold)
        };
        let lenient = Strictness {
            any_overlap: true,
            ..self.strictness.clone()
        };

        let (problem, compared) = {
            let (diffs, _) = diffs(self.strictness);
            let problem = diff::describe(&diffs, &self.name, self.strictness, &self.catalog);
            (problem, diffs.iter().map(Vec::len).sum::<usize>())
        };
        if let Some(mut problem) = problem {
            let is_same = |entry: &DiffEntry| matches!(entry, DiffEntry::Same(_));
            let is_only_rollover = |(diffs, extra_hold): (Vec<Diff>, Time)| {
                extra_hold < MAX_ROLLOVER && diffs.iter().flatten().all(is_same)
            };
            if !self.strictness.any_overlap && is_only_rollover(diffs(&lenient)) {
                problem.add_hint(
                    "the presses are as expected, and only their releases differ, \
                     as in two takes of the same typing; --any-overlap allows that",
                );
            }
            findings.problems.push(problem);
        } else {
            let events = counted(compared, "event");
            findings.remarks.push(format!("{events} as expected"));
        }
        for pair in buses {
            if let BusPair::Named {
                expected: Some(expected),
                seen: Some(seen),
            } = pair
                && expected != seen
            {
                findings
                    .remarks
                    .push(format!("the expected {expected} is {seen} here"));
            }
        }
        if !self.unknown_fields.is_empty() {
            let names: Vec<_> = self
                .unknown_fields
                .iter()
                .map(|it| format!("{it:?}"))
                .collect();
            let remark = format!(
                "not compared, as no event has such a field: {}",
                listed(&names)
            );
            findings.remarks.push(remark);
        }
    }
}
