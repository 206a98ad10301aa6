//! The keyboard's packets: how long each is, and what it says.

use super::commands;
use crate::model::{Fields, MessageName, Value, names_of_bits};

/// The keyboard sends one of these after a reset. They are also the releases of two keypad keys.
pub(super) const VERSIONS: [u8; 2] = [0xF0, 0xF1];
pub(super) const FIRST_JOYSTICK: u8 = 0xFE;
/// The bits that no joystick sets.
pub(super) const NO_JOYSTICK_BITS: u8 = 0x70;
pub(super) const FIRE: u8 = 0x80;
const JOYSTICK_BUTTONS: [&str; 8] = ["up", "down", "left", "right", "", "", "", "fire"];

/// How many bytes follow `first` in its packet. It is 0 for a byte that begins none.
pub(super) fn length_after(first: u8) -> usize {
    match first {
        0xF6 => 7,
        0xF7 => 5,
        0xF8..=0xFB | 0xFD => 2,
        0xFC => 6,
        FIRST_JOYSTICK.. => 1,
        _ => 0,
    }
}

/// Takes the six bytes from the year to the second. They are decimal digits, and are shown as they are,
/// since the computer leaves a part alone by sending other digits.
pub(super) fn clock_fields(clock: &[u8]) -> Fields {
    let join = |bytes: &[u8], separator| {
        let parts: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
        Value::from(parts.join(separator))
    };
    let (date, time) = clock.split_at(clock.len() / 2);
    vec![("date", join(date, "-")), ("time", join(time, ":"))]
}

pub(super) fn mouse_fields(dx: i64, dy: i64, [left, right]: [bool; 2]) -> Fields {
    let buttons = names_of_bits(&["left", "right"], u16::from(left) | u16::from(right) << 1);
    vec![
        ("dx", Value::Int(dx)),
        ("dy", Value::Int(dy)),
        ("buttons", buttons),
    ]
}

fn joystick(byte: u8) -> Value {
    names_of_bits(&JOYSTICK_BUTTONS, (byte & !NO_JOYSTICK_BITS).into())
}

pub(super) fn pad_fields(port: u8, state: u8) -> Fields {
    vec![("port", port.into()), ("buttons", joystick(state))]
}

/// The message for a whole packet. `y_grows_upwards` is so if the computer has moved the origin.
pub(super) fn describe(packet: &[u8], y_grows_upwards: bool) -> (MessageName, Fields) {
    let word = |high, low| Value::Int(u16::from_be_bytes([high, low]).into());
    match *packet {
        [0xF7, changes, x_high, x_low, y_high, y_low] => {
            let names = ["right_down", "right_up", "left_down", "left_up"];
            let fields = vec![
                ("x", word(x_high, x_low)),
                ("y", word(y_high, y_low)),
                ("changes", names_of_bits(&names, changes.into())),
            ];
            (MessageName::MousePosition, fields)
        }
        [first @ 0xF8..=0xFB, dx, dy] => {
            let dy = i64::from(dy as i8) * if y_grows_upwards { 1 } else { -1 };
            let buttons = [first & 2 != 0, first & 1 != 0];
            (
                MessageName::Mouse,
                mouse_fields((dx as i8).into(), dy, buttons),
            )
        }
        [0xFC, ref clock @ ..] => (MessageName::RtcRead, clock_fields(clock)),
        [0xFD, first, second] => {
            let fields = vec![
                ("port", 0.into()),
                ("buttons", joystick(first)),
                ("port_1_buttons", joystick(second)),
            ];
            (MessageName::Pad, fields)
        }
        [first @ FIRST_JOYSTICK..=0xFF, state] => {
            (MessageName::Pad, pad_fields(first - FIRST_JOYSTICK, state))
        }
        _ => {
            let setting = match packet[1] {
                0x20 => Some("memory"),
                command => commands::setting(command),
            };
            let field = setting.map(|name| ("setting", name.into()));
            (MessageName::Status, Vec::from_iter(field))
        }
    }
}
