//! Line levels, and changes of them.

use crate::model::Time;

/// The state of up to 64 lines from one moment on. Bit `n` of `levels` is line `n`; 1 is high.
///
/// For a [`Decoder`](crate::Decoder), line `n` is the protocol's role `n`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    /// When the lines took these levels.
    pub time: Time,
    /// One bit for each line.
    pub levels: u64,
}

/// One wire of a bus, numbered by its place in the protocol's list of roles.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line(pub(crate) usize);

impl Line {
    /// Its place in the protocol's list of roles, which is also its bit in a decoder's changes.
    #[inline]
    pub const fn index(self) -> usize {
        self.0
    }

    #[inline]
    pub const fn mask(self) -> u64 {
        1 << self.0
    }

    #[inline]
    pub const fn is_high(self, levels: u64) -> bool {
        levels & self.mask() != 0
    }
}

/// The levels of all lines just before and just after one instant. In real captures, clock and data
/// often change in the same sample, so a framer needs both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub time: Time,
    pub before: u64,
    pub after: u64,
}

impl Edge {
    #[inline]
    pub fn was_high(self, line: Line) -> bool {
        line.is_high(self.before)
    }

    #[inline]
    pub fn is_high(self, line: Line) -> bool {
        line.is_high(self.after)
    }

    #[inline]
    pub fn changed(self, line: Line) -> bool {
        line.is_high(self.before ^ self.after)
    }

    #[inline]
    pub fn rose(self, line: Line) -> bool {
        line.is_high(!self.before & self.after)
    }

    #[inline]
    pub fn fell(self, line: Line) -> bool {
        line.is_high(self.before & !self.after)
    }
}
