//! Counts the rows that repeat the levels of the first, without splitting them.

/// Text that repeats every `length` bytes equals itself shifted by that much.
pub(super) fn identical_rows(bytes: &[u8], length: usize) -> usize {
    const CHUNK: usize = 64;
    let (earlier, later) = (bytes, &bytes[length..]);
    let chunks = earlier
        .as_chunks::<CHUNK>()
        .0
        .iter()
        .zip(later.as_chunks::<CHUNK>().0);
    let equal = chunks.take_while(|(a, b)| a == b).count() * CHUNK;
    (equal
        + earlier[equal..]
            .iter()
            .zip(&later[equal..])
            .take_while(|(a, b)| a == b)
            .count())
        / length
}

/// Rows that differ from the first only in the digits of a time that never falls. It may miss the
/// last rows of `bytes`, which then take the slow way.
pub(super) fn later_rows(bytes: &[u8], length: usize, time_length: usize) -> usize {
    /// A row is read as so many words of 16 bytes at most, the first holding the time.
    const WORDS: usize = 8;
    const LOW_NIBBLES: u128 = u128::from_ne_bytes([0x0F; 16]);
    // Times with more digits than that differ in the last ones, so the window ends with the time.
    let skipped = time_length.saturating_sub(16);
    let count = (length - skipped).div_ceil(16);
    let word = |row: usize, index: usize| {
        bytes
            .get(row * length + skipped + index * 16..)?
            .first_chunk()
            .map(|word| u128::from_be_bytes(*word))
    };
    let mask = |index: usize, is_set: &dyn Fn(usize) -> bool| {
        u128::from_be_bytes(std::array::from_fn(|byte| {
            if is_set(skipped + index * 16 + byte) {
                0xFF
            } else {
                0
            }
        }))
    };
    if count > WORDS
        || bytes.get(length + time_length..2 * length) != Some(&bytes[time_length..length])
    {
        return 0;
    }
    let digits = mask(0, &|at| at < time_length && bytes[at].is_ascii_digit()) & LOW_NIBBLES;
    let fixed: [(u128, u128); WORDS] = std::array::from_fn(|index| {
        let bits = mask(index, &|at| at < length) & !if index == 0 { digits } else { 0 };
        (bits, word(0, index).unwrap_or(0) & bits)
    });
    let mut before = word(0, 0).unwrap_or(0) & digits;
    let mut is_repeat = |row: usize| {
        let time = word(row, 0)? & digits;
        // Adding 6 carries out of a nibble that is over 9.
        let is_later = (time + LOW_NIBBLES / 15 * 6) & !LOW_NIBBLES == 0
            && time >= std::mem::replace(&mut before, time);
        let is_same = (0..count).all(|index| {
            word(row, index).is_some_and(|word| word & fixed[index].0 == fixed[index].1)
        });
        Some(
            is_later
                && is_same
                && (skipped == 0 || bytes[row * length..][..skipped] == bytes[..skipped]),
        )
    };
    (1..)
        .take_while(|&row| is_repeat(row) == Some(true))
        .count()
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
            (place, byte) in (any::<prop::sample::Index>(), prop::sample::select(&b"0159:/.,\n"[..])),
        ) {
            let times = steps.iter().scan(100, |time, step| { *time += step; Some(*time % 10_i64.pow(decimals.min(9) as u32)) });
            let text: String = times.map(|time| format!("0.{time:0decimals$}{}\n", ",1".repeat(channels))).collect();
            let (mut bytes, time_length) = (text.into_bytes(), 2 + decimals);
            let length = bytes.len() / steps.len();
            *place.get_mut(&mut bytes[length..]) = byte;
            let rows = || bytes.chunks(length).zip(bytes.chunks(length).skip(1));
            prop_assert_eq!(identical_rows(&bytes, length), rows().take_while(|(a, b)| a == b).count());

            let is_later = |(a, b): &(&[u8], &[u8])| {
                let same_form = a.iter().zip(*b).enumerate().all(|(at, (a, b))| a == b || (at < time_length && a.is_ascii_digit() && b.is_ascii_digit()));
                same_form && b >= a && a[..time_length.saturating_sub(16)] == b[..time_length.saturating_sub(16)]
            };
            let expected = rows().take_while(is_later).count();
            prop_assert_eq!(later_rows(&[&bytes[..], &[0; 16]].concat(), length, time_length), expected);
        }
    }
}
