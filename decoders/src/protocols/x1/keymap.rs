//! The keyboard sends characters in JIS X 0201, not scan codes. These tables map between the
//! characters and the keys that send them.

use super::Mode;
use crate::keyboard::layout::{JIS, JIS_KANA, Layer, Layout, ROWS};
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
    /// The modifiers of the other five flags, from bit 0 up.
    pub const MODIFIERS: [Modifier; 5] = [
        Modifier::Ctrl,
        Modifier::Shift,
        Modifier::Kana,
        Modifier::CapsLock,
        Modifier::Graph,
    ];

    /// The name of each flag, from bit 0 up.
    pub const NAMES: [&str; 8] = [
        "ctrl", "shift", "kana", "caps", "graph", "repeat", "key", "tenkey",
    ];

    pub fn from_wire(byte: u8) -> Flags {
        Flags(!byte)
    }

    pub fn to_wire(self) -> u8 {
        !self.0
    }

    pub fn set(&mut self, flag: u8, on: bool) {
        self.0 = if on { self.0 | flag } else { self.0 & !flag };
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
        names_of_bits(&Flags::NAMES, self.0.into())
    }
}

#[rustfmt::skip]
const SWITCH_A: Layout = Layout {
    plain: JIS.plain,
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

/// The code of a character frame that names no key.
pub(super) const NO_CODE: u8 = 0x00;
/// The codes below this one are control codes.
pub(super) const FIRST_PRINTABLE: u8 = 0x20;
/// As in ASCII, CTRL keeps only these bits of a character from `@` on.
const CTRL_MASK: u8 = 0x1F;
/// What BREAK sends with Shift.
const SHIFTED_BREAK: u8 = 0x03;
const FIRST_KANA: u8 = 0xA1;
const LAST_KANA: u8 = 0xDF;
/// Adding this to the code of a kana gives its half-width form in Unicode.
const KANA_TO_UNICODE: u32 = 0xFEC0;

/// With Shift and Kana, one key sends this blank.
const KANA_BLANK: u8 = 0xA0;
/// That key with the switch at A, and at B.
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
    (NumpadMultiply, b'*', 0x9B), (NumpadAdd, b'+', 0x9D),
    (NumpadComma, b',', 0x9F), (NumpadSubtract, b'-', 0x9C),
    (NumpadDecimal, b'.', 0x91), (NumpadDivide, b'/', 0x9E),
    (NumpadEqual, b'=', 0x90), (NumpadEnter, 0x0D, 0x0D),
];

/// With Shift held, the first key of each pair is sent as the second.
pub(super) const SHIFTED: &[(Key, Key)] = &[
    (F1, F6),
    (F2, F7),
    (F3, F8),
    (F4, F9),
    (F5, F10),
    (Home, Clear),
    (Backspace, Insert),
];

/// The keys outside the keypad that also set the TENKEY flag.
#[rustfmt::skip]
const SPECIAL: &[(Key, u8)] = &[
    (F1, 0x71), (F2, 0x72), (F3, 0x73), (F4, 0x74), (F5, 0x75),
    (F6, 0x76), (F7, 0x77), (F8, 0x78), (F9, 0x79), (F10, 0x7A),
    (ArrowRight, 0x1C), (ArrowLeft, 0x1D), (ArrowUp, 0x1E),
    (ArrowDown, 0x1F), (Home, 0x0B), (Clear, 0x0C),
    (Copy, 0xE1), (Help, 0xE2), (Convert, 0xE8), (RollDown, 0xEB), (RollUp, 0xEC),
];

/// The keys that have a fixed code and do not set TENKEY. BREAK (`Pause`) has two codes.
const EDITING: &[(Key, u8)] = &[
    (Backspace, 0x08),
    (Insert, 0x12),
    (Tab, 0x09),
    (Enter, 0x0D),
    (Pause, 0x13),
    (Pause, SHIFTED_BREAK),
    (Escape, 0x1B),
    (Space, 0x20),
];

/// The keys of a game frame, in the order in which their bits are sent.
#[rustfmt::skip]
pub(super) const GAME_KEYS: [Key; 24] = [
    KeyQ, KeyW, KeyE, KeyA, KeyD, KeyZ, KeyX, KeyC,
    Numpad7, Numpad4, Numpad1, Numpad8, Numpad2, Numpad9, Numpad6, Numpad3,
    Escape, Digit1, NumpadSubtract, NumpadAdd, NumpadMultiply, Tab, Space, Enter,
];

/// The bit of `key` in a game frame, or 0. Both Return keys share one.
pub(super) fn game_bit(key: Key) -> u32 {
    let key = if key == NumpadEnter { Enter } else { key };
    GAME_KEYS
        .iter()
        .position(|&known| known == key)
        .map_or(0, |index| 1 << (GAME_KEYS.len() - 1 - index))
}

/// The three bytes of the game frame for `word`.
pub(super) fn game_bytes(word: u32) -> [u8; 3] {
    let [_, bytes @ ..] = word.to_be_bytes();
    bytes
}

fn character_of(code: u8) -> Option<char> {
    match code {
        0x09 => Some('\t'),
        0x0D => Some('\n'),
        0x5C => Some('¥'),
        0x7E => Some('‾'),
        0x20..=0x7D => Some(code.into()),
        KANA_BLANK => Some(' '),
        FIRST_KANA..=LAST_KANA => char::from_u32(u32::from(code) + KANA_TO_UNICODE),
        _ => None,
    }
}

