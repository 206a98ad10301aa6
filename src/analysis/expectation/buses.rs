//! Decides which bus of the capture each bus of the expectation is.
//!
//! Buses of one protocol are numbered in the order of their channels. So with the probes clipped on
//! in another order, `at` and `at2` change places.

use std::collections::{BTreeMap, BTreeSet};

use super::catalog::{Catalog, Entry, Identity};

/// The events that are compared with each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum BusPair<'a> {
    /// All of them, whatever their bus.
    Any,
    /// A name is `None` if the other has no counterpart.
    Named {
        expected: Option<&'a str>,
        seen: Option<&'a str>,
    },
}

/// How often each identity occurs on each bus.
type Profiles<'a> = BTreeMap<&'a str, BTreeMap<&'a Identity, usize>>;

fn profiles<'a>(entries: &[Entry], catalog: &'a Catalog) -> Profiles<'a> {
    let mut profiles = Profiles::new();
    for content in entries.iter().map(|entry| &catalog[entry]) {
        if let Some(bus) = &content.bus {
            *profiles
                .entry(bus)
                .or_default()
                .entry(&content.identity)
                .or_default() += 1;
        }
    }
    profiles
}

/// `interchangeable` says whether two names may have changed places.
pub(super) fn pair<'a>(
    expected: &[Entry],
    seen: &[Entry],
    catalog: &'a Catalog,
    interchangeable: impl Fn(&str, &str) -> bool,
) -> Vec<BusPair<'a>> {
    let all_name_a_bus =
        !expected.is_empty() && expected.iter().all(|entry| catalog[entry].bus.is_some());
    let (expected, seen) = (profiles(expected, catalog), profiles(seen, catalog));
    if !all_name_a_bus || (expected.len() <= 1 && seen.len() <= 1) {
        return vec![BusPair::Any];
    }

    let mut candidates = Vec::new();
    for (&expected_name, wanted) in &expected {
        for (&seen_name, found) in &seen {
            let count = |identity| found.get(identity).copied().unwrap_or(0);
            let shared: usize = wanted.iter().map(|(it, &times)| times.min(count(it))).sum();
            let surplus = found.values().sum::<usize>() - shared;
            let is_same = expected_name == seen_name;
            if is_same || (shared > 0 && interchangeable(expected_name, seen_name)) {
                // An equal name settles a tie, as between the two sides of an adapter.
                let rank = (shared, is_same, std::cmp::Reverse(surplus));
                candidates.push((rank, expected_name, seen_name));
            }
        }
    }
    candidates.sort_by_key(|&(rank, ..)| std::cmp::Reverse(rank));

    let mut unpaired: [BTreeSet<&str>; 2] =
        [&expected, &seen].map(|it| it.keys().copied().collect());
    let mut pairs = Vec::new();
    for (_, expected, seen) in candidates {
        if unpaired[0].contains(expected) && unpaired[1].remove(seen) {
            unpaired[0].remove(expected);
            pairs.push((Some(expected), Some(seen)));
        }
    }
    pairs.extend(unpaired[0].iter().map(|&name| (Some(name), None)));
    pairs.extend(unpaired[1].iter().map(|&name| (None, Some(name))));
    pairs.sort_by_key(|&(expected, seen)| expected.or(seen));
    let named = |(expected, seen)| BusPair::Named { expected, seen };
    pairs.into_iter().map(named).collect()
}
