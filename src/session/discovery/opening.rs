//! The first edges of every channel, for a diagnosis.

use keywire_decoders::{Change, Time};

use crate::capture::{Slot, Slots};

/// A channel gets so many edges. That is enough for the longest burst of any protocol, and for the
/// first keys after it.
const MAX_EDGES: usize = 16 << 10;
/// Once there are so many changes in all, a channel gets only [`MIN_EDGES`].
const CROWDED: usize = 96 << 10;
const MIN_EDGES: usize = 2 << 10;

/// Each slot keeps its level once it has had its share of edges, so that a busy channel cannot
/// crowd out a quiet one.
#[derive(Debug)]
pub struct Opening {
    changes: Vec<Change>,
    /// The slots that still take edges.
    open: Slots,
    edges: Vec<usize>,
    /// For each slot, when it took its last edge, if its share is used up.
    ends: Vec<Option<Time>>,
}

impl Opening {
    pub(super) fn new(slots: Slots) -> Opening {
        Opening {
            changes: Vec::new(),
            open: slots,
            edges: vec![0; slots.len()],
            ends: vec![None; slots.len()],
        }
    }

    #[inline]
    pub(super) fn push(&mut self, change: Change) {
        let Some(last) = self.changes.last() else {
            self.changes.push(change);
            return;
        };
        let changed = Slots::changed(last.levels, change.levels) & self.open;
        if changed.is_empty() {
            return;
        }
        let levels = last.levels ^ changed.mask();
        self.changes.push(Change { levels, ..change });
        for slot in changed.iter() {
            let share = if self.changes.len() < CROWDED {
                MAX_EDGES
            } else {
                MIN_EDGES
            };
            self.edges[slot.bit()] += 1;
            if self.edges[slot.bit()] >= share {
                self.open = self.open - slot.into();
                self.ends[slot.bit()] = Some(change.time);
            }
        }
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub(super) fn has_edges_until(&self, slots: Slots, time: Time) -> bool {
        let mut early = self
            .changes
            .windows(2)
            .take_while(|pair| pair[1].time <= time);
        early.any(|pair| Slots::changed(pair[0].levels, pair[1].levels).overlaps(slots))
    }

    /// Until when the edges of `slot` are all there, unless that is to the end of the capture.
    pub fn end_of(&self, slot: Slot) -> Option<Time> {
        self.ends[slot.bit()]
    }
}
