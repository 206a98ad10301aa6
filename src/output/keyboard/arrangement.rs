//! Where each key is drawn. Every keyboard gets a PC's arrangement, less the keys that it lacks, and
//! below that as many rows as its other keys need.

use keywire_decoders::Key::{self, *};
use keywire_decoders::Modifiers;

use crate::analysis::keys::Chart;
use crate::support::columns;

pub const COLUMNS: usize = 80;
/// A key is as wide as its label, but has room for its mark.
const MIN_WIDTH: usize = 2;
const ROWS: usize = 6;
/// An empty place in a grid.
const NONE: Key = Unknown;

#[rustfmt::skip]
const MAIN: [&[Key]; ROWS] = [
    &[Escape, F1, F2, F3, F4, F5, F6, F7, F8, F9, F10, F11, F12],
    &[Backquote, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Digit0, Minus, Equal, IntlYen, Backspace],
    &[Tab, KeyQ, KeyW, KeyE, KeyR, KeyT, KeyY, KeyU, KeyI, KeyO, KeyP, BracketLeft, BracketRight, Backslash],
    &[CapsLock, KeyA, KeyS, KeyD, KeyF, KeyG, KeyH, KeyJ, KeyK, KeyL, Semicolon, Quote, IntlHash, Enter],
    &[ShiftLeft, IntlBackslash, KeyZ, KeyX, KeyC, KeyV, KeyB, KeyN, KeyM, Comma, Period, Slash, IntlRo, ShiftRight],
    &[ControlLeft, MetaLeft, AltLeft, Space, AltRight, MetaRight, ContextMenu, ControlRight],
];

/// The navigation keys and the keypad, column by column. Here a key that is lacking leaves its place empty.
#[rustfmt::skip]
const GRIDS: [&[[Key; ROWS]]; 2] = [
    &[
        [PrintScreen, Insert, Delete, NONE, NONE, ArrowLeft],
        [ScrollLock, Home, End, NONE, ArrowUp, ArrowDown],
        [Pause, PageUp, PageDown, NONE, NONE, ArrowRight],
    ],
    &[
        [NONE, NumLock, Numpad7, Numpad4, Numpad1, Numpad0],
        [NumpadEqual, NumpadDivide, Numpad8, Numpad5, Numpad2, NumpadComma],
        [NONE, NumpadMultiply, Numpad9, Numpad6, Numpad3, NumpadDecimal],
        [NONE, NumpadSubtract, NumpadAdd, NONE, NumpadEnter, NONE],
    ],
];

/// One key in the picture. Its place and its width are in a terminal's columns.
pub struct Cap {
    pub key: Key,
    pub label: String,
    pub column: usize,
    pub width: usize,
}

impl Cap {
    fn new(key: Key, label: String, column: usize) -> Cap {
        let width = columns::width(&label).max(MIN_WIDTH);
        Cap {
            key,
            label,
            column,
            width,
        }
    }

    /// The first column that the next key can have.
    pub fn end(&self) -> usize {
        self.column + self.width + 1
    }
}

fn label(key: Key, chart: &Chart) -> String {
    let word = match key {
        Escape => "Esc",
        Backspace => "Bksp",
        CapsLock => "Caps",
        ShiftLeft | ShiftRight => "Shift",
        ControlLeft | ControlRight => "Ctrl",
        MetaLeft | MetaRight => "Meta",
        AltLeft | AltRight => "Alt",
        ContextMenu => "Menu",
        PrintScreen => "PrSc",
        ScrollLock => "Scrl",
        Pause => "Paus",
        Insert => "Ins",
        Delete => "Del",
        PageUp => "PgUp",
        PageDown => "PgDn",
        ArrowUp => "Up",
        ArrowLeft => "Left",
        ArrowDown => "Down",
        ArrowRight => "Rght",
        NumLock => "Num",
        NumpadEqual => "=",
        NumpadDivide => "/",
        NumpadMultiply => "*",
        NumpadSubtract => "-",
        NumpadAdd => "+",
        NumpadComma => ",",
        NumpadDecimal => ".",
        NumpadEnter => "Ent",
        _ => match chart.bus.config.character(key, Modifiers::default()) {
            Some(it) if !it.is_whitespace() && !it.is_control() => {
                return it.to_ascii_uppercase().into();
            }
            // These type nothing in some layouts, and their names are too long for their rows.
            _ if matches!(key, Backquote | IntlYen | IntlHash | IntlBackslash | IntlRo) => "()",
            _ => key.name().trim_start_matches("Numpad"),
        },
    };
    word.into()
}

/// The rows of the picture, each from left to right.
pub fn rows(chart: &Chart) -> Vec<Vec<Cap>> {
    let has = |key: &Key| chart.keys.contains_key(key);
    let end_of = |row: &Vec<Cap>| row.last().map_or(0, Cap::end);
    let right_edge = |rows: &[Vec<Cap>]| rows.iter().map(end_of).max().unwrap_or(0);
    let mut rows: Vec<Vec<Cap>> = Vec::new();
    for keys in MAIN {
        let mut row = Vec::new();
        for &key in keys.iter().filter(|it| has(it)) {
            row.push(Cap::new(key, label(key, chart), end_of(&row)));
        }
        rows.push(row);
    }
    for grid in GRIDS {
        let mut gap = usize::from(right_edge(&rows) > 0);
        for keys in grid.iter().filter(|keys| keys.iter().any(has)) {
            let column = right_edge(&rows) + std::mem::take(&mut gap);
            for (row, &key) in rows.iter_mut().zip(keys).filter(|it| has(it.1)) {
                row.push(Cap::new(key, label(key, chart), column));
            }
        }
    }
    rows.retain(|row| !row.is_empty());

    let placed: Vec<Key> = rows.iter().flatten().map(|cap| cap.key).collect();
    let mut row = Vec::new();
    for &key in chart.keys.keys().filter(|key| !placed.contains(key)) {
        if end_of(&row) + key.name().len() > COLUMNS {
            rows.push(std::mem::take(&mut row));
        }
        row.push(Cap::new(key, key.name().into(), end_of(&row)));
    }
    rows.extend((!row.is_empty()).then_some(row));
    rows
}
