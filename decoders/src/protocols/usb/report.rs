//! What a report says.

use super::keymap::{BUTTONS, DESKTOP, KEYBOARD, LEDS, Usage};
use crate::model::{Fields, Modifier, Value, names_of_bits};

pub(super) const BOOT_KEYBOARD_LENGTH: usize = 8;
pub(super) const MIN_BOOT_MOUSE_LENGTH: usize = 3;
pub(super) const ERROR_ROLL_OVER: u8 = 0x01;

pub(super) const X: Usage = Usage::new(DESKTOP, 0x30);
const Y: Usage = Usage::new(DESKTOP, 0x31);
const WHEEL: Usage = Usage::new(DESKTOP, 0x38);
/// No keyboard has more keys, but a descriptor can declare thousands.
const MAX_KEYS: usize = 256;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Report {
    /// The keys that are down, in the order of the report.
    pub keys: Vec<Usage>,
    /// One of the three codes with which a keyboard says that it cannot tell which keys are down.
    pub fault: Option<u8>,
    /// A key's code that is outside the range which the descriptor declares.
    pub undeclared_code: Option<i64>,
    pub mouse: Option<Mouse>,
    /// The lamps, if the report has any. Num Lock is bit 0.
    pub leds: Option<u8>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Mouse {
    pub buttons: u16,
    x: i64,
    y: i64,
    wheel: Option<i64>,
}

impl Report {
    /// It is `None` if there are too few bytes. A fourth is nearly always a wheel.
    pub fn of_boot_mouse(bytes: &[u8]) -> Option<Report> {
        let signed = |index: usize| bytes.get(index).map(|&byte| i64::from(byte as i8));
        let mouse = Mouse {
            x: signed(1)?,
            y: signed(2)?,
            wheel: signed(3),
            buttons: u16::from(bytes[0] & 0x1F),
        };
        Some(Report {
            mouse: Some(mouse),
            ..Report::default()
        })
    }

    /// Whether a key is down that is no modifier.
    pub fn has_plain_key(&self) -> bool {
        self.keys.iter().any(|usage| !usage.is_modifier())
    }

    /// Takes the value of one control, and returns false if it has no meaning here. Those of a mouse
    /// count only if `mouse` is set.
    pub fn add(&mut self, usage: Usage, value: i64) -> bool {
        let is_on = value != 0;
        match (usage.page(), usage.id(), &mut self.mouse) {
            (KEYBOARD, id @ 1..=3, _) if is_on => self.fault = Some(id as u8),
            (LEDS, id @ 1..=5, _) => *self.leds.get_or_insert(0) |= u8::from(is_on) << (id - 1),
            (BUTTONS, id @ 1..=16, Some(mouse)) => mouse.buttons |= u16::from(is_on) << (id - 1),
            (.., Some(mouse)) if usage == X => mouse.x += value,
            (.., Some(mouse)) if usage == Y => mouse.y += value,
            (.., Some(mouse)) if usage == WHEEL => *mouse.wheel.get_or_insert(0) += value,
            _ if is_on && usage.is_key() && self.keys.len() < MAX_KEYS => self.keys.push(usage),
            _ => return false,
        }
        true
    }
}

impl Mouse {
    pub fn has_moved(self) -> bool {
        (self.x, self.y, self.wheel.unwrap_or(0)) != (0, 0, 0)
    }

    /// The signs are those of a PS/2 mouse, so that a message means the same in every protocol.
    pub fn fields(self) -> Fields {
        const NAMES: [&str; 5] = ["left", "right", "middle", "back", "forward"];
        let mut fields = vec![
            ("dx", Value::Int(self.x)),
            ("dy", Value::Int(-self.y)),
            ("buttons", names_of_bits(&NAMES, self.buttons)),
        ];
        fields.extend(self.wheel.map(|wheel| ("wheel", Value::Int(-wheel))));
        fields
    }
}

/// The locks of the first three lamps.
pub(super) const LAMP_LOCKS: [Modifier; 3] =
    [Modifier::NumLock, Modifier::CapsLock, Modifier::ScrollLock];

pub(super) fn led_fields(leds: u8) -> Fields {
    let lamps = [
        ("caps", 1),
        ("num", 0),
        ("scroll", 2),
        ("compose", 3),
        ("kana", 4),
    ];
    let lamps = lamps
        .into_iter()
        .map(|(name, bit)| (name, bit, leds >> bit & 1 != 0));
    // A PC keyboard lacks the last two, so they are named only while they are on.
    let shown = lamps.filter(|&(_, bit, is_on)| bit < LAMP_LOCKS.len() || is_on);
    shown.map(|(name, _, is_on)| (name, is_on.into())).collect()
}
