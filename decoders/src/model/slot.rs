//! Slots: the bits of the changes that a capture is read into, before any has a role in a bus.

use std::ops::{BitAnd, BitOr, BitOrAssign, Sub};

/// One bit of the changes that are being read.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(pub(crate) usize);

impl Slot {
    pub fn new(bit: usize) -> Slot {
        Slot(bit)
    }

    #[inline]
    pub fn bit(self) -> usize {
        self.0
    }

    #[inline]
    pub fn is_high(self, levels: u64) -> bool {
        levels >> self.0 & 1 != 0
    }
}

/// A set of slots.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Slots(u64);

impl Slots {
    pub const NONE: Slots = Slots(0);

    /// The first `count` slots.
    pub fn first(count: usize) -> Slots {
        (0..count.min(64)).map(Slot).collect()
    }

    /// The slots that differ between two sets of levels.
    #[inline]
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

    #[inline]
    pub fn contains(self, slot: Slot) -> bool {
        slot.is_high(self.0)
    }

    pub fn overlaps(self, other: Slots) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn filter(self, keeps: impl Fn(Slot) -> bool) -> Slots {
        self.iter().filter(|&slot| keeps(slot)).collect()
    }

    /// In rising order.
    #[inline]
    pub fn iter(self) -> impl Iterator<Item = Slot> + Clone {
        let rests = std::iter::successors(Some(self.0), |&rest| Some(rest & rest.wrapping_sub(1)));
        rests
            .take_while(|&rest| rest != 0)
            .map(|rest| Slot(rest.trailing_zeros() as usize))
    }
}

impl From<Slot> for Slots {
    #[inline]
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
    #[inline]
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
    #[inline]
    fn bitand(self, other: Slots) -> Slots {
        Slots(self.0 & other.0)
    }
}

impl Sub for Slots {
    type Output = Slots;
    #[inline]
    fn sub(self, other: Slots) -> Slots {
        Slots(self.0 & !other.0)
    }
}
