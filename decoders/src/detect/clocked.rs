//! Finds a clock that comes in bursts, and the data line that moves with it.

use std::ops::RangeInclusive;

use super::{Burst, Finding, Pace, Search, Slot, Track, Trial, sample};
use crate::engine::Tally;
use crate::model::{Line, Span, Time};

/// The clock periods of real keyboards and emulators, with room on both sides.
pub(crate) const USUAL_PERIODS: RangeInclusive<Time> = Time::us(25)..=Time::us(300);
/// The periods at which a clock alone is taken for a keyboard's.
const TYPICAL_PERIODS: RangeInclusive<Time> = Time::us(55)..=Time::us(130);
/// A trial covers no more frames than this.
const MAX_FRAMES: usize = 200;
/// More frames than this with no gap are a stream. The start or the end of a scene may cut a stream
/// anywhere, and its clock is like any other.
const LONG_STREAM: usize = 8;
/// A clock alone needs so many frames to be named.
const MIN_FRAMES_WITHOUT_DATA: usize = 3;

/// How a protocol's frames show on its clock.
pub(crate) struct FrameShape {
    pub clock: Line,
    pub data: Line,
    /// How many evenly paced pulses one frame can show.
    pub pulses: RangeInclusive<usize>,
    /// How many pulses each frame has when frames follow each other with no gap.
    pub strides: &'static [usize],
    pub periods: RangeInclusive<Time>,
    pub pace: Pace,
}

impl FrameShape {
    /// How many frames `burst` would be, or 0 if its length fits no number of them.
    fn frames_in(&self, burst: &Burst) -> usize {
        let longest = *self.pulses.end();
        match burst.pulses {
            _ if !self.periods.contains(&burst.period) => 0,
            // One pulse too many must be the host's inhibit, which is longer than a bit's pulse.
            pulses if pulses == longest + 1 => usize::from(burst.last_low * 3 > burst.period * 2),
            pulses if self.pulses.contains(&pulses) => 1,
            pulses => match self
                .strides
                .iter()
                .find(|&&stride| pulses.is_multiple_of(stride))
            {
                Some(stride) => pulses / stride,
                None if pulses > longest * LONG_STREAM => pulses / longest,
                None => 0,
            },
        }
    }

    fn slots(&self, clock: Slot, data: Option<Slot>) -> [Option<Slot>; 2] {
        let mut slots = [None; 2];
        (slots[self.clock.0], slots[self.data.0]) = (Some(clock), data);
        slots
    }
}

/// The bursts of one clock that have the length of frames.
struct FrameBursts {
    bursts: Vec<Burst>,
    /// How many frames they would be.
    frames: usize,
    /// What share of all the clock's bursts have such a length, in percent.
    percent_of_bursts: usize,
}

impl FrameBursts {
    /// The first of them, up to [`MAX_FRAMES`].
    fn of(clock: &Track, shape: &FrameShape) -> Option<FrameBursts> {
        let all = clock.bursts(*shape.periods.end(), shape.pace);
        let fitting = || all.iter().filter(|burst| shape.frames_in(burst) > 0);
        let (mut bursts, mut frames) = (Vec::new(), 0);
        for &burst in fitting() {
            let (has, room) = (shape.frames_in(&burst), MAX_FRAMES - frames);
            let length = burst.span.length() / has as i64 * has.min(room) as i64;
            let end = if has > room {
                burst.span.start + length
            } else {
                burst.span.end
            };
            bursts.push(Burst {
                span: Span::new(burst.span.start, end),
                ..burst
            });
            frames += has.min(room);
            if frames == MAX_FRAMES {
                break;
            }
        }
        (frames > 0).then(|| FrameBursts {
            bursts,
            frames,
            percent_of_bursts: fitting().count() * 100 / all.len(),
        })
    }

    fn span(&self) -> Span {
        self.bursts[0]
            .span
            .through(self.bursts[self.bursts.len() - 1].span)
    }

    /// Whether `data` changes in at least half of the bursts, and about once a pulse at most.
    fn are_followed_by(&self, data: &Track) -> bool {
        self.mostly(data, |burst, changes| {
            (1..=burst.pulses + 4).contains(&changes)
        })
    }

    /// Whether half of the bursts pass `test`, which gets the number of changes of `data` in each.
    fn mostly(&self, data: &Track, test: impl Fn(&Burst, usize) -> bool) -> bool {
        let passes = |burst: &&Burst| {
            let with_start_bit = Span::new(burst.span.start - burst.period * 2, burst.span.end);
            test(burst, data.edges_within(with_start_bit).len())
        };
        sample(self.bursts.iter()).filter(passes).count() * 2 >= sample(self.bursts.iter()).count()
    }

    /// Whether the middle of `frame` lies in one of the bursts.
    fn contain(&self, frame: Span) -> bool {
        let middle = frame.start + frame.length() / 2;
        let next = self
            .bursts
            .get(self.bursts.partition_point(|burst| burst.span.end < middle));
        next.is_some_and(|burst| burst.span.start <= middle)
    }
}

