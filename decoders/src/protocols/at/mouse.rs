//! Mouse packets: what they say, and how well some bytes resemble them.

use crate::model::{Fields, Value, names_of_bits};

pub(super) const ALWAYS_SET: u8 = 0x08;
const X_SIGN: u8 = 0x10;
const Y_SIGN: u8 = 0x20;
const OVERFLOW: u8 = 0xC0;

/// Takes a packet of three or four bytes.
pub(super) fn fields(packet: &[u8]) -> Fields {
    let flags = packet[0];
    let movement =
        |byte: u8, sign: u8| Value::Int(i64::from(byte) - if flags & sign != 0 { 256 } else { 0 });
    let (wheel, side_buttons) = match packet.get(3) {
        // The five-button form keeps four bits for the wheel; a plain wheel never turns that fast.
        Some(&byte @ 0x08..=0x3F) => (Some((byte << 4) as i8 >> 4), byte >> 4),
        byte => (byte.map(|&byte| byte as i8), 0),
    };
    let buttons = u16::from(flags & 7 | side_buttons << 3);
    let mut fields = vec![
        ("dx", movement(packet[1], X_SIGN)),
        ("dy", movement(packet[2], Y_SIGN)),
        (
            "buttons",
            names_of_bits(&["left", "right", "middle", "back", "forward"], buttons),
        ),
    ];
    fields.extend(wheel.map(|wheel| ("wheel", Value::Int(wheel.into()))));
    fields.extend((flags & OVERFLOW != 0).then(|| ("overflow", true.into())));
    fields
}

/// How many things about `packet` are legal but rare, or `None` if it cannot be one.
/// A lost byte is `None` and fits anywhere.
pub(super) fn oddities(packet: &[Option<u8>]) -> Option<usize> {
    let Some(flags) = packet[0] else {
        return Some(0);
    };
    let byte = |index: usize| packet.get(index).copied().flatten();
    let is_far =
        |index, sign| byte(index).is_some_and(|byte| (byte >= 0x80) != (flags & sign != 0));
    let odd_wheel = byte(3).is_some_and(|byte| {
        (0x40..0xF0).contains(&byte) || byte & 0xC8 == ALWAYS_SET && byte & 0x0F < 0x0E
    });
    let odd = [
        flags & OVERFLOW != 0,
        is_far(1, X_SIGN),
        is_far(2, Y_SIGN),
        odd_wheel,
    ];
    (flags & ALWAYS_SET != 0).then(|| odd.into_iter().filter(|&odd| odd).count())
}
