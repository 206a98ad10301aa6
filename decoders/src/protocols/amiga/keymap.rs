//! The key codes, and the codes that are no keys.

use crate::keyboard::table::{KeyTable, NONE};
use crate::model::Key::{self, *};

pub(super) const CAPS_LOCK: u8 = 0x62;
pub(super) const RESET_WARNING: u8 = 0x78;
/// The last code was not answered, and comes again.
pub(super) const LOST_SYNC: u8 = 0xF9;
pub(super) const BUFFER_OVERFLOW: u8 = 0xFA;
pub(super) const SELF_TEST_FAILED: u8 = 0xFC;
/// These two enclose the keys that are down at power-up.
pub(super) const POWER_UP_START: u8 = 0xFD;
pub(super) const POWER_UP_END: u8 = 0xFE;

#[rustfmt::skip]
const ROWS: &[[Key; 8]] = &[
    [Backquote, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7],
    [Digit8, Digit9, Digit0, Minus, Equal, Backslash, NONE, Numpad0],
    [KeyQ, KeyW, KeyE, KeyR, KeyT, KeyY, KeyU, KeyI],
    [KeyO, KeyP, BracketLeft, BracketRight, NONE, Numpad1, Numpad2, Numpad3],
    [KeyA, KeyS, KeyD, KeyF, KeyG, KeyH, KeyJ, KeyK],
    [KeyL, Semicolon, Quote, IntlHash, NONE, Numpad4, Numpad5, Numpad6],
    [IntlBackslash, KeyZ, KeyX, KeyC, KeyV, KeyB, KeyN, KeyM],
    [Comma, Period, Slash, NONE, NumpadDecimal, Numpad7, Numpad8, Numpad9],
    [Space, Backspace, Tab, NumpadEnter, Enter, Escape, Delete, NONE],
    [NONE, NONE, NumpadSubtract, NONE, ArrowUp, ArrowDown, ArrowRight, ArrowLeft],
    [F1, F2, F3, F4, F5, F6, F7, F8],
    [F9, F10, NumpadParenLeft, NumpadParenRight, NumpadDivide, NumpadMultiply, NumpadAdd, Help],
    [ShiftLeft, ShiftRight, CapsLock, ControlLeft, AltLeft, AltRight, MetaLeft, MetaRight],
];

pub(super) static KEYS: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[],
};
