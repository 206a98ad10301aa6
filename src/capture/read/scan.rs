//! Finds the changes in packed samples. Only this loop does work for every sample; the cost of
//! everything after it depends on the number of edges.

/// The widest sample, in bytes.
pub const WIDEST: usize = 8;
/// Samples tested at once. The test is a plain loop with no early exit, which the
/// compiler turns into vector instructions for whichever CPU it builds for.
const STRIDE: usize = 128;
/// A stride that has a change is tested again in parts of this size, which is a multiple of eight.
const PART: usize = 16;

/// Follows a stream of little-endian samples that arrives in blocks.
#[derive(Debug)]
pub struct Scanner {
    width: usize,
    /// The number of the next sample.
    position: u64,
    previous: Option<u64>,
    /// The number of the last sample that differed from the one before.
    last_change: u64,
}

impl Scanner {
    pub fn new(width: usize, position: u64) -> Scanner {
        Scanner {
            width,
            position,
            previous: None,
            last_change: position,
        }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// How many of the latest samples have been alike.
    pub fn idle_samples(&self) -> u64 {
        self.position - self.last_change
    }

    /// Goes past so many more samples that are like those.
    pub fn skip(&mut self, samples: u64) {
        self.position += samples;
    }

    /// Calls `found` with the number and value of the stream's first sample, and of each that
    /// differs from the one before in the bits of `mask`. Returns how many bytes it used, which
    /// leaves out a partial sample at the end.
    pub fn scan(&mut self, block: &[u8], mask: u64, found: impl FnMut(u64, u64)) -> usize {
        match self.width {
            1 => self.scan_as::<1>(block, mask, found),
            2 => self.scan_as::<2>(block, mask, found),
            3 => self.scan_as::<3>(block, mask, found),
            4 => self.scan_as::<4>(block, mask, found),
            5 => self.scan_as::<5>(block, mask, found),
            6 => self.scan_as::<6>(block, mask, found),
            7 => self.scan_as::<7>(block, mask, found),
            _ => self.scan_as::<WIDEST>(block, mask, found),
        }
    }

    fn scan_as<const WIDTH: usize>(
        &mut self,
        block: &[u8],
        mask: u64,
        mut found: impl FnMut(u64, u64),
    ) -> usize {
        let samples = block.as_chunks::<WIDTH>().0;
        let Some(first) = samples.first() else {
            return 0;
        };
        let first = word(first);
        if self
            .previous
            .is_none_or(|before| (before ^ first) & mask != 0)
        {
            self.last_change = self.position;
            found(self.position, first);
        }
        let masks: [[u8; WIDTH]; STRIDE] =
            [std::array::from_fn(|byte| mask.to_le_bytes()[byte]); STRIDE];
        // Each stride is compared with the same bytes one sample earlier. Only a part that
        // differs somewhere is searched sample by sample.
        let (strides, _) = samples[1..].as_chunks::<STRIDE>();
        // Changes come at irregular places, so they are gathered as bits and not branched on.
        let mut scan_one_by_one = |from: usize, count: usize| {
            let pairs = samples[from..][..count]
                .iter()
                .zip(&samples[from - 1..][..count]);
            let mut changes = pairs.rev().fold(0_u32, |changes, (sample, before)| {
                changes << 1 | u32::from((word(sample) ^ word(before)) & mask != 0)
            });
            while changes != 0 {
                let index = from + changes.trailing_zeros() as usize;
                self.last_change = self.position + index as u64;
                found(self.last_change, word(&samples[index]));
                changes &= changes - 1;
            }
        };
        for (index, (stride, before)) in strides
            .iter()
            .zip(samples.as_chunks::<STRIDE>().0)
            .enumerate()
        {
            if !differ(stride, before, &masks) {
                continue;
            }
            let parts = stride.as_chunks::<PART>().0.iter();
            let starts = (index * STRIDE + 1..).step_by(PART);
            for ((part, before), start) in parts.zip(before.as_chunks::<PART>().0).zip(starts) {
                if differ(part, before, &masks) {
                    scan_one_by_one(start, PART);
                }
            }
        }
        for start in (strides.len() * STRIDE + 1..samples.len()).step_by(PART) {
            scan_one_by_one(start, PART.min(samples.len() - start));
        }
        self.previous = samples.last().map(word);
        self.position += samples.len() as u64;
        samples.len() * WIDTH
    }
}

/// Whether any of the samples differs from its counterpart in the bits of its mask. It takes eight
/// bytes at a time, which keeps a build without optimisation usable.
#[inline]
fn differ<const WIDTH: usize, const COUNT: usize>(
    samples: &[[u8; WIDTH]; COUNT],
    others: &[[u8; WIDTH]; COUNT],
    masks: &[[u8; WIDTH]; STRIDE],
) -> bool {
    let [samples, others, masks] =
        [&samples[..], others, masks].map(|it| it.as_flattened().as_chunks::<8>().0);
    let mut changed_bits = 0;
    for ((sample, other), mask) in samples.iter().zip(others).zip(masks) {
        changed_bits |=
            (u64::from_ne_bytes(*sample) ^ u64::from_ne_bytes(*other)) & u64::from_ne_bytes(*mask);
    }
    changed_bits != 0
}

fn word<const WIDTH: usize>(sample: &[u8; WIDTH]) -> u64 {
    let mut bytes = [0; WIDEST];
    bytes[..WIDTH].copy_from_slice(sample);
    u64::from_le_bytes(bytes)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::testing::seeded;

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn finds_what_a_sample_by_sample_loop_finds(
            width in 1..=WIDEST,
            runs in prop::collection::vec((any::<u64>(), 1..400_usize), 1..12),
            mask in prop_oneof![any::<u64>(), (0..64).prop_map(|bit| 1_u64 << bit)],
            block_length in 8..3_000_usize,
        ) {
            let words: Vec<u64> = runs
                .iter()
                .flat_map(|&(word, length)| std::iter::repeat_n(word >> (64 - 8 * width), length))
                .collect();
            let expected: Vec<_> = (0..words.len())
                .filter(|&index| index == 0 || (words[index] ^ words[index - 1]) & mask != 0)
                .map(|index| (index as u64, words[index]))
                .collect();

            let bytes: Vec<u8> =
                words.iter().flat_map(|word| word.to_le_bytes().into_iter().take(width)).collect();
            let mut scanner = Scanner::new(width, 0);
            let (mut rest, mut found) = (&bytes[..], Vec::new());
            while !rest.is_empty() {
                let block = &rest[..block_length.min(rest.len())];
                let used = scanner.scan(block, mask, |at, word| found.push((at, word)));
                rest = &rest[used..];
            }
            prop_assert_eq!(found, expected);
        }
    }
}
