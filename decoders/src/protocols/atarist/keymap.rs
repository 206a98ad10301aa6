//! The key codes.

use crate::keyboard::table::{KeyTable, NONE};
use crate::model::Key::{self, *};

/// In some modes, the mouse's left and right buttons send these codes, or the fire buttons of
/// joysticks 0 and 1.
pub(super) const BUTTON_CODES: [u8; 2] = [0x74, 0x75];

#[rustfmt::skip]
const ROWS: &[[Key; 8]] = &[
    [NONE, Escape, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6],
    [Digit7, Digit8, Digit9, Digit0, Minus, Equal, Backspace, Tab],
    [KeyQ, KeyW, KeyE, KeyR, KeyT, KeyY, KeyU, KeyI],
    [KeyO, KeyP, BracketLeft, BracketRight, Enter, ControlLeft, KeyA, KeyS],
    [KeyD, KeyF, KeyG, KeyH, KeyJ, KeyK, KeyL, Semicolon],
    [Quote, Backquote, ShiftLeft, Backslash, KeyZ, KeyX, KeyC, KeyV],
    [KeyB, KeyN, KeyM, Comma, Period, Slash, ShiftRight, NONE],
    [AltLeft, Space, CapsLock, F1, F2, F3, F4, F5],
    [F6, F7, F8, F9, F10, NONE, NONE, Home],
    [ArrowUp, NONE, NumpadSubtract, ArrowLeft, NONE, ArrowRight, NumpadAdd, NONE],
    [ArrowDown, NONE, Insert, Delete, NONE, NONE, NONE, NONE],
    [NONE; 8],
    [
        IntlBackslash, Undo, Help, NumpadParenLeft,
        NumpadParenRight, NumpadDivide, NumpadMultiply, Numpad7,
    ],
    [Numpad8, Numpad9, Numpad4, Numpad5, Numpad6, Numpad1, Numpad2, Numpad3],
    [Numpad0, NumpadDecimal, NumpadEnter, NONE, NONE, NONE, NONE, NONE],
];

pub(super) static KEYS: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[],
};
