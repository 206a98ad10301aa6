//! One line's edges, and the shapes in them.

use crate::model::{Span, Time};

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
    pub last_low: Time,
}

/// How much longer one period of a burst may be than its neighbour, in tenths.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pace {
    Even = 14,
    /// As a sniffer records it that stamps its edges in an interrupt handler.
    Ragged = 28,
}

impl Track {
    /// From `start` on, without the pulses that are shorter than `width`.
    pub fn filtered(&self, start: Time, width: Time) -> Track {
        let mut edges: Vec<Time> = Vec::with_capacity(self.edges.len());
        for &time in self.edges_within(Span::new(start, Time::MAX)) {
            if edges.pop_if(|last| time - *last < width).is_none() {
                edges.push(time);
            }
        }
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

    /// The whole pulses at this level.
    pub fn pulses(&self, is_high: bool) -> impl ExactSizeIterator<Item = Span> + Clone {
        let edges = self
            .edges
            .get(usize::from(self.starts_high == is_high)..)
            .unwrap_or_default();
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

    /// The times from `from` on at which it goes to this level.
    pub fn edges_to(
        &self,
        is_high: bool,
        from: Time,
    ) -> impl ExactSizeIterator<Item = Time> + Clone {
        let skipped = self.edges.partition_point(|&edge| edge < from);
        let first = skipped + usize::from(self.is_high_before(from) == is_high);
        self.edges
            .get(first..)
            .unwrap_or_default()
            .iter()
            .copied()
            .step_by(2)
    }

    pub fn edges_within(&self, span: Span) -> &[Time] {
        let rest = &self.edges[self.edges.partition_point(|&edge| edge < span.start)..];
        &rest[..rest.partition_point(|&edge| edge <= span.end)]
    }

    /// From `start` over as many edges as a trial needs. More would only cost time.
    pub fn trial_span(&self, start: Time) -> Span {
        let edges = self.edges_within(Span::new(start, Time::MAX));
        Span::new(
            start,
            edges.get(24_000).or(edges.last()).copied().unwrap_or(start),
        )
    }

    /// The bursts of five pulses or more. Noise has few of them, so it neither helps nor hinders.
    pub fn bursts(&self, longest_period: Time, pace: Pace) -> Vec<Burst> {
        let mut bursts: Vec<Burst> = Vec::new();
        let mut previous = Span::new(Time::MIN, Time::MIN);
        for pulse in self.pulses(false) {
            let (period, last_low) = (pulse.start - previous.start, pulse.length());
            let is_on_beat =
                |beat: Time| period * 10 <= beat * pace as i64 && beat * 10 <= period * pace as i64;
            match bursts.last_mut() {
                Some(burst)
                    if period <= longest_period
                        && (burst.pulses == 1 || is_on_beat(burst.period)) =>
                {
                    *burst = Burst {
                        span: burst.span.through(pulse),
                        pulses: burst.pulses + 1,
                        period,
                        last_low,
                    };
                }
                // One period says nothing about the beat: the first pulse was the odd one.
                Some(burst) if period <= longest_period && burst.pulses == 2 => {
                    *burst = Burst {
                        span: previous.through(pulse),
                        pulses: 2,
                        period,
                        last_low,
                    };
                }
                _ => {
                    bursts.pop_if(|burst| burst.pulses < 5);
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
        bursts.pop_if(|burst| burst.pulses < 5);
        bursts
    }
}

/// At most 64 of `items`, from all over.
pub(crate) fn sample<T>(items: impl ExactSizeIterator<Item = T>) -> impl Iterator<Item = T> {
    // An odd step does not lock on to something that alternates.
    let step = items.len().div_ceil(64) | 1;
    items.step_by(step)
}
