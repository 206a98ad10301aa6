//! Compares the fields of an expected event with those of a decoded one.
//!
//! Only the fields that the expected event has are compared, so that it can be written by hand or
//! come from an older release.

use std::collections::BTreeSet;

use keywire_decoders::{MessageName, PROTOCOLS, Protocol};
use serde_json::Value;

use crate::events::FIELDS;
use crate::events::file::Record;

/// The type, the bus and the times are compared in other ways. An error's message is written for
/// people, and its wording may change between releases.
const IGNORED_FIELDS: [&str; 5] = ["type", "t_ns", "end_ns", "bus", "message"];

/// Which fields may differ, though the expected event has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Leeway {
    /// The expected event has a time stamp, so it comes from a recording. A time of day in it only
    /// says when that was made, and cannot be expected again.
    pub is_recorded: bool,
    /// Other keys may or may not be down at the same time.
    pub any_overlap: bool,
}

/// Any other field may be the user's own note, or come from a later release.
pub(super) fn is_known(name: &str) -> bool {
    let mut frame_fields = PROTOCOLS.iter().flat_map(|protocol| protocol.frame_fields);
    FIELDS.contains(&name) || frame_fields.any(|&known| known == name)
}

fn carries_time_of_day(record: &Record) -> bool {
    let protocol = record.text("protocol").and_then(Protocol::named);
    let name = record.text("name").and_then(MessageName::from_name);
    protocol
        .zip(name)
        .is_some_and(|(protocol, name)| protocol.time_of_day_messages.contains(&name))
}

/// Describes the first field of `expected` that has another value in `seen`.
pub(super) fn mismatch(expected: &Record, seen: &Record, leeway: Leeway) -> Option<String> {
    let ignores_payload = leeway.is_recorded && carries_time_of_day(seen);
    // A modifier that overlaps a key matters only if it changes what the key does, and a key's
    // text shows that. Some protocols have the modifiers in a key's bytes too.
    let is_modifier = seen.key().is_some_and(|key| key.modifier().is_some());
    let ignores_modifiers = leeway.any_overlap && (is_modifier || expected.text("text").is_some());
    let has_other_modifiers = expected.fields.get("modifiers") != seen.fields.get("modifiers");
    let is_ignored = |name: &str| match name {
        "action" => leeway.any_overlap,
        "modifiers" => ignores_modifiers,
        "bytes" => ignores_payload || (ignores_modifiers && (is_modifier || has_other_modifiers)),
        "fields" => ignores_payload,
        _ => IGNORED_FIELDS.contains(&name) || !is_known(name),
    };
    expected
        .fields
        .iter()
        .filter(|(name, _)| !is_ignored(name))
        .find_map(|(name, value)| field_mismatch(name, value, seen.fields.get(name)))
}

/// Describes how one field differs, if it does. `seen` is `None` if the decoded event lacks it.
fn field_mismatch(name: &str, expected: &Value, seen: Option<&Value>) -> Option<String> {
    let as_set = |value: &Value| -> BTreeSet<String> {
        let items = value.as_array().into_iter().flatten();
        items.map(Value::to_string).collect()
    };
    let is_same = match (name, expected, seen) {
        // A message's own fields are compared one by one, and each that is expected must be there.
        ("fields", Value::Object(fields), Some(seen)) => {
            return fields.iter().find_map(|(name, value)| {
                field_mismatch(name, value, Some(seen.get(name).unwrap_or(&Value::Null)))
            });
        }
        // The expectation may call the protocol by an alias.
        ("protocol", Value::String(name), Some(seen)) => {
            Protocol::named(name) == seen.as_str().and_then(Protocol::named)
        }
        ("modifiers" | "buttons", Value::Array(_), Some(seen)) => as_set(expected) == as_set(seen),
        (_, _, Some(seen)) => expected == seen,
        // An event leaves out a text that is empty, and some flags that are false.
        (_, _, None) => expected.is_null() || expected == "" || expected == false,
    };
    let seen = seen
        .filter(|seen| !seen.is_null())
        .map_or("none".into(), Value::to_string);
    (!is_same).then(|| format!("expected {name} {expected}, saw {seen}"))
}
