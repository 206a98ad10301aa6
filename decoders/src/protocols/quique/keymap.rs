//! The 112 places of the matrix, and what they type.

use super::Language;
use crate::keyboard::layout::{DeadKey, Layer, Layout};
use crate::model::Key::{self, *};

const FIRST_CODE: u8 = 0x80;

/// The keys in the order of their codes. Each line is one column of the matrix: codes 80 to B7 are
/// its upper four rows, and codes B8 to EF its lower four.
#[rustfmt::skip]
const KEYS: [Key; 112] = [
    F1, Escape, Help, Unknown,
    F2, Digit1, KeyQ, KeyA,
    F3, Digit2, KeyW, KeyS,
    F4, Digit3, KeyE, KeyD,
    F5, Digit4, KeyR, KeyF,
    F6, Digit5, KeyT, KeyG,
    F7, Digit6, KeyY, KeyH,
    F8, Digit7, KeyU, KeyJ,
    F9, Digit8, KeyI, KeyK,
    F10, Digit9, KeyO, KeyL,
    F11, Digit0, KeyP, Semicolon,
    F12, Minus, BracketLeft, Quote,
    Unknown, Equal, BracketRight, Backslash,
    Unknown, Backspace, Enter, Unknown,

    KeyZ, Space, PianoCSharp1, PianoC1,
    KeyX, IntlBackslash, PianoDSharp1, PianoD1,
    KeyC, PageUp, Unknown, PianoE1,
    KeyV, PageDown, PianoFSharp1, PianoF1,
    KeyB, NumpadMemorySubtract, PianoGSharp1, PianoG1,
    KeyN, NumpadMemoryAdd, PianoASharp1, PianoA1,
    KeyM, NumpadMemoryRecall, Unknown, PianoB1,
    Comma, SquareRoot, PianoCSharp2, PianoC2,
    Period, NumpadMultiply, PianoDSharp2, PianoD2,
    Slash, ArrowDown, PrintScreen, PianoE2,
    Delete, NumpadSubtract, PianoFSharp2, PianoF2,
    NumpadDivide, ArrowLeft, PianoGSharp2, PianoG2,
    ArrowUp, NumpadEqual, PianoASharp2, PianoA2,
    NumpadAdd, ArrowRight, Unknown, PianoB2,
];

/// The characters that the Spanish ROM gives each key.
#[rustfmt::skip]
const SPANISH: Layout = Layout {
    plain: Layer([
        r" 1234567890'¡",
        r"qwertyuiop´]",
        r"asdfghjklñüº",
        r"<zxcvbnm,.-",
    ]),
    shift: Layer([
        r#" !"·$%&/()\?¿"#,
        r"QWERTYUIOP[*",
        r"ASDFGHJKLÑÜª",
        r">ZXCVBNM;:_",
    ]),
    others: &[
        (SquareRoot, '√', '^'), (NumpadMultiply, '×', '×'),
        (NumpadSubtract, '-', '_'), (NumpadDivide, '÷', '÷'),
    ],
    // The ROM puts no accent on y.
    dead_keys: &[DeadKey { bases: "aeiouAEIOU", results: "áéíóúÁÉÍÓÚ", ..DeadKey::ACUTE }],
    types_lone_accents: false,
    ..Layout::BLANK
};

/// This comes from descriptions of the key caps, because no German ROM was available.
#[rustfmt::skip]
const GERMAN: Layout = Layout {
    plain: Layer([
        r" 1234567890ß'",
        r"qwertzuiopü·",
        r"asdfghjklöä#",
        r"<yxcvbnm,.@",
    ]),
    shift: Layer([
        r#" !"§$%&/()\?`"#,
        r"QWERTZUIOPÜ*",
        r"ASDFGHJKLÖÄ^",
        r">YXCVBNM;:_",
    ]),
    others: &[
        (SquareRoot, '√', '^'), (NumpadMultiply, '×', '×'),
        (NumpadSubtract, '-', '_'), (NumpadDivide, ':', ':'),
    ],
    ..Layout::BLANK
};

pub(super) fn layout(language: Language) -> &'static Layout {
    if language == Language::Spanish {
        &SPANISH
    } else {
        &GERMAN
    }
}

pub(super) fn key(code: u8) -> Key {
    code.checked_sub(FIRST_CODE)
        .and_then(|index| KEYS.get(usize::from(index)))
        .copied()
        .unwrap_or(Unknown)
}

pub(super) fn code(key: Key) -> Option<u8> {
    (FIRST_CODE..=u8::MAX)
        .zip(KEYS)
        .find(|&(_, known)| known == key && key != Unknown)
        .map(|(code, _)| code)
}

/// A poll's flag for "the key reported earlier is still held".
pub(super) const HELD: u8 = 0x01;
/// The keys that have a flag in place of a code.
pub(super) const FLAG_KEYS: [(Key, u8); 3] =
    [(CapsLock, 0x02), (ShiftLeft, 0x04), (PrintScreenLeft, 0x08)];

/// The flag of `key`, if it is one of the [`FLAG_KEYS`].
pub(super) fn flag(key: Key) -> Option<u8> {
    let (_, flag) = FLAG_KEYS.into_iter().find(|&(known, _)| known == key)?;
    Some(flag)
}
