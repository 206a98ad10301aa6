//! The differences between scans, as key events.

use super::keymap::{LAYOUT, MATRIX};
use crate::engine::Out;
use crate::keyboard::Keyboard;
use crate::model::{Action, Key, Modifier, Span, Time};

/// No finger holds a lock key for this long.
const LATCHED: Time = Time::ms(1_000);

/// A lock key that is down.
///
/// Mednafen's Caps Lock stays down while the lock is on; the adapter's is down only while it is
/// pressed. So a press toggles the lock, and a release ends it if the key must have been latched.
#[derive(Clone, Copy, Debug)]
struct LockKey {
    lock: Modifier,
    since: Time,
    /// A key that went down after it.
    typed: Option<Key>,
    spans_a_keystroke: bool,
}

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    /// 1 for down, in the rows of [`MATRIX`].
    down: [u8; 16],
    lock_keys: Vec<LockKey>,
}

impl Default for Keys {
    fn default() -> Keys {
        Keys {
            keyboard: Keyboard::new(&LAYOUT),
            down: [0; 16],
            lock_keys: Vec::new(),
        }
    }
}

impl Keys {
    /// `rows` are the key slots that were read, from slot 1 on.
    pub fn read(&mut self, span: Span, rows: &[u8], out: &mut Out) {
        for (action, key, place) in self.differences(rows) {
            self.follow_locks(span.start, action, key);
            self.keyboard.report(span, action, key, &place, out);
        }
    }

    /// The keyboard has gone.
    pub fn release_all(&mut self, span: Span, out: &mut Out) {
        for (_, key, place) in self.differences(&[0xFF; 16]) {
            self.keyboard.infer_release(span, key, &place, out);
        }
        *self = Keys::default();
    }

    /// Each with its slot and bit. A scan does not show their order, so it is the one that a
    /// typist would mean: keys up, then modifiers, then keys down.
    fn differences(&mut self, rows: &[u8]) -> Vec<(Action, Key, [u8; 2])> {
        let mut differences = Vec::new();
        for (slot, ((&byte, down), keys)) in (1..).zip(rows.iter().zip(&mut self.down).zip(&MATRIX))
        {
            let changed = std::mem::replace(down, !byte) ^ !byte;
            if changed != 0 {
                let action = |bit: u8| {
                    if byte >> bit & 1 == 0 {
                        Action::Down
                    } else {
                        Action::Up
                    }
                };
                let keys = (0..).zip(keys).filter(|(bit, _)| changed >> bit & 1 != 0);
                differences.extend(keys.map(|(bit, &key)| (action(bit), key, [slot, bit])));
            }
        }
        differences.sort_by_key(|&(action, key, _)| {
            (
                action == Action::Down,
                key.modifier().is_some() != (action == Action::Down),
            )
        });
        differences
    }

    fn follow_locks(&mut self, now: Time, action: Action, key: Key) {
        match (key.modifier().filter(|modifier| modifier.is_lock()), action) {
            (Some(lock), Action::Down) => {
                self.keyboard.toggle_lock(lock);
                self.lock_keys.push(LockKey {
                    lock,
                    since: now,
                    typed: None,
                    spans_a_keystroke: false,
                });
            }
            (Some(lock), _) => {
                for held in self.lock_keys.extract_if(.., |held| held.lock == lock) {
                    if held.spans_a_keystroke || now - held.since >= LATCHED {
                        self.keyboard.set_lock(lock, false);
                    }
                }
            }
            (None, Action::Down) => self
                .lock_keys
                .iter_mut()
                .for_each(|held| held.typed = Some(key)),
            (None, _) => self
                .lock_keys
                .iter_mut()
                .for_each(|held| held.spans_a_keystroke |= held.typed == Some(key)),
        }
    }
}
