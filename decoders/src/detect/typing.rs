//! Judges whether key events behave as the presses and releases of a keyboard do.
//!
//! A protocol without a check bit reads wrong wiring as wrong keys, and gives no error. But those keys
//! are not released after they are pressed, and many have no name.

use std::ops::RangeInclusive;

use crate::model::{Action, Event, EventKind, Key, KeyEvent, MessageName, Time};

/// Two hands hold no more keys than this. Only a test of rollover does.
const MAX_HELD: usize = 12;
/// A capture may begin or end with this many keys down.
const CUT_KEYS: u64 = 3;
/// From 30 repeats a second down to the longest delay before the first.
const REPEAT_PERIODS: RangeInclusive<Time> = Time::ms(25)..=Time::ms(1_200);
/// A key that is only held must repeat this often to be believed.
const MIN_REPEATS: u64 = 3;
/// Random bytes seldom press and release this many different keys.
const MIN_DIFFERENT_KEYS: usize = 3;

/// Counts what a bus's keys do, in constant memory.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Typing {
    /// Key events that were sent, and not inferred.
    events: u64,
    /// Releases of keys that were seen to go down.
    pub keystrokes: u64,
    /// The first few keys of those.
    different_keys: Vec<Key>,
    /// Releases of keys that were not seen to go down.
    orphans: u64,
    /// Presses of keys that were down already.
    doubled: u64,
    pub(crate) unknown: u64,
    held: Vec<Key>,
    most_held: usize,
    /// Repeats that came at the pace of auto-repeat.
    repeats: u64,
    last_time: Time,
    resets: u64,
    /// Bytes that were not understood.
    unknown_data: u64,
}

/// Why the keys cannot be believed.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Doubt {
    #[error("{unknown} of {events} key events have codes that no key has")]
    UnknownKeys { unknown: u64, events: u64 },
    #[error("{0} keys are released without having been pressed")]
    ReleasesWithoutPress(u64),
    #[error("{0} keys are down at once")]
    HeldAtOnce(usize),
    #[error("there are {resets} resets among {events} key events")]
    Resets { resets: u64, events: u64 },
}

impl Typing {
    #[inline]
    pub fn add(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Key(key) => self.add_key(key, event.start),
            EventKind::Message(message) => {
                self.resets += u64::from(message.name == MessageName::Reset);
                if message.name == MessageName::UnknownData {
                    self.unknown_data += message.bytes.len() as u64;
                }
            }
            _ => {}
        }
    }

    fn add_key(&mut self, event: &KeyEvent, time: Time) {
        let (key, sent) = (event.key, u64::from(!event.inferred));
        let pause = time - std::mem::replace(&mut self.last_time, time);
        match (event.action, self.held.iter().position(|&held| held == key)) {
            _ if key == Key::Unknown => self.unknown += sent,
            // A keyboard may say after each reset that its latching Caps Lock is off.
            (Action::Up, None) if key == Key::CapsLock => return,
            (Action::Up, None) => self.orphans += sent,
            (Action::Up, Some(place)) => {
                self.held.swap_remove(place);
                self.keystrokes += sent;
                let is_new = !self.has_different_keys() && !self.different_keys.contains(&key);
                if is_new && !event.inferred {
                    self.different_keys.push(key);
                }
            }
            (Action::Down, None) => {
                self.held.push(key);
                self.most_held = self.most_held.max(self.held.len());
            }
            (Action::Down, Some(_)) => self.doubled += sent,
            (Action::Repeat, _) => self.repeats += u64::from(REPEAT_PERIODS.contains(&pause)),
            _ => {}
        }
        self.events += sent;
    }

    /// The presses that were never released.
    fn unreleased(&self) -> u64 {
        self.held.len() as u64 + self.doubled
    }

    /// The key events that no keystroke explains, apart from a few keys that are down at the end.
    pub(super) fn strays(&self) -> u64 {
        let stuck = (self.held.len() as u64).saturating_sub(CUT_KEYS);
        self.unknown + self.orphans + self.doubled + stuck
    }

    /// Everything that typing does not explain.
    pub(super) fn oddities(&self) -> u64 {
        // One reset is usual, at the start. Each further one may stand for a lost keystroke.
        let lost = 2 * self.resets.saturating_sub(1);
        self.unknown + self.orphans + self.unreleased() + self.unknown_data + lost
    }

    /// Whether at least half of the known keys' presses and releases pair up.
    pub(super) fn pairs_up(&self) -> bool {
        self.most_held <= MAX_HELD && self.keystrokes >= self.orphans.max(self.unreleased()).max(1)
    }

    pub(super) fn has_different_keys(&self) -> bool {
        self.different_keys.len() == MIN_DIFFERENT_KEYS
    }

    /// Whether there is nothing but one key that repeats, with its press and its release.
    pub fn is_one_held_key(&self) -> bool {
        self.repeats >= MIN_REPEATS && self.events <= self.repeats + 2 && self.oddities() <= 1
    }

    pub(super) fn doubt(&self) -> Option<Doubt> {
        let (events, unknown, resets) = (self.events, self.unknown, self.resets);
        if unknown > CUT_KEYS && unknown * 3 > events {
            Some(Doubt::UnknownKeys { unknown, events })
        } else if self.orphans > CUT_KEYS.max(self.keystrokes) {
            Some(Doubt::ReleasesWithoutPress(self.orphans))
        } else if self.most_held > MAX_HELD {
            Some(Doubt::HeldAtOnce(self.most_held))
        } else if resets.min(events) > CUT_KEYS && resets * 2 >= events {
            Some(Doubt::Resets { resets, events })
        } else {
            None
        }
    }
}
