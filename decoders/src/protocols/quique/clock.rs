//! The real-time clock's eight fields, in packed BCD.

use std::ops::RangeInclusive;

use crate::engine::Out;
use crate::model::{ErrorCode, Fields, Span};

const FIELDS: [(&str, RangeInclusive<u8>); 8] = [
    ("year", 0..=99),
    ("month", 1..=12),
    ("day", 1..=31),
    ("weekday", 0..=7),
    ("half of the day", 0..=1),
    ("hour", 0..=11),
    ("minute", 0..=59),
    ("second", 0..=59),
];

/// Sunday is 7 from the ROM, and 0 from the emulators.
const WEEKDAYS: [&str; 7] = [
    "Sunday",
    "Monday",
    "Tuesday",
    "Wednesday",
    "Thursday",
    "Friday",
    "Saturday",
];

/// A field that makes no sense earns a warning, and is shown as it was sent, in brackets.
pub(super) fn describe(span: Span, payload: &[u8], out: &mut Out) -> Fields {
    let Ok(raw) = <[u8; 8]>::try_from(payload) else {
        return Vec::new();
    };
    let values: [Option<u8>; 8] = std::array::from_fn(|index| {
        let ((name, range), byte) = (&FIELDS[index], raw[index]);
        let value = Some((byte >> 4) * 10 + (byte & 0x0F))
            .filter(|value| byte & 0x0F <= 9 && range.contains(value));
        if value.is_none() {
            let (least, most) = (range.start(), range.end());
            let message =
                format!("expected the {name} in BCD, from {least} to {most}, saw {byte:02X}");
            out.warning(span, ErrorCode::Unexpected, message);
        }
        value
    });
    let show = |index: usize, text: &dyn Fn(u8) -> String| {
        values[index].map_or(format!("[{:02X}]", raw[index]), text)
    };
    let plain = |index| show(index, &|value| format!("{value:02}"));
    let year = show(0, &|year| {
        format!("{}{year:02}", if year >= 92 { 19 } else { 20 })
    });
    let hour = show(5, &|hour| {
        format!("{:02}", hour + 12 * values[4].unwrap_or(0))
    });
    vec![
        ("date", format!("{year}-{}-{}", plain(1), plain(2)).into()),
        ("time", format!("{hour}:{}:{}", plain(6), plain(7)).into()),
        (
            "weekday",
            show(3, &|day| WEEKDAYS[usize::from(day % 7)].into()).into(),
        ),
    ]
}
