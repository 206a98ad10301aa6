//! Finds a clock that comes in short bursts, and the data line that moves with it.

use std::ops::RangeInclusive;

use super::{Burst, Pace, Search, Slot, Track, Trial, sample};
use crate::model::{Action, Span, Time};
use crate::wire::clocked::{CLOCK, DATA};

/// The clock periods of real keyboards and emulators, with room on both sides.
const PERIODS: RangeInclusive<Time> = Time::us(25)..=Time::us(300);
/// Emulators leave no gap between bytes, but their queues are not longer than this.
const MAX_FRAMES_IN_A_BURST: usize = 16;
/// A trial covers no more bursts than this.
const MAX_BURSTS: usize = 200;
/// A release counts as matched if its key is among so many of the latest presses.
const RECENT_PRESSES: usize = 6;

/// How a protocol's frames show on its clock.
pub(crate) struct FrameShape {
    /// How many evenly paced pulses one frame can show.
    pub pulses: RangeInclusive<usize>,
    /// How many pulses each frame has when frames follow each other with no gap.
    pub strides: &'static [usize],
}

impl FrameShape {
    /// How many frames `burst` would be, or 0 if its length fits no number of them.
    fn frames_in(&self, burst: &Burst) -> usize {
        match burst.pulses {
            _ if !PERIODS.contains(&burst.period) => 0,
            // One pulse too many must be the host's inhibit, which is longer than a bit's pulse.
            pulses if pulses == *self.pulses.end() + 1 => {
                usize::from(burst.last_low * 3 > burst.period * 2)
            }
            pulses if self.pulses.contains(&pulses) => 1,
            pulses => self
                .strides
                .iter()
                .find(|&&stride| pulses.is_multiple_of(stride))
                .map_or(0, |stride| pulses / stride),
        }
    }
}

/// A clock and a data line, decoded on trial.
pub(crate) struct Attempt<'a> {
    pub slots: [Option<Slot>; 2],
    pub clock: &'a Track,
    pub data: &'a Track,
    pub trial: Trial,
    /// The frames that came from bursts of the right length.
    pub frames: Vec<Span>,
    /// Whether those frames are most of what the clock did. Any two lines yield a few by chance.
    pub is_consistent: bool,
}

impl Attempt<'_> {
    /// For each change of data in `span`, whether the clock is high just after it.
    pub fn clock_at_data_changes(&self, span: Span) -> impl Iterator<Item = bool> {
        self.data
            .edges_within(span)
            .iter()
            .map(|&time| self.clock.is_high_before(time + Time::ns(1)))
    }

    /// Whether half of the presses and half of the releases pair up, which random bytes do not.
    pub fn reads_as_typing(&self) -> bool {
        let (mut pressed, mut releases, mut matched) = (Vec::new(), 0, 0);
        for event in self.trial.keys() {
            if event.action == Action::Up {
                releases += 1;
                matched += usize::from(
                    pressed
                        .iter()
                        .rev()
                        .take(RECENT_PRESSES)
                        .any(|&key| key == event.key),
                );
            } else if event.action == Action::Down {
                pressed.push(event.key);
            }
        }
        matched * 2 >= releases && matched * 2 >= pressed.len().max(1)
    }
}

/// Tries each clock that has bursts of this `shape` with each data line that moves during them.
pub(crate) fn attempts<'a>(search: &'a Search, pace: Pace, shape: &FrameShape) -> Vec<Attempt<'a>> {
    let mut attempts = Vec::new();
    for (clock_slot, clock) in search.candidates(CLOCK) {
        let bursts = clock.bursts(*PERIODS.end(), pace);
        let mut fitting: Vec<&Burst> = bursts
            .iter()
            .filter(|burst| (1..=MAX_FRAMES_IN_A_BURST).contains(&shape.frames_in(burst)))
            .collect();
        let enough_bursts_fit = fitting.len() * 10 >= bursts.len() * 3;
        fitting.truncate(MAX_BURSTS);
        let (Some(first), Some(last)) = (fitting.first(), fitting.last()) else {
            continue;
        };
        let expected_frames: usize = fitting.iter().map(|burst| shape.frames_in(burst)).sum();
        for (data_slot, data) in search.candidates(DATA) {
            if data_slot == clock_slot || !moves_during(data, &fitting) {
                continue;
            }
            let slots = [Some(clock_slot), Some(data_slot)];
            let trial = search.trial(&slots, first.span.through(last.span));
            let frames: Vec<Span> = trial
                .frames()
                .map(|(span, _)| span)
                .filter(|&span| is_inside(span, &fitting))
                .collect();
            // A single frame will do only where the clock did little else.
            let has_enough_frames = frames.len() > 1 || clock.edges.len() < 6 * shape.pulses.end();
            let is_consistent =
                enough_bursts_fit && has_enough_frames && frames.len() * 10 >= expected_frames * 6;
            attempts.push(Attempt {
                slots,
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

/// Whether `data` changes in at least half of the bursts, and about once a pulse at most.
fn moves_during(data: &Track, bursts: &[&Burst]) -> bool {
    let moves = |burst: &Burst| {
        let with_start_bit = Span::new(burst.span.start - burst.period * 2, burst.span.end);
        (1..=burst.pulses + 4).contains(&data.edges_within(with_start_bit).len())
    };
    sample(bursts.iter()).filter(|burst| moves(burst)).count() * 2 >= sample(bursts.iter()).count()
}

/// Whether the middle of `frame` lies in one of the bursts.
fn is_inside(frame: Span, bursts: &[&Burst]) -> bool {
    let middle = frame.start + frame.length() / 2;
    let next = bursts.get(bursts.partition_point(|burst| burst.span.end < middle));
    next.is_some_and(|burst| burst.span.start <= middle)
}
