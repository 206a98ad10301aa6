//! The two tokens that make up nearly all of any VCD, recognised without a loop over their bytes.

/// How many bytes [`token`] looks at: a `#`, 16 digits, and the white space after them.
pub(super) const LOOKAHEAD: usize = 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// `#` and up to 16 digits.
    Time(u64),
    /// 0 or 1, and an identifier of one or two characters.
    Level(bool, &'a [u8]),
}

/// Multiplying a byte by this repeats it in all eight bytes of a word.
const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const ASCII_ZEROS: u64 = b'0' as u64 * EACH_BYTE;
const TOP_BITS: u64 = 0x80 * EACH_BYTE;
/// Adding this sets the top bit of each byte that is 10 or more.
const TEN_TO_TOP_BIT: u64 = (0x80 - 10) * EACH_BYTE;

/// How many digits `bytes` begins with, and their value. All eight are handled at once, in a `u64`.
#[inline]
fn leading_digits(bytes: [u8; 8]) -> (usize, u64) {
    let word = u64::from_le_bytes(bytes) ^ ASCII_ZEROS;
    // A carry can only come from a byte that is not a digit, and those after it do not count.
    let non_digits = (word.wrapping_add(TEN_TO_TOP_BIT) | word) & TOP_BITS;
    let count = non_digits.trailing_zeros() / 8;
    // Shift out the other bytes, which pads the number with leading zeros. Then join neighbouring
    // digits into numbers of two digits, of four, and of eight.
    let word = word.checked_shl(64 - 8 * count).unwrap_or(0);
    let pairs = (word.wrapping_mul(10) + (word >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (count as usize, (fours & 0xFFFF) * 10_000 + (fours >> 32))
}

/// The token that `bytes` begins with, and its length with the white space byte after it.
#[inline]
pub(super) fn token(bytes: &[u8; LOOKAHEAD]) -> Option<(Token<'_>, usize)> {
    const POWERS_OF_TEN: [u64; 9] = [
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
            let (mut count, mut ticks) = leading_digits(eights[0]);
            if count == 8 {
                let (more, rest) = leading_digits(eights[1]);
                (count, ticks) = (8 + more, ticks * POWERS_OF_TEN[more] + rest);
            }
            (count > 0 && bytes[count + 1] <= b' ').then_some((Token::Time(ticks), count + 2))
        }
        [value @ (b'0' | b'1'), b'!'..=0xFF, 0..=b' ', ..] => {
            Some((Token::Level(value == b'1', &bytes[1..2]), 3))
        }
        [value @ (b'0' | b'1'), b'!'..=0xFF, _, 0..=b' ', ..] => {
            Some((Token::Level(value == b'1', &bytes[1..3]), 4))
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
                ("#", digits) if digits.len() <= 16 => digits.parse().ok().map(Token::Time),
                (value @ ("0" | "1"), id) if (1..=2).contains(&id.len()) => {
                    Some(Token::Level(value == "1", id.as_bytes()))
                }
                _ => None,
            };
            let found = token(padded.as_bytes().first_chunk().unwrap());
            prop_assert_eq!(found, expected.map(|token| (token, word.len() + 1)));
        }
    }
}
