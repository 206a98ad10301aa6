//! A histogram whose range is not known until the last value has been added. To bound its memory,
//! it counts rounded values, and sorts them into bins only when asked.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use keywire_decoders::Time;

pub const BINS: usize = 10;
/// Values are rounded down to this many significant bits, which is exact to a thousandth.
const SIGNIFICANT_BITS: u32 = 11;

#[derive(Clone, Debug, Default)]
pub struct Histogram {
    /// How often each rounded value, in nanoseconds, has been added.
    counts: BTreeMap<i64, u64>,
}

fn rounded(value: Time) -> i64 {
    let ns = value.as_ns();
    let excess = (u64::BITS - ns.unsigned_abs().leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
    ns >> excess << excess
}

impl Histogram {
    pub fn add(&mut self, value: Time) {
        *self.counts.entry(rounded(value)).or_default() += 1;
    }

    pub fn has_any_in(&self, range: RangeInclusive<Time>) -> bool {
        let range = rounded(*range.start())..=rounded(*range.end());
        self.counts.range(range).next().is_some()
    }

    /// The counts in bins of equal width, from the smallest value to the largest. If all values are
    /// equal, they go into the middle bin.
    pub fn bins(&self) -> [u64; BINS] {
        let mut bins = [0; BINS];
        let bound = |entry: Option<(&i64, _)>| entry.map_or(0, |(&value, _)| i128::from(value));
        let min = bound(self.counts.first_key_value());
        let range = bound(self.counts.last_key_value()) - min;
        for (&value, count) in &self.counts {
            let bin = match range {
                0 => BINS / 2,
                _ => ((i128::from(value) - min) * BINS as i128 / range) as usize,
            };
            bins[bin.min(BINS - 1)] += count;
        }
        bins
    }

    /// One bar for each bin. Heights are rounded up, so that a single outlier is still visible.
    pub fn bars(&self) -> String {
        const BARS: [char; 9] = ['·', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
        let bins = self.bins();
        let highest = bins.into_iter().max().unwrap_or(0).max(1);
        let full_height = BARS.len() as u64 - 1;
        bins.iter()
            .map(|count| BARS[(count * full_height).div_ceil(highest) as usize])
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_outlier_among_a_thousand_is_visible() {
        let mut histogram = Histogram::default();
        for _ in 0..1_000 {
            histogram.add(Time::us(40));
        }
        histogram.add(Time::us(90));
        assert_eq!(histogram.bins(), [1_000, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
        assert_eq!(histogram.bars(), "█········▁");
    }
}
