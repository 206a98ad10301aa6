//! The fields of one report, and the reading of its bytes by them.

use std::ops::RangeInclusive;

use super::keymap::{CONSUMER, KEYBOARD, Usage};
use super::report::{Mouse, Report, X};

/// The fields of one report.
#[derive(Debug)]
pub(super) struct Layout {
    pub id: u8,
    /// With the ID, if there is one.
    pub bits: usize,
    /// Only those that can hold a key, a lamp or a part of a mouse.
    pub fields: Vec<Field>,
}

/// One main item: `count` values of `size` bits each.
#[derive(Debug)]
pub(super) struct Field {
    pub offset: usize,
    pub size: usize,
    pub count: usize,
    pub usages: Vec<RangeInclusive<u32>>,
    pub logical: RangeInclusive<i64>,
    /// Each value is the index of a usage that is on. Otherwise each has a usage of its own.
    pub is_array: bool,
    pub is_relative: bool,
}

impl Layout {
    /// In bytes.
    pub fn length(&self) -> usize {
        self.bits.div_ceil(8)
    }

    /// Whether it has nothing that is read, as a vendor's own report.
    pub fn is_opaque(&self) -> bool {
        self.fields.is_empty()
    }

    pub fn has_page(&self, page: u16) -> bool {
        let mut ranges = self.fields.iter().flat_map(|field| &field.usages);
        ranges.any(|range| Usage(*range.start()).page() == page)
    }

    /// A game pad has an X too, but an absolute one.
    pub fn is_mouse(&self) -> bool {
        let has_x = |field: &Field| field.usages.iter().any(|range| range.contains(&X.0));
        self.fields
            .iter()
            .any(|field| field.is_relative && has_x(field))
    }

    /// It is `None` if `bytes` are too few.
    pub fn read(&self, bytes: &[u8]) -> Option<Report> {
        let bytes = bytes.get(..self.length())?;
        let mut report = Report {
            mouse: self.is_mouse().then(Mouse::default),
            ..Report::default()
        };
        for field in &self.fields {
            if field.is_array {
                field.read_array(bytes, &mut report);
            } else {
                field.read_variables(bytes, &mut report);
            }
        }
        Some(report)
    }
}

impl Field {
    pub fn usages(&self) -> impl Iterator<Item = Usage> {
        self.usages.iter().cloned().flatten().map(Usage)
    }

    /// The usage of each value. Those beyond the last usage have that one too.
    fn variable_usages(&self) -> impl Iterator<Item = Usage> {
        let last = self.usages.last().map(|range| Usage(*range.end()));
        self.usages().chain(last.into_iter().cycle())
    }

    fn values(&self, bytes: &[u8]) -> impl Iterator<Item = i64> {
        (0..self.count).map(move |index| {
            let first = self.offset + index * self.size;
            let bit = |place: usize| i64::from(bytes[place / 8] >> (place % 8) & 1);
            let value = (first..first + self.size).rfold(0, |high, place| high << 1 | bit(place));
            let is_negative = *self.logical.start() < 0 && value >> (self.size - 1) != 0;
            value - (i64::from(is_negative) << self.size)
        })
    }

    fn read_variables(&self, bytes: &[u8], report: &mut Report) {
        for (usage, value) in self.variable_usages().zip(self.values(bytes)) {
            // A wider control on the consumer page is a knob or a wheel, and not a key.
            if usage.page() != CONSUMER || self.size == 1 || self.logical == (0..=1) {
                report.add(usage, value);
            }
        }
    }

    fn read_array(&self, bytes: &[u8], report: &mut Report) {
        let has_keys = Usage(*self.usages[0].start()).page() == KEYBOARD;
        for value in self.values(bytes) {
            let index = usize::try_from(value - self.logical.start()).ok();
            let index = index.filter(|_| self.logical.contains(&value));
            match index.and_then(|index| self.usages().nth(index)) {
                Some(usage) => report.add(usage, 1),
                None if has_keys && value != 0 => report.undeclared_code = Some(value),
                None => {}
            }
        }
    }
}