/// Each key of the main block with the code that it sends with GRAPH.
fn graph_codes() -> impl Iterator<Item = (Key, u8)> {
    let rows = ROWS
        .iter()
        .zip(GRAPH)
        .flat_map(|(keys, codes)| keys.iter().copied().zip(codes.iter().copied()));
    rows.filter(|&(_, code)| code != 0)
}

fn key_in(table: &[(Key, u8)], code: u8) -> Option<Key> {
    let &(key, _) = table.iter().find(|&&(_, known)| known == code)?;
    Some(key)
}

fn code_in(table: &[(Key, u8)], key: Key) -> Option<u8> {
    let &(_, code) = table.iter().find(|&&(known, _)| known == key)?;
    Some(code)
}

/// The keypad key that sends `code`, with or without GRAPH.
fn keypad_key(code: u8) -> Option<Key> {
    let &(key, ..) = KEYPAD
        .iter()
        .find(|&&(_, plain, graph)| code == plain || code == graph)?;
    Some(key)
}

/// The key that has the character of `code` on one of `layers`.
fn key_on_layers(layers: [&Layer; 2], code: u8) -> Option<Key> {
    let character = character_of(code)?;
    layers.iter().find_map(|layer| layer.key(character))
}

/// The key that sent `code`, and what it types. Converters get the flags wrong in many ways, so
/// the character comes from the code alone, and a flag only chooses between keys that share a code.
pub(super) fn decode(flags: Flags, code: u8, switch: Mode) -> (Key, Option<char>) {
    let (layout, modifiers) = (layout(switch), flags.modifiers());
    let latin_layers = [&layout.plain, &layout.shift];
    let has_ctrl = modifiers.contains(Modifier::Ctrl);
    let key = match code {
        _ if flags.has(Flags::TENKEY) => keypad_key(code)
            .or(key_in(SPECIAL, code))
            .or(key_in(EDITING, code)),
        // These are the X1's graphic characters.
        0x7F..=0x9F | 0xE0..=0xFF if modifiers.contains(Modifier::Graph) => graph_codes()
            .find(|&(_, known)| known == code)
            .map(|(key, _)| key)
            .or(keypad_key(code)),
        KANA_BLANK => Some(KANA_BLANK_KEYS[switch as usize]),
        FIRST_KANA..=LAST_KANA => key_on_layers(layout.kana.each_ref(), code),
        ..FIRST_PRINTABLE if has_ctrl => key_on_layers(latin_layers, code + b'@'),
        ..=b' ' => key_in(EDITING, code).or(key_in(SPECIAL, code)),
        _ => key_on_layers(latin_layers, code),
    };
    let types_text = !has_ctrl && key.is_some_and(|key| code_in(SPECIAL, key).is_none());
    let character = if types_text { character_of(code) } else { None };
    (key.unwrap_or(Unknown), character)
}

/// What the keyboard sends for a key.
pub(super) struct EncodedKey {
    pub code: u8,
    pub sets_tenkey: bool,
}

/// Returns `None` if the keyboard has no such key, or sends nothing for it with these modifiers.
pub(super) fn encode(key: Key, modifiers: Modifiers, switch: Mode) -> Option<EncodedKey> {
    let has_shift = modifiers.contains(Modifier::Shift);
    let has_graph = modifiers.contains(Modifier::Graph);
    let key = match SHIFTED.iter().find(|&&(plain, _)| plain == key) {
        Some(&(_, shifted)) if has_shift => shifted,
        _ => key,
    };
    let keypad_code = KEYPAD
        .iter()
        .find(|&&(known, ..)| known == key)
        .map(|&(_, plain, graph)| if has_graph { graph } else { plain });
    if let Some(code) = keypad_code.or(code_in(SPECIAL, key)) {
        return Some(EncodedKey {
            code,
            sets_tenkey: true,
        });
    }
    let code = if key == Pause && has_shift {
        SHIFTED_BREAK
    } else if let Some(code) = code_in(EDITING, key) {
        code
    } else if has_graph && let Some((_, code)) = graph_codes().find(|&(known, _)| known == key) {
        code
    } else {
        character_code(key, modifiers, switch)?
    };
    Some(EncodedKey {
        code,
        sets_tenkey: false,
    })
}

/// Whether `bytes` are a character frame with the code of `key`. It is `None` for a game frame.
pub(super) fn has_code_of(bytes: &[u8], key: Key, modifiers: Modifiers) -> Option<bool> {
    let &[_, code] = bytes else { return None };
    let is_sent = |switch| encode(key, modifiers, switch).is_some_and(|sent| sent.code == code);
    Some(is_sent(Mode::A) || is_sent(Mode::B))
}

/// The code of the character that the layout gives `key`. CTRL overrides the other modifiers.
fn character_code(key: Key, modifiers: Modifiers, switch: Mode) -> Option<u8> {
    let has_ctrl = modifiers.contains(Modifier::Ctrl);
    let applied = if has_ctrl {
        Modifiers::default()
    } else {
        modifiers
    };
    let character = layout(switch).character(key, applied)?;
    let code = (b'!'..=LAST_KANA).find(|&code| character_of(code) == Some(character))?;
    Some(if has_ctrl && code >= b'@' {
        code & CTRL_MASK
    } else {
        code
    })
}
