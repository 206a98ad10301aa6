//! What finding an AT bus and an XT bus have in common: a clock in short bursts, and its data.

use std::ops::RangeInclusive;

use crate::detect::{Burst, Pace, Search, Track, Trial, sample};
use crate::model::{Action, Span, Time};
use crate::wire::clocked::{CLOCK, DATA};

const PERIODS: RangeInclusive<Time> = Time::us(25)..=Time::us(300);
/// Emulators leave no gap between bytes, but even a queue of them ends.
const MOST_BACK_TO_BACK: usize = 16;
const MOST_BURSTS: usize = 200;

/// A pair of lines, decoded on trial.
pub(crate) struct Attempt<'a> {
    pub lines: [Option<usize>; 2],
    pub clock: &'a Track,
    pub data: &'a Track,
    pub trial: Trial,
    /// The frames that came from bursts of the right length.
    pub frames: Vec<Span>,
    /// Whether those frames are most of what the clock did. Any two lines yield a few by chance.
    pub is_consistent: bool,
}

impl Attempt<'_> {
    /// The changes of data in `span`, each with whether the clock is high once it has happened.
    pub fn data_changes(&self, span: Span) -> impl Iterator<Item = bool> {
        self.data
            .edges_within(span)
            .iter()
            .map(|&time| self.clock.is_high_before(time + Time::ns(1)))
    }

    /// Most releases follow a press of the same key, which random bytes do not manage.
    pub fn reads_as_typing(&self) -> bool {
        let (mut pressed, mut releases, mut matched) = (Vec::new(), 0, 0);
        for event in self.trial.keys() {
            if event.action == Action::Up {
                releases += 1;
                matched += usize::from(pressed.iter().rev().take(6).any(|&key| key == event.key));
            } else if event.action == Action::Down {
                pressed.push(event.key);
            }
        }
        matched * 2 >= releases && matched * 2 >= pressed.len().max(1)
    }
}

/// `lengths` is how many even pulses one frame may show, and `strides` how many when back to back.
pub(crate) fn attempts<'a>(
    search: &'a Search,
    pace: Pace,
    lengths: RangeInclusive<usize>,
    strides: &[usize],
) -> Vec<Attempt<'a>> {
    let frames_in = |burst: &Burst| match burst.pulses {
        _ if !PERIODS.contains(&burst.period) => 0,
        // One pulse too many must be the host's inhibit.
        pulses if pulses == *lengths.end() + 1 => {
            usize::from(burst.last_low * 3 > burst.period * 2)
        }
        pulses if lengths.contains(&pulses) => 1,
        pulses => strides
            .iter()
            .find(|&&stride| pulses.is_multiple_of(stride))
            .map_or(0, |stride| pulses / stride),
    };
    let mut attempts = Vec::new();
    for (clock_line, clock) in search.candidates(CLOCK) {
        let bursts = clock.bursts(*PERIODS.end(), pace);
        let mut fitting: Vec<&Burst> = bursts
            .iter()
            .filter(|burst| (1..=MOST_BACK_TO_BACK).contains(&frames_in(burst)))
            .collect();
        let is_typical = fitting.len() * 10 >= bursts.len() * 3;
        fitting.truncate(MOST_BURSTS);
        let (Some(first), Some(last)) = (fitting.first(), fitting.last()) else {
            continue;
        };
        for (data_line, data) in search
            .candidates(DATA)
            .filter(|&(line, _)| line != clock_line)
        {
            let moves_with = |burst: &&&Burst| {
                let span = Span::new(burst.span.start - burst.period * 2, burst.span.end);
                (1..=burst.pulses + 4).contains(&data.edges_within(span).len())
            };
            if sample(fitting.iter()).filter(moves_with).count() * 2
                < sample(fitting.iter()).count()
            {
                continue;
            }
            let lines = [Some(clock_line), Some(data_line)];
            let trial = search.trial(&lines, first.span.through(last.span));
            let is_in_burst = |span: &Span| {
                let middle = span.start + span.length() / 2;
                fitting
                    .get(fitting.partition_point(|burst| burst.span.end < middle))
                    .is_some_and(|burst| burst.span.start <= middle)
            };
            let frames: Vec<Span> = trial
                .frames()
                .map(|(span, _)| span)
                .filter(is_in_burst)
                .collect();
            let expected: usize = fitting.iter().map(|burst| frames_in(burst)).sum();
            let is_enough = frames.len() > 1 || clock.edges.len() < 6 * lengths.end();
            let is_consistent = is_typical && is_enough && frames.len() * 10 >= expected * 6;
            attempts.push(Attempt {
                lines,
                clock,
                data,
                trial,
                frames,
                is_consistent,
            });
        }
    }
    attempts
}
