//! Chooses the key events that take part in a comparison.

use std::collections::{BTreeMap, BTreeSet};

use keywire_decoders::{Action, Key, Modifiers, Time};

use super::catalog::{Catalog, Entry};
use crate::analysis::auto_repeat::{MIN_DELAY, MIN_PERIOD};

/// A key, with the name of its bus.
type BusKey<'a> = (Option<&'a str>, Key);

/// Leaves out the auto-repeats, whose number differs between two takes. A make code that comes
/// again sooner than any keyboard repeats is no auto-repeat, and stays, unless its key is `exempt`.
pub(super) fn drop_auto_repeats(
    events: &mut Vec<&Entry>,
    exempt: &BTreeSet<Key>,
    catalog: &Catalog,
) {
    // For each bus and key, the earliest time at which it can repeat.
    let mut earliest: BTreeMap<BusKey, Time> = BTreeMap::new();
    let mut known_buses = BTreeSet::new();
    events.retain(|entry| {
        let content = &catalog[entry];
        let (Some((action, key)), bus) = (content.key_action(), content.bus.as_deref()) else {
            return true;
        };
        // A capture can begin while a key is repeating, and then the first repeat reads as a press.
        // The period is then longer than the time since the start.
        let pause = match entry.time.filter(|_| known_buses.insert(bus)) {
            _ if action == Action::Repeat => MIN_PERIOD,
            Some(since_start) => since_start.clamp(MIN_PERIOD, MIN_DELAY),
            None => MIN_DELAY,
        };
        let is_too_soon = entry.time.is_some_and(|time| {
            let allowed_from = earliest.insert((bus, key), time + pause);
            allowed_from.is_some_and(|from| time < from)
        });
        action != Action::Repeat || (is_too_soon && !exempt.contains(&key))
    });
}

/// The keys that have a repeat with no time, which may stand for one at any pace.
pub(super) fn with_untimed_repeats(events: &[&Entry], catalog: &Catalog) -> BTreeSet<Key> {
    let untimed = events.iter().filter(|entry| entry.time.is_none());
    untimed
        .filter_map(|entry| catalog[entry].key_action())
        .filter_map(|(action, key)| (action == Action::Repeat).then_some(key))
        .collect()
}

/// What the releases say about a press.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overlap {
    pub is_never_released: bool,
    /// How long it was held, if the times are known.
    pub length: Option<Time>,
    /// The modifiers whose keys were down when it was pressed.
    pub modifiers: Modifiers,
}

/// Takes out each release that follows a press, and returns an [`Overlap`] for each remaining event.
pub(super) fn drop_releases(events: &mut Vec<&Entry>, catalog: &Catalog) -> Vec<Overlap> {
    // For each bus and key, the place and the time of its press.
    let mut held: BTreeMap<BusKey, (usize, Option<Time>)> = BTreeMap::new();
    let mut overlaps: Vec<Overlap> = Vec::new();
    events.retain(|entry| {
        let content = &catalog[entry];
        let (action, key) = content.key_action().unzip();
        let (bus, key) = (content.bus.as_deref(), key.unwrap_or(Key::Unknown));
        if action == Some(Action::Up)
            && let Some((press, pressed_at)) = held.remove(&(bus, key))
        {
            overlaps[press].is_never_released = false;
            overlaps[press].length = entry.time.zip(pressed_at).map(|(up, down)| up - down);
            return false;
        }
        let modifiers = (held.keys().filter(|(held_on, _)| *held_on == bus))
            .filter_map(|(_, key)| key.modifier().filter(|modifier| !modifier.is_lock()))
            .collect();
        if action == Some(Action::Down) {
            held.insert((bus, key), (overlaps.len(), entry.time));
        }
        overlaps.push(Overlap {
            is_never_released: action == Some(Action::Down),
            length: None,
            modifiers,
        });
        true
    });
    overlaps
}
