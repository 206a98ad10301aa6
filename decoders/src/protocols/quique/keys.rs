//! Key polls to key events. A code is sent once, and no release ever is: it shows as the first
//! poll that no longer says "still held".

use super::Language;
use super::keymap::{self, FLAG_KEYS, HELD};
use crate::engine::Out;
use crate::keyboard::Keyboard;
use crate::model::{Action, Direction, ErrorCode, MessageName, Span};

const UNKNOWN_FLAGS: u8 = 0xF0;

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    flags: u8,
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
        let changed = flags ^ std::mem::replace(&mut self.flags, flags);
        let is_held = flags & HELD != 0;
        if changed & flags & UNKNOWN_FLAGS != 0 {
            out.warning(
                span,
                ErrorCode::Unexpected,
                format!("expected flags from 00 to 0F, saw {flags:02X}"),
            );
        }
        if let Some(code) = self.held.take_if(|_| !is_held) {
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
        if is_held && self.held.is_none() && changed & HELD != 0 {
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
