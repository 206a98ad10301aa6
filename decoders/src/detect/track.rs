//! One signal's edges, and the shapes in them.

use std::ops::RangeInclusive;

use crate::engine::without_glitches;
use crate::model::{Span, Time};

/// A run of fewer even pulses is no burst. Noise has many of those, and few longer ones.
const MIN_BURST_PULSES: usize = 5;
/// A trial needs no more edges of one line than this, and more would only cost time.
const MAX_TRIAL_EDGES: usize = 24_000;

/// The edges of one signal, in order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Track {
    pub starts_high: bool,
    pub edges: Vec<Time>,
}

/// Low pulses that follow each other at an even pace.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Burst {
    pub span: Span,
    pub pulses: usize,
    /// From the last fall but one to the last.
    pub period: Time,
    /// The width of the last pulse.
    pub last_low: Time,
}

/// How even the pulses of a burst must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    Even,
    /// As uneven as a sniffer records them that takes its times in an interrupt handler.
    Ragged,
}

impl Pace {
    /// Whether two neighbouring periods are alike enough.
    fn allows(self, one: Time, other: Time) -> bool {
        let max_tenths = if self == Pace::Even { 14 } else { 28 };
        one.max(other) * 10 <= one.min(other) * max_tenths
    }
}

impl Track {
    /// The edges from `start` on, without the pulses that are shorter than `width`.
    pub fn filtered(&self, start: Time, width: Time) -> Track {
        let edges = without_glitches(self.edges_within(Span::new(start, Time::MAX)), width);
        Track {
            starts_high: self.is_high_before(start),
            edges,
        }
    }

    /// Whether it has more than `longest_burst` edges, and never pauses between two of them.
    pub fn never_pauses(&self, longest_burst: usize) -> bool {
        const PAUSE: Time = Time::us(400);
        self.edges.len() > longest_burst
            && self.edges.windows(2).all(|pair| pair[1] - pair[0] < PAUSE)
    }

    pub fn low_pulses(&self) -> impl ExactSizeIterator<Item = Span> + Clone {
        self.pulses_from(usize::from(!self.starts_high))
    }

    pub fn high_pulses(&self) -> impl ExactSizeIterator<Item = Span> + Clone {
        self.pulses_from(usize::from(self.starts_high))
    }

    fn pulses_from(&self, first_edge: usize) -> impl ExactSizeIterator<Item = Span> + Clone {
        let edges = self.edges.get(first_edge..).unwrap_or_default();
        edges
            .chunks_exact(2)
            .map(|pair| Span::new(pair[0], pair[1]))
    }

    pub fn is_high_before(&self, time: Time) -> bool {
        self.starts_high
            == self
                .edges
                .partition_point(|&edge| edge < time)
                .is_multiple_of(2)
    }

    /// The rising edges from `from` on.
    pub fn rises(&self, from: Time) -> impl ExactSizeIterator<Item = Time> + Clone {
        self.every_other_edge(from, usize::from(self.is_high_before(from)))
    }

    /// The falling edges from `from` on.
    pub fn falls(&self, from: Time) -> impl ExactSizeIterator<Item = Time> + Clone {
        self.every_other_edge(from, usize::from(!self.is_high_before(from)))
    }

    fn every_other_edge(
        &self,
        from: Time,
        skipped: usize,
    ) -> impl ExactSizeIterator<Item = Time> + Clone {
        let first = self.edges.partition_point(|&edge| edge < from) + skipped;
        self.edges
            .get(first..)
            .unwrap_or_default()
            .iter()
            .copied()
            .step_by(2)
    }

    /// The edges in `span`, with those on its two ends.
    pub fn edges_within(&self, span: Span) -> &[Time] {
        let rest = &self.edges[self.edges.partition_point(|&edge| edge < span.start)..];
        &rest[..rest.partition_point(|&edge| edge <= span.end)]
    }

    /// The span from `start` that holds as many edges as a trial needs.
    pub fn trial_span(&self, start: Time) -> Span {
        let edges = self.edges_within(Span::new(start, Time::MAX));
        Span::new(
            start,
            edges
                .get(MAX_TRIAL_EDGES)
                .or(edges.last())
                .copied()
                .unwrap_or(start),
        )
    }

    /// The first `max_count` runs of low pulses between two pauses that are whole bytes of so many
    /// `pulses`, at one of these `periods`.
    pub fn bursts_of_bytes(
        &self,
        pulses: usize,
        pause: Time,
        periods: RangeInclusive<Time>,
        max_count: usize,
    ) -> Vec<Span> {
        let is_bytes = |edges: &&[Time]| {
            edges.len().is_multiple_of(2 * pulses)
                && periods.contains(&((edges[2 * pulses - 2] - edges[0]) / (pulses as i64 - 1)))
                && self.is_high_before(edges[0])
        };
        let runs = self
            .edges
            .chunk_by(|&earlier, &later| later - earlier <= pause);
        let span = |edges: &[Time]| Span::new(edges[0], edges[edges.len() - 1]);
        runs.filter(is_bytes).take(max_count).map(span).collect()
    }

    /// Whether it could be the data of `clock`: it changes in most of these `bursts`, and less often
    /// than the clock does.
    pub fn moves_with(&self, clock: &Track, bursts: &[Span]) -> bool {
        let is_followed = |burst: &&Span| {
            let most = clock.edges_within(**burst).len() / 2 + 2;
            (1..=most).contains(&self.edges_within(**burst).len())
        };
        sample(bursts.iter()).filter(is_followed).count() * 2 > sample(bursts.iter()).count()
    }

    /// The bursts whose periods are `max_period` at most.
    pub fn bursts(&self, max_period: Time, pace: Pace) -> Vec<Burst> {
        let mut bursts: Vec<Burst> = Vec::new();
        let mut previous = Span::new(Time::MIN, Time::MIN);
        for pulse in self.low_pulses() {
            let (period, last_low) = (pulse.start - previous.start, pulse.length());
            match bursts.last_mut().filter(|_| period <= max_period) {
                Some(burst) if burst.pulses == 1 || pace.allows(burst.period, period) => {
                    *burst = Burst {
                        span: burst.span.through(pulse),
                        pulses: burst.pulses + 1,
                        period,
                        last_low,
                    };
                }
                // The two periods so far differ, so the first pulse was no part of the burst.
                Some(burst) if burst.pulses == 2 => {
                    *burst = Burst {
                        span: previous.through(pulse),
                        pulses: 2,
                        period,
                        last_low,
                    };
                }
                _ => {
                    bursts.pop_if(|burst| burst.pulses < MIN_BURST_PULSES);
                    bursts.push(Burst {
                        span: pulse,
                        pulses: 1,
                        period,
                        last_low,
                    });
                }
            }
            previous = pulse;
        }
        bursts.pop_if(|burst| burst.pulses < MIN_BURST_PULSES);
        bursts
    }
}

/// At most 64 of `items`, spread evenly over them.
pub(crate) fn sample<T>(items: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = T> {
    // The step is odd, so that it sees both kinds of item where two kinds alternate.
    let step = items.len().div_ceil(64) | 1;
    items.step_by(step)
}
