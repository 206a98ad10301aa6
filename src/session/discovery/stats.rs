//! What a channel looks like, to describe it when no bus is found on it.

use std::fmt;

use keywire_decoders::Time;

use crate::support::english::counted;
use crate::support::units::{Rate, to_three_digits};

/// A channel needs more edges than this before it is called a clock.
const MIN_CLOCK_EDGES: usize = 100;
/// The usual width of a pulse is taken from the first so many.
const MAX_PULSES: usize = 1_000;

/// These figures are from the busiest stretch of the channel that was searched.
#[derive(Clone, Copy, Debug, Default)]
pub struct ChannelStats {
    edges: usize,
    /// Whether it spends most of its time high.
    rests_high: bool,
    /// The pulses away from that level.
    pulses: Option<PulseWidths>,
    /// Its period, if it is a clock that never pauses.
    period: Option<Time>,
}

#[derive(Clone, Copy, Debug)]
struct PulseWidths {
    shortest: Time,
    median: Time,
}

impl ChannelStats {
    /// Takes the figures from `edges`, unless an earlier stretch had more of them.
    pub(super) fn update(&mut self, starts_high: bool, edges: &[Time], end: Time) {
        if edges.len() < self.edges {
            return;
        }
        // The pulses from edge 0 on leave the starting level, and those from edge 1 on return to it.
        let widths = |first: usize| {
            edges
                .get(first..)
                .unwrap_or_default()
                .chunks_exact(2)
                .map(|pair| pair[1] - pair[0])
        };
        let total = |first: usize| {
            let unfinished = edges.last().filter(|_| edges.len() % 2 != first);
            widths(first).fold(
                unfinished.map_or(Time::ZERO, |&last| end - last),
                |total, width| total + width,
            )
        };
        let rests_as_it_starts = total(1) >= total(0);
        let mut pulses: Vec<Time> = widths(usize::from(!rests_as_it_starts))
            .take(MAX_PULSES)
            .collect();
        pulses.sort_unstable();
        *self = ChannelStats {
            edges: edges.len(),
            rests_high: starts_high == rests_as_it_starts,
            pulses: pulses.first().map(|&shortest| PulseWidths {
                shortest,
                median: pulses[pulses.len() / 2],
            }),
            period: steady_period(edges),
        };
    }

    pub fn period(&self) -> Option<Time> {
        self.period
    }

    pub(super) fn is_steady_clock(&self) -> bool {
        self.period.is_some()
    }
}

/// The mean period of `edges`, if no period is more than twice as long as another.
fn steady_period(edges: &[Time]) -> Option<Time> {
    let periods = || edges.windows(3).map(|three| three[2] - three[0]);
    let is_steady = edges.len() > MIN_CLOCK_EDGES && periods().max()? <= periods().min()? * 2;
    is_steady.then(|| (edges[edges.len() - 1] - edges[0]) * 2 / (edges.len() as i64 - 1))
}

impl fmt::Display for ChannelStats {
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
            _ if self.edges == 0 => write!(f, "always {rest}"),
            (Some(period), _) => match rate(period) {
                Some(rate) => write!(f, "a steady clock of {rate}"),
                None => write!(f, "a steady clock with a period of {period}"),
            },
            (None, Some(PulseWidths { shortest, median })) => {
                write!(f, "mostly {rest}, with {other} pulses of about {median}")?;
                if shortest * 2 <= median {
                    write!(f, " and down to {shortest}")?;
                }
                Ok(())
            }
            (None, None) => write!(
                f,
                "mostly {rest}, with only {}",
                counted(self.edges, "edge")
            ),
        }
    }
}
