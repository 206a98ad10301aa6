//! Turns the differences between scans into key events.

use super::keymap::{LAYOUT, MATRIX};
use super::{KEY_SLOTS, NOTHING_PRESSED};
use crate::engine::Out;
use crate::keyboard::Keyboard;
use crate::model::{Action, Key, Label, Modifier, Span, Time, hex};

/// A lock key that stays down for this long is taken to be latched, and not held by a finger.
const MIN_LATCHED_TIME: Time = Time::ms(1_000);

/// A lock key that is down.
///
/// Mednafen's Caps Lock stays down while the lock is on; the adapter's is down only while it is
/// pressed. So a press toggles the lock, and a release ends it if the key must have been latched.
#[derive(Clone, Copy, Debug)]
struct LockKey {
    lock: Modifier,
    down_since: Time,
    /// The latest key that went down while this one was down.
    last_pressed: Option<Key>,
    /// Another key was pressed and released while this one was down, which suggests a latch.
    spans_a_keystroke: bool,
}

/// A key that differs between two scans.
struct KeyChange {
    action: Action,
    key: Key,
    /// Its slot and its bit, which are reported as the bytes of its event.
    place: [u8; 2],
}

impl KeyChange {
    /// A scan does not show the order of its changes, so they are sorted as a typist would most
    /// likely have made them.
    fn rank(&self) -> u8 {
        match (self.action, self.key.modifier()) {
            (Action::Up, None) => 0,
            (Action::Up, Some(_)) => 1,
            (_, Some(_)) => 2,
            (_, None) => 3,
        }
    }
}

/// The bytes of a key's event are on no wire, so a label says where to look for its bit.
fn label_changes(scan: Span, rows: usize, changes: &[KeyChange], out: &mut Out) {
    if let Some(last) = changes.last()
        && out.wants_labels(scan.start)
    {
        let explain = |&KeyChange { key, place, .. }: &KeyChange| {
            format!(
                "{key}: {} means slot {}, bit {}",
                hex(&place),
                place[0],
                place[1]
            )
        };
        let words: Vec<String> = changes.iter().map(explain).collect();
        // It samples no line, and only points to about where the slot is.
        let slot = scan.start + scan.length() * i64::from(last.place[0]) / (rows as i64 + 1);
        out.label(Label::new("changes", scan, words.join("; "), "").sampled(slot, 0));
    }
}

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    /// One byte for each row of [`MATRIX`], with a 1 for each key that is down.
    down: [u8; KEY_SLOTS],
    lock_keys: Vec<LockKey>,
}

impl Default for Keys {
    fn default() -> Keys {
        Keys {
            keyboard: Keyboard::new(&LAYOUT),
            down: [0; KEY_SLOTS],
            lock_keys: Vec::new(),
        }
    }
}

impl Keys {
    /// `rows` are the key slots that were read, from slot 1 on.
    pub fn read(&mut self, span: Span, rows: &[u8], out: &mut Out) {
        let changes = self.update(rows);
        label_changes(span, rows.len(), &changes, out);
        for KeyChange { action, key, place } in changes {
            self.follow_locks(span.start, action, key);
            self.keyboard.report(span, action, key, &place, out);
        }
    }

    /// Releases every key and forgets the locks, because the keyboard has been unplugged.
    pub fn release_all(&mut self, span: Span, out: &mut Out) {
        for KeyChange { key, place, .. } in self.update(&[NOTHING_PRESSED; KEY_SLOTS]) {
            self.keyboard.infer_release(span, key, &place, out);
        }
        *self = Keys::default();
    }

    /// Stores the state of the keys in `rows`, and returns the keys that changed.
    fn update(&mut self, rows: &[u8]) -> Vec<KeyChange> {
        let mut changes = Vec::new();
        for (row, &byte) in rows.iter().enumerate() {
            let down = !byte;
            let changed = down ^ self.down[row];
            if changed == 0 {
                continue;
            }
            self.down[row] = down;
            let slot = row as u8 + 1;
            for (bit, key) in (0..).zip(MATRIX[row]) {
                if changed >> bit & 1 != 0 {
                    let is_down = down >> bit & 1 != 0;
                    let action = if is_down { Action::Down } else { Action::Up };
                    changes.push(KeyChange {
                        action,
                        key,
                        place: [slot, bit],
                    });
                }
            }
        }
        changes.sort_by_key(KeyChange::rank);
        changes
    }

    /// Keeps the state of the locks up to date, as described at [`LockKey`].
    fn follow_locks(&mut self, now: Time, action: Action, key: Key) {
        match (key.modifier().filter(|modifier| modifier.is_lock()), action) {
            (Some(lock), Action::Down) => {
                self.keyboard.toggle_lock(lock);
                self.lock_keys.push(LockKey {
                    lock,
                    down_since: now,
                    last_pressed: None,
                    spans_a_keystroke: false,
                });
            }
            (Some(lock), _) => {
                for held in self.lock_keys.extract_if(.., |held| held.lock == lock) {
                    if held.spans_a_keystroke || now - held.down_since >= MIN_LATCHED_TIME {
                        self.keyboard.set_lock(lock, false);
                    }
                }
            }
            (None, Action::Down) => {
                for held in &mut self.lock_keys {
                    held.last_pressed = Some(key);
                }
            }
            (None, _) => {
                for held in &mut self.lock_keys {
                    held.spans_a_keystroke |= held.last_pressed == Some(key);
                }
            }
        }
    }
}
