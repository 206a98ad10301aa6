//! The changes of the channels that no bus has claimed.

use keywire_decoders::{Change, Time};

/// The first change holds the levels at the start, and each other differs from the one before.
#[derive(Debug)]
pub(super) struct Backlog {
    slots: u64,
    changes: Vec<Change>,
}

impl Backlog {
    pub fn new(slots: u64) -> Backlog {
        Backlog {
            slots,
            changes: Vec::new(),
        }
    }

    pub fn slots(&self) -> u64 {
        self.slots
    }

    pub fn changes(&self) -> &[Change] {
        &self.changes
    }

    pub fn len(&self) -> usize {
        self.changes.len()
    }

    /// Returns whether one of its slots changed.
    #[inline]
    pub fn push(&mut self, change: Change) -> bool {
        let levels = change.levels & self.slots;
        let is_news = self.changes.last().is_none_or(|last| last.levels != levels);
        if is_news {
            self.changes.push(Change { levels, ..change });
        }
        is_news
    }

    /// The changes of just these slots.
    pub fn only(&self, slots: u64) -> Vec<Change> {
        let mut part = Backlog::new(slots);
        for &change in &self.changes {
            part.push(change);
        }
        part.changes
    }

    /// Makes it seem that `slots` did not move before `cut`.
    pub fn forget(&mut self, slots: u64, cut: Time) {
        let count = self.changes.partition_point(|change| change.time < cut);
        let levels = self.changes[..count]
            .last()
            .map_or(0, |last| last.levels & slots);
        self.changes[..count]
            .iter_mut()
            .for_each(|change| change.levels = change.levels & !slots | levels);
    }

    /// Drops all other slots for good, and the oldest changes beyond `most`.
    pub fn keep(&mut self, slots: u64, most: usize) {
        self.slots &= slots;
        self.changes
            .iter_mut()
            .for_each(|change| change.levels &= slots);
        self.changes.dedup_by_key(|change| change.levels);
        self.changes
            .drain(..self.changes.len().saturating_sub(most));
        if self.slots == 0 {
            self.changes = Vec::new();
        }
    }
}