/// A clock and a data line, decoded on trial.
pub(crate) struct Attempt<'a> {
    pub slots: [Option<Slot>; 2],
    pub clock: &'a Track,
    pub data: &'a Track,
    pub trial: Trial,
    /// What the trial covered.
    pub span: Span,
    /// The frames that came from bursts of the right length.
    pub frames: Vec<Span>,
    /// Whether those frames are most of what the clock did, and few were damaged. Any two lines
    /// yield a few frames by chance.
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

    /// Two clocks beat against each other in patterns that pass for frames, but not for this.
    fn is_clean_typing(&self) -> bool {
        let Tally {
            errors,
            warnings,
            frames,
            ..
        } = self.trial.tally;
        // The cuts at the two ends may each cost a frame.
        (errors + warnings).saturating_sub(2) * 10 <= frames
            && self.trial.unknown_keys() * 10 <= frames
            && self.trial.reads_as_typing()
    }
}

/// Tries each clock that has bursts of this `shape` with each data line that moves during them.
pub(crate) fn attempts<'a>(search: &'a Search, shape: &FrameShape) -> Vec<Attempt<'a>> {
    let mut attempts = Vec::new();
    // Endless clocks come last, since they are rarely a bus's and could use up the search's budget.
    let mut clocks: Vec<_> = search.clocks_or_endless(shape.clock).collect();
    clocks.sort_by_key(|&(slot, _)| search.is_endless(slot));
    for (clock_slot, clock) in clocks {
        let Some(bursts) = FrameBursts::of(clock, shape) else {
            continue;
        };
        let is_stream = bursts
            .bursts
            .iter()
            .any(|burst| shape.frames_in(burst) > LONG_STREAM);
        for (data_slot, data) in search.candidates_or_endless(shape.data) {
            let is_other_clock = search.is_endless(data_slot) && !is_stream;
            if is_stream && is_steady(data.edges_within(bursts.span())) {
                continue;
            }
            if data_slot == clock_slot || is_other_clock || !bursts.are_followed_by(data) {
                continue;
            }
            let slots = shape.slots(clock_slot, Some(data_slot));
            let trial = search.trial(&slots, bursts.span());
            let frames: Vec<Span> = trial
                .frames()
                .map(|(span, _)| span)
                .filter(|&span| bursts.contain(span))
                .collect();
            // A single frame will do only where the clock did little else.
            let has_enough_frames = frames.len() > 1 || clock.edges.len() < 6 * shape.pulses.end();
            let is_consistent = bursts.percent_of_bursts >= 30
                && has_enough_frames
                && frames.len() * 100 >= bursts.frames * 60
                && !trial.is_mostly_errors();
            let mut attempt = Attempt {
                slots,
                clock,
                data,
                trial,
                span: bursts.span(),
                frames,
                is_consistent,
            };
            attempt.is_consistent &= !is_stream || attempt.is_clean_typing();
            attempts.push(attempt);
        }
    }
    attempts
}

/// Whether `edges` are those of a free-running clock. Beside another, its beat can read as typing.
fn is_steady(edges: &[Time]) -> bool {
    let periods = || edges.windows(3).map(|three| three[2] - three[0]);
    let extremes = periods().min().zip(periods().max());
    extremes.is_some_and(|(shortest, longest)| longest * 4 <= shortest * 5)
}

/// The signals that are nothing but frames of this `shape`, while no other signal moves with them.
pub(crate) fn clocks_without_data(search: &Search, shape: &FrameShape) -> Vec<Finding> {
    let rate = |(slot, clock): (Slot, &Track)| {
        let bursts = FrameBursts::of(clock, shape)?;
        let is_one_typical_frame =
            |burst: &&Burst| shape.frames_in(burst) == 1 && TYPICAL_PERIODS.contains(&burst.period);
        let typical = || bursts.bursts.iter().filter(is_one_typical_frame);
        let pulses: usize = typical().map(|burst| burst.pulses).sum();
        let all_pulses = clock.edges_within(bursts.span()).len() / 2;
        let moves_with_clock = |(other, data): (Slot, &Track)| {
            other != slot && bursts.mostly(data, |_, changes| changes > 0)
        };
        let is_lone_clock = typical().count() >= MIN_FRAMES_WITHOUT_DATA
            && bursts.percent_of_bursts >= 70
            && typical()
                .filter(|burst| has_even_lows(clock, burst))
                .count()
                * 4
                > typical().count() * 3
            && pulses * 100 >= all_pulses * 60
            && !search.candidates(shape.data).any(moves_with_clock);
        is_lone_clock.then(|| Finding::clock_only(&shape.slots(slot, None), pulses))
    };
    search.clocks(shape.clock).filter_map(rate).collect()
}

/// A clock's lows are alike, but for the first and the last. A bus with one wire, such as Apple's,
/// has as even a pace, and carries its bits in their widths.
fn has_even_lows(clock: &Track, burst: &Burst) -> bool {
    let pulses = clock.edges_within(burst.span).chunks_exact(2);
    let inner = || {
        pulses
            .clone()
            .skip(1)
            .take(burst.pulses - 2)
            .map(|pulse| pulse[1] - pulse[0])
    };
    inner()
        .min()
        .zip(inner().max())
        .is_some_and(|(shortest, longest)| longest * 2 < shortest * 3)
}
