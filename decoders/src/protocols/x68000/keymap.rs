//! The key codes, and what the keys type.

use crate::keyboard::layout::{self, JIS_KANA, Layout};
use crate::keyboard::table::{KeyTable, NONE};
use crate::model::Key::{self, *};

#[rustfmt::skip]
const ROWS: &[[Key; 8]] = &[
    [NONE, Escape, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6],
    [Digit7, Digit8, Digit9, Digit0, Minus, Equal, IntlYen, Backspace],
    [Tab, KeyQ, KeyW, KeyE, KeyR, KeyT, KeyY, KeyU],
    [KeyI, KeyO, KeyP, BracketLeft, BracketRight, Enter, KeyA, KeyS],
    [KeyD, KeyF, KeyG, KeyH, KeyJ, KeyK, KeyL, Semicolon],
    [Quote, Backslash, KeyZ, KeyX, KeyC, KeyV, KeyB, KeyN],
    [KeyM, Comma, Period, Slash, IntlRo, Space, Home, Delete],
    [RollUp, RollDown, Undo, ArrowLeft, ArrowUp, ArrowRight, ArrowDown, NumpadClear],
    [NumpadDivide, NumpadMultiply, NumpadSubtract, Numpad7, Numpad8, Numpad9, NumpadAdd, Numpad4],
    [Numpad5, Numpad6, NumpadEqual, Numpad1, Numpad2, Numpad3, NumpadEnter, Numpad0],
    [NumpadComma, NumpadDecimal, SymbolInput, Register, Help, XF1, XF2, XF3],
    [XF4, XF5, KanaMode, Romaji, CodeInput, CapsLock, Insert, Lang4],
    [Zenkaku, Pause, Copy, F1, F2, F3, F4, F5],
    [F6, F7, F8, F9, F10, NONE, NONE, NONE],
    [ShiftLeft, ControlLeft, Opt1, Opt2, NONE, NONE, NONE, NONE],
];

pub(super) static KEYS: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[],
};

pub(super) static LAYOUT: Layout = Layout {
    kana: JIS_KANA,
    ..layout::JIS
};
