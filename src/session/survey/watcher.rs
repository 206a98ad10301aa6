//! Keeps the latest edges of each channel that has no bus, and decides when to search them.

use std::time::{Duration, Instant};

use keywire_decoders::detect::{Scene, Track};
use keywire_decoders::internal::Span;
use keywire_decoders::{Change, Time};

use super::choose::{Chooser, Decision};
use super::names::Choice;
use crate::capture::{Slot, Slots};
use crate::session::channels::Selected;
use crate::session::note::Note;

/// A pipe is searched after this many new edges at the latest, if the last search kept no more.
const SEARCH_EVERY: usize = 32 << 10;
/// A channel with over twice this many unexplained edges is crowded, and keeps only this many.
const KEPT_EDGES: usize = Track::LONGEST_BURST.next_multiple_of(2_048);
/// A bus waits for the keystroke that settles the order of its lines until one has this many edges.
const MAX_WAITING_EDGES: usize = 128 << 10;
/// A file is not read again if its buses have no more edges than this, which take 2 MiB.
const MAX_RECORDED_EDGES: usize = 256 << 10;
/// Once a pipe's events are flowing, a new bus is looked for this long after its first edge, so that
/// its events land near their place among the others.
const LATE_BUS_DELAY: Time = Time::ms(250);
/// Fewer edges than this are so quick to search that a pipe's every pause can be used for it.
const FEW_EDGES: usize = 4_096;
/// After a search of more, a pipe is left alone for this many times as long as the search took.
const LIVE_REST_FACTOR: u32 = 5;
const MIN_LIVE_REST: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum State {
    #[default]
    Searched,
    /// It is busy without a rest, so only its latest edge is kept. Noise may yet end in a keyboard.
    Asleep,
    /// It has a bus. Its edges are kept, so that a small file need not be read again.
    Claimed,
    /// Nobody needs its edges.
    Ignored,
}

#[derive(Clone, Debug, Default)]
struct Channel {
    state: State,
    track: Track,
    /// How many edges were dropped unexplained.
    dropped: usize,
    /// It was a steady clock when it last lost edges.
    is_clock: bool,
}

impl Channel {
    fn keep_newest(&mut self, count: usize) {
        let surplus = self.track.edges.len() - count;
        self.track.drop_oldest(surplus);
        self.dropped += surplus;
    }
}

pub struct Watcher {
    pub chooser: Chooser,
    selected: Selected,
    is_live: bool,
    /// One for each slot.
    channels: Vec<Channel>,
    /// The slots that are not [ignored](State::Ignored).
    pub watched: Slots,
    start: Time,
    levels: Option<u64>,
    /// How many edges the last search left, and how many have come since.
    kept_edges: usize,
    new_edges: usize,
    is_crowded: bool,
    /// How many more edges of claimed channels may be kept. It is `None` once any are missing.
    room: Option<usize>,
    /// A pipe that has a bus is searched at this time, even if few edges have come.
    late_search: Option<Time>,
    next_live_search: Instant,
    /// What the user has not been told yet.
    pub notes: Vec<Note>,
}

impl Watcher {
    pub(super) fn new(chooser: Chooser, selected: Selected, is_live: bool) -> Watcher {
        let slots = selected.selection.slots();
        let mut watcher = Watcher {
            channels: vec![Channel::default(); slots.len()],
            watched: slots,
            start: Time::ZERO,
            levels: None,
            kept_edges: 0,
            new_edges: 0,
            is_crowded: false,
            room: Some(MAX_RECORDED_EDGES),
            late_search: None,
            next_live_search: Instant::now(),
            notes: Vec::new(),
            chooser,
            selected,
            is_live,
        };
        watcher.ignore(slots - watcher.chooser.needed(slots));
        watcher
    }

    fn slots_where(&self, test: impl Fn(&Channel) -> bool) -> Slots {
        self.watched.filter(|slot| test(&self.channels[slot.bit()]))
    }

    /// The slots on which a bus may still be found.
    pub fn open_slots(&self) -> Slots {
        self.slots_where(|it| it.state != State::Claimed)
    }

    pub fn has_every_edge_of(&self, slots: Slots) -> bool {
        self.room.is_some() && !slots.overlaps(self.slots_where(|it| it.dropped > 0))
    }

    /// For each slot its track, if it is one of `slots`.
    fn tracks(&self, slots: Slots) -> impl Iterator<Item = Option<&Track>> {
        let channels = (0..).map(Slot::new).zip(&self.channels);
        channels.map(move |(slot, it)| slots.contains(slot).then_some(&it.track))
    }

    /// The changes of `slots` that have been kept. From now on, the edges of buses are not.
    pub fn take_changes(&mut self, slots: Slots) -> Vec<Change> {
        let all = Track::changes(
            self.tracks(slots).collect(),
            Span::new(self.start, Time::MAX),
        );
        let changes = all.take_while(|_| self.levels.is_some()).collect();
        self.stop_recording();
        changes
    }

    pub fn stop_recording(&mut self) {
        self.room = None;
        self.ignore(self.watched - self.open_slots());
    }

