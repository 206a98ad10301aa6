//! Splits a report descriptor into its items.
//!
//! The crates that do this refuse a whole descriptor for one item that hosts pass over.

const LONG_ITEM: u8 = 0xFE;

// The prefix of each item, without the two bits that give the size of its data.
pub(super) const INPUT: u8 = 0x80;
pub(super) const OUTPUT: u8 = 0x90;
pub(super) const COLLECTION: u8 = 0xA0;
pub(super) const END_COLLECTION: u8 = 0xC0;
pub(super) const USAGE_PAGE: u8 = 0x04;
pub(super) const LOGICAL_MINIMUM: u8 = 0x14;
pub(super) const LOGICAL_MAXIMUM: u8 = 0x24;
pub(super) const REPORT_SIZE: u8 = 0x74;
pub(super) const REPORT_ID: u8 = 0x84;
pub(super) const REPORT_COUNT: u8 = 0x94;
pub(super) const PUSH: u8 = 0xA4;
pub(super) const POP: u8 = 0xB4;
pub(super) const USAGE: u8 = 0x08;
pub(super) const USAGE_MINIMUM: u8 = 0x18;
pub(super) const USAGE_MAXIMUM: u8 = 0x28;
pub(super) const DELIMITER: u8 = 0xA8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Item<'a> {
    pub tag: u8,
    /// An item with no data has the value 0.
    pub data: &'a [u8],
}

impl Item<'_> {
    /// The first item of `bytes`, and the bytes after it. It is `None` if that item is cut off.
    pub fn split(bytes: &[u8]) -> Option<(Item<'_>, &[u8])> {
        let (tag, length, rest) = match bytes {
            [LONG_ITEM, length, _, rest @ ..] => (LONG_ITEM, usize::from(*length), rest),
            [prefix, rest @ ..] => (prefix & !3, [0, 1, 2, 4][usize::from(prefix & 3)], rest),
            [] => return None,
        };
        let (data, rest) = rest.split_at_checked(length)?;
        Some((Item { tag, data }, rest))
    }

    /// A main item uses up the local items before it, even if HID reserves its tag.
    pub fn is_main(self) -> bool {
        self.tag & 0x0C == 0
    }

    pub fn unsigned(self) -> u32 {
        let bytes = self.data.iter();
        bytes.rfold(0, |high, &byte| high << 8 | u32::from(byte))
    }

    pub fn signed(self) -> i32 {
        let unused_bits = 32 - 8 * self.data.len().clamp(1, 4);
        (self.unsigned() << unused_bits) as i32 >> unused_bits
    }
}
