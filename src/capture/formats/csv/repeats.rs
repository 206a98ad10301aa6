//! Counts the rows that repeat the levels of the first, without splitting them.

/// Rows are compared in words of this many bytes.
const WORD_BYTES: usize = size_of::<u128>();
/// Rows with more words than this are left to the parser.
const MAX_WORDS: usize = 8;
/// The low four bits of each byte, which hold the value of an ASCII digit.
const LOW_NIBBLES: u128 = u128::from_ne_bytes([0x0F; WORD_BYTES]);
/// Adding this carries out of each nibble that is over 9.
const SIXES: u128 = u128::from_ne_bytes([6; WORD_BYTES]);

/// How many rows after the first are identical to it, for rows of `length` bytes. Such text equals
/// itself shifted by one row, so it is compared in large chunks.
pub(super) fn identical_rows(bytes: &[u8], length: usize) -> usize {
    const CHUNK: usize = 64;
    let (earlier, later) = (bytes, &bytes[length..]);
    let chunks = earlier
        .as_chunks::<CHUNK>()
        .0
        .iter()
        .zip(later.as_chunks::<CHUNK>().0);
    let in_chunks = chunks.take_while(|(a, b)| a == b).count() * CHUNK;
    let rest = earlier[in_chunks..].iter().zip(&later[in_chunks..]);
    let in_rest = rest.take_while(|(a, b)| a == b).count();
    (in_chunks + in_rest) / length
}

/// How many rows after the first differ from it only in the digits of a time that never falls. The
/// time is the first `time_length` bytes of a row. The last rows of `bytes` may be missed, and are
/// then left to the parser.
pub(super) fn later_rows(bytes: &[u8], length: usize, time_length: usize) -> usize {
    // The first word holds the time. A longer time changes in its last digits, so the words start
    // after its first ones, and those must stay the same.
    let skipped = time_length.saturating_sub(WORD_BYTES);
    let word_count = (length - skipped).div_ceil(WORD_BYTES);
    // The words are big-endian, so that comparing two of them compares the times.
    let word = |row: usize, index: usize| {
        bytes
            .get(row * length + skipped + index * WORD_BYTES..)?
            .first_chunk()
            .map(|word| u128::from_be_bytes(*word))
    };
    // The bytes of word `index` whose offset in the row passes `is_set`.
    let mask = |index: usize, is_set: &dyn Fn(usize) -> bool| {
        u128::from_be_bytes(std::array::from_fn(|byte| {
            if is_set(skipped + index * WORD_BYTES + byte) {
                0xFF
            } else {
                0
            }
        }))
    };
    // Building the masks takes time, so first check that the second row has the same levels.
    if word_count > MAX_WORDS
        || bytes.get(length + time_length..2 * length) != Some(&bytes[time_length..length])
    {
        return 0;
    }
    let digits = mask(0, &|at| at < time_length && bytes[at].is_ascii_digit()) & LOW_NIBBLES;
    // For each word, the bits that must not change, and their value in the first row.
    let fixed: [(u128, u128); MAX_WORDS] = std::array::from_fn(|index| {
        let may_change = if index == 0 { digits } else { 0 };
        let bits = mask(index, &|at| at < length) & !may_change;
        (bits, word(0, index).unwrap_or(0) & bits)
    });
    let mut previous_time = word(0, 0).unwrap_or(0) & digits;
    let mut is_repeat = |row: usize| {
        let Some(first_word) = word(row, 0) else {
            return false;
        };
        let time = first_word & digits;
        let is_decimal = (time + SIXES) & !LOW_NIBBLES == 0;
        let is_later = is_decimal && time >= std::mem::replace(&mut previous_time, time);
        let is_same = (0..word_count).all(|index| {
            let (bits, expected) = fixed[index];
            word(row, index).is_some_and(|word| word & bits == expected)
        });
        is_later
            && is_same
            && (skipped == 0 || bytes[row * length..][..skipped] == bytes[..skipped])
    };
    (1..).take_while(|&row| is_repeat(row)).count()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::testing::seeded;

    proptest! {
        #![proptest_config(seeded(1_000))]

        #[test]
        fn both_agree_with_comparing_row_by_row(
            decimals in 1..20_usize,
            channels in 1..30_usize,
            steps in prop::collection::vec(-1..40_i64, 60),
            place in any::<prop::sample::Index>(),
            byte in prop::sample::select(&b"0159:/.,\n"[..]),
        ) {
            let (mut text, mut time) = (String::new(), 100);
            for step in &steps {
                time += step;
                let fraction = time % 10_i64.pow(decimals.min(9) as u32);
                text += &format!("0.{fraction:0decimals$}{}\n", ",1".repeat(channels));
            }
            let (mut bytes, time_length) = (text.into_bytes(), 2 + decimals);
            let length = bytes.len() / steps.len();
            *place.get_mut(&mut bytes[length..]) = byte;
            let rows = || bytes.chunks(length).zip(bytes.chunks(length).skip(1));
            let identical = rows().take_while(|(a, b)| a == b).count();
            prop_assert_eq!(identical_rows(&bytes, length), identical);

            let skipped = time_length.saturating_sub(WORD_BYTES);
            let is_later = |(a, b): &(&[u8], &[u8])| {
                let same_form = a.iter().zip(*b).enumerate().all(|(at, (a, b))| {
                    a == b || (at < time_length && a.is_ascii_digit() && b.is_ascii_digit())
                });
                same_form && b >= a && a[..skipped] == b[..skipped]
            };
            let expected = rows().take_while(is_later).count();
            let padded = [&bytes[..], &[0; WORD_BYTES]].concat();
            prop_assert_eq!(later_rows(&padded, length, time_length), expected);
        }
    }
}
