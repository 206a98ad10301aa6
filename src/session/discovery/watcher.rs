//! Decides when to search the backlog, and what to keep of it.

use std::time::{Duration, Instant};

use keywire_decoders::detect::Scene;
use keywire_decoders::{Change, PROTOCOLS, Time};

use super::backlog::Backlog;
use super::choose::{Choice, Chooser, Circumstances};
use super::stats::ChannelStats;
use crate::capture::{Slot, Slots};

/// A file is searched after so many new changes. Waiting costs nothing there, and gathers evidence.
const SEARCH_EVERY: usize = 32 << 10;
/// The backlog never holds more changes than this.
const MAX_CHANGES: usize = 192 << 10;
/// Once a file's events are flowing, a new bus is looked for this long after its first edge, so
/// that its events land near their place among the others.
const LATE_BUS_DELAY: Time = Time::ms(250);
/// A backlog shorter than this is so quick to search that a pipe's every pause can be used for it.
const SHORT_BACKLOG: usize = 4_096;
/// After a search of a longer backlog, a pipe is left alone for so many times as long as it took.
const LIVE_REST_FACTOR: u32 = 5;
const MIN_LIVE_REST: Duration = Duration::from_millis(10);

/// How many unexplained edges a channel may have before it is no longer read. This keeps a fast
/// signal on a spare probe from costing time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EdgeBudget {
    /// For a file, which can be read again if this was too little.
    Small = 40_000,
    Large = 400_000,
}

/// Why a search is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Occasion {
    Routine,
    BacklogFull,
    CaptureEnd,
}

/// A channel with more unexplained edges than this loses its older half. The newer half still holds
/// the longest burst that any protocol needs to see whole.
fn max_edges() -> usize {
    let longest_burst = PROTOCOLS
        .iter()
        .map(|protocol| protocol.longest_burst)
        .max()
        .unwrap_or(0);
    2 * longest_burst.next_multiple_of(2_048)
}

pub struct Watcher {
    chooser: Chooser,
    backlog: Backlog,
    is_live: bool,
    budget: EdgeBudget,
    has_found: bool,
    /// The backlog's length after the last search.
    searched_length: usize,
    /// The next search is made when the backlog has this length, or else at `late_search`.
    next_search_length: usize,
    late_search: Option<Time>,
    next_live_search: Instant,
    /// For each slot, how many of its edges have been dropped unexplained.
    dropped_edges: Vec<usize>,
    stats: Vec<ChannelStats>,
    /// A channel was given up that was no steady clock, and so might have been a noisy keyboard.
    pub gave_up: bool,
}

/// Buses to start, and the changes that they have missed.
pub struct Discovery {
    pub choices: Vec<Choice>,
    pub changes: Vec<Change>,
}

impl Watcher {
    pub fn new(chooser: Chooser, is_live: bool, budget: EdgeBudget) -> Watcher {
        let slots = chooser.slots();
        Watcher {
            backlog: Backlog::new(chooser.needed(slots)),
            chooser,
            is_live,
            budget,
            has_found: false,
            searched_length: 0,
            next_search_length: SEARCH_EVERY,
            late_search: None,
            next_live_search: Instant::now(),
            dropped_edges: vec![0; slots.len()],
            stats: vec![ChannelStats::default(); slots.len()],
            gave_up: false,
        }
    }

    /// The slots that are still being watched.
    pub fn slots(&self) -> Slots {
        self.backlog.slots()
    }

    pub fn chooser(&self) -> &Chooser {
        &self.chooser
    }

    pub fn changes(&self) -> &[Change] {
        self.backlog.changes()
    }

    pub fn stats(&self, slot: Slot) -> &ChannelStats {
        &self.stats[slot.bit()]
    }

    /// Takes changes until a search is due, and returns how many it took.
    pub fn take(&mut self, changes: &[Change]) -> usize {
        if self.slots().is_empty() {
            return changes.len();
        }
        for (index, &change) in changes.iter().enumerate() {
            if self.backlog.len() >= self.next_search_length
                || self.late_search.is_some_and(|due| change.time > due)
            {
                return index;
            }
            if self.backlog.push(change) && self.has_found && self.has_grown() {
                self.late_search.get_or_insert(change.time + LATE_BUS_DELAY);
            }
        }
        changes.len()
    }

    /// Whether the backlog has grown by a quarter, and by enough for a frame, since the last search.
    /// Searching no sooner than that keeps the total cost linear.
    fn has_grown(&self) -> bool {
        const CHANGES_IN_A_FRAME: usize = 16;
        self.backlog.len() > self.searched_length * 5 / 4 + CHANGES_IN_A_FRAME
    }

    /// Makes the search that is due before a change at `next`.
    pub fn search(&mut self, next: Time) -> Option<Discovery> {
        let is_full = self.backlog.len() >= MAX_CHANGES;
        self.search_until(
            next,
            if is_full {
                Occasion::BacklogFull
            } else {
                Occasion::Routine
            },
        )
    }

    /// The next read of a pipe may block, so a key that has been pressed should be shown now.
    pub fn pause(&mut self, now: Time) -> Option<Discovery> {
        let started = Instant::now();
        let is_affordable = self.backlog.len() < SHORT_BACKLOG || started >= self.next_live_search;
        if !self.is_live || self.backlog.len() == self.searched_length || !is_affordable {
            return None;
        }
        let planned_length = self.next_search_length;
        let discovery = self.search_until(now, Occasion::Routine);
        self.next_search_length = self.next_search_length.min(planned_length);
        self.next_live_search =
            Instant::now() + (started.elapsed() * LIVE_REST_FACTOR).max(MIN_LIVE_REST);
        discovery
    }

