//! Compares events by what happened, and not by when.
//!
//! Each bus and kind is compared on its own, since two takes may interleave them differently. Only
//! the fields that an expectation has are compared, so it may be short, or from an older release.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use keywire_decoders::{ErrorCode, MessageName, Protocol, Time};
use serde_json::Value;
use similar::{Algorithm, DiffTag};

use crate::output::Show;
use crate::output::event_file::{EventFile, Record};
use crate::output::json::JsonEvent;

/// Past this, the diff is still right, but may not be the shortest.
const DIFF_PATIENCE: Duration = Duration::from_secs(3);
/// Fields that say when and where, or that are worded for people.
const NOT_COMPARED: [&str; 5] = ["type", "t_ns", "end_ns", "bus", "message"];

/// How alike two takes must be.
#[derive(Clone, Debug, Default)]
pub struct Strictness {
    pub kinds: Vec<Show>,
    pub repeats: bool,
    pub tolerance: Option<Time>,
}

/// One line of the alignment.
#[derive(Clone, Debug)]
pub(super) enum Line {
    Same(Record),
    Missing(Record),
    Unexpected(Record),
    /// The event that was seen, and how it differs.
    Changed(Record, String),
}

fn kind_of(record: &Record) -> Show {
    match record.kind() {
        "key" => Show::Keys,
        "frame" => Show::Frames,
        "error" => Show::Errors,
        _ => Show::Messages,
    }
}

fn is_warning(record: &Record) -> bool {
    record.text("severity") == Some("warning")
}

fn carries_time_of_day(record: &Record) -> bool {
    let protocol = record.text("protocol").and_then(Protocol::named);
    let name = record.text("name").and_then(MessageName::from_name);
    protocol
        .zip(name)
        .is_some_and(|(protocol, name)| protocol.time_of_day_messages.contains(&name))
}

/// What makes two events the same one.
fn identity(record: &Record) -> String {
    let text = |field| record.text(field).unwrap_or_default();
    match kind_of(record) {
        Show::Keys => format!("{} {}", text("action"), text("key")),
        Show::Frames => format!("{:?}", record.bytes()),
        Show::Errors => text("code").into(),
        _ => text("name").into(),
    }
}

impl Strictness {
    /// Keys and errors always count. Messages count if any is expected, and frames if nothing else is.
    pub(super) fn kinds(&self, expected: Option<&EventFile>) -> Vec<Show> {
        let has = |kind| {
            expected.is_some_and(|file| file.records.iter().any(|record| kind_of(record) == kind))
        };
        let only_frames = has(Show::Frames) && !has(Show::Keys) && !has(Show::Messages);
        let is_compared = |&kind: &Show| match kind {
            Show::Errors => true,
            _ if !self.kinds.is_empty() => {
                self.kinds.contains(&kind) || self.kinds.contains(&Show::All)
            }
            Show::Frames => only_frames,
            Show::Keys => has(Show::Keys) || !(only_frames || has(Show::Messages)),
            _ => has(kind),
        };
        [Show::Keys, Show::Messages, Show::Frames, Show::Errors]
            .into_iter()
            .filter(is_compared)
            .collect()
    }

    /// The alignment of each bus and kind.
    pub(super) fn compare(
        &self,
        file: &EventFile,
        events: &[JsonEvent],
        kinds: &[Show],
    ) -> Vec<Vec<Line>> {
        let mut seen: Vec<Record> = events.iter().map(Record::from).collect();
        seen.sort_by_key(Record::t_ns);
        let names = |records: &[Record]| -> BTreeSet<String> {
            records
                .iter()
                .filter_map(|record| record.text("bus").map(Into::into))
                .collect()
        };
        let (expected_buses, seen_buses) = (names(&file.records), names(&seen));
        let is_by_bus = file
            .records
            .iter()
            .all(|record| record.text("bus").is_some())
            && !expected_buses.is_empty()
            && expected_buses.len().max(seen_buses.len()) > 1;
        let buses: Vec<_> = if is_by_bus {
            expected_buses.union(&seen_buses).map(Some).collect()
        } else {
            vec![None]
        };

        let mut shift = None;
        let mut lanes = Vec::new();
        for (&kind, bus) in kinds
            .iter()
            .flat_map(|kind| buses.iter().map(move |bus| (kind, bus)))
        {
            let lane = |records| self.lane(records, kind, bus.map(String::as_str));
            let (expected, mut seen) = (lane(&file.records), lane(&seen));
            // A warning counts only where it is expected.
            seen.retain(|record| {
                !is_warning(record)
                    || expected
                        .iter()
                        .any(|expected| identity(expected) == identity(record))
            });
            lanes.push(self.align(&expected, &seen, &mut shift));
        }
        lanes
    }

