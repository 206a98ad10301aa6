//! Lays out the labels of bits that a clock samples.

use crate::engine::Out;
use crate::model::{Label, Line, Span, Time};

/// The names of a byte's bits, from the lowest.
pub(crate) const DATA_BITS: [&str; 8] = ["D0", "D1", "D2", "D3", "D4", "D5", "D6", "D7"];
pub(crate) const DATA_BITS_FROM_HIGHEST: [&str; 8] =
    ["D7", "D6", "D5", "D4", "D3", "D2", "D1", "D0"];

/// The time that belongs to each sample: up to halfway to its neighbours, but not into a pause.
pub(crate) fn cells(samples: &[Time]) -> Vec<Span> {
    let gaps: Vec<Time> = samples.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let mut sorted = gaps.clone();
    sorted.sort_unstable();
    let median = sorted.get(sorted.len().saturating_sub(1) / 2);
    let usual = median.copied().unwrap_or_default();
    let half = |gap: Option<&Time>| gap.map_or(usual, |&gap| gap.min(usual * 2)) / 2;
    let cell = |(index, &sample): (usize, &Time)| {
        let before = index.checked_sub(1).map(|previous| &gaps[previous]);
        Span::new(sample - half(before), sample + half(gaps.get(index)))
    };
    samples.iter().enumerate().map(cell).collect()
}

/// Labels each of the `bits` that were read from `line`, and returns the time that they take. Bits
/// beyond the `names` are numbered, which suits a damaged frame, where none has a known meaning.
pub(crate) fn label_bits(line: Line, bits: &[(Time, bool)], names: &[&str], out: &mut Out) -> Span {
    let cells = cells(&bits.iter().map(|&(time, _)| time).collect::<Vec<_>>());
    for (index, (&(time, bit), &cell)) in bits.iter().zip(&cells).enumerate() {
        let name = names.get(index).map(|&name| name.to_owned());
        let name = name.unwrap_or_else(|| format!("#{}", index + 1));
        out.label(Label::new(Label::BITS, cell, name, u8::from(bit)).sampled(time, line.mask()));
    }
    let ends = cells.first().zip(cells.last());
    ends.map_or(Span::default(), |(first, &last)| first.through(last))
}
