//! Changes that are kept for later.

use keywire_decoders::{Change, Time};

use crate::capture::{Slot, Slots};

/// The first change holds the levels at the start, and each later one differs from the one before.
#[derive(Debug)]
pub struct Backlog {
    slots: Slots,
    changes: Vec<Change>,
}

impl Backlog {
    pub fn new(slots: Slots) -> Backlog {
        Backlog {
            slots,
            changes: Vec::new(),
        }
    }

    pub fn slots(&self) -> Slots {
        self.slots
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub fn len(&self) -> usize {
        self.changes.len()
    }

    /// Keeps `change` if it changes one of the backlog's slots, and returns whether it does.
    #[inline]
    pub fn push(&mut self, change: Change) -> bool {
        let levels = change.levels & self.slots.mask();
        let is_new = self.changes.last().is_none_or(|last| last.levels != levels);
        if is_new {
            self.changes.push(Change { levels, ..change });
        }
        is_new
    }

    /// The changes of just these slots.
    pub fn only(&self, slots: Slots) -> Vec<Change> {
        let mut part = Backlog::new(slots);
        for &change in &self.changes {
            part.push(change);
        }
        part.changes
    }

    /// Removes the edges that `slot` made before `cut`.
    pub fn forget(&mut self, slot: Slot, cut: Time) {
        let mask = Slots::from(slot).mask();
        let count = self.changes.partition_point(|change| change.time < cut);
        let level = self.changes[..count]
            .last()
            .map_or(0, |last| last.levels & mask);
        for change in &mut self.changes[..count] {
            change.levels = change.levels & !mask | level;
        }
    }

    /// Drops all slots but these for good, and all changes but the newest `max_changes`. If
    /// there were more, returns when those begin.
    pub fn keep(&mut self, slots: Slots, max_changes: usize) -> Option<Time> {
        self.slots = self.slots & slots;
        for change in &mut self.changes {
            change.levels &= slots.mask();
        }
        self.changes.dedup_by_key(|change| change.levels);
        let surplus = self.changes.len().saturating_sub(max_changes);
        self.changes.drain(..surplus);
        if self.slots.is_empty() {
            self.changes = Vec::new();
        }
        self.changes
            .first()
            .filter(|_| surplus > 0)
            .map(|first| first.time)
    }
}
