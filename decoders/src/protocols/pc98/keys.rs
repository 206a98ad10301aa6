//! Turns key codes into events. A real keyboard repeats by sending a release and a press, so each
//! release is held back until it is known not to be the first half of that.

use super::keymap::{KEYS, LAYOUT};
use super::timing::REPEAT_WINDOW;
use crate::engine::Out;
use crate::keyboard::table::RELEASE;
use crate::keyboard::{Mechanics, Stroke, Switches};
use crate::model::{Modifier, Span, Time};

const MECHANICS: Mechanics = Mechanics {
    latching: &[Modifier::CapsLock, Modifier::Kana],
    toggling: &[],
    repeats: true,
};

#[derive(Debug)]
pub(super) struct Keys {
    switches: Switches,
    release: Option<(Span, u8)>,
}

impl Keys {
    pub fn new() -> Keys {
        Keys {
            switches: Switches::new(&LAYOUT, &MECHANICS),
            release: None,
        }
    }

    /// Whether `byte` would release a key that is down.
    pub fn is_release(&self, byte: u8) -> bool {
        byte & RELEASE != 0 && self.switches.is_down((byte & !RELEASE).into())
    }

    pub fn take(&mut self, span: Span, byte: u8, out: &mut Out) {
        if let Some((first, release)) = self.release.take_if(|it| it.1 == byte ^ RELEASE) {
            let repeat = Stroke {
                span: first.through(span),
                code: byte.into(),
                key: KEYS.key(byte),
                is_down: true,
                bytes: &[release, byte],
            };
            return self.switches.report(repeat, out);
        }
        self.flush(out);
        let lock = KEYS.key(byte & !RELEASE).modifier();
        if self.is_release(byte) && !lock.is_some_and(Modifier::is_lock) {
            self.release = Some((span, byte));
        } else {
            self.switches.report_byte(span, byte, &KEYS, out);
        }
    }

    pub fn deadline(&self) -> Option<Time> {
        self.release.map(|(span, _)| span.start + REPEAT_WINDOW)
    }

    pub fn flush(&mut self, out: &mut Out) {
        if let Some((span, byte)) = self.release.take() {
            self.switches.report_byte(span, byte, &KEYS, out);
        }
    }

    pub fn reset(&mut self, out: &mut Out) {
        self.flush(out);
        self.switches.reset();
    }
}