    pub fn finish(&mut self, end: Time) -> Option<Discovery> {
        if self.slots().is_empty() {
            None
        } else {
            self.search_until(end, Occasion::CaptureEnd)
        }
    }

    fn search_until(&mut self, end: Time, occasion: Occasion) -> Option<Discovery> {
        let scene = Scene::new(self.backlog.changes(), end, self.slots().mask());
        let edges = |slot: Slot| scene.edges(slot.bit());
        let crowded: Slots = self
            .slots()
            .iter()
            .filter(|&slot| edges(slot).len() > max_edges())
            .collect();
        let is_routine = occasion == Occasion::Routine;
        let circumstances = Circumstances {
            is_last_chance: !is_routine,
            crowded,
            may_wait: is_routine && !self.is_live,
        };
        let decision = self.chooser.choose(&scene, circumstances);
        let first_levels = self
            .backlog
            .changes()
            .first()
            .map_or(0, |first| first.levels);
        for slot in self.slots().iter() {
            self.stats[slot.bit()].update(slot.is_high(first_levels), edges(slot), end);
        }
        let thinned = if occasion == Occasion::CaptureEnd {
            Slots::NONE
        } else {
            crowded - decision.waiting
        };
        let cut = |slot: Slot| {
            let dropped = edges(slot).len() - max_edges() / 2;
            (slot, dropped, edges(slot)[dropped])
        };
        let cuts: Vec<_> = thinned.iter().map(cut).collect();
        drop(scene);

        let claimed: Slots = decision
            .choices
            .iter()
            .map(|choice| choice.wiring.slots())
            .collect();
        let discovery = (!claimed.is_empty()).then(|| Discovery {
            choices: decision.choices,
            changes: self.backlog.only(claimed),
        });
        self.has_found |= discovery.is_some();
        let mut watched = self.chooser.needed(self.slots() - claimed);
        for (slot, dropped, first_kept) in cuts {
            self.backlog.forget(slot, first_kept);
            self.dropped_edges[slot.bit()] += dropped;
            if !(decision.promising | claimed).contains(slot) && self.gives_up_on(slot) {
                watched = watched - slot.into();
            }
        }
        self.backlog.keep(watched, MAX_CHANGES * 3 / 4);
        (self.searched_length, self.late_search) = (self.backlog.len(), None);
        self.next_search_length =
            (self.searched_length + self.searched_length.max(SEARCH_EVERY)).min(MAX_CHANGES);
        discovery
    }

    fn gives_up_on(&mut self, slot: Slot) -> bool {
        let is_clock = self.stats(slot).is_steady_clock();
        let budget = if self.has_found {
            EdgeBudget::Small
        } else {
            self.budget
        };
        let gives_up = is_clock || self.dropped_edges[slot.bit()] > budget as usize;
        self.gave_up |= gives_up && !is_clock;
        gives_up
    }
}

#[cfg(test)]
mod tests {
    use keywire_decoders::Protocol;

    use super::*;
    use crate::session::bus::{Request, Wiring};
    use crate::session::discovery::SlotNames;
    use crate::session::testing::{Traffic, wired};

    fn watcher(requests: Vec<Request<Slot>>, names: &[&str]) -> Watcher {
        Watcher::new(
            Chooser::new(requests, SlotNames::new(names.iter().copied()), None),
            false,
            EdgeBudget::Small,
        )
    }

    fn watch(watcher: &mut Watcher, traffic: &Traffic) -> Vec<Discovery> {
        let (mut rest, mut discoveries) = (&traffic.changes[..], Vec::new());
        loop {
            rest = &rest[watcher.take(rest)..];
            let Some(next) = rest.first() else { break };
            discoveries.extend(watcher.search(next.time));
            assert!(watcher.changes().len() <= MAX_CHANGES);
        }
        discoveries.extend(watcher.finish(traffic.end));
        discoveries
    }

    fn buses(discoveries: &[Discovery]) -> Vec<(&str, Wiring<Slot>)> {
        let choices = discoveries.iter().flat_map(|discovery| &discovery.choices);
        choices
            .map(|choice| (choice.config.protocol().name, choice.wiring.clone()))
            .collect()
    }

    #[test]
    fn buses_come_in_the_order_of_their_channels_with_all_of_their_changes() {
        let traffic =
            Traffic::typing("at", "hello", &[3, 0]).with(Traffic::typing("x1", "a", &[1]));
        let found = watch(&mut watcher(Vec::new(), &["a", "b", "c", "d"]), &traffic);
        assert_eq!(buses(&found), [("x1", wired(&[1])), ("at", wired(&[3, 0]))]);
        assert_eq!(found[0].changes, traffic.changes);
    }

    #[test]
    fn a_steady_clock_is_no_longer_read_and_that_is_not_giving_up() {
        let mut watcher = watcher(Vec::new(), &["a", "b"]);
        assert!(watch(&mut watcher, &Traffic::clock(1, 100_000)).is_empty());
        assert_eq!((watcher.slots(), watcher.gave_up), (Slots::first(1), false));
        assert_eq!(
            watcher.stats(Slot::new(1)).to_string(),
            "a steady clock of 100 kHz"
        );
    }

    #[test]
    fn a_silent_bus_is_wired_by_names_only_if_the_user_asked_for_it() {
        let (names, silence) = (["spare", "KB_DATA", "kbclk"], Traffic::clock(0, 1));
        assert!(watch(&mut watcher(Vec::new(), &names), &silence).is_empty());
        let request = Request::of(Protocol::named("at").unwrap());
        let found = watch(&mut watcher(vec![request], &names), &silence);
        assert_eq!(buses(&found), [("at", wired(&[2, 1]))]);
        assert_eq!(found[0].choices[0].assumed, ["clk", "data"]);
    }
}
