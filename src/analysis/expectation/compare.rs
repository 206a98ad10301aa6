//! Lines up decoded events with expected ones. Their content and order count, and by default their
//! times do not.
//!
//! Each kind of event on each bus is compared separately, because two recordings of the same typing
//! may interleave them differently.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use keywire_decoders::{Action, ErrorCode, Key, Time};
use similar::{Algorithm, DiffTag};

use super::buses::BusPair;
use super::catalog::{Catalog, ContentId, Entry, Identity};
use super::fields::{self, Leeway};
use super::keys::{self, Overlap};
use super::strictness::Strictness;
use crate::events::Show;

/// After this long, the search settles for a diff that is correct but may not be the shortest.
const DIFF_TIMEOUT: Duration = Duration::from_secs(3);

/// One event of a [`Diff`].
#[derive(Clone, Copy, Debug)]
pub(super) enum DiffEntry<'a> {
    Same(&'a Entry),
    Missing(&'a Entry),
    Unexpected(&'a Entry),
    Changed(&'a Entry, Mismatch<'a>),
}

/// How a decoded event differs from the expected one in its place.
#[derive(Clone, Copy, Debug)]
pub(super) enum Mismatch<'a> {
    Fields { expected: &'a Entry, leeway: Leeway },
    Time { error: Time },
    NeverReleased,
    OtherModifiers,
}

/// The expected and the decoded events of one kind on one bus, merged in order.
pub(super) type Diff<'a> = Vec<DiffEntry<'a>>;

pub(super) struct Comparison<'a> {
    catalog: &'a Catalog,
    strictness: &'a Strictness,
    /// How much later the capture runs than the expectation. The first event that they have in
    /// common sets it.
    time_offset: Option<Time>,
    /// Whether the fields of an expected and a decoded content differ, as far as that is known.
    fields_differ: HashMap<(ContentId, ContentId, Leeway), bool>,
    /// With `--any-overlap`, the most by which any key was held longer than expected.
    pub longest_extra_hold: Time,
}

impl<'a> Comparison<'a> {
    pub fn new(catalog: &'a Catalog, strictness: &'a Strictness) -> Comparison<'a> {
        Comparison {
            catalog,
            strictness,
            time_offset: None,
            fields_differ: HashMap::new(),
            longest_extra_hold: Time::ZERO,
        }
    }

    /// Makes one diff for each of `kinds` on each of `buses`. If messages are not among those, a
    /// failure message that was not expected is still a difference.
    pub fn diffs(
        &mut self,
        [expected, seen]: [&'a [Entry]; 2],
        kinds: &[Show],
        buses: &[BusPair],
    ) -> Vec<Diff<'a>> {
        let (catalog, mut diffs) = (self.catalog, Vec::new());
        for kind in [Show::Keys, Show::Messages, Show::Frames, Show::Errors] {
            let is_compared = kinds.contains(&kind);
            for &pair in buses {
                let select = |entries: &'a [Entry], bus: Option<&str>| -> Vec<&'a Entry> {
                    let is_selected = |entry: &&Entry| {
                        let content = &catalog[entry];
                        content.kind() == kind
                            && (is_compared || content.is_failure())
                            && (pair == BusPair::Any
                                || content.bus.as_deref() == bus && bus.is_some())
                    };
                    entries.iter().filter(is_selected).collect()
                };
                let (expected_bus, seen_bus) = match pair {
                    BusPair::Any => (None, None),
                    BusPair::Named { expected, seen } => (expected, seen),
                };
                let mut diff =
                    self.diff(kind, select(expected, expected_bus), select(seen, seen_bus));
                if !is_compared {
                    diff.retain(|entry| !matches!(entry, DiffEntry::Missing(_)));
                }
                diffs.push(diff);
            }
        }
        diffs
    }

    fn diff(
        &mut self,
        kind: Show,
        mut expected: Vec<&'a Entry>,
        mut seen: Vec<&'a Entry>,
    ) -> Diff<'a> {
        let (catalog, strictness) = (self.catalog, self.strictness);
        match kind {
            Show::Keys if !strictness.repeats => {
                let exempt = keys::with_untimed_repeats(&expected, catalog);
                for events in [&mut expected, &mut seen] {
                    keys::drop_auto_repeats(events, &exempt, catalog);
                }
            }
            // The number of idle polls and auto-repeats varies between recordings.
            Show::Frames if !strictness.repeats => {
                for frames in [&mut expected, &mut seen] {
                    frames.dedup_by_key(|entry| &catalog[entry].identity);
                }
            }
            Show::Errors => drop_chance_warnings(&mut expected, &mut seen, catalog),
            _ => {}
        }
        let any_overlap = strictness.any_overlap && kind == Show::Keys;
        // A list of bare presses says nothing of releases, so each key must have one.
        let is_bare_press = |entry: &&Entry| {
            entry.time.is_none() && !matches!(catalog[entry].key_action(), Some((Action::Up, _)))
        };
        let has_releases = !expected.iter().all(is_bare_press);
        let overlaps = any_overlap
            .then(|| [&mut expected, &mut seen].map(|it| keys::drop_releases(it, catalog)));

        let [mut expected_ids, seen_ids] =
            identity_numbers([&expected, &seen], any_overlap, catalog);
        // An expected error without a code matches whichever error came in its place.
        for ((entry, id), &seen_id) in expected.iter().zip(&mut expected_ids).zip(&seen_ids) {
            if catalog[entry].identity == Identity::Error(None) {
                *id = seen_id;
            }
        }
        let deadline = Some(Instant::now() + DIFF_TIMEOUT);
        let operations = similar::capture_diff_slices_deadline(
            Algorithm::Myers,
            &expected_ids,
            &seen_ids,
            deadline,
        );

        let mut diff = Diff::new();
        for (tag, expected_range, seen_range) in operations.iter().map(|it| it.as_tag_tuple()) {
            if tag != DiffTag::Equal {
                diff.extend(
                    expected[expected_range]
                        .iter()
                        .copied()
                        .map(DiffEntry::Missing),
                );
                let unexpected = seen[seen_range].iter().copied();
                let errors = unexpected.filter(|entry| catalog[entry].is_warning != Some(true));
                diff.extend(errors.map(DiffEntry::Unexpected));
                continue;
            }
            for (at_expected, at_seen) in expected_range.zip(seen_range) {
                let overlaps = (overlaps.as_ref())
                    .map(|[expected, seen]| [expected[at_expected], seen[at_seen]]);
                let (expected, seen) = (expected[at_expected], seen[at_seen]);
                let mismatch = (self.fields_mismatch(expected, seen, any_overlap))
                    .or_else(|| self.time_mismatch(expected, seen))
                    .or_else(|| self.overlap_mismatch(expected, overlaps?, has_releases));
                diff.push(
                    mismatch.map_or(DiffEntry::Same(seen), |it| DiffEntry::Changed(seen, it)),
                );
            }
        }
        diff
    }

    fn fields_mismatch(
        &mut self,
        expected: &'a Entry,
        seen: &Entry,
        any_overlap: bool,
    ) -> Option<Mismatch<'a>> {
        let leeway = Leeway {
            is_recorded: expected.time.is_some(),
            any_overlap,
        };
        let differ = || {
            let [expected, seen] = [expected, seen].map(|entry| self.catalog[entry].record());
            fields::mismatch(&expected, &seen, leeway).is_some()
        };
        let known = self
            .fields_differ
            .entry((expected.content, seen.content, leeway));
        (*known.or_insert_with(differ)).then_some(Mismatch::Fields { expected, leeway })
    }

    /// `has_releases` if the expectation says when its keys are released.
    fn overlap_mismatch(
        &mut self,
        entry: &Entry,
        [expected, seen]: [Overlap; 2],
        has_releases: bool,
    ) -> Option<Mismatch<'a>> {
        if let Some((expected, seen)) = expected.length.zip(seen.length) {
            self.longest_extra_hold = self.longest_extra_hold.max(seen - expected);
        }
        let content = &self.catalog[entry];
        let (_, key) = content.key_action()?;
        // An expected text has been compared already, and shows all that the modifiers do.
        let depends_on_modifiers =
            !content.has_text && key.modifier().is_none() && key != Key::Space;
        if seen.is_never_released && !(has_releases && expected.is_never_released) {
            Some(Mismatch::NeverReleased)
        } else {
            (has_releases && depends_on_modifiers && expected.modifiers != seen.modifiers)
                .then_some(Mismatch::OtherModifiers)
        }
    }

    fn time_mismatch(&mut self, expected: &Entry, seen: &Entry) -> Option<Mismatch<'a>> {
        let tolerance = self.strictness.tolerance?;
        let offset = seen.time? - expected.time?;
        let error = offset - *self.time_offset.get_or_insert(offset);
        (error.abs() > tolerance).then_some(Mismatch::Time { error })
    }
}

