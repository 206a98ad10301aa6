//! Decides when to search the backlog, and what to keep of it.

use std::time::{Duration, Instant};

use keywire_decoders::detect::Scene;
use keywire_decoders::{Change, PROTOCOLS, Time};

use super::backlog::Backlog;
use super::choose::{Choice, Chooser, Circumstances};
use super::omission::Omission;
use super::opening::Opening;
use super::sleep::{Sleepers, is_restless};
use super::stats::ChannelStats;
use crate::capture::{Slot, Slots};

/// A file is searched after so many new changes. Waiting costs nothing there, and gathers evidence.
const SEARCH_EVERY: usize = 32 << 10;
/// The backlog never holds more changes than this.
const MAX_CHANGES: usize = 192 << 10;
/// Once events are flowing, a new bus is looked for this long after its first edge, so
/// that its events land near their place among the others.
const LATE_BUS_DELAY: Time = Time::ms(250);
/// A backlog shorter than this is so quick to search that a pipe's every pause can be used for it.
const SHORT_BACKLOG: usize = 4_096;
/// After a search of a longer backlog, a pipe is left alone for so many times as long as it took.
const LIVE_REST_FACTOR: u32 = 5;
const MIN_LIVE_REST: Duration = Duration::from_millis(10);

/// A pipe must keep up with its writer, so a channel is given up after so many unexplained edges.
const MAX_PIPE_EDGES: u64 = 400_000;
/// In a file only a steady clock is given up, once it has made so many more edges without a rest.
const MAX_CLOCK_EDGES: u64 = 1_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    File,
    Pipe,
}

/// The edges of one slot that have been dropped unexplained.
#[derive(Clone, Copy, Debug, Default)]
struct Dropped {
    count: u64,
    /// The slot's later edges are all there.
    until: Option<Time>,
}

/// A slot that is about to lose its older edges.
struct Cut {
    slot: Slot,
    dropped: usize,
    first_kept: Time,
    is_restless: bool,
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
    sleepers: Sleepers,
    opening: Opening,
    input: Input,
    has_found: bool,
    /// The backlog's length after the last search.
    searched_length: usize,
    /// The next search is made when the backlog has this length, or else at `late_search`.
    next_search_length: usize,
    late_search: Option<Time>,
    next_live_search: Instant,
    /// One for each slot, as are the `stats`.
    dropped: Vec<Dropped>,
    stats: Vec<ChannelStats>,
    /// What the user has not been told yet.
    omissions: Vec<Omission>,
}

/// Buses to start, and the changes that they have missed.
pub struct Discovery {
    pub choices: Vec<Choice>,
    pub changes: Vec<Change>,
}

impl Watcher {
    pub fn new(chooser: Chooser, input: Input) -> Watcher {
        let slots = chooser.slots();
        Watcher {
            backlog: Backlog::new(chooser.needed(slots)),
            chooser,
            sleepers: Sleepers::default(),
            opening: Opening::new(slots),
            input,
            has_found: false,
            searched_length: 0,
            next_search_length: SEARCH_EVERY,
            late_search: None,
            next_live_search: Instant::now(),
            dropped: vec![Dropped::default(); slots.len()],
            stats: vec![ChannelStats::default(); slots.len()],
            omissions: Vec::new(),
        }
    }

    /// The slots that are still being watched.
    pub fn slots(&self) -> Slots {
        self.backlog.slots()
    }

    pub fn chooser(&self) -> &Chooser {
        &self.chooser
    }

    /// The watched slots that are not asleep.
    pub fn awake_slots(&self) -> Slots {
        self.slots() - self.sleepers.slots()
    }

    pub fn opening(&self) -> &Opening {
        &self.opening
    }

    /// Whether a watched slot has changed by `time`, so that a bus may yet have events before then.
    pub fn has_edges_until(&self, time: Time) -> bool {
        self.opening.has_edges_until(self.slots(), time)
    }

