//! The key codes, which differ a little with the layout that the keyboard reports.

use crate::keyboard::layout::{self, Layout};
use crate::keyboard::table::{KeyTable, NONE};
use crate::model::Key::{self, *};

/// This bit of the layout's code marks a Type 5.
pub(super) const TYPE_5: u8 = 0x20;
pub(super) const LAST_LAYOUT: u8 = 0x3F;
pub(super) const US_TYPE_5: u8 = 0x21;
/// A Type 4, a Type 5, and a Type 5 with the UNIX layout.
pub(super) const US_LAYOUTS: [u8; 3] = [0x00, US_TYPE_5, 0x22];
const JAPANESE_TYPE_5: u8 = 0x31;

#[rustfmt::skip]
const ROWS: &[[Key; 8]] = &[
    [NONE, Stop, AudioVolumeDown, Again, AudioVolumeUp, F1, F2, F10],
    [F3, F11, F4, F12, F5, AltRight, F6, Blank],
    [F7, F8, F9, AltLeft, ArrowUp, Pause, PrintScreen, ScrollLock],
    [ArrowLeft, Props, Undo, ArrowDown, ArrowRight, Escape, Digit1, Digit2],
    [Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Digit0],
    [Minus, Equal, Backquote, Backspace, Insert, AudioVolumeMute, NumpadDivide, NumpadMultiply],
    [Power, Select, NumpadDecimal, Copy, Home, Tab, KeyQ, KeyW],
    [KeyE, KeyR, KeyT, KeyY, KeyU, KeyI, KeyO, KeyP],
    [BracketLeft, BracketRight, Delete, ContextMenu, Numpad7, Numpad8, Numpad9, NumpadSubtract],
    [Open, Paste, End, NONE, ControlLeft, KeyA, KeyS, KeyD],
    [KeyF, KeyG, KeyH, KeyJ, KeyK, KeyL, Semicolon, Quote],
    [Backslash, Enter, NumpadEnter, Numpad4, Numpad5, Numpad6, Numpad0, Find],
    [PageUp, Cut, NumLock, ShiftLeft, KeyZ, KeyX, KeyC, KeyV],
    [KeyB, KeyN, KeyM, Comma, Period, Slash, ShiftRight, LineFeed],
    [Numpad1, Numpad2, Numpad3, NonConvert, Convert, KanaMode, Help, CapsLock],
    [MetaLeft, Space, MetaRight, PageDown, IntlBackslash, NumpadAdd, NONE, NONE],
];

pub(super) static KEYS: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[],
};
static TYPE_4_KEYS: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[(0x2D, NumpadEqual)],
};
static JAPANESE_KEYS: KeyTable = KeyTable {
    rows: ROWS,
    exceptions: &[(0x6F, IntlRo)],
};

pub(super) static LAYOUT: Layout = Layout {
    has_num_lock: true,
    ..layout::US
};

/// The keys of a keyboard that has reported this layout.
pub(super) fn keys_of(layout: u8) -> &'static KeyTable {
    match layout {
        JAPANESE_TYPE_5 => &JAPANESE_KEYS,
        _ if layout & TYPE_5 == 0 => &TYPE_4_KEYS,
        _ => &KEYS,
    }
}
