//! The keys of a keyboard that sends one code for each press, and one for each release.

use super::Keyboard;
use super::layout::Layout;
use super::table::{KeyTable, RELEASE};
use crate::engine::Out;
use crate::model::{Action, Key, KeyEvent, Modifier, Span};

/// What a keyboard's lock keys and held keys do. A lock key that is in neither list locks nothing.
#[derive(Debug)]
pub(crate) struct Mechanics {
    /// The locks that are on for as long as their key is down.
    pub latching: &'static [Modifier],
    /// The locks that each press turns on or off.
    pub toggling: &'static [Modifier],
    /// Another press of a key that is down is an auto-repeat.
    pub repeats: bool,
}

impl Mechanics {
    /// Caps Lock stays down while it is on, and the computer does the repeating.
    pub const LATCHING_CAPS: Mechanics = Mechanics {
        latching: &[Modifier::CapsLock],
        toggling: &[],
        repeats: false,
    };
}

/// A press or a release, as it was read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stroke<'a> {
    pub span: Span,
    /// Tells this switch from all others, also from others that are [`Key::Unknown`].
    pub code: u16,
    pub key: Key,
    pub is_down: bool,
    pub bytes: &'a [u8],
}

#[derive(Debug)]
pub(crate) struct Switches {
    pub keyboard: Keyboard,
    mechanics: &'static Mechanics,
    /// The code of each switch that is down, with the name that its press was given. Its release
    /// gets the same, even if the keyboard has named its layout in between.
    down: Vec<(u16, Key)>,
}

impl Switches {
    pub fn new(layout: &'static Layout, mechanics: &'static Mechanics) -> Switches {
        Switches {
            keyboard: Keyboard::new(layout),
            mechanics,
            down: Vec::new(),
        }
    }

    pub fn is_down(&self, code: u16) -> bool {
        self.down.iter().any(|entry| entry.0 == code)
    }

    pub fn report(&mut self, stroke: Stroke, out: &mut Out) {
        out.key(stroke.span, self.apply(stroke));
    }

    /// Reports a stroke that the keyboard did not send as such, but that follows from other traffic.
    pub fn infer(&mut self, stroke: Stroke, out: &mut Out) {
        let event = KeyEvent {
            inferred: true,
            ..self.apply(stroke)
        };
        out.key(stroke.span, event);
    }

    fn apply(&mut self, stroke: Stroke) -> KeyEvent {
        let place = self.down.iter().position(|entry| entry.0 == stroke.code);
        let key = place.map_or(stroke.key, |place| self.down[place].1);
        let action = match (stroke.is_down, place) {
            (true, None) => {
                self.down.push((stroke.code, key));
                Action::Down
            }
            (true, Some(_)) if self.mechanics.repeats => Action::Repeat,
            (true, Some(_)) => Action::Down,
            (false, _) => {
                self.down.retain(|entry| entry.0 != stroke.code);
                Action::Up
            }
        };
        if let Some(lock) = key.modifier() {
            if self.mechanics.latching.contains(&lock) {
                self.keyboard.set_lock(lock, stroke.is_down);
            } else if self.mechanics.toggling.contains(&lock) && action == Action::Down {
                self.keyboard.toggle_lock(lock);
            }
        }
        self.keyboard.apply(action, key, stroke.bytes)
    }

    /// Reports a byte that is a code of `table`, with [`RELEASE`] added for a release.
    pub fn report_byte(&mut self, span: Span, byte: u8, table: &KeyTable, out: &mut Out) {
        let stroke = Stroke {
            span,
            code: (byte & !RELEASE).into(),
            key: table.key(byte & !RELEASE),
            is_down: byte & RELEASE == 0,
            bytes: &[byte],
        };
        self.report(stroke, out);
    }

    /// Reports the release of every key that is down, as following from these `bytes`. Returns them.
    pub fn infer_all_released(&mut self, span: Span, bytes: &[u8], out: &mut Out) -> Vec<Key> {
        let down = self.down.clone();
        for &(code, key) in &down {
            let is_down = false;
            self.infer(
                Stroke {
                    span,
                    code,
                    key,
                    is_down,
                    bytes,
                },
                out,
            );
        }
        down.into_iter().map(|(_, key)| key).collect()
    }

    /// Stops counting any key as down, without events. The locks stay, since the computer keeps them.
    pub fn forget_all(&mut self) {
        self.down.clear();
        self.keyboard.forget_all();
    }

    /// Returns to the state at power-on, without events.
    pub fn reset(&mut self) {
        self.down.clear();
        self.keyboard.reset();
    }
}
