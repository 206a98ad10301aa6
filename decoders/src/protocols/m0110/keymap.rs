//! The key codes. A code here is a byte on the wire without its release bit, shifted right by one.

use crate::engine::Config;
use crate::keyboard::table::{KeyTable, NONE, RELEASE};
use crate::model::Key::{self, *};

/// The byte that comes before each code of the keypad.
pub(super) const PREFIX: u8 = 0x79;
pub(super) const SHIFT_DOWN: u8 = 0x71;
pub(super) const SHIFT_UP: u8 = SHIFT_DOWN | RELEASE;

/// Each arrow, with the operator that has its code behind a fake Shift.
pub(super) const OPERATORS: &[(Key, Key)] = &[
    (ArrowRight, NumpadMultiply),
    (ArrowLeft, NumpadAdd),
    (ArrowDown, NumpadEqual),
    (ArrowUp, NumpadDivide),
];

#[rustfmt::skip]
const ROWS: &[[Key; 8]] = &[
    [KeyA, KeyS, KeyD, KeyF, KeyH, KeyG, KeyZ, KeyX],
    [KeyC, KeyV, NONE, KeyB, KeyQ, KeyW, KeyE, KeyR],
    [KeyY, KeyT, Digit1, Digit2, Digit3, Digit4, Digit6, Digit5],
    [Equal, Digit9, Digit7, Minus, Digit8, Digit0, BracketRight, KeyO],
    [KeyU, BracketLeft, KeyI, KeyP, Enter, KeyL, KeyJ, Quote],
    [KeyK, Semicolon, Backslash, Comma, Slash, KeyN, KeyM, Period],
    [Tab, Space, Backquote, Backspace, NumpadEnter, NONE, NONE, MetaLeft],
    [ShiftLeft, CapsLock, AltLeft, NONE, NONE, NONE, NONE, NONE],
];

static ANSI: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[],
};

/// The bottom row has one more key at its left, so all its codes are one place further on.
#[rustfmt::skip]
static ISO: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[
        (code_of(0x0D), IntlBackslash), (code_of(0x0F), KeyZ), (code_of(0x11), KeyX),
        (code_of(0x13), KeyC), (code_of(0x17), KeyV), (code_of(0x5B), KeyB), (code_of(0x5D), KeyN),
        (code_of(0x57), KeyM), (code_of(0x5F), Comma), (code_of(0x59), Period),
        (code_of(0x15), Slash), (code_of(0x49), Backslash), (code_of(0x55), Enter),
        (code_of(0x63), NumpadEnter), (code_of(0x69), Space),
    ],
};

#[rustfmt::skip]
pub(super) static KEYPAD: KeyTable = KeyTable {
    rows: &[
        [NONE, NumpadDecimal, ArrowRight, NONE, NONE, NONE, ArrowLeft, NumLock],
        [ArrowDown, NONE, NONE, NONE, NumpadEnter, ArrowUp, NumpadSubtract, NONE],
        [NONE, NONE, Numpad0, Numpad1, Numpad2, Numpad3, Numpad4, Numpad5],
        [Numpad6, Numpad7, NONE, Numpad8, Numpad9, NONE, NONE, NONE],
    ],
    exceptions: &[],
};

pub(super) const fn code_of(byte: u8) -> u8 {
    (byte & !RELEASE) >> 1
}

/// The keys that have no prefix.
pub(super) fn main_keys(config: &Config) -> &'static KeyTable {
    match config.option("layout") {
        Some("iso") => &ISO,
        _ => &ANSI,
    }
}

/// Turns presses and releases into the replies of an M0110A.
#[derive(Debug)]
pub(super) struct Scanner {
    main_keys: &'static KeyTable,
    is_shift_down: bool,
}

impl Scanner {
    pub fn new(config: &Config) -> Scanner {
        Scanner {
            main_keys: main_keys(config),
            is_shift_down: false,
        }
    }

    /// It is empty for a key that the keyboard lacks.
    pub fn bytes(&self, key: Key, is_down: bool) -> Vec<u8> {
        let byte = |code: u8| code << 1 | 1 | if is_down { 0 } else { RELEASE };
        let arrow = OPERATORS.iter().find(|pair| pair.1 == key).map(|it| it.0);
        let Some(code) = KEYPAD.code(arrow.unwrap_or(key)) else {
            return Vec::from_iter(self.main_keys.code(key).map(byte));
        };
        // The fake Shift is not released while the real one is down.
        let has_fake_shift = arrow.is_some() && (is_down || !self.is_shift_down);
        let fake_shift = has_fake_shift.then(|| byte(code_of(SHIFT_DOWN)));
        fake_shift.into_iter().chain([PREFIX, byte(code)]).collect()
    }

    pub fn change(&mut self, key: Key, is_down: bool) -> Vec<u8> {
        if key == ShiftLeft {
            self.is_shift_down = is_down;
        }
        self.bytes(key, is_down)
    }
}
