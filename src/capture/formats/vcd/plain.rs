//! The two tokens that make up nearly all of any VCD, recognised without a loop over their bytes.

/// How many bytes [`token`] looks at.
pub(super) const LOOKAHEAD: usize = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Plain<'a> {
    /// `#` and up to 16 digits.
    Time(u64),
    /// 0 or 1, and an identifier of one or two characters.
    Level(bool, &'a [u8]),
}

const ONES: u64 = 0x0101_0101_0101_0101;

/// How many of these bytes are digits before the first that is not, and their value.
#[inline]
fn digits(bytes: [u8; 8]) -> (usize, u64) {
    let word = u64::from_le_bytes(bytes) ^ (0x30 * ONES);
    // A byte over 9 sets its top bit here. A carry only spoils the bytes after it.
    let count = ((word.wrapping_add(0x76 * ONES) | word) & (0x80 * ONES)).trailing_zeros() / 8;
    let word = word.checked_shl(64 - 8 * count).unwrap_or(0);
    let pairs = (word.wrapping_mul(10) + (word >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (count as usize, (fours & 0xFFFF) * 10_000 + (fours >> 32))
}

/// The token that `bytes` begins with, and its length with the white space byte after it.
#[inline]
pub(super) fn token(bytes: &[u8; LOOKAHEAD]) -> Option<(Plain<'_>, usize)> {
    const POWERS: [u64; 9] = [
        1,
        10,
        100,
        1_000,
        10_000,
        100_000,
        1_000_000,
        10_000_000,
        100_000_000,
    ];
    match *bytes {
        [b'#', ..] => {
            let (eights, _) = bytes[1..].as_chunks::<8>();
            let (mut count, mut ticks) = digits(eights[0]);
            if count == 8 {
                let (more, rest) = digits(eights[1]);
                (count, ticks) = (8 + more, ticks * POWERS[more] + rest);
            }
            (count > 0 && bytes[count + 1] <= b' ').then_some((Plain::Time(ticks), count + 2))
        }
        [value @ (b'0' | b'1'), b'!'..=0xFF, 0..=b' ', ..] => {
            Some((Plain::Level(value == b'1', &bytes[1..2]), 3))
        }
        [value @ (b'0' | b'1'), b'!'..=0xFF, _, 0..=b' ', ..] => {
            Some((Plain::Level(value == b'1', &bytes[1..3]), 4))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::testing::seeded;

    proptest! {
        #![proptest_config(seeded(3_000))]

        #[test]
        fn agrees_with_splitting_and_parsing(text in "[#01][0-9]{0,17}[ \n\r!:/.é]?[0-9 #]{0,3}") {
            let padded = format!("{text:<LOOKAHEAD$}");
            let word = text.split_ascii_whitespace().next().unwrap();
            let expected = match word.split_at(1) {
                ("#", digits) if digits.len() <= 16 => digits.parse().ok().map(Plain::Time),
                (value @ ("0" | "1"), id) if (1..=2).contains(&id.len()) => Some(Plain::Level(value == "1", id.as_bytes())),
                _ => None,
            };
            prop_assert_eq!(token(padded.as_bytes().first_chunk().unwrap()), expected.map(|plain| (plain, word.len() + 1)));
        }
    }
}
