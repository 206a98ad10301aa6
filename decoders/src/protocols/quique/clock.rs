//! The real-time clock's eight fields, in packed BCD.

use std::ops::RangeInclusive;

use crate::engine::Out;
use crate::model::{ErrorCode, Fields, Span};

pub(super) const FIELD_COUNT: usize = 8;
/// The ROM's calendar starts in 1992, so a two-digit year from this one on is in the 1900s.
const FIRST_YEAR: u8 = 92;

/// The name and the valid values of each field, in the order in which they are sent.
const FIELDS: [(&str, RangeInclusive<u8>); FIELD_COUNT] = [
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

/// One field as it was sent, and its value if it is valid.
#[derive(Clone, Copy)]
struct Field {
    byte: u8,
    value: Option<u8>,
}

impl Field {
    /// Formats a valid value with `format`. An invalid one is shown as it was sent, in brackets.
    fn show(self, format: impl FnOnce(u8) -> String) -> String {
        match self.value {
            Some(value) => format(value),
            None => format!("[{:02X}]", self.byte),
        }
    }

    fn two_digits(self) -> String {
        self.show(|value| format!("{value:02}"))
    }
}

fn from_bcd(byte: u8) -> Option<u8> {
    let (tens, ones) = (byte >> 4, byte & 0x0F);
    (tens <= 9 && ones <= 9).then_some(tens * 10 + ones)
}

/// The date, time and weekday in `payload`, as a message's fields. Warns of each invalid value.
pub(super) fn describe(span: Span, payload: &[u8], out: &mut Out) -> Fields {
    if payload.len() != FIELD_COUNT {
        return Vec::new();
    }
    let fields: [Field; FIELD_COUNT] = std::array::from_fn(|index| {
        let (name, range) = &FIELDS[index];
        let byte = payload[index];
        let value = from_bcd(byte).filter(|value| range.contains(value));
        if value.is_none() {
            let (min, max) = (range.start(), range.end());
            let message =
                format!("expected the {name} in BCD, from {min} to {max}, saw {byte:02X}");
            out.warning(span, ErrorCode::Unexpected, message);
        }
        Field { byte, value }
    });
    let [year, month, day, weekday, half_of_day, hour, minute, second] = fields;
    let year = year.show(|year| {
        let century = if year >= FIRST_YEAR { 19 } else { 20 };
        format!("{century}{year:02}")
    });
    let hour = hour.show(|hour| format!("{:02}", hour + 12 * half_of_day.value.unwrap_or(0)));
    let date = format!("{year}-{}-{}", month.two_digits(), day.two_digits());
    let time = format!("{hour}:{}:{}", minute.two_digits(), second.two_digits());
    let weekday = weekday.show(|day| WEEKDAYS[usize::from(day) % WEEKDAYS.len()].into());
    vec![
        ("date", date.into()),
        ("time", time.into()),
        ("weekday", weekday.into()),
    ]
}
