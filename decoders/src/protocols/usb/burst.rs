//! The changes of the pair from when it leaves its idle state until an EOP or a pause.

use super::lines::{D_MINUS, D_PLUS};
use super::timing::Speed;
use crate::model::{Line, Span, Time};

/// The longest packet has 1,026 bytes, and skew can make two changes of each bit.
const MAX_CHANGES: usize = 20_000;
/// One bit at full speed, as any usable sample rate shows it. Chatter at low speed is shorter, and
/// a bit at low speed longer.
const FAST_RUN_NS: std::ops::Range<f32> = 35.0..200.0;
/// So many such runs show full speed. SYNC has six.
const MIN_FAST_RUNS: u32 = 2;

/// The levels of the two lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Pair(pub u64);

impl Pair {
    pub const SE0: Pair = Pair(0);

    /// Whether it is J or K. Which of the two depends on the speed and on the probes.
    pub fn is_differential(self) -> bool {
        D_PLUS.is_high(self.0) != D_MINUS.is_high(self.0)
    }
}

/// Times inside a burst are nanoseconds from its start.
#[derive(Debug)]
pub(super) struct Burst {
    pub start: Time,
    /// The state that the pair left.
    pub idle: Pair,
    changes: Vec<(f32, Pair)>,
    /// When the pair went from J to K or back. Where the lines are skewed, it is the middle.
    pub crossings: Vec<f32>,
    /// The latest of J and K, and when the pair left it.
    state: Pair,
    left_at: f32,
    fast_runs: u32,
}

impl Burst {
    pub fn new() -> Burst {
        Burst {
            start: Time::ZERO,
            idle: Pair::SE0,
            changes: Vec::new(),
            crossings: Vec::new(),
            state: Pair::SE0,
            left_at: 0.0,
            fast_runs: 0,
        }
    }

    /// Starts again, and keeps the memory.
    pub fn restart(&mut self, start: Time, idle: Pair) {
        (self.start, self.idle, self.state, self.fast_runs) = (start, idle, idle, 0);
        self.changes.clear();
        self.crossings.clear();
    }

    pub fn offset(&self, time: Time) -> f32 {
        (time - self.start).as_ns() as f32
    }

    #[inline]
    pub fn push(&mut self, time: Time, before: Pair, after: Pair) {
        let offset = self.offset(time);
        self.changes.push((offset, after));
        if before.is_differential() {
            self.left_at = offset;
        }
        if after.is_differential() && after != self.state {
            let crossing = (self.left_at + offset) / 2.0;
            if let Some(previous) = self.crossings.last() {
                self.fast_runs += u32::from(FAST_RUN_NS.contains(&(crossing - previous)));
            }
            self.crossings.push(crossing);
            self.state = after;
        }
    }

    pub fn crossings_before(&self, end: f32) -> &[f32] {
        &self.crossings[..self.crossings.partition_point(|&at| at < end)]
    }

    pub fn is_full(&self) -> bool {
        self.changes.len() >= MAX_CHANGES
    }

    pub fn speed(&self) -> Speed {
        if self.fast_runs >= MIN_FAST_RUNS {
            Speed::Full
        } else {
            Speed::Low
        }
    }

    /// Whether it is PRE so far. That has no EOP, and the next packet may follow after four bits.
    #[inline]
    pub fn is_preamble(&self) -> bool {
        // SYNC and the PID 3C cross at these bits, and the pair then returns to J.
        const CROSSINGS: [u8; 12] = [0, 1, 2, 3, 4, 5, 6, 8, 9, 14, 15, 16];
        let is_near = |(crossing, bit): (&f32, u8)| {
            let bits = (crossing - self.crossings[0]) / Speed::Full.bit_ns();
            (bits - f32::from(bit)).abs() < 0.75
        };
        self.crossings.len() == CROSSINGS.len()
            && self.crossings.iter().zip(CROSSINGS).rev().all(is_near)
    }

    /// The SE0 from which the pair last went back to its idle state, if the burst ends so.
    pub fn closing_se0(&self) -> Option<Span> {
        let time = |offset: f32| self.start + Time::ns(offset as i64);
        match self.changes[..] {
            [.., (start, Pair::SE0), (end, last)] if last == self.idle => {
                Some(Span::new(time(start), time(end)))
            }
            _ => None,
        }
    }

    /// When `line` changes, whatever the other does.
    pub fn edges_of(&self, line: Line) -> impl Iterator<Item = f32> {
        let mut is_high = line.is_high(self.idle.0);
        self.changes.iter().filter_map(move |&(offset, pair)| {
            let was_high = std::mem::replace(&mut is_high, line.is_high(pair.0));
            (was_high != is_high).then_some(offset)
        })
    }
}
