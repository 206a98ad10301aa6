//! The matrix, which is the PC-8801's with the keys of its bit 7 moved to spare places.

use super::KEY_SLOTS;
use crate::keyboard::layout::{JIS_KANA, Layer, Layout};
use crate::model::Key::{self, *};

/// Bit 7 of a slot has no key, and is always high.
const KEYS_PER_SLOT: usize = 7;

/// Slots 1 to 16, each from bit 0 to bit 6.
#[rustfmt::skip]
pub(super) const MATRIX: [[Key; KEYS_PER_SLOT]; KEY_SLOTS] = [
    [Numpad0, Numpad1, Numpad2, Numpad3, Numpad4, Numpad5, Numpad6],
    [Numpad8, Numpad9, NumpadMultiply, NumpadAdd, NumpadEqual, NumpadComma, NumpadDecimal],
    [BracketLeft, KeyA, KeyB, KeyC, KeyD, KeyE, KeyF],
    [KeyH, KeyI, KeyJ, KeyK, KeyL, KeyM, KeyN],
    [KeyP, KeyQ, KeyR, KeyS, KeyT, KeyU, KeyV],
    [KeyX, KeyY, KeyZ, BracketRight, IntlYen, Backslash, Equal],
    [Digit0, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6],
    [Digit8, Digit9, Quote, Semicolon, Comma, Period, Slash],
    [Clear, ArrowUp, ArrowRight, Unknown, Graph, KanaMode, Unknown],
    [Stop, F1, F2, F3, F4, F5, Space],
    [Tab, ArrowDown, ArrowLeft, Help, Copy, NumpadSubtract, NumpadDivide],
    [RollDown, RollUp, Unknown, Unknown, KeyO, IntlRo, KeyG],
    [F6, F7, F8, F9, F10, Backspace, Insert],
    [Convert, Kettei, Pc, Zenkaku, ControlLeft, Numpad7, KeyW],
    [Enter, NumpadEnter, ShiftLeft, ShiftRight, CapsLock, Delete, Escape],
    [Unknown, Unknown, Unknown, Unknown, Unknown, Minus, Digit7],
];

/// No source shows the key caps. This is the JIS layout, with the `_` that the matrix names.
pub(super) const LAYOUT: Layout = Layout {
    plain: Layer([
        r" 1234567890-^¥",
        r"qwertyuiop@[",
        r"asdfghjkl;:]",
        r" zxcvbnm,./_",
    ]),
    kana: JIS_KANA,
    has_num_lock: false,
    ..crate::keyboard::pc::layouts::JP
};

/// The row of [`MATRIX`] that has `key`, and its bit in that row.
pub(super) fn place(key: Key) -> Option<(usize, usize)> {
    let index = MATRIX
        .as_flattened()
        .iter()
        .position(|&known| known == key && key != Unknown)?;
    Some((index / KEYS_PER_SLOT, index % KEYS_PER_SLOT))
}
