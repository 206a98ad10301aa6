//! What an encoder is to draw.

use super::SynthError;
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
}

/// A key, and the modifiers to hold for it.
type Chord = (Key, &'static [Modifier]);

const COMBINATIONS: [&[Modifier]; 5] = [
    &[],
    &[Modifier::Shift],
    &[Modifier::AltGr],
    &[Modifier::Kana],
    &[Modifier::Kana, Modifier::Shift],
];

fn chords(layout: &Layout, keys: &[Key], character: char) -> Option<Vec<Chord>> {
    let find = |wanted: char| {
        let mut chords = keys
            .iter()
            .flat_map(|&key| COMBINATIONS.map(|held| (key, held)));
        chords.find(|&(key, held)| {
            layout.character(key, held.iter().copied().collect()) == Some(wanted)
        })
    };
    if layout.dead_key(character).is_some() {
        return layout
            .types_lone_accents
            .then(|| [character, ' '].into_iter().map(find).collect())?;
    }
    find(character).map(|chord| vec![chord]).or_else(|| {
        let parts = layout.dead_keys.iter().find_map(|dead| {
            dead.pairs()
                .find(|&(_, result)| result == character)
                .map(|(base, _)| [dead.accent, base])
        });
        parts?.into_iter().map(find).collect()
    })
}

impl Script {
    /// The keystrokes that type `text` on the keyboard of `config`.
    pub fn typing(config: &Config, text: &str) -> Result<Script, SynthError> {
        let (layout, keys) = (config.sender().layout(), config.keys());
        let mut script = Script::default();
        for character in text.chars() {
            let error = SynthError::Character {
                protocol: config.protocol().name,
                character,
            };
            for (key, held) in chords(layout, &keys, character).ok_or(error)? {
                held.iter()
                    .for_each(|modifier| script.push_key(None, Action::Down, modifier.key()));
                script.push_key(None, Action::Tap, key);
                held.iter()
                    .rev()
                    .for_each(|modifier| script.push_key(None, Action::Up, modifier.key()));
            }
        }
        Ok(script)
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

    /// Adds a frame. No idle polls are drawn around the steps of a script that has one.
    pub fn push_frame(&mut self, at: Option<Time>, frame: Frame) {
        self.steps.push((at, Step::Frame(frame)));
    }

    pub(super) fn steps(&self) -> impl Iterator<Item = (Option<Time>, &Step)> {
        self.steps.iter().map(|(at, step)| (*at, step))
    }

    pub(super) fn first_time(&self) -> Option<Time> {
        self.steps().find_map(|(at, _)| at)
    }

    pub(super) fn has_frames(&self) -> bool {
        self.steps().any(|(_, step)| matches!(step, Step::Frame(_)))
    }
}
