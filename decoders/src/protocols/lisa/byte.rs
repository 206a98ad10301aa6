//! Reads, measures and labels the edges of one byte. All times here count from its start bit's fall.

use super::DATA;
use super::timing::{CELL, READ_MARGIN};
use crate::engine::Out;
use crate::model::{ErrorCode, Label, Span, Time};
use crate::wire::Damage;
use crate::wire::labels::DATA_BITS;

/// The bits in the order in which they are sent.
pub(super) const BIT_ORDER: [usize; 8] = [4, 5, 6, 7, 0, 1, 2, 3];
/// When a real keyboard begins each of them, and when it lets go. Its cells are of two lengths.
pub(super) const BOUNDARIES_NS: [i64; 9] = [
    17_500, 32_500, 50_000, 65_000, 95_000, 110_000, 127_500, 142_500, 160_000,
];
/// The same in cells, as adapters count them.
const BOUNDARY_CELLS: [i64; 9] = [1, 2, 3, 4, 6, 7, 8, 9, 10];
/// When each bit is read. These suit the real keyboard, and cells of 15 and of 16 us.
const SAMPLES_US: [i64; 8] = [24, 39, 56, 78, 101, 116, 132, 147];
/// How far an edge may be from a whole number of cells. The real keyboard needs 3.7 us of that.
const LOOSE_FIT: Time = Time::ns(5_500);
/// How far it may be from where a known keyboard has it, which is a sample at the lowest rate.
const CLOSE_FIT: Time = Time::ns(2_200);
/// A weak pull-up makes a rise this late.
const RISE_DELAY: Time = Time::ns(1_500);
/// A shorter level is no bit.
const SHORTEST_LEVEL: Time = Time::us(9);
/// An earlier edge says too little about the length of a cell.
const MIN_CELLS_TO_MEASURE: i64 = 6;

/// The edges after the fall of the start bit.
#[derive(Clone, Copy)]
pub(super) struct Edges<'a>(pub &'a [Time]);

fn samples() -> impl Iterator<Item = Time> {
    SAMPLES_US.into_iter().map(Time::us)
}

/// The index of the boundary that `edge` stands for, going by the two samples around it.
fn boundary_of(edge: Time) -> usize {
    samples().filter(|&sample| sample <= edge).count()
}

fn cells_before(edge: Time) -> i64 {
    BOUNDARY_CELLS[boundary_of(edge)]
}

fn even_boundary_ns(index: usize) -> i64 {
    BOUNDARY_CELLS[index] * CELL.nominal.as_ns()
}

impl Edges<'_> {
    fn is_low_at(self, sample: Time) -> bool {
        let earlier = self.0.partition_point(|&edge| edge < sample);
        earlier.is_multiple_of(2)
    }

    /// The edge that is nearest to a sample, and how near.
    pub fn closest_call(self) -> Option<(Time, Time)> {
        let distances = |&edge: &Time| samples().map(move |sample| (edge, (edge - sample).abs()));
        self.0.iter().flat_map(distances).min_by_key(|it| it.1)
    }

    /// Whether some one length of cell puts each edge within `tolerance` of its boundary, which
    /// `boundary_ns` gives for cells of the nominal length. A rise may be later by `rise_delay`.
    fn fit(self, boundary_ns: fn(usize) -> i64, tolerance: Time, rise_delay: Time) -> bool {
        let (mut shortest, mut longest) = (CELL.min.unwrap_or_default(), CELL.longest());
        for (&edge, delay) in self
            .0
            .iter()
            .zip([rise_delay, Time::ZERO].into_iter().cycle())
        {
            let cell_for =
                |time: Time| time * CELL.nominal.as_ns() / boundary_ns(boundary_of(edge));
            shortest = shortest.max(cell_for(edge - tolerance - delay));
            longest = longest.min(cell_for(edge + tolerance));
        }
        shortest <= longest
    }

    fn has_spike(self) -> bool {
        let starts = [Time::ZERO].into_iter().chain(self.0.iter().copied());
        starts
            .zip(self.0)
            .any(|(start, &end)| end - start < SHORTEST_LEVEL)
    }

    fn list(self) -> String {
        let times: Vec<_> = self.0.iter().map(Time::to_string).collect();
        times.join(", ")
    }

    /// Why `byte`, which was read from these edges, may not be what was meant.
    pub fn doubt(self, byte: u8) -> Option<String> {
        let (edge, distance) = self.closest_call()?;
        if READ_MARGIN.margin(distance) < Some(Time::ZERO) {
            return Some(format!(
                "expected steady bits, saw an edge {edge} into {byte:02X}, just as a bit was read"
            ));
        }
        let patterns = [even_boundary_ns, |index| BOUNDARIES_NS[index]];
        let is_known = |pattern| self.fit(pattern, CLOSE_FIT, RISE_DELAY);
        (!patterns.into_iter().any(is_known)).then(|| {
            format!(
                "expected the cells of a known keyboard in {byte:02X}, saw edges after {}",
                self.list()
            )
        })
    }

    pub fn read(self) -> Result<u8, Damage> {
        if self.0.len().is_multiple_of(2) {
            let length = Time::ns(BOUNDARIES_NS[8]);
            let message = format!("expected a byte to end after {length}, saw the line stay low");
            return Err(Damage::new(ErrorCode::Framing, message));
        }
        // With no parity, this is the only sign of damage.
        if self.has_spike() || !self.fit(even_boundary_ns, LOOSE_FIT, Time::ZERO) {
            let message = format!(
                "expected edges after whole cells of 15 to 16 us, saw them after {}",
                self.list()
            );
            return Err(Damage::new(ErrorCode::Timing, message));
        }
        let bits = samples().zip(BIT_ORDER);
        Ok(bits
            .map(|(at, bit)| u8::from(self.is_low_at(at)) << bit)
            .sum())
    }

    pub fn measure(self, start: Time, out: &mut Out) {
        if let Some((edge, distance)) = self.closest_call() {
            out.measure(&READ_MARGIN, start + edge, start + edge + distance);
        }
        if let Some(&last) = self.0.last()
            && cells_before(last) >= MIN_CELLS_TO_MEASURE
        {
            out.measure(&CELL, start, start + last / cells_before(last));
        }
    }

    /// Each label has the level on the wire, which is the opposite of its bit.
    pub fn label(self, poll: Span, start: Time, out: &mut Out) {
        let boundary = |index: usize| start + Time::ns(BOUNDARIES_NS[index]);
        out.label(Label::new(Label::BITS, poll, "poll", ""));
        let start_bit = Span::new(start, boundary(0));
        out.label(Label::new(Label::BITS, start_bit, "start", ""));
        for (index, (sample, bit)) in samples().zip(BIT_ORDER).enumerate() {
            let cell = Span::new(boundary(index), boundary(index + 1));
            let (name, level) = (format!("/{}", DATA_BITS[bit]), !self.is_low_at(sample));
            let label = Label::new(Label::BITS, cell, name, u8::from(level));
            out.label(label.sampled(start + sample, DATA.mask()));
        }
    }
}
