//! From keys to characters. A layout is a few layers, each written as the keyboard's four rows.

use crate::model::Key::{self, *};
use crate::model::{Modifier, Modifiers};

/// The places that a [`Layer`] describes: every main-block key of the ANSI, ISO and JIS boards.
#[rustfmt::skip]
pub(crate) const ROWS: [&[Key]; 4] = [
    &[Backquote, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Digit0, Minus, Equal, IntlYen],
    &[KeyQ, KeyW, KeyE, KeyR, KeyT, KeyY, KeyU, KeyI, KeyO, KeyP, BracketLeft, BracketRight],
    &[KeyA, KeyS, KeyD, KeyF, KeyG, KeyH, KeyJ, KeyK, KeyL, Semicolon, Quote, Backslash],
    &[IntlBackslash, KeyZ, KeyX, KeyC, KeyV, KeyB, KeyN, KeyM, Comma, Period, Slash, IntlRo],
];

/// One character for each place in [`ROWS`]. A space, or the end of a row, means none.
#[derive(Debug)]
pub(crate) struct Layer(pub [&'static str; 4]);

impl Layer {
    pub const EMPTY: Layer = Layer([""; 4]);

    pub fn entries(&self) -> impl Iterator<Item = (Key, char)> {
        let rows = ROWS.iter().zip(self.0);
        rows.flat_map(|(keys, row)| keys.iter().copied().zip(row.chars()))
            .filter(|&(_, character)| character != ' ')
    }

    pub fn character(&self, key: Key) -> Option<char> {
        let (row, column) = ROWS
            .iter()
            .zip(self.0)
            .find_map(|(keys, row)| Some((row, keys.iter().position(|&place| place == key)?)))?;
        row.chars()
            .nth(column)
            .filter(|&character| character != ' ')
    }

    pub fn key(&self, character: char) -> Option<Key> {
        self.entries()
            .find(|&(_, printed)| printed == character)
            .map(|(key, _)| key)
    }
}

/// A character that waits for the next one, with the letters that take it and what they become.
#[derive(Debug)]
pub(crate) struct DeadKey {
    pub accent: char,
    pub bases: &'static str,
    pub results: &'static str,
}

impl DeadKey {
    pub const ACUTE: DeadKey = DeadKey {
        accent: '´',
        bases: "aeiouAEIOU",
        results: "áéíóúÁÉÍÓÚ",
    };
    pub const GRAVE: DeadKey = DeadKey {
        accent: '`',
        bases: "aeiouAEIOU",
        results: "àèìòùÀÈÌÒÙ",
    };
    pub const CIRCUMFLEX: DeadKey = DeadKey {
        accent: '^',
        bases: "aeiouAEIOU",
        results: "âêîôûÂÊÎÔÛ",
    };

    pub fn pairs(&self) -> impl Iterator<Item = (char, char)> {
        self.bases.chars().zip(self.results.chars())
    }
}

#[derive(Debug)]
pub(crate) struct Layout {
    pub plain: Layer,
    pub shift: Layer,
    /// With the right Alt key. Where this is empty, that key is a second Alt.
    pub alt_gr: Layer,
    /// With the Kana lock, and with Shift as well; the second falls back to the first.
    pub kana: [Layer; 2],
    /// Keys outside the rows, or that differ from [`COMMON`]: plain, and with Shift.
    pub others: &'static [(Key, char, char)],
    pub dead_keys: &'static [DeadKey],
    /// Whether an accent that the next key cannot take is typed on its own, or forgotten.
    pub types_lone_accents: bool,
    /// Whether the keypad's digits need Num Lock.
    pub has_num_lock: bool,
}

#[rustfmt::skip]
const COMMON: &[(Key, char)] = &[
    (Space, ' '), (Enter, '\n'), (Tab, '\t'), (NumpadEnter, '\n'),
    (NumpadAdd, '+'), (NumpadSubtract, '-'), (NumpadMultiply, '*'), (NumpadDivide, '/'),
    (NumpadEqual, '='), (NumpadComma, ','),
];

#[rustfmt::skip]
const KEYPAD_DIGITS: &[(Key, char)] = &[
    (Numpad0, '0'), (Numpad1, '1'), (Numpad2, '2'), (Numpad3, '3'), (Numpad4, '4'), (Numpad5, '5'),
    (Numpad6, '6'), (Numpad7, '7'), (Numpad8, '8'), (Numpad9, '9'), (NumpadDecimal, '.'),
];

impl Layout {
    /// What the tables start from.
    pub const BLANK: Layout = Layout {
        plain: Layer::EMPTY,
        shift: Layer::EMPTY,
        alt_gr: Layer::EMPTY,
        kana: [Layer::EMPTY, Layer::EMPTY],
        others: &[],
        dead_keys: &[],
        types_lone_accents: true,
        has_num_lock: false,
    };

    pub fn has_alt_gr(&self) -> bool {
        self.alt_gr.entries().next().is_some()
    }

    pub fn dead_key(&self, accent: char) -> Option<&'static DeadKey> {
        self.dead_keys.iter().find(|dead| dead.accent == accent)
    }

    /// What `key` types, before dead keys are applied.
    pub fn character(&self, key: Key, modifiers: Modifiers) -> Option<char> {
        let on = |modifier| modifiers.contains(modifier);
        if [
            Modifier::Ctrl,
            Modifier::Alt,
            Modifier::Meta,
            Modifier::Graph,
        ]
        .into_iter()
        .any(on)
        {
            return None;
        }
        if on(Modifier::AltGr) {
            return self.alt_gr.character(key);
        }
        let shift = on(Modifier::Shift);
        let find = |table: &[(Key, char)]| {
            table
                .iter()
                .find(|entry| entry.0 == key)
                .map(|entry| entry.1)
        };
        let digit = find(KEYPAD_DIGITS);
        if digit.is_some() && self.has_num_lock && (shift || !on(Modifier::NumLock)) {
            return None;
        }
        if let Some(&(_, plain, shifted)) = self.others.iter().find(|entry| entry.0 == key) {
            return Some(if shift { shifted } else { plain });
        }
        if let Some(character) = digit.or_else(|| find(COMMON)) {
            return Some(character);
        }
        if on(Modifier::Kana)
            && let Some(kana) = self.kana[0].character(key)
        {
            return Some(
                self.kana[1]
                    .character(key)
                    .filter(|_| shift)
                    .unwrap_or(kana),
            );
        }
        let (plain, shifted) = (self.plain.character(key), self.shift.character(key));
        let is_letter =
            plain.is_some_and(|plain| plain.is_lowercase() && plain.to_uppercase().eq(shifted));
        if shift != (is_letter && on(Modifier::CapsLock)) {
            shifted
        } else {
            plain
        }
    }
}

/// Half-width katakana as JIS X 6002 places them.
pub(crate) const JIS_KANA: [Layer; 2] = [
    Layer([
        " ﾇﾌｱｳｴｵﾔﾕﾖﾜﾎﾍｰ",
        "ﾀﾃｲｽｶﾝﾅﾆﾗｾﾞﾟ",
        "ﾁﾄｼﾊｷｸﾏﾉﾘﾚｹﾑ",
        " ﾂｻｿﾋｺﾐﾓﾈﾙﾒﾛ",
    ]),
    Layer(["   ｧｩｪｫｬｭｮｦ", "  ｨ        ｢", "           ｣", " ｯ      ､｡･"]),
];
