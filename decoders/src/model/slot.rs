//! Slots: the bits of the changes that a capture is read into.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use super::channel::ChannelId;

/// One bit of the changes that are being read. A [`Selection`] says which channel it shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(usize);

impl Slot {
    pub fn new(bit: usize) -> Slot {
        Slot(bit)
    }

    pub fn bit(self) -> usize {
        self.0
    }

    pub fn is_high(self, levels: u64) -> bool {
        levels >> self.0 & 1 != 0
    }
}

/// A set of slots.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots(u64);

impl Slots {
    pub const NONE: Slots = Slots(0);

    /// The first `count` slots.
    pub fn first(count: usize) -> Slots {
        (0..count.min(64)).map(Slot).collect()
    }

    /// The slots that differ between two sets of levels.
    pub fn changed(before: u64, after: u64) -> Slots {
        Slots(before ^ after)
    }

    pub fn from_mask(mask: u64) -> Slots {
        Slots(mask)
    }

    /// One bit for each slot, to mask levels with.
    pub fn mask(self) -> u64 {
        self.0
    }

    pub fn contains(self, slot: Slot) -> bool {
        slot.is_high(self.0)
    }

    pub fn overlaps(self, other: Slots) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    /// In rising order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Slot> + Clone {
        (0..64).map(Slot).filter(move |&slot| self.contains(slot))
    }
}

impl From<Slot> for Slots {
    fn from(slot: Slot) -> Slots {
        Slots(1 << slot.0)
    }
}

impl<T: Into<Slots>> FromIterator<T> for Slots {
    fn from_iter<I: IntoIterator<Item = T>>(parts: I) -> Slots {
        parts
            .into_iter()
            .fold(Slots::NONE, |all, part| all | part.into())
    }
}

impl BitOr for Slots {
    type Output = Slots;
    fn bitor(self, other: Slots) -> Slots {
        Slots(self.0 | other.0)
    }
}

impl BitOrAssign for Slots {
    fn bitor_assign(&mut self, other: Slots) {
        self.0 |= other.0;
    }
}

impl BitAnd for Slots {
    type Output = Slots;
    fn bitand(self, other: Slots) -> Slots {
        Slots(self.0 & other.0)
    }
}

impl Sub for Slots {
    type Output = Slots;
    fn sub(self, other: Slots) -> Slots {
        Slots(self.0 & !other.0)
    }
}

/// The channels to read. The first goes into slot 0, the second into slot 1, and so on.
#[derive(Clone, Debug, Default)]
pub struct Selection {
    pub channels: Vec<ChannelId>,
    /// Whether to count the edges of all channels, selected or not.
    pub count_all: bool,
}

impl Selection {
    pub fn channel(&self, slot: Slot) -> ChannelId {
        self.channels[slot.0]
    }

    pub fn slot_of(&self, channel: ChannelId) -> Option<Slot> {
        self.channels
            .iter()
            .position(|&selected| selected == channel)
            .map(Slot)
    }

    pub fn slots(&self) -> Slots {
        Slots::first(self.channels.len())
    }
}
