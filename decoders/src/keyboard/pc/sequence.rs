//! Groups scan code bytes into makes and breaks, by their prefixes.

use super::keymap::ScanSet;
use crate::model::{Action, Key};

pub(crate) const EXTENDED: u8 = 0xE0;
pub(crate) const BREAK: u8 = 0xF0;
const PAUSE: u8 = 0xE1;
/// Tandberg's TDV 5020 and Cherry's G80-2551 put this before their extra keys.
const TANDBERG: u8 = 0x80;

/// Pause is sent as these two halves, both on the press.
pub(crate) fn pause_halves(set: ScanSet) -> [&'static [u8]; 2] {
    match set {
        ScanSet::One => [&[PAUSE, 0x1D, 0x45], &[PAUSE, 0x9D, 0xC5]],
        _ => [&[PAUSE, 0x14, 0x77], &[PAUSE, BREAK, 0x14, BREAK, 0x77]],
    }
}

/// What the bytes since the last whole code amount to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ParsedCode {
    /// More must follow.
    Prefix,
    /// A make code, with its prefix as the high byte.
    Make(u16),
    Break(u16),
    PauseFirstHalf,
    PauseSecondHalf,
    /// The last byte cannot follow the ones before it.
    Broken,
}

pub(crate) fn read(set: ScanSet, bytes: &[u8]) -> ParsedCode {
    if bytes.first() == Some(&PAUSE) {
        let [first, second] = pause_halves(set);
        return match bytes {
            _ if bytes == first => ParsedCode::PauseFirstHalf,
            _ if bytes == second => ParsedCode::PauseSecondHalf,
            _ if first.starts_with(bytes) || second.starts_with(bytes) => ParsedCode::Prefix,
            _ => ParsedCode::Broken,
        };
    }
    let code = |prefix, byte| u16::from_be_bytes([prefix, byte]);
    if set == ScanSet::One {
        let (prefix, byte) = match *bytes {
            [EXTENDED] => return ParsedCode::Prefix,
            [_, EXTENDED | PAUSE] => return ParsedCode::Broken,
            // The two Korean keys have the top bit set, and no break.
            [byte @ (0xF1 | 0xF2)] => return ParsedCode::Make(byte.into()),
            [byte] => (0, byte),
            [prefix, byte] => (prefix, byte),
            _ => return ParsedCode::Broken,
        };
        return if byte < 0x80 {
            ParsedCode::Make(code(prefix, byte))
        } else {
            ParsedCode::Break(code(prefix, byte & 0x7F))
        };
    }
    match *bytes {
        [EXTENDED | TANDBERG | BREAK] | [EXTENDED | TANDBERG, BREAK] | [BREAK, TANDBERG] => {
            ParsedCode::Prefix
        }
        [.., EXTENDED | TANDBERG | BREAK | PAUSE] => ParsedCode::Broken,
        [byte] => ParsedCode::Make(byte.into()),
        [BREAK, byte] => ParsedCode::Break(byte.into()),
        [prefix, byte] => ParsedCode::Make(code(prefix, byte)),
        [BREAK, prefix, byte] | [prefix, BREAK, byte] => ParsedCode::Break(code(prefix, byte)),
        _ => ParsedCode::Broken,
    }
}

/// The bytes of a make or a break code.
pub(crate) fn write(set: ScanSet, code: u16, is_break: bool) -> Vec<u8> {
    let [prefix, byte] = code.to_be_bytes();
    let mut bytes = Vec::from_iter((prefix != 0).then_some(prefix));
    match (is_break, set) {
        (false, _) => bytes.push(byte),
        (true, ScanSet::One) => bytes.push(byte | 0x80),
        (true, _) => bytes.extend([BREAK, byte]),
    }
    bytes
}

/// A Shift code behind E0, which the keyboard adds for the sake of old software. It is no key.
pub(crate) fn is_fake_shift(set: ScanSet, code: u16) -> bool {
    matches!(
        (set, code),
        (ScanSet::One, 0xE02A | 0xE036) | (ScanSet::Two, 0xE012 | 0xE059)
    )
}

/// What a keyboard sends when `key` does `action`, which is not a tap.
pub(crate) fn stroke(set: ScanSet, action: Action, key: Key) -> Vec<u8> {
    let is_break = action == Action::Up;
    let Some(code) = set.code(key) else {
        return Vec::new();
    };
    match key {
        _ if set == ScanSet::Three => write(set, code, is_break),
        Key::Pause | Key::Lang1 | Key::Lang2 if action != Action::Down => Vec::new(),
        Key::Pause => pause_halves(set).concat(),
        Key::PrintScreen if action != Action::Repeat => {
            let fake_shift = write(
                set,
                if set == ScanSet::One { 0xE02A } else { 0xE012 },
                is_break,
            );
            let own = write(set, code, is_break);
            if is_break {
                [own, fake_shift]
            } else {
                [fake_shift, own]
            }
            .concat()
        }
        _ => write(set, code, is_break),
    }
}
