//! The keyboard sends characters, in JIS X 0201. These tables find the key behind each.

use super::Mode;
use crate::keyboard::layout::{JIS_KANA, Layer, Layout, ROWS};
use crate::model::Key::{self, *};
use crate::model::{Modifier, Modifiers, Value, names_of_bits};

/// A character frame's first byte, with 1 for on. The wire has it inverted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Flags(pub u8);

impl Flags {
    /// The code is from the keypad, a function key or another special key.
    pub const TENKEY: u8 = 0x80;
    /// A key is down.
    pub const KEY: u8 = 0x40;
    pub const REPEAT: u8 = 0x20;
    /// From bit 0 up.
    pub const MODIFIERS: [Modifier; 5] = [
        Modifier::Ctrl,
        Modifier::Shift,
        Modifier::Kana,
        Modifier::CapsLock,
        Modifier::Graph,
    ];

    pub fn from_wire(byte: u8) -> Flags {
        Flags(!byte)
    }

    pub fn has(self, flag: u8) -> bool {
        self.0 & flag != 0
    }

    pub fn modifiers(self) -> Modifiers {
        (0..)
            .zip(Flags::MODIFIERS)
            .filter(|(bit, _)| self.has(1 << bit))
            .map(|(_, modifier)| modifier)
            .collect()
    }

    pub fn names(self) -> Value {
        names_of_bits(
            &[
                "ctrl", "shift", "kana", "caps", "graph", "repeat", "key", "tenkey",
            ],
            self.0.into(),
        )
    }
}

#[rustfmt::skip]
const SWITCH_A: Layout = Layout {
    plain: Layer([
        r" 1234567890-^¥",
        r"qwertyuiop@[",
        r"asdfghjkl;:]",
        r" zxcvbnm,./_",
    ]),
    shift: Layer([
        r##" !"#$%&'()0=‾|"##,
        r"QWERTYUIOP`{",
        r"ASDFGHJKL+*}",
        r" ZXCVBNM<>?_",
    ]),
    kana: JIS_KANA,
    ..Layout::BLANK
};

/// The same, with the kana in the order of the syllabary.
const SWITCH_B: Layout = Layout {
    kana: [
        Layer([
            " ｱｲｳｴｵﾅﾆﾇﾈﾉﾗﾘﾙ",
            "ｶｷｸｹｺﾊﾋﾌﾍﾎﾚﾛ",
            "ｻｼｽｾｿﾏﾐﾑﾒﾓﾞﾟ",
            " ﾀﾁﾂﾃﾄﾔﾕﾖﾜｦﾝ",
        ]),
        Layer([" ｧｨｩｪｫ", "           ｢", "          ｰ｣", "   ｯ  ｬｭｮ､｡･"]),
    ],
    ..SWITCH_A
};

pub(super) fn layout(switch: Mode) -> &'static Layout {
    if switch == Mode::A {
        &SWITCH_A
    } else {
        &SWITCH_B
    }
}

/// Shift and Kana give a blank on one key, which depends on the switch.
const KANA_BLANK: u8 = 0xA0;
const KANA_BLANK_KEYS: [Key; 2] = [IntlRo, IntlYen];

/// The code of each place in [`ROWS`] with GRAPH; 0 where the X1 has no key.
#[rustfmt::skip]
const GRAPH: [&[u8]; 4] = [
    &[0, 0xF1, 0xF2, 0xF3, 0xF4, 0xF5, 0xF6, 0xF7, 0xF8, 0xF9, 0xFA, 0x8C, 0x8B, 0xFB],
    &[0xE0, 0xE1, 0xE2, 0xE3, 0xE4, 0xE5, 0xE6, 0xE7, 0xF0, 0x8D, 0x8A, 0xFC],
    &[0x7F, 0xE9, 0xEA, 0xEB, 0xEC, 0xED, 0xEE, 0xEF, 0x8E, 0x89, 0xFD, 0xE8],
    &[0, 0x80, 0x81, 0x82, 0x83, 0x84, 0x85, 0x86, 0x87, 0x88, 0xFE, 0xFF],
];

/// Each keypad key with its code, and its code with GRAPH.
#[rustfmt::skip]
const KEYPAD: &[(Key, u8, u8)] = &[
    (Numpad0, b'0', 0x8F), (Numpad1, b'1', 0x99), (Numpad2, b'2', 0x92), (Numpad3, b'3', 0x98),
    (Numpad4, b'4', 0x95), (Numpad5, b'5', 0x96), (Numpad6, b'6', 0x94), (Numpad7, b'7', 0x9A),
    (Numpad8, b'8', 0x93), (Numpad9, b'9', 0x97),
    (NumpadMultiply, b'*', 0x9B), (NumpadAdd, b'+', 0x9D), (NumpadComma, b',', 0x9F), (NumpadSubtract, b'-', 0x9C),
    (NumpadDecimal, b'.', 0x91), (NumpadDivide, b'/', 0x9E), (NumpadEqual, b'=', 0x90), (NumpadEnter, 0x0D, 0x0D),
];

/// The keyboard makes the second key of each pair out of the first and Shift.
pub(super) const SHIFTED: &[(Key, Key)] = &[
    (F1, F6),
    (F2, F7),
    (F3, F8),
    (F4, F9),
    (F5, F10),
    (Home, Clear),
    (Backspace, Insert),
];

/// The other keys that set TENKEY.
#[rustfmt::skip]
const SPECIAL: &[(Key, u8)] = &[
    (F1, 0x71), (F2, 0x72), (F3, 0x73), (F4, 0x74), (F5, 0x75),
    (F6, 0x76), (F7, 0x77), (F8, 0x78), (F9, 0x79), (F10, 0x7A),
    (ArrowRight, 0x1C), (ArrowLeft, 0x1D), (ArrowUp, 0x1E), (ArrowDown, 0x1F), (Home, 0x0B), (Clear, 0x0C),
    (Copy, 0xE1), (Help, 0xE2), (Convert, 0xE8), (RollDown, 0xEB), (RollUp, 0xEC),
];

