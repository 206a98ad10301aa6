//! What a channel looks like, in words, for when nothing is found on it.

use std::fmt;

use keywire_decoders::Time;

use crate::support::english::counted;
use crate::support::units::{Rate, to_three_digits};

/// Taken from the busiest stretch that was searched.
#[derive(Clone, Copy, Debug, Default)]
pub struct Look {
    edges: usize,
    rests_high: bool,
    /// The shortest and the usual pulse away from its rest.
    pulses: Option<(Time, Time)>,
    /// Its period, if it is a clock that never pauses.
    period: Option<Time>,
}

impl Look {
    pub(super) fn update(&mut self, starts_high: bool, edges: &[Time], end: Time) {
        if edges.len() < self.edges {
            return;
        }
        let widths = |first: usize| {
            edges
                .get(first..)
                .unwrap_or_default()
                .chunks_exact(2)
                .map(|pair| pair[1] - pair[0])
        };
        let total = |first: usize| {
            let tail = edges
                .last()
                .filter(|_| edges.len() % 2 != first)
                .map_or(Time::ZERO, |&last| end - last);
            widths(first).fold(tail, |total, width| total + width)
        };
        let rests_as_it_starts = total(1) >= total(0);
        let mut pulses: Vec<Time> = widths(usize::from(!rests_as_it_starts))
            .take(1_000)
            .collect();
        pulses.sort_unstable();
        let periods = || edges.windows(3).map(|three| three[2] - three[0]);
        let is_steady = periods()
            .min()
            .zip(periods().max())
            .is_some_and(|(least, most)| most <= least * 2);
        *self = Look {
            edges: edges.len(),
            rests_high: starts_high == rests_as_it_starts,
            pulses: pulses
                .first()
                .map(|&shortest| (shortest, pulses[pulses.len() / 2])),
            period: (is_steady && edges.len() > 100)
                .then(|| (edges[edges.len() - 1] - edges[0]) * 2 / (edges.len() as i64 - 1)),
        };
    }

    pub(super) fn is_steady_clock(&self) -> bool {
        self.period.is_some()
    }

    pub fn is_idle(&self) -> bool {
        self.edges == 0
    }
}

impl fmt::Display for Look {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (rest, other) = if self.rests_high {
            ("high", "low")
        } else {
            ("low", "high")
        };
        let rate = |period: Time| {
            Rate::from_hz(to_three_digits(
                1_000_000_000 / period.as_ns().max(1) as u64,
            ))
        };
        match (self.period, self.pulses) {
            _ if self.is_idle() => write!(f, "always {rest}"),
            (Some(period), _) => match rate(period) {
                Some(rate) => write!(f, "a steady clock of {rate}"),
                None => write!(f, "a steady clock with a period of {period}"),
            },
            (_, Some((shortest, usual))) if shortest * 2 > usual => {
                write!(f, "mostly {rest}, with {other} pulses of about {usual}")
            }
            (_, Some((shortest, usual))) => {
                write!(
                    f,
                    "mostly {rest}, with {other} pulses of about {usual} and down to {shortest}"
                )
            }
            _ => write!(
                f,
                "mostly {rest}, with only {}",
                counted(self.edges, "edge")
            ),
        }
    }
}
