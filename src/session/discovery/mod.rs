//! Finds buses while the capture streams by.
//!
//! The [`Watcher`] keeps the changes of every channel that no bus has claimed, and searches them
//! now and then. A bus that it finds gets those changes replayed, so none of its events is lost.

mod backlog;
mod channels;
mod choose;
mod look;

use std::time::{Duration, Instant};

use keywire_decoders::detect::Scene;
use keywire_decoders::{Change, PROTOCOLS, Time};

use backlog::Backlog;
pub use channels::worth_watching;
pub use choose::{Choice, Chooser, Urgency};
pub use look::Look;

use super::bus::slots_of;

/// Changes between two searches of a file. Waiting costs nothing there, and gathers evidence.
const SEARCH_EVERY: usize = 32 << 10;
/// The most that is kept.
const MOST_CHANGES: usize = 192 << 10;
/// Once a file's events are flowing, a new bus is looked for this long after its first edge, so
/// that its events land near their place among the others.
const LATE_BUS_DELAY: Time = Time::ms(250);

/// How many edges that nothing explains a channel may have before it is no longer read. That is
/// what keeps a fast clock on a spare probe from costing time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    /// For a file, which can be read again if this was too little.
    Short = 40_000,
    Long = 400_000,
}

/// A channel with more unexplained edges than this loses its older half. The newer half still holds
/// the longest burst that any protocol needs to see whole.
fn most_edges() -> usize {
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
    patience: Patience,
    has_found: bool,
    /// The backlog's length after the last search, and the length that is worth the next.
    searched: usize,
    search_at: usize,
    late_search: Option<Time>,
    next_live_search: Instant,
    dropped_edges: [usize; 64],
    pub looks: Vec<Look>,
    /// A channel was given up that was not a steady clock, and so might have been noise.
    pub gave_up: bool,
}

/// Buses to start, and the changes that they have missed.
pub struct Discovery {
    pub choices: Vec<Choice>,
    pub changes: Vec<Change>,
}

impl Watcher {
    pub fn new(chooser: Chooser, slots: usize, is_live: bool, patience: Patience) -> Watcher {
        Watcher {
            backlog: Backlog::new(chooser.needed(super::bus::first_slots(slots))),
            chooser,
            is_live,
            patience,
            has_found: false,
            searched: 0,
            search_at: SEARCH_EVERY,
            late_search: None,
            next_live_search: Instant::now(),
            dropped_edges: [0; 64],
            looks: vec![Look::default(); slots],
            gave_up: false,
        }
    }

    pub fn slots(&self) -> u64 {
        self.backlog.slots()
    }

    pub fn chooser(&self) -> &Chooser {
        &self.chooser
    }

    pub fn changes(&self) -> &[Change] {
        self.backlog.changes()
    }

    /// Takes changes until a search is due. Returns how many it took.
    pub fn take(&mut self, changes: &[Change]) -> usize {
        if self.slots() == 0 {
            return changes.len();
        }
        for (index, &change) in changes.iter().enumerate() {
            if self.backlog.len() >= self.search_at
                || self.late_search.is_some_and(|due| change.time > due)
            {
                return index;
            }
            // Searching takes time, so it must be paid for by new changes.
            if self.backlog.push(change)
                && self.has_found
                && self.backlog.len() > self.searched * 5 / 4 + 16
            {
                self.late_search.get_or_insert(change.time + LATE_BUS_DELAY);
            }
        }
        changes.len()
    }

    /// The search that is due before a change at `next`.
    pub fn search(&mut self, next: Time) -> Option<Discovery> {
        let is_full = self.backlog.len() >= MOST_CHANGES;
        self.attempt(
            next,
            if is_full {
                Urgency::Full
            } else {
                Urgency::Routine
            },
        )
    }

    /// The input may keep us waiting, so a key that has been pressed should be shown now.
    pub fn pause(&mut self, now: Time) -> Option<Discovery> {
        let started = Instant::now();
        let is_affordable = self.backlog.len() < 4_096 || started >= self.next_live_search;
        if !self.is_live || self.backlog.len() == self.searched || !is_affordable {
            return None;
        }
        let search_at = self.search_at;
        let discovery = self.attempt(now, Urgency::Routine);
        self.search_at = self.search_at.min(search_at);
        self.next_live_search =
            Instant::now() + (started.elapsed() * 5).max(Duration::from_millis(10));
        discovery
    }

    pub fn finish(&mut self, end: Time) -> Option<Discovery> {
        (self.slots() != 0).then(|| self.attempt(end, Urgency::Final))?
    }

    fn attempt(&mut self, end: Time, urgency: Urgency) -> Option<Discovery> {
        let scene = Scene::new(self.backlog.changes(), end, self.slots());
        let edges: Vec<usize> = (0..self.looks.len())
            .map(|slot| scene.edges(slot).len())
            .collect();
        let crowded = (0..edges.len())
            .filter(|&slot| edges[slot] > most_edges())
            .fold(0, |slots, slot| slots | 1 << slot);
        let is_patient = !self.is_live && urgency == Urgency::Routine;
        let verdict = self.chooser.choose(&scene, urgency, crowded, is_patient);
        let first_levels = self
            .backlog
            .changes()
            .first()
            .map_or(0, |first| first.levels);
        for (slot, look) in self
            .looks
            .iter_mut()
            .enumerate()
            .filter(|(slot, _)| self.backlog.slots() >> slot & 1 != 0)
        {
            look.update(first_levels >> slot & 1 != 0, scene.edges(slot), end);
        }
        let cuts: Vec<(usize, Time)> = (0..edges.len())
            .filter(|&slot| (crowded & !verdict.waiting) >> slot & 1 != 0)
            .map(|slot| (slot, scene.edges(slot)[edges[slot] - most_edges() / 2]))
            .collect();
        drop(scene);

        let claimed = verdict
            .choices
            .iter()
            .fold(0, |slots, choice| slots | slots_of(&choice.lines));
        let discovery = (claimed != 0).then(|| Discovery {
            choices: verdict.choices,
            changes: self.backlog.only(claimed),
        });
        self.has_found |= discovery.is_some();
        let mut slots = self.chooser.needed(self.slots() & !claimed);
        if urgency != Urgency::Final {
            for (slot, cut) in cuts {
                self.backlog.forget(1 << slot, cut);
                self.dropped_edges[slot] += edges[slot] - most_edges() / 2;
                if verdict.promising >> slot & 1 == 0
                    && claimed >> slot & 1 == 0
                    && self.gives_up_on(slot)
                {
                    slots &= !(1 << slot);
                }
            }
        }
        self.backlog.keep(slots, MOST_CHANGES * 3 / 4);
        (self.searched, self.late_search) = (self.backlog.len(), None);
        self.search_at = (self.searched + self.searched.max(SEARCH_EVERY)).min(MOST_CHANGES);
        discovery
    }

    fn gives_up_on(&mut self, slot: usize) -> bool {
        let is_clock = self.looks[slot].is_steady_clock();
        let patience = if self.has_found {
            Patience::Short
        } else {
            self.patience
        };
        let gives_up = is_clock || self.dropped_edges[slot] > patience as usize;
        self.gave_up |= gives_up && !is_clock;
        gives_up
    }
}
