//! The list of keys, messages or frames that an encoder draws, and how text becomes one.

use super::{Sender, SynthError};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::model::{Action, Direction, Frame, Key, MessageName, Modifier, Time};

#[derive(Clone, Debug)]
pub(super) enum Step {
    Key(Action, Key),
    Message(MessageName, Direction, Vec<u8>),
    Frame(Frame),
}

/// Keys, messages or frames, in order. A step with a time starts no earlier than that; one without
/// follows at a typist's pace.
#[derive(Clone, Debug, Default)]
pub struct Script {
    steps: Vec<(Option<Time>, Step)>,
    /// How much later a second round begins, if the steps have been paced.
    period: Option<Time>,
}

/// A key, and the modifiers to hold for it.
#[derive(Clone, Copy)]
struct Chord {
    key: Key,
    modifiers: &'static [Modifier],
}

/// The sets of modifiers that are tried with each key, the simplest first.
const MODIFIER_SETS: [&[Modifier]; 6] = [
    &[],
    &[Modifier::Shift],
    &[Modifier::AltGr],
    &[Modifier::AltGr, Modifier::Shift],
    &[Modifier::Kana],
    &[Modifier::Kana, Modifier::Shift],
];

/// The first chord on one of `keys` that `layout` maps to `character`.
fn find_chord(layout: &Layout, keys: &[Key], character: char) -> Option<Chord> {
    for &key in keys {
        for modifiers in MODIFIER_SETS {
            if layout.character(key, modifiers.iter().copied().collect()) == Some(character) {
                return Some(Chord { key, modifiers });
            }
        }
    }
    None
}

/// The chords that type `character`: one, or two if it takes a dead key.
fn chords_to_type(layout: &Layout, keys: &[Key], character: char) -> Option<Vec<Chord>> {
    let find = |wanted| find_chord(layout, keys, wanted);
    if layout.dead_key(character).is_some() {
        // An accent on its own is typed as its dead key and then a space.
        if !layout.types_lone_accents {
            return None;
        }
        return Some(vec![find(character)?, find(' ')?]);
    }
    if let Some(chord) = find(character) {
        return Some(vec![chord]);
    }
    for dead_key in layout.dead_keys {
        if let Some((base, _)) = dead_key.pairs().find(|&(_, result)| result == character) {
            return Some(vec![find(dead_key.accent)?, find(base)?]);
        }
    }
    None
}

impl Script {
    /// The keystrokes that type `text` on the keyboard of `config`.
    pub fn typing(config: &Config, text: &str) -> Result<Script, SynthError> {
        let sender = config.sender();
        let (layout, keys) = (sender.layout(), config.keys());
        let mut script = Script::default();
        for character in text.chars() {
            let error = SynthError::Character {
                protocol: config.protocol().name,
                character,
            };
            for chord in chords_to_type(layout, &keys, character).ok_or(error)? {
                script.push_chord(chord, &*sender);
            }
        }
        Ok(script)
    }

    fn push_chord(&mut self, chord: Chord, sender: &dyn Sender) {
        let tap_or = |action, modifier| match sender.toggles(modifier) {
            true => Action::Tap,
            false => action,
        };
        for &modifier in chord.modifiers {
            self.push_key(None, tap_or(Action::Down, modifier), modifier.key());
        }
        self.push_key(None, Action::Tap, chord.key);
        for &modifier in chord.modifiers.iter().rev() {
            self.push_key(None, tap_or(Action::Up, modifier), modifier.key());
        }
    }

    /// Adds a key event. A `tap` becomes `down` and `up` where the protocol reports both.
    pub fn push_key(&mut self, at: Option<Time>, action: Action, key: Key) {
        self.steps.push((at, Step::Key(action, key)));
    }

    /// Adds a message. It is left out unless the protocol can make its traffic from these bytes.
    pub fn push_message(
        &mut self,
        at: Option<Time>,
        name: MessageName,
        dir: Direction,
        bytes: Vec<u8>,
    ) {
        self.steps.push((at, Step::Message(name, dir, bytes)));
    }

    /// Adds a frame. A script with any frame in it is drawn as it is, with no further frames.
    pub fn push_frame(&mut self, at: Option<Time>, frame: Frame) {
        self.steps.push((at, Step::Frame(frame)));
    }

    /// The same steps, all moved so that the first is at `start`.
    #[must_use]
    pub fn starting_at(mut self, start: Time) -> Script {
        let shift = start - self.first_time().unwrap_or(start);
        for time in self.steps.iter_mut().filter_map(|(at, _)| at.as_mut()) {
            *time += shift;
        }
        if let Some((first, _)) = self.steps.first_mut() {
            *first = Some(start);
        }
        self
    }

    /// The key events, each with its time if it has one.
    #[doc(hidden)]
    pub fn keys(&self) -> impl Iterator<Item = (Option<Time>, Action, Key)> {
        self.steps().filter_map(|(at, step)| match *step {
            Step::Key(action, key) => Some((at, action, key)),
            _ => None,
        })
    }

    pub(super) fn from_steps(steps: Vec<(Option<Time>, Step)>, period: Option<Time>) -> Script {
        Script { steps, period }
    }

    pub(super) fn period(&self) -> Option<Time> {
        self.period
    }

    pub(super) fn steps(&self) -> impl Iterator<Item = (Option<Time>, &Step)> {
        self.steps.iter().map(|(at, step)| (*at, step))
    }

    /// The time of the first step that has one.
    #[doc(hidden)]
    pub fn first_time(&self) -> Option<Time> {
        self.steps().find_map(|(at, _)| at)
    }

    /// The messages before the first key.
    pub(super) fn opening_messages(&self) -> impl Iterator<Item = MessageName> {
        self.steps().map_while(|(_, step)| match *step {
            Step::Message(name, ..) => Some(name),
            _ => None,
        })
    }

    pub(super) fn has_frames(&self) -> bool {
        self.steps().any(|(_, step)| matches!(step, Step::Frame(_)))
    }
}
