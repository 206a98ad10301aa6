//! Judges whether the bytes of a trial behave as the presses and releases of a keyboard do.

use std::collections::BTreeSet;

use super::Trial;
use crate::model::{Action, Key};

/// It takes so many different keys that go down and up.
const MIN_KEYS: usize = 3;
/// Nobody holds more keys than this, and a capture ends with fewer still.
const MAX_HELD: usize = 10;
const MAX_HELD_AT_END: usize = 3;

/// What the keys of a trial do.
#[derive(Debug, Default)]
pub(crate) struct Typing {
    /// The keyboard's bytes, damaged or not.
    pub bytes: usize,
    /// Those that are damaged, that no key has, or that release a key which is not down.
    unexplained: usize,
    /// How many different keys went down and up.
    pub keys: usize,
}

impl Typing {
    pub fn of(trial: &Trial) -> Typing {
        let (mut held, mut paired, mut most_held) = (BTreeSet::new(), BTreeSet::new(), 0);
        let mut odd = 0;
        for event in trial.keys() {
            let is_usual = match event.action {
                _ if event.key == Key::Unknown => false,
                Action::Up => held.remove(&event.key) && !event.inferred,
                Action::Down => held.insert(event.key),
                _ => true,
            };
            odd += usize::from(!is_usual);
            paired.extend((is_usual && event.action == Action::Up).then_some(event.key));
            most_held = most_held.max(held.len());
        }
        let damaged = trial.tally.errors.saturating_sub(trial.tally.unanswered) as usize;
        Typing {
            bytes: trial.tally.answers as usize + damaged,
            unexplained: odd + damaged + held.len().saturating_sub(MAX_HELD_AT_END),
            keys: if most_held > MAX_HELD {
                0
            } else {
                paired.len()
            },
        }
    }

    /// Whether at most one byte in so many is unexplained.
    pub fn is_explained(&self, odds: usize) -> bool {
        self.unexplained * odds <= self.bytes
    }

    pub fn explained(&self) -> usize {
        self.bytes.saturating_sub(self.unexplained)
    }

    /// Whether it shows a keyboard with no other evidence. Text has no releases, and random bytes have
    /// too many.
    pub fn is_convincing(&self) -> bool {
        self.keys >= MIN_KEYS && self.is_explained(10)
    }
}