/// BREAK has a second code for Shift.
const EDITING: &[(Key, u8)] = &[
    (Backspace, 0x08),
    (Insert, 0x12),
    (Tab, 0x09),
    (Enter, 0x0D),
    (Pause, 0x13),
    (Pause, 0x03),
    (Escape, 0x1B),
    (Space, 0x20),
];

/// The keys of a game frame, the first sent first.
#[rustfmt::skip]
pub(super) const GAME: [Key; 24] = [
    KeyQ, KeyW, KeyE, KeyA, KeyD, KeyZ, KeyX, KeyC,
    Numpad7, Numpad4, Numpad1, Numpad8, Numpad2, Numpad9, Numpad6, Numpad3,
    Escape, Digit1, NumpadSubtract, NumpadAdd, NumpadMultiply, Tab, Space, Enter,
];

/// The bit of `key` in a game frame, or 0. Both Return keys share one.
pub(super) fn game_bit(key: Key) -> u32 {
    let key = if key == NumpadEnter { Enter } else { key };
    GAME.iter()
        .position(|&known| known == key)
        .map_or(0, |index| 1 << (GAME.len() - 1 - index))
}

fn character_of(code: u8) -> Option<char> {
    match code {
        0x09 => Some('\t'),
        0x0D => Some('\n'),
        0x5C => Some('¥'),
        0x7E => Some('‾'),
        0x20..=0x7D => Some(code.into()),
        KANA_BLANK => Some(' '),
        0xA1..=0xDF => char::from_u32(u32::from(code) + 0xFEC0),
        _ => None,
    }
}

fn graph_codes() -> impl Iterator<Item = (Key, u8)> {
    let rows = ROWS
        .iter()
        .zip(GRAPH)
        .flat_map(|(keys, codes)| keys.iter().copied().zip(codes.iter().copied()));
    rows.filter(|&(_, code)| code != 0)
}

/// The key that sent `code`, and what it types. Converters get the flags wrong in many ways, so
/// the character comes from the code alone, and a flag only chooses between keys that share one.
pub(super) fn read(flags: Flags, code: u8, switch: Mode) -> (Key, Option<char>) {
    let (layout, modifiers) = (layout(switch), flags.modifiers());
    let listed = |table: &[(Key, u8)]| {
        table
            .iter()
            .find(|entry| entry.1 == code)
            .map(|entry| entry.0)
    };
    let printed = |layers: [&Layer; 2], character: Option<char>| {
        layers.iter().find_map(|layer| layer.key(character?))
    };
    let keypad = KEYPAD
        .iter()
        .find(|entry| entry.1 == code || entry.2 == code)
        .map(|entry| entry.0);
    let has_ctrl = modifiers.contains(Modifier::Ctrl);
    let key = match code {
        _ if flags.has(Flags::TENKEY) => keypad.or(listed(SPECIAL)).or(listed(EDITING)),
        0x7F..=0x9F | 0xE0..=0xFF if modifiers.contains(Modifier::Graph) => graph_codes()
            .find(|entry| entry.1 == code)
            .map(|entry| entry.0)
            .or(keypad),
        KANA_BLANK => Some(KANA_BLANK_KEYS[switch as usize]),
        0xA1..=0xDF => printed([&layout.kana[0], &layout.kana[1]], character_of(code)),
        ..0x20 if has_ctrl => printed([&layout.plain, &layout.shift], character_of(code + 0x40)),
        ..=0x20 => listed(EDITING).or(listed(SPECIAL)),
        _ => printed([&layout.plain, &layout.shift], character_of(code)),
    };
    let types = !has_ctrl && key.is_some_and(|key| SPECIAL.iter().all(|entry| entry.0 != key));
    (key.unwrap_or(Unknown), character_of(code).filter(|_| types))
}

/// What the keyboard sends for `key`: whether it sets TENKEY, and the code.
pub(super) fn write(key: Key, modifiers: Modifiers, switch: Mode) -> Option<(bool, u8)> {
    let on = |modifier| modifiers.contains(modifier);
    if key == Pause && on(Modifier::Shift) {
        return Some((false, 0x03));
    }
    let shifted = SHIFTED
        .iter()
        .find(|&&(plain, _)| plain == key && on(Modifier::Shift));
    let key = shifted.map_or(key, |&(_, shifted)| shifted);
    let listed = |table: &[(Key, u8)]| {
        table
            .iter()
            .find(|entry| entry.0 == key)
            .map(|entry| entry.1)
    };
    let keypad = KEYPAD.iter().find(|entry| entry.0 == key);
    if let Some(code) = keypad
        .map(|entry| {
            if on(Modifier::Graph) {
                entry.2
            } else {
                entry.1
            }
        })
        .or(listed(SPECIAL))
    {
        return Some((true, code));
    }
    let graph = graph_codes()
        .find(|entry| entry.0 == key && on(Modifier::Graph))
        .map(|entry| entry.1);
    let code = listed(EDITING).or(graph).or_else(|| {
        let applied = if on(Modifier::Ctrl) {
            Modifiers::default()
        } else {
            modifiers
        };
        let character = layout(switch).character(key, applied)?;
        let code = (0x21..=0xDF).find(|&code| character_of(code) == Some(character))?;
        Some(if on(Modifier::Ctrl) && code >= 0x40 {
            code & 0x1F
        } else {
            code
        })
    })?;
    Some((false, code))
}