    fn ignore(&mut self, slots: Slots) {
        self.watched = self.watched - slots;
        for slot in slots.iter() {
            let channel = &mut self.channels[slot.bit()];
            (channel.state, channel.track.edges) = (State::Ignored, Vec::new());
        }
    }

    /// Takes changes until a search is due, and returns how many it took.
    pub fn take(&mut self, changes: &[Change]) -> usize {
        // The new edges outnumber those that are searched again, so the cost is linear.
        let enough = match self.is_live {
            true => self.kept_edges.max(SEARCH_EVERY),
            false => self.kept_edges * 2,
        };
        for (index, change) in changes.iter().enumerate() {
            let is_late = self.late_search.is_some_and(|due| change.time > due);
            if self.watched.is_empty() {
                break;
            } else if is_late || (self.new_edges >= enough && (self.is_crowded || self.is_live)) {
                return index;
            }
            let Some(before) = self.levels.replace(change.levels) else {
                self.start = change.time;
                for (bit, channel) in self.channels.iter_mut().enumerate() {
                    channel.track.starts_high = Slot::new(bit).is_high(change.levels);
                }
                continue;
            };
            for slot in (Slots::changed(before, change.levels) & self.watched).iter() {
                self.add_edge(slot, change.time);
            }
        }
        changes.len()
    }

    #[inline]
    fn add_edge(&mut self, slot: Slot, time: Time) {
        const EDGES_IN_A_FRAME: usize = 16;
        let channel = &mut self.channels[slot.bit()];
        channel.track.edges.push(time);
        match channel.state {
            State::Searched => {
                self.new_edges += 1;
                self.is_crowded |= channel.track.edges.len() > 2 * KEPT_EDGES;
                // A pipe stops recording when it finds its first bus.
                let is_flowing = self.is_live && self.room.is_none();
                if is_flowing && self.new_edges > self.kept_edges / 4 + EDGES_IN_A_FRAME {
                    self.late_search.get_or_insert(time + LATE_BUS_DELAY);
                }
            }
            State::Asleep if time - channel.track.edges[0] >= Track::REST => {
                (channel.state, self.new_edges) = (State::Searched, self.new_edges + 1);
            }
            State::Asleep => {
                channel.keep_newest(1);
                self.give_up_if_hopeless(slot, time);
            }
            State::Claimed | State::Ignored => match self.room {
                Some(room @ 1..) => self.room = Some(room - 1),
                _ => self.stop_recording(),
            },
        }
    }

    /// The next read of a pipe may block, so a key that has been pressed should be shown now.
    pub fn pause(&mut self, now: Time) -> Vec<Choice> {
        let started = Instant::now();
        let is_affordable =
            self.kept_edges + self.new_edges < FEW_EDGES || started >= self.next_live_search;
        if self.new_edges == 0 || !is_affordable {
            return Vec::new();
        }
        let choices = self.search(now);
        self.next_live_search =
            Instant::now() + (started.elapsed() * LIVE_REST_FACTOR).max(MIN_LIVE_REST);
        choices
    }

    pub fn finish(&mut self, end: Time) -> Vec<Choice> {
        self.choose(end, self.open_slots(), false).choices
    }

    /// Searches the edges before `now`, and then drops the older ones of each crowded channel.
    pub fn search(&mut self, now: Time) -> Vec<Choice> {
        let longer_than =
            |count| self.slots_where(|it| it.track.edges.len() > count) & self.open_slots();
        let crowded = longer_than(2 * KEPT_EDGES);
        let may_wait = !self.is_live && longer_than(MAX_WAITING_EDGES).is_empty();
        let decision = self.choose(now, crowded, may_wait);
        for slot in ((crowded - decision.waiting) & self.open_slots()).iter() {
            let channel = &mut self.channels[slot.bit()];
            channel.keep_newest(KEPT_EDGES);
            let is_moving = now - channel.track.edges[KEPT_EDGES - 1] < Track::REST;
            let is_restless = is_moving && channel.track.is_restless();
            channel.is_clock = is_restless && channel.track.steady_period().is_some();
            if is_restless {
                channel.keep_newest(1);
                channel.state = State::Asleep;
            }
            if !decision.promising.contains(slot) {
                self.give_up_if_hopeless(slot, now);
            }
        }
        let kept = self.tracks(self.open_slots()).flatten();
        self.kept_edges = kept.map(|track| track.edges.len()).sum();
        (self.new_edges, self.is_crowded, self.late_search) = (0, false, None);
        decision.choices
    }

