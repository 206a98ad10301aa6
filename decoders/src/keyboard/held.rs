//! What every key layer keeps: held keys, locks and a waiting accent.

use crate::engine::Out;
use crate::keyboard::layout::{DeadKey, Layout};
use crate::model::{Action, Key, KeyEvent, Modifier, Modifiers, Span};

/// Turns presses and releases into key events with text and modifiers.
#[derive(Debug)]
pub(crate) struct Keyboard {
    layout: &'static Layout,
    /// Oldest first, each key once.
    held: Vec<Key>,
    locks: Modifiers,
    accent: Option<&'static DeadKey>,
}

impl Keyboard {
    pub fn new(layout: &'static Layout) -> Keyboard {
        Keyboard {
            layout,
            held: Vec::new(),
            locks: Modifiers::default(),
            accent: None,
        }
    }

    pub fn held(&self) -> &[Key] {
        &self.held
    }

    pub fn is_held(&self, key: Key) -> bool {
        self.held.contains(&key)
    }

    pub fn set_lock(&mut self, lock: Modifier, on: bool) {
        self.locks = self.locks.with(lock, on);
    }

    pub fn toggle_lock(&mut self, lock: Modifier) {
        self.set_lock(lock, !self.locks.contains(lock));
    }

    pub fn modifiers(&self) -> Modifiers {
        let held = self.held.iter().filter_map(|&key| match key {
            Key::AltRight if self.layout.has_alt_gr() => Some(Modifier::AltGr),
            _ => key.modifier().filter(|modifier| !modifier.is_lock()),
        });
        held.chain(self.locks.iter()).collect()
    }

    /// Stops counting `key` as held, without an event: its release was lost.
    pub fn forget(&mut self, key: Key) {
        self.held.retain(|&held| held != key);
    }

    /// Back to the state at power-on.
    pub fn reset(&mut self) {
        *self = Keyboard::new(self.layout);
    }

    /// Updates the state and makes the event, for a caller that has more to add to it.
    pub fn apply(&mut self, action: Action, key: Key, bytes: &[u8]) -> KeyEvent {
        if action != Action::Repeat || !self.is_held(key) {
            self.forget(key);
            if matches!(action, Action::Down | Action::Repeat) {
                self.held.push(key);
            }
        }
        let modifiers = self.modifiers();
        let character = self
            .layout
            .character(key, modifiers)
            .filter(|_| action != Action::Up);
        let text = character.and_then(|character| self.compose(character));
        KeyEvent {
            action,
            key,
            text,
            modifiers,
            bytes: bytes.to_vec(),
            inferred: false,
        }
    }

    pub fn report(&mut self, span: Span, action: Action, key: Key, bytes: &[u8], out: &mut Out) {
        out.key(span, self.apply(action, key, bytes));
    }

    /// Reports a release that was deduced and not sent.
    pub fn infer_release(&mut self, span: Span, key: Key, bytes: &[u8], out: &mut Out) {
        out.key(
            span,
            KeyEvent {
                inferred: true,
                ..self.apply(Action::Up, key, bytes)
            },
        );
    }

    /// Follows a key that the protocol sends as a flag: on is `down` and off is `up`, for locks too.
    pub fn follow_flag(&mut self, span: Span, key: Key, on: bool, bytes: &[u8], out: &mut Out) {
        if on != self.is_held(key) {
            key.modifier()
                .filter(|modifier| modifier.is_lock())
                .into_iter()
                .for_each(|lock| self.set_lock(lock, on));
            self.report(
                span,
                if on { Action::Down } else { Action::Up },
                key,
                bytes,
                out,
            );
        }
    }

    fn compose(&mut self, character: char) -> Option<String> {
        let dead = self.layout.dead_key(character);
        let Some(waiting) = self.accent.take() else {
            self.accent = dead;
            return dead.is_none().then(|| character.into());
        };
        match waiting.pairs().find(|&(base, _)| base == character) {
            Some((_, accented)) => Some(accented.into()),
            None if !self.layout.types_lone_accents => self.compose(character),
            None if character == ' ' => Some(waiting.accent.into()),
            None => Some([waiting.accent, character].iter().collect()),
        }
    }
}
