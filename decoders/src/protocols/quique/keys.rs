//! Turns the replies to key polls into key events.
//!
//! A key's code is sent in one poll only, and later polls set the "held" flag while it stays down.
//! No release is ever sent, so it is inferred from the first poll without that flag.

use super::Language;
use super::keymap::{self, FLAG_KEYS, HELD};
use crate::engine::Out;
use crate::keyboard::Keyboard;
use crate::model::{Action, Direction, ErrorCode, MessageName, Span};

/// No source gives these bits of the flags a meaning.
const UNKNOWN_FLAGS: u8 = 0xF0;

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    /// The flags of the previous poll.
    flags: u8,
    /// The code of the key that is down.
    held: Option<u8>,
}

impl Keys {
    pub fn new(language: Language) -> Keys {
        Keys {
            keyboard: Keyboard::new(keymap::layout(language)),
            flags: 0,
            held: None,
        }
    }

    pub fn poll(&mut self, span: Span, flags: u8, code: u8, out: &mut Out) {
        let newly_set = flags & !self.flags;
        self.flags = flags;
        let is_held = flags & HELD != 0;
        if newly_set & UNKNOWN_FLAGS != 0 {
            out.warning(
                span,
                ErrorCode::Unexpected,
                format!("expected flags from 00 to 0F, saw {flags:02X}"),
            );
        }
        if !is_held && let Some(code) = self.held.take() {
            self.keyboard
                .infer_release(span, keymap::key(code), &[code], out);
        }
        for (key, flag) in FLAG_KEYS {
            self.keyboard
                .follow_flag(span, key, flags & flag != 0, &[flags], out);
        }
        if is_held && code != 0 {
            let message = format!(
                "expected code 00 with the held flag, saw {code:02X}; the ROM ignores such a code"
            );
            out.warning(span, ErrorCode::Unexpected, message);
        }
        if newly_set & HELD != 0 && self.held.is_none() {
            out.message(
                span,
                Direction::Device,
                MessageName::UnknownKeyHeld,
                &[flags, code],
                Vec::new(),
            );
        } else if !is_held && code != 0 {
            self.held = Some(code);
            self.keyboard
                .report(span, Action::Down, keymap::key(code), &[code], out);
        }
    }
}