    pub fn take_omissions(&mut self) -> Vec<Omission> {
        std::mem::take(&mut self.omissions)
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
            self.opening.push(change);
            let mut is_new = false;
            self.sleepers
                .filter(change, |change| is_new |= self.backlog.push(change));
            if is_new && self.has_found && self.has_grown() {
                self.late_search.get_or_insert(change.time + LATE_BUS_DELAY);
            }
            if !self.sleepers.exhausted.is_empty() {
                self.give_up(self.sleepers.exhausted, change.time);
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
        if self.input == Input::File || self.backlog.len() == self.searched_length || !is_affordable
        {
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
            may_wait: is_routine && self.input == Input::File,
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
            let kept = &edges(slot)[dropped..];
            Cut {
                slot,
                dropped,
                first_kept: kept[0],
                // Polls never rest, and their first reply would be missed in a sleep.
                is_restless: is_restless(kept, end) && !decision.polled.contains(slot),
            }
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
        self.note_late_starts(discovery.as_ref());
        if !decision.copies.is_empty() {
            self.omissions.push(Omission::Copy {
                slots: decision.copies,
            });
        }
        let watched = self
            .chooser
            .needed(self.slots() - claimed - decision.copies);
        for cut in cuts.iter().filter(|cut| watched.contains(cut.slot)) {
            self.thin_out(cut, decision.promising.contains(cut.slot), end);
        }
        self.keep(watched, MAX_CHANGES * 3 / 4);
        (self.searched_length, self.late_search) = (self.backlog.len(), None);
        self.next_search_length =
            (self.searched_length + self.searched_length.max(SEARCH_EVERY)).min(MAX_CHANGES);
        discovery
    }

    /// Drops a slot's older edges, and decides how much longer the slot is worth watching.
    fn thin_out(&mut self, cut: &Cut, is_promising: bool, now: Time) {
        self.backlog.forget(cut.slot, cut.first_kept);
        let is_clock = cut.is_restless && self.stats(cut.slot).is_steady_clock();
        let dropped = &mut self.dropped[cut.slot.bit()];
        dropped.count += cut.dropped as u64;
        dropped.until = Some(cut.first_kept);
        let edges_left = match (self.input, is_clock) {
            (Input::File, true) => MAX_CLOCK_EDGES,
            (Input::File, false) => u64::MAX,
            (Input::Pipe, true) => 0,
            (Input::Pipe, false) => MAX_PIPE_EDGES.saturating_sub(dropped.count),
        };
        if edges_left == 0 && !is_promising {
            self.give_up(cut.slot.into(), now);
        } else if cut.is_restless && !self.sleepers.slots().contains(cut.slot) {
            self.sleepers.add(cut.slot, now, edges_left);
        }
    }

    fn give_up(&mut self, slots: Slots, time: Time) {
        for slot in slots.iter() {
            let is_clock = self.stats(slot).is_steady_clock();
            self.omissions.push(Omission::GivenUp {
                slot,
                time,
                is_clock,
            });
        }
        self.keep(self.slots() - slots, MAX_CHANGES);
        self.searched_length = self.searched_length.min(self.backlog.len());
    }

    /// Watches no slots but these, and keeps no more changes than the newest `max_changes`.
    fn keep(&mut self, slots: Slots, max_changes: usize) {
        if let Some(first_kept) = self.backlog.keep(slots, max_changes) {
            for dropped in &mut self.dropped {
                dropped.until = dropped.until.max(Some(first_kept));
            }
        }
        self.sleepers.keep(slots);
    }

    /// A file is decoded from its start afterwards, but what a pipe has dropped is lost.
    fn note_late_starts(&mut self, discovery: Option<&Discovery>) {
        let Some(discovery) = discovery.filter(|_| self.input == Input::Pipe) else {
            return;
        };
        for choice in &discovery.choices {
            let slots = choice.wiring.slots();
            let until = slots
                .iter()
                .filter_map(|slot| self.dropped[slot.bit()].until)
                .max();
            if let Some(time) = until.filter(|&time| self.opening.has_edges_until(slots, time)) {
                self.omissions.push(Omission::LateStart { slots, time });
            }
        }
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
            Input::File,
        )
    }

    fn watch(watcher: &mut Watcher, traffic: &Traffic) -> Vec<Discovery> {
        let (mut rest, mut discoveries) = (&traffic.changes[..], Vec::new());
        loop {
            rest = &rest[watcher.take(rest)..];
            let Some(next) = rest.first() else { break };
            discoveries.extend(watcher.search(next.time));
            assert!(watcher.backlog.len() <= MAX_CHANGES);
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
    fn a_steady_clock_sleeps_and_is_given_up_in_the_end() {
        let mut brief = watcher(Vec::new(), &["a", "b"]);
        assert!(watch(&mut brief, &Traffic::clock(1, 100_000)).is_empty());
        assert_eq!(
            (brief.slots(), brief.awake_slots()),
            (Slots::first(2), Slots::first(1))
        );
        let mut watcher = watcher(Vec::new(), &["a", "b"]);
        assert!(watch(&mut watcher, &Traffic::clock(1, 1_100_000)).is_empty());
        assert_eq!(watcher.slots(), Slots::first(1));
        assert!(matches!(
            watcher.take_omissions()[..],
            [Omission::GivenUp { is_clock: true, .. }]
        ));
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