    fn choose(&mut self, now: Time, last_chance: Slots, may_wait: bool) -> Decision {
        let (open, span) = (self.open_slots(), Span::new(self.start, now));
        let scene = Scene::of_tracks(span, self.tracks(open).map(|it| it.cloned()));
        let (chooser, selected) = (&mut self.chooser, &self.selected);
        let decision = chooser.choose(&scene, selected, open, last_chance, may_wait);
        let mut claimed = Slots::NONE;
        for slots in decision.choices.iter().map(|choice| choice.wiring.slots()) {
            claimed |= slots;
            // A file is decoded from its start afterwards, but what a pipe has dropped is lost.
            let cut = self.tracks(slots & self.slots_where(|it| it.dropped > 0));
            let cut = cut.filter_map(|it| it?.edges.first().copied()).max();
            let note = cut.map(|time| Note::LateStart(selected.names(slots), time));
            self.notes.extend(note.filter(|_| self.is_live));
        }
        if !decision.copies.is_empty() {
            self.notes.push(Note::Copy(selected.names(decision.copies)));
        }
        let unneeded = open - self.chooser.needed(open - claimed - decision.copies);
        for slot in (unneeded & claimed).iter() {
            self.channels[slot.bit()].state = State::Claimed;
        }
        self.ignore(unneeded - claimed);
        decision
    }

    /// A pipe gives up sooner, because it must keep up with its writer.
    fn give_up_if_hopeless(&mut self, slot: Slot, time: Time) {
        let is_clock = self.channels[slot.bit()].is_clock;
        let max_dropped = match (self.is_live, is_clock) {
            (false, false) => usize::MAX,
            (false, true) => 1_000_000,
            (true, false) => 400_000,
            (true, true) => 0,
        };
        if self.channels[slot.bit()].dropped > max_dropped {
            let channel = self.selected.name(slot);
            self.notes.push(Note::GivenUp(channel, time, is_clock));
            self.ignore(slot.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use keywire_decoders::Protocol;

    use super::*;
    use crate::session::bus::{Request, Wiring};
    use crate::session::testing::{Traffic, selected, wired};

    fn watcher(requests: Vec<Request<Slot>>, names: &[&str]) -> Watcher {
        Watcher::new(Chooser::new(requests, None), selected(names), false)
    }

    fn watch(watcher: &mut Watcher, traffic: &Traffic) -> Vec<Choice> {
        let (mut rest, mut choices) = (&traffic.changes[..], Vec::new());
        loop {
            rest = &rest[watcher.take(rest)..];
            let Some(next) = rest.first() else { break };
            choices.extend(watcher.search(next.time));
            assert!(watcher.kept_edges <= 2 * KEPT_EDGES * watcher.channels.len());
        }
        choices.extend(watcher.finish(traffic.end));
        choices
    }

    fn buses(choices: &[Choice]) -> Vec<(&str, Wiring<Slot>)> {
        let bus = |choice: &Choice| (choice.config.protocol().name, choice.wiring.clone());
        choices.iter().map(bus).collect()
    }

    #[test]
    fn buses_come_in_the_order_of_their_channels_with_all_of_their_changes() {
        let traffic =
            Traffic::typing("at", "hello", &[3, 0]).with(Traffic::typing("x1", "a", &[1]));
        let mut watcher = watcher(Vec::new(), &["a", "b", "c", "d"]);
        let found = watch(&mut watcher, &traffic);
        assert_eq!(buses(&found), [("x1", wired(&[1])), ("at", wired(&[3, 0]))]);
        assert_eq!(
            watcher.take_changes(Slots::from_mask(0b1011)),
            traffic.changes
        );
    }

    #[test]
    fn a_steady_clock_sleeps_and_is_given_up_in_the_end() {
        let mut brief = watcher(Vec::new(), &["a", "b"]);
        assert!(watch(&mut brief, &Traffic::clock(1, 100_000)).is_empty());
        assert_eq!(brief.channels[1].state, State::Asleep);
        let mut watcher = watcher(Vec::new(), &["a", "b"]);
        assert!(watch(&mut watcher, &Traffic::clock(1, 1_100_000)).is_empty());
        assert_eq!(watcher.watched, Slots::first(1));
        assert!(matches!(watcher.notes[..], [Note::GivenUp(_, _, true)]));
    }

    #[test]
    fn a_sleeping_channel_wakes_after_a_rest_with_its_true_level() {
        for (edges, is_high) in [(100_000, true), (100_001, false)] {
            let (mut watcher, mut traffic) =
                (watcher(Vec::new(), &["a"]), Traffic::clock(0, edges));
            traffic.end += Time::ms(5);
            traffic.changes.push(Change {
                time: traffic.end,
                levels: u64::from(!is_high),
            });
            watch(&mut watcher, &traffic);
            let Channel { state, track, .. } = &watcher.channels[0];
            assert_eq!(
                (*state, track.is_high_before(traffic.end)),
                (State::Searched, is_high)
            );
        }
    }

    #[test]
    fn a_silent_bus_is_wired_by_names_only_if_the_user_asked_for_it() {
        let (names, silence) = (["spare", "KB_DATA", "kbclk"], Traffic::clock(0, 1));
        assert!(watch(&mut watcher(Vec::new(), &names), &silence).is_empty());
        let request = Request::of(Protocol::named("at").unwrap());
        let found = watch(&mut watcher(vec![request], &names), &silence);
        assert_eq!(buses(&found), [("at", wired(&[2, 1]))]);
        assert_eq!(found[0].assumed, ["clk", "data"]);
    }
}
