//! Judges whether key events look like typing.
//!
//! A protocol without a check bit reads wrong wiring as wrong keys, and no error. But those keys do
//! not behave as keys do.

use std::fmt;

use keywire_decoders::{Action, Event, EventKind, Key, MessageName, Protocol, Time};

/// Two hands hold no more keys than this. Only a test of rollover does.
const MAX_HELD: usize = 12;
/// A capture may begin or end with a few keys down, so it takes this many odd events to count.
const MIN_ODD_EVENTS: u64 = 4;
/// About as many key events as the first edges of a channel can hold.
const MAX_KEY_TIMES: usize = 1_000;

/// Counts what a bus's keys do.
#[derive(Clone, Debug, Default)]
pub struct Plausibility {
    /// Checksums vouch for the keys, however odd they are.
    is_vouched_for: bool,
    held: Vec<Key>,
    most_held: usize,
    /// Releases of keys that were seen to go down.
    pub pairs: u64,
    /// Releases of keys that were not.
    orphans: u64,
    keys: u64,
    unknown_keys: u64,
    resets: u64,
    /// Messages with bytes that were not understood.
    unknown_data: u64,
    /// When the first key events began.
    pub first_key_times: Vec<Time>,
}

/// Why the keys cannot be believed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Doubt {
    UnknownKeys { unknown: u64, keys: u64 },
    ReleasesWithoutPress(u64),
    HeldAtOnce(usize),
    Resets { resets: u64, keys: u64 },
}

impl Plausibility {
    pub fn new(protocol: &Protocol) -> Plausibility {
        Plausibility {
            is_vouched_for: protocol.has_packets,
            ..Plausibility::default()
        }
    }

    #[inline]
    pub fn observe(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Key(key) => {
                if self.first_key_times.len() < MAX_KEY_TIMES {
                    self.first_key_times.push(event.start);
                }
                // A keyboard may say after each reset that its latching Caps Lock is off.
                let is_lock_off = key.key == Key::CapsLock
                    && key.action == Action::Up
                    && !self.held.contains(&key.key);
                if !is_lock_off {
                    self.observe_key(key.action, key.key, key.inferred);
                }
            }
            EventKind::Message(message) => {
                self.resets += u64::from(message.name == MessageName::Reset);
                self.unknown_data += u64::from(message.name == MessageName::UnknownData);
            }
            _ => {}
        }
    }

    fn observe_key(&mut self, action: Action, key: Key, is_inferred: bool) {
        self.keys += u64::from(!is_inferred);
        if key == Key::Unknown {
            self.unknown_keys += u64::from(!is_inferred);
            return;
        }
        match (action, self.held.iter().position(|&held| held == key)) {
            (Action::Down, None) => {
                self.held.push(key);
                self.most_held = self.most_held.max(self.held.len());
            }
            (Action::Up, Some(place)) => {
                self.held.swap_remove(place);
                self.pairs += u64::from(!is_inferred);
            }
            (Action::Up, None) => self.orphans += u64::from(!is_inferred),
            _ => {}
        }
    }

    /// A doubt that is strong enough to tell the user of, even with no cause to name.
    pub fn doubt(&self) -> Option<Doubt> {
        let Plausibility {
            pairs,
            orphans,
            keys,
            resets,
            unknown_keys: unknown,
            ..
        } = *self;
        if self.is_vouched_for {
            None
        } else if unknown >= MIN_ODD_EVENTS && unknown * 3 > keys {
            Some(Doubt::UnknownKeys { unknown, keys })
        } else if orphans >= MIN_ODD_EVENTS && orphans > pairs {
            Some(Doubt::ReleasesWithoutPress(orphans))
        } else if self.most_held > MAX_HELD {
            Some(Doubt::HeldAtOnce(self.most_held))
        } else if resets >= MIN_ODD_EVENTS && keys >= MIN_ODD_EVENTS && resets * 2 >= keys {
            Some(Doubt::Resets { resets, keys })
        } else {
            None
        }
    }

    /// How many events typing does not explain. One reset is usual, at the start.
    pub fn oddities(&self) -> u64 {
        let strange_keys = self.orphans + self.unknown_keys + self.held.len() as u64;
        strange_keys + self.unknown_data + self.resets.saturating_sub(1) * 2
    }

    /// Whether another reading of the same signals might make more sense. That is worth a try on far
    /// less evidence than a [`doubt`](Plausibility::doubt) needs.
    pub fn is_suspect(&self) -> bool {
        (!self.is_vouched_for && self.oddities() > self.pairs) || self.doubt().is_some()
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Doubt::UnknownKeys { unknown, keys } => write!(
                f,
                "{unknown} of {keys} key events have codes that no key has"
            ),
            Doubt::ReleasesWithoutPress(count) => {
                write!(f, "{count} keys are released without having been pressed")
            }
            Doubt::HeldAtOnce(count) => write!(f, "{count} keys are down at once"),
            Doubt::Resets { resets, keys } => {
                write!(f, "there are {resets} resets among {keys} key events")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A capital letter is that key's press, a small one its release, and `?` an unknown key.
    fn after(script: &str) -> Plausibility {
        let mut plausibility = Plausibility::default();
        for letter in script.chars() {
            let key = Key::from_name(&format!("Key{}", letter.to_ascii_uppercase()))
                .unwrap_or(Key::Unknown);
            let action = if letter.is_lowercase() {
                Action::Up
            } else {
                Action::Down
            };
            plausibility.observe_key(action, key, false);
        }
        plausibility
    }

    #[test]
    fn typing_that_is_cut_at_both_ends_raises_no_doubt() {
        let typing = after("xHhEeLlLOloW");
        assert_eq!((typing.doubt(), typing.is_suspect()), (None, false));
    }

    #[test]
    fn each_kind_of_nonsense_is_named() {
        assert_eq!(after("aabbc").doubt(), Some(Doubt::ReleasesWithoutPress(5)));
        assert_eq!(after("ABCDEFGHIJKLM").doubt(), Some(Doubt::HeldAtOnce(13)));
        assert_eq!(
            after("A?B?C?D?").doubt(),
            Some(Doubt::UnknownKeys {
                unknown: 4,
                keys: 8
            })
        );
        assert_eq!(
            (after("aa").doubt(), after("aa").is_suspect()),
            (None, true)
        );
    }
}
