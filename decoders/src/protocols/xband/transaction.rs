//! What the clocks since IOBIT fell amount to.

use crate::model::Time;

/// 78, least significant pair first.
pub(super) const ID: [u8; 4] = [0, 2, 3, 1];
/// The queue's size, and the most that the count can say.
pub(super) const MOST_BYTES: usize = 15;
/// The ID and the count.
const HEAD_CLOCKS: usize = 6;

/// One clock pulse, with the lines as they were just before it rose.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub fall: Time,
    pub rise: Time,
    /// DATA0 + 2 * DATA1.
    pub dibit: u8,
    pub iobit: bool,
    /// When a data line last changed between this fall and the next.
    pub data_change: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Id {
    Whole,
    /// A slow host finds the keyboard already at the second pair.
    Short,
    /// 79: the first pair was read while it changed.
    Skewed,
    Other(u8),
}

/// What the host asks for with a full read. Both are levels, sent anew each time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Flags {
    pub caps_led: bool,
    pub all_releases: bool,
}

#[derive(Debug)]
pub(super) struct Transaction {
    pub start: Time,
    pub clocks: Vec<Clock>,
}

fn number(clocks: &[Clock]) -> u8 {
    clocks
        .iter()
        .rev()
        .fold(0, |number, clock| number << 2 | clock.dibit)
}

impl Transaction {
    /// `None` until enough clocks have come.
    pub fn id(&self) -> Option<Id> {
        if number(self.clocks.get(..3)?) == 0x78 >> 2 {
            return Some(Id::Short);
        }
        Some(match number(self.clocks.get(..4)?) {
            0x78 => Id::Whole,
            0x79 => Id::Skewed,
            other => Id::Other(other),
        })
    }

    /// The clocks from the keyboard's `place`th on, counted from 1.
    fn from(&self, place: usize) -> &[Clock] {
        let missed = usize::from(self.id() == Some(Id::Short));
        self.clocks.get(place - 1 - missed..).unwrap_or_default()
    }

    pub fn is_probe(&self) -> bool {
        self.from(2).first().is_some_and(|clock| clock.iobit)
    }

    pub fn flags(&self) -> Option<Flags> {
        let (third, fifth) = (self.from(3).first()?, self.from(5).first()?);
        (!self.is_probe()).then_some(Flags {
            caps_led: !fifth.iobit,
            all_releases: third.iobit,
        })
    }

    pub fn count(&self) -> Option<usize> {
        if self.is_probe() {
            Some(0)
        } else {
            Some(number(self.from(5).get(..2)?).into())
        }
    }

    /// How many clocks it takes in all, once that is known.
    pub fn length(&self) -> Option<usize> {
        let missed = usize::from(self.id()? == Id::Short);
        Some(
            if self.is_probe() {
                ID.len()
            } else {
                HEAD_CLOCKS + 4 * self.count()?
            } - missed,
        )
    }

    pub fn is_complete(&self) -> bool {
        self.length()
            .is_some_and(|length| self.clocks.len() >= length)
    }

    /// The bytes that are there whole.
    pub fn bytes(&self) -> Vec<u8> {
        self.from(HEAD_CLOCKS + 1)
            .chunks_exact(4)
            .take(self.count().unwrap_or(0))
            .map(number)
            .collect()
    }
}
