//! A histogram whose range is known only at the end, in bounded memory.

use std::collections::BTreeMap;

use keywire_decoders::Time;

pub const BINS: usize = 10;
/// Values are kept to this many binary digits, which is a thousandth or better.
const PRECISION: u32 = 11;

#[derive(Clone, Debug, Default)]
pub struct Histogram {
    counts: BTreeMap<i64, u64>,
}

fn rounded(value: Time) -> i64 {
    let ns = value.as_ns();
    let excess = (u64::BITS - ns.unsigned_abs().leading_zeros()).saturating_sub(PRECISION);
    ns >> excess << excess
}

impl Histogram {
    pub fn add(&mut self, value: Time) {
        *self.counts.entry(rounded(value)).or_default() += 1;
    }

    pub fn has(&self, value: Time) -> bool {
        self.counts.contains_key(&rounded(value))
    }

    /// Counts in equal steps from the least value to the greatest. If those are the same, all is in
    /// the middle bin.
    pub fn bins(&self) -> [u64; BINS] {
        let mut bins = [0; BINS];
        let bound = |entry: Option<(&i64, _)>| entry.map_or(0, |(&value, _)| i128::from(value));
        let (least, most) = (
            bound(self.counts.first_key_value()),
            bound(self.counts.last_key_value()),
        );
        for (&value, count) in &self.counts {
            let bin = ((i128::from(value) - least) * BINS as i128).checked_div(most - least);
            bins[bin.map_or(BINS / 2, |bin| bin as usize).min(BINS - 1)] += count;
        }
        bins
    }

    /// One bar for each bin. A single outlier still shows.
    pub fn bars(&self) -> String {
        const BARS: [char; 9] = ['·', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
        let bins = self.bins();
        let highest = bins.into_iter().max().unwrap_or(0).max(1);
        bins.iter()
            .map(|count| BARS[(count * 8).div_ceil(highest) as usize])
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_outlier_among_a_thousand_is_visible() {
        let mut histogram = Histogram::default();
        (0..1_000).for_each(|_| histogram.add(Time::us(40)));
        histogram.add(Time::us(90));
        assert_eq!(histogram.bins(), [1_000, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
        assert_eq!(histogram.bars(), "█········▁");
    }
}