    fn lane<'a>(&self, records: &'a [Record], kind: Show, bus: Option<&str>) -> Vec<&'a Record> {
        // Where a capture begins and ends, and when a host breaks in, is chance.
        let is_chance = |record: &Record| {
            is_warning(record)
                && [ErrorCode::Truncated, ErrorCode::Aborted]
                    .iter()
                    .any(|code| record.text("code") == Some(code.name()))
        };
        let is_wanted = |record: &&Record| {
            kind_of(record) == kind
                && bus.is_none_or(|bus| record.text("bus") == Some(bus))
                && (self.repeats || record.text("action") != Some("repeat"))
                && !is_chance(record)
        };
        let mut lane: Vec<&Record> = records.iter().filter(is_wanted).collect();
        if kind == Show::Frames && !self.repeats {
            lane.dedup_by_key(|record| identity(record));
        }
        lane
    }

    /// `shift` is how much later the capture is than the expectation, by their first common event.
    fn align(&self, expected: &[&Record], seen: &[&Record], shift: &mut Option<Time>) -> Vec<Line> {
        let identities = |records: &[&Record]| {
            records
                .iter()
                .map(|record| identity(record))
                .collect::<Vec<_>>()
        };
        let (mut old, new) = (identities(expected), identities(seen));
        // An error that is expected without a code is whichever one came.
        old.iter_mut()
            .zip(&new)
            .filter(|(old, _)| old.is_empty())
            .for_each(|(old, new)| old.clone_from(new));
        let mut lines = Vec::new();
        for operation in similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &old,
            &new,
            Some(Instant::now() + DIFF_PATIENCE),
        ) {
            let (tag, old, new) = operation.as_tag_tuple();
            let (expected, seen) = (expected[old].iter().copied(), seen[new].iter().copied());
            if tag == DiffTag::Equal {
                lines.extend(expected.zip(seen).map(|(expected, seen)| {
                    match self.mismatch(expected, seen, shift) {
                        Some(mismatch) => Line::Changed(seen.clone(), mismatch),
                        None => Line::Same(seen.clone()),
                    }
                }));
            } else {
                lines.extend(expected.cloned().map(Line::Missing));
                lines.extend(
                    seen.filter(|record| !is_warning(record))
                        .cloned()
                        .map(Line::Unexpected),
                );
            }
        }
        lines
    }

    fn mismatch(
        &self,
        expected: &Record,
        seen: &Record,
        shift: &mut Option<Time>,
    ) -> Option<String> {
        // A recorded reading of the clock says when the take was made.
        let is_a_time = carries_time_of_day(seen) && expected.t_ns().is_some();
        let is_compared = |name: &str| {
            !(NOT_COMPARED.contains(&name) || is_a_time && matches!(name, "fields" | "bytes"))
        };
        let mut fields = expected.fields.iter().filter(|(name, _)| is_compared(name));
        fields
            .find_map(|(name, value)| differs(name, value, seen.fields.get(name)))
            .or_else(|| {
                let offset = Time::ns(seen.t_ns()?) - Time::ns(expected.t_ns()?);
                let error = offset - *shift.get_or_insert(offset);
                let tolerance = self
                    .tolerance
                    .filter(|&tolerance| error.abs() > tolerance)?;
                Some(format!(
                    "{} {}, with a tolerance of {tolerance}",
                    error.abs(),
                    if error < Time::ZERO { "early" } else { "late" }
                ))
            })
    }
}

fn differs(name: &str, expected: &Value, seen: Option<&Value>) -> Option<String> {
    let as_set = |value: &Value| -> BTreeSet<String> {
        value
            .as_array()
            .into_iter()
            .flatten()
            .map(Value::to_string)
            .collect()
    };
    let is_same = match (name, expected, seen) {
        ("fields", Value::Object(fields), Some(seen)) => {
            let absent = Value::Null;
            return fields.iter().find_map(|(name, value)| {
                differs(name, value, Some(seen.get(name).unwrap_or(&absent)))
            });
        }
        ("protocol", Value::String(name), Some(seen)) => {
            Protocol::named(name) == seen.as_str().and_then(Protocol::named)
        }
        ("modifiers" | "buttons", Value::Array(_), Some(seen)) => as_set(expected) == as_set(seen),
        (_, _, Some(seen)) => expected == seen,
        ("text", _, None) => expected.is_null() || expected == "",
        ("inferred", _, None) => expected != true,
        // A note of the user's, or a field of a later release.
        (_, _, None) => true,
    };
    let seen = seen
        .filter(|seen| !seen.is_null())
        .map_or("none".into(), Value::to_string);
    (!is_same).then(|| format!("expected {name} {expected}, saw {seen}"))
}
