//! The first edges of every channel, which a diagnosis decodes in other ways.

use std::ops::ControlFlow;

use keywire_decoders::detect::Track;
use keywire_decoders::internal::Span;
use keywire_decoders::{Change, Time};

use crate::capture::{Consumer, Slot, Slots};

/// A channel keeps this many edges. That is enough for the longest burst of any protocol, and for the
/// first keys after it.
pub const MAX_EDGES: usize = 16 << 10;

/// Each channel has its own share of edges, so that a busy one cannot crowd out a quiet one.
#[derive(Clone, Debug)]
pub struct Excerpt {
    /// One for each slot.
    pub tracks: Vec<Track>,
    pub span: Span,
    /// The slots that still take edges.
    open: Slots,
    levels: Option<u64>,
}

impl Excerpt {
    pub fn new(slots: Slots) -> Excerpt {
        Excerpt {
            tracks: vec![Track::default(); slots.len()],
            span: Span::default(),
            open: slots,
            levels: None,
        }
    }

    pub fn add(&mut self, changes: &[Change]) {
        // Most batches have no edge on a channel that still takes any.
        let moved = |first| changes.iter().fold(0, |all, it| all | (it.levels ^ first));
        let is_idle = |first: u64| !self.open.overlaps(Slots::from_mask(moved(first)));
        if self.open.is_empty() || self.levels.is_some_and(is_idle) {
            return;
        }
        for change in changes {
            let Some(before) = self.levels.replace(change.levels) else {
                self.span.start = change.time;
                for slot in self.open.iter() {
                    self.tracks[slot.bit()].starts_high = slot.is_high(change.levels);
                }
                continue;
            };
            for slot in (Slots::changed(before, change.levels) & self.open).iter() {
                let edges = &mut self.tracks[slot.bit()].edges;
                edges.push(change.time);
                if edges.len() == MAX_EDGES {
                    self.open = self.open - slot.into();
                }
            }
        }
    }

    /// The first reading has ended at `end`. A second one adds nothing.
    pub fn close(&mut self, end: Time) {
        if self.levels.take().is_some() {
            (self.open, self.span.end) = (Slots::NONE, end);
        }
    }

    pub fn track(&self, slot: Slot) -> &Track {
        &self.tracks[slot.bit()]
    }

    pub fn slots(&self) -> Slots {
        Slots::first(self.tracks.len())
    }

    pub fn moving(&self) -> Slots {
        self.slots().filter(|it| !self.track(it).edges.is_empty())
    }

    /// Until when `slots` have fewer than `count` edges each.
    pub fn end_of(&self, slots: Slots, count: usize) -> Time {
        let cut = |slot| self.track(slot).edges.get(count - 1).copied();
        slots.iter().filter_map(cut).fold(self.span.end, Time::min)
    }

    /// The times at which any of `slots` changes, while it has all edges of them.
    pub fn edges_of(&self, slots: Slots) -> Vec<Time> {
        let tracks = slots.iter().map(|slot| Some(self.track(slot))).collect();
        let span = Span::new(self.span.start, self.end_of(slots, MAX_EDGES));
        Vec::from_iter(Track::changes(tracks, span).skip(1).map(|it| it.time))
    }
}

impl Consumer for Excerpt {
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.add(changes);
        match self.open {
            Slots::NONE => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        }
    }

    fn wanted(&self) -> Slots {
        self.open
    }
}