/// Keeps a decoded warning only if the expectation has an error with the same code. Expected
/// `truncated` and `aborted` warnings do not count, because those depend on when the recording started
/// and stopped, and on when the host happened to interrupt a frame.
fn drop_chance_warnings(expected: &mut Vec<&Entry>, seen: &mut Vec<&Entry>, catalog: &Catalog) {
    let depends_on_chance = |entry: &Entry| {
        let code = catalog[entry].error_code();
        matches!(code, Some(ErrorCode::Truncated | ErrorCode::Aborted))
    };
    let is_warning = |entry: &Entry| catalog[entry].is_warning == Some(true);
    expected.retain(|entry| !(is_warning(entry) && depends_on_chance(entry)));
    let wanted: HashSet<&Identity> = (expected.iter())
        .filter(|entry| !depends_on_chance(entry) || catalog[entry].is_warning.is_none())
        .map(|entry| &catalog[entry].identity)
        .collect();
    seen.retain(|entry| !is_warning(entry) || wanted.contains(&catalog[entry].identity));
}

/// Numbers the identities of both lists, since numbers are much quicker to compare.
fn identity_numbers(
    lists: [&[&Entry]; 2],
    taps_are_presses: bool,
    catalog: &Catalog,
) -> [Vec<u32>; 2] {
    let mut numbers: HashMap<Identity, u32> = HashMap::new();
    let mut number_of = |entry: &&Entry| {
        let identity = match &catalog[entry].identity {
            &Identity::Key(Action::Tap, key) if taps_are_presses => {
                Identity::Key(Action::Down, key)
            }
            identity => identity.clone(),
        };
        let next = numbers.len() as u32;
        *numbers.entry(identity).or_insert(next)
    };
    lists.map(|list| list.iter().map(&mut number_of).collect())
}
