//! Turns keys into characters. A layout has a layer for each combination of modifiers, and each
//! layer is written as four strings, one for each row of the keyboard.

use crate::model::Key::{self, *};
use crate::model::{Modifier, Modifiers};

/// The keys that a [`Layer`] describes: the character keys in the main block of ANSI, ISO and JIS
/// keyboards.
#[rustfmt::skip]
pub(crate) const ROWS: [&[Key]; 4] = [
    &[
        Backquote, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9, Digit0,
        Minus, Equal, IntlYen,
    ],
    &[KeyQ, KeyW, KeyE, KeyR, KeyT, KeyY, KeyU, KeyI, KeyO, KeyP, BracketLeft, BracketRight],
    &[KeyA, KeyS, KeyD, KeyF, KeyG, KeyH, KeyJ, KeyK, KeyL, Semicolon, Quote, Backslash],
    &[IntlBackslash, KeyZ, KeyX, KeyC, KeyV, KeyB, KeyN, KeyM, Comma, Period, Slash, IntlRo],
];

/// One character for each key in [`ROWS`]. A key types nothing if its character is a space, or if
/// the string ends before it.
#[derive(Debug)]
pub(crate) struct Layer(pub [&'static str; 4]);

impl Layer {
    pub const EMPTY: Layer = Layer([""; 4]);

    /// Each key that types something, with its character.
    pub fn entries(&self) -> impl Iterator<Item = (Key, char)> {
        let rows = ROWS.iter().zip(self.0);
        rows.flat_map(|(keys, row)| keys.iter().copied().zip(row.chars()))
            .filter(|&(_, character)| character != ' ')
    }

    pub fn character(&self, key: Key) -> Option<char> {
        for (keys, row) in ROWS.iter().zip(self.0) {
            if let Some(column) = keys.iter().position(|&listed| listed == key) {
                return row
                    .chars()
                    .nth(column)
                    .filter(|&character| character != ' ');
            }
        }
        None
    }

    pub fn key(&self, character: char) -> Option<Key> {
        self.entries()
            .find(|&(_, printed)| printed == character)
            .map(|(key, _)| key)
    }
}

/// An accent that types nothing by itself, and combines with the next character.
#[derive(Debug)]
pub(crate) struct DeadKey {
    pub accent: char,
    /// The letters that can take the accent.
    pub bases: &'static str,
    /// The same letters with the accent, in the same order.
    pub results: &'static str,
}

impl DeadKey {
    pub const ACUTE: DeadKey = DeadKey {
        accent: '´',
        bases: "aeiouyAEIOUY",
        results: "áéíóúýÁÉÍÓÚÝ",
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

    /// Each letter that can take the accent, without it and with it.
    pub fn pairs(&self) -> impl Iterator<Item = (char, char)> {
        self.bases.chars().zip(self.results.chars())
    }
}

/// Which character each key types.
#[derive(Debug)]
pub(crate) struct Layout {
    pub plain: Layer,
    pub shift: Layer,
    /// The layers of the right Alt key, without Shift and with Shift. If the first is empty, that key
    /// is an ordinary Alt.
    pub alt_gr: [Layer; 2],
    /// The layers of the Kana lock, without Shift and with Shift. A key that the second lacks types
    /// its character from the first.
    pub kana: [Layer; 2],
    /// Keys that are not in [`ROWS`], each with its character without Shift and with Shift. These
    /// take precedence over [`COMMON`] and [`KEYPAD_DIGITS`].
    pub others: &'static [(Key, char, char)],
    pub dead_keys: &'static [DeadKey],
    /// What happens to an accent that cannot combine with the next character: if true, it is typed
    /// by itself, and otherwise it is dropped.
    pub types_lone_accents: bool,
    /// Whether the keypad's digits need Num Lock.
    pub has_num_lock: bool,
}

/// Keys that type the same character in most layouts, with or without Shift.
#[rustfmt::skip]
const COMMON: &[(Key, char)] = &[
    (Space, ' '), (Enter, '\n'), (Tab, '\t'), (NumpadEnter, '\n'),
    (NumpadAdd, '+'), (NumpadSubtract, '-'), (NumpadMultiply, '*'), (NumpadDivide, '/'),
    (NumpadEqual, '='), (NumpadComma, ','),
];

/// The keys that depend on Num Lock, on a keyboard that has it.
#[rustfmt::skip]
const KEYPAD_DIGITS: &[(Key, char)] = &[
    (Numpad0, '0'), (Numpad1, '1'), (Numpad2, '2'), (Numpad3, '3'), (Numpad4, '4'), (Numpad5, '5'),
    (Numpad6, '6'), (Numpad7, '7'), (Numpad8, '8'), (Numpad9, '9'), (NumpadDecimal, '.'),
];

/// While one of these is held, a key is a shortcut and types no text.
const SHORTCUT_MODIFIERS: [Modifier; 4] = [
    Modifier::Ctrl,
    Modifier::Alt,
    Modifier::Meta,
    Modifier::Graph,
];

fn look_up(table: &[(Key, char)], key: Key) -> Option<char> {
    let &(_, character) = table.iter().find(|&&(listed, _)| listed == key)?;
    Some(character)
}

impl Layout {
    /// An empty layout, which supplies the fields that a layout's declaration leaves out.
    pub const BLANK: Layout = Layout {
        plain: Layer::EMPTY,
        shift: Layer::EMPTY,
        alt_gr: [Layer::EMPTY, Layer::EMPTY],
        kana: [Layer::EMPTY, Layer::EMPTY],
        others: &[],
        dead_keys: &[],
        types_lone_accents: true,
        has_num_lock: false,
    };

    pub fn has_alt_gr(&self) -> bool {
        self.alt_gr[0].entries().next().is_some()
    }

    pub fn dead_key(&self, accent: char) -> Option<&'static DeadKey> {
        self.dead_keys.iter().find(|dead| dead.accent == accent)
    }

    /// What `key` types, before dead keys are applied.
    pub fn character(&self, key: Key, modifiers: Modifiers) -> Option<char> {
        let on = |modifier| modifiers.contains(modifier);
        if SHORTCUT_MODIFIERS.into_iter().any(on) {
            return None;
        }
        let shift = on(Modifier::Shift);
        if on(Modifier::AltGr) {
            return self.alt_gr[usize::from(shift)].character(key);
        }
        let digit = look_up(KEYPAD_DIGITS, key);
        let keypad_moves_cursor = self.has_num_lock && (shift || !on(Modifier::NumLock));
        if digit.is_some() && keypad_moves_cursor {
            return None;
        }
        if let Some(&(_, plain, shifted)) = self.others.iter().find(|entry| entry.0 == key) {
            return Some(if shift { shifted } else { plain });
        }
        if let Some(character) = digit.or_else(|| look_up(COMMON, key)) {
            return Some(character);
        }
        let [plain_kana, shifted_kana] = &self.kana;
        if on(Modifier::Kana)
            && let Some(kana) = plain_kana.character(key)
        {
            return match shifted_kana.character(key) {
                Some(shifted) if shift => Some(shifted),
                _ => Some(kana),
            };
        }
        let (plain, shifted) = (self.plain.character(key), self.shift.character(key));
        let is_letter =
            plain.is_some_and(|plain| plain.is_lowercase() && plain.to_uppercase().eq(shifted));
        // Caps Lock reverses the effect of Shift, but only on letters.
        if shift != (is_letter && on(Modifier::CapsLock)) {
            shifted
        } else {
            plain
        }
    }
}

/// The characters of a US keyboard whose keypad always types its digits.
#[rustfmt::skip]
pub(crate) const US: Layout = Layout {
    plain: Layer([
        r"`1234567890-=",
        r"qwertyuiop[]",
        r"asdfghjkl;'\",
        r"\zxcvbnm,./",
    ]),
    shift: Layer([
        r"~!@#$%^&*()_+",
        r"QWERTYUIOP{}",
        r#"ASDFGHJKL:"|"#,
        r"|ZXCVBNM<>?",
    ]),
    ..Layout::BLANK
};

/// The same with brackets on the keypad, and with no character for the key that only ISO models have.
pub(crate) const US_HOME_COMPUTER: Layout = Layout {
    plain: Layer([US.plain.0[0], US.plain.0[1], US.plain.0[2], " zxcvbnm,./"]),
    shift: Layer([US.shift.0[0], US.shift.0[1], US.shift.0[2], " ZXCVBNM<>?"]),
    others: &[(NumpadParenLeft, '(', '('), (NumpadParenRight, ')', ')')],
    ..US
};

/// The characters of a Japanese keyboard whose keypad always types its digits, without the kana.
#[rustfmt::skip]
pub(crate) const JIS: Layout = Layout {
    plain: Layer([
        r" 1234567890-^¥",
        r"qwertyuiop@[",
        r"asdfghjkl;:]",
        r" zxcvbnm,./_",
    ]),
    shift: Layer([
        r##" !"#$%&'() =~|"##,
        r"QWERTYUIOP`{",
        r"ASDFGHJKL+*}",
        r" ZXCVBNM<>?_",
    ]),
    ..Layout::BLANK
};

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
