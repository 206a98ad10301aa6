//! The state of a keyboard: which keys are held, which locks are on, and any pending dead key.

use crate::engine::Out;
use crate::keyboard::layout::{DeadKey, Layout};
use crate::model::{Action, Key, KeyEvent, Modifier, Modifiers, Span};

/// Turns presses and releases into key events with text and modifiers.
#[derive(Debug)]
pub(crate) struct Keyboard {
    layout: &'static Layout,
    /// The keys that are down, in the order in which they were pressed. No key is listed twice.
    held: Vec<Key>,
    locks: Modifiers,
    /// A dead key that was typed, and will combine with the next character.
    pending_dead_key: Option<&'static DeadKey>,
}

impl Keyboard {
    pub fn new(layout: &'static Layout) -> Keyboard {
        Keyboard {
            layout,
            held: Vec::new(),
            locks: Modifiers::default(),
            pending_dead_key: None,
        }
    }

    /// For a keyboard that has said which model it is.
    pub fn set_layout(&mut self, layout: &'static Layout) {
        self.layout = layout;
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

    /// Stops counting `key` as held, without an event. This is for a key whose release was lost or
    /// will not be sent.
    pub fn forget(&mut self, key: Key) {
        self.held.retain(|&held| held != key);
    }

    /// Stops counting any key as held, without events. The locks stay as they are.
    pub fn forget_all(&mut self) {
        self.held.clear();
    }

    /// Returns to the state at power-on.
    pub fn reset(&mut self) {
        *self = Keyboard::new(self.layout);
    }

    /// Updates the state and returns the event, for a caller that wants to change the event before
    /// it is reported.
    pub fn apply(&mut self, action: Action, key: Key, bytes: &[u8]) -> KeyEvent {
        let keeps_its_place = action == Action::Repeat && self.is_held(key);
        if !keeps_its_place {
            self.forget(key);
            if matches!(action, Action::Down | Action::Repeat) {
                self.held.push(key);
            }
        }
        let modifiers = self.modifiers();
        let text = match self.layout.character(key, modifiers) {
            Some(character) if action != Action::Up => self.compose(character),
            _ => None,
        };
        KeyEvent {
            action,
            key,
            text,
            modifiers,
            bytes: bytes.to_vec(),
            inferred: false,
            may_be_tap: false,
            true_span: None,
        }
    }

    /// Updates the state and reports the event.
    pub fn report(&mut self, span: Span, action: Action, key: Key, bytes: &[u8], out: &mut Out) {
        out.key(span, self.apply(action, key, bytes));
    }

    /// Reports a release that the keyboard did not send, but that follows from other traffic.
    pub fn infer_release(&mut self, span: Span, key: Key, bytes: &[u8], out: &mut Out) {
        out.key(
            span,
            KeyEvent {
                inferred: true,
                ..self.apply(Action::Up, key, bytes)
            },
        );
    }

    /// Reports a key whose state the protocol sends as a flag, if the flag has changed. Turning on
    /// is reported as `down` and turning off as `up`, even for a lock key.
    pub fn follow_flag(&mut self, span: Span, key: Key, on: bool, bytes: &[u8], out: &mut Out) {
        if on == self.is_held(key) {
            return;
        }
        if let Some(modifier) = key.modifier()
            && modifier.is_lock()
        {
            self.set_lock(modifier, on);
        }
        let action = if on { Action::Down } else { Action::Up };
        self.report(span, action, key, bytes, out);
    }

    /// The text that `character` types once dead keys are applied. A dead key types nothing yet.
    fn compose(&mut self, character: char) -> Option<String> {
        let Some(pending) = self.pending_dead_key.take() else {
            self.pending_dead_key = self.layout.dead_key(character);
            return self.pending_dead_key.is_none().then(|| character.into());
        };
        match pending.pairs().find(|&(base, _)| base == character) {
            Some((_, accented)) => Some(accented.into()),
            None if !self.layout.types_lone_accents => self.compose(character),
            None if character == ' ' => Some(pending.accent.into()),
            None => Some([pending.accent, character].iter().collect()),
        }
    }
}
