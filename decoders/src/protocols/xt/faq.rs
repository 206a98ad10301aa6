//! Recognises the frames that the 1994 scan code FAQ draws, which no real keyboard sends.
//!
//! They have eleven even pulses, and each bit begins as the clock falls. At the rises they read as two
//! ones, the byte and a 0. At the falls they read as a valid frame with another byte, and only the last
//! pulse tells them from that. So edges are held back for as long as they may be such a frame.

use super::timing::{CLOCK_HIGH, CLOCK_LOW, DATA_SETUP, STALL};
use super::{CLOCK, DATA};
use crate::engine::Out;
use crate::model::{Edge, Span, Time};
use crate::wire::clocked::word_from_lsb_first;
use crate::wire::labels::{DATA_BITS, label_bits};

pub(super) const PULSES: usize = 11;
const START_BITS: usize = 2;
/// No period is longer than this percentage of another. IBM's long first pulse makes one that is.
const MAX_PERIOD_PERCENT: i64 = 150;

#[derive(Clone, Copy, Debug)]
struct Pulse {
    low: Span,
    /// Whether data was high just before the fall, which is what an XT reads.
    level_at_fall: bool,
    /// Whether it was high just before the rise.
    bit: bool,
    /// When data changed for this bit, if it did.
    data_change: Option<Time>,
}

/// The edges since the first fall of what may be such a frame.
#[derive(Debug, Default)]
pub(super) struct Candidate {
    pub edges: Vec<Edge>,
    pulses: Vec<Pulse>,
    /// The latest fall, while the clock is low.
    fall: Option<Edge>,
    /// When data changed since the latest rise.
    data_change: Option<Time>,
    /// The shortest and the longest period so far.
    periods: Option<(Time, Time)>,
}

impl Candidate {
    pub fn clear(&mut self) {
        self.edges.clear();
        self.pulses.clear();
        (self.fall, self.data_change, self.periods) = (None, None, None);
    }

    /// Adds an edge, and returns whether the edges may still be such a frame.
    pub fn add(&mut self, edge: Edge) -> bool {
        self.edges.push(edge);
        let is_clock_right = if edge.fell(CLOCK) {
            self.clock_fell(edge)
        } else {
            !edge.rose(CLOCK) || self.clock_rose(edge)
        };
        // A second change for one bit is a spike.
        is_clock_right && (!edge.changed(DATA) || self.data_change.replace(edge.time).is_none())
    }

    fn clock_fell(&mut self, edge: Edge) -> bool {
        self.fall = Some(edge);
        let Some(previous) = self.pulses.last() else {
            return true;
        };
        let period = edge.time - previous.low.start;
        let (shortest, longest) = self.periods.get_or_insert((period, period));
        (*shortest, *longest) = (period.min(*shortest), period.max(*longest));
        self.pulses.len() < PULSES && *longest * 100 <= *shortest * MAX_PERIOD_PERCENT
    }

    fn clock_rose(&mut self, edge: Edge) -> bool {
        let Some(fall) = self.fall.take() else {
            return false;
        };
        let bit = edge.was_high(DATA);
        self.pulses.push(Pulse {
            low: Span::new(fall.time, edge.time),
            level_at_fall: fall.was_high(DATA),
            bit,
            data_change: self.data_change.take(),
        });
        match self.pulses.len() {
            ..=START_BITS => bit,
            PULSES => !bit,
            _ => true,
        }
    }

    /// When no more of the frame can come. It is `None` if no edge is held back.
    pub fn deadline(&self) -> Option<Time> {
        let Some(last) = self.pulses.last().filter(|_| self.fall.is_none()) else {
            return Some(self.fall?.time + STALL);
        };
        // A twelfth pulse on the beat would show a stream of ordinary frames.
        let wait = self
            .periods
            .map_or(STALL, |(_, longest)| longest.min(STALL));
        Some(last.low.end + wait)
    }

    /// The byte, if all pulses have come.
    pub fn byte(&self) -> Option<u8> {
        let bits = || self.pulses[START_BITS..].iter().map(|pulse| pulse.bit);
        (self.pulses.len() == PULSES).then(|| word_from_lsb_first(bits().take(8)) as u8)
    }

    /// The byte that an XT would take: the eight levels at the falls after the first high one.
    pub fn byte_at_falls(&self) -> u8 {
        let levels = self.pulses.iter().map(|pulse| pulse.level_at_fall);
        word_from_lsb_first(levels.skip_while(|&is_high| !is_high).skip(1).take(8)) as u8
    }

    /// From the first fall to the last, of a whole frame.
    pub fn span(&self) -> Span {
        Span::new(self.pulses[0].low.start, self.pulses[PULSES - 1].low.start)
    }

    pub fn label_and_measure(&self, out: &mut Out) {
        if out.wants_labels(self.span().start) {
            let bits = Vec::from_iter(self.pulses.iter().map(|pulse| (pulse.low.end, pulse.bit)));
            let names = [&["start"; START_BITS][..], &DATA_BITS, &["stop"]].concat();
            label_bits(DATA, &bits, &names, out);
        }
        for (pulse, next) in self.pulses.iter().zip(&self.pulses[1..]) {
            out.measure(&CLOCK_LOW, pulse.low.start, pulse.low.end);
            out.measure(&CLOCK_HIGH, pulse.low.end, next.low.start);
            // A bit that comes after its fall has had no time at all to set up.
            if let Some(change) = next.data_change {
                out.measure(&DATA_SETUP, change.min(next.low.start), next.low.start);
            }
        }
    }
}
