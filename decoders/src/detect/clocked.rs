//! Finds a clock that comes in bursts, and the data line that moves with it.

use std::ops::RangeInclusive;

use super::{Burst, Candidate, Confidence, Finding, Keys, Pace, Search, Share, Signal};
use super::{Track, Trial, has_equal_pulses, percent};
use crate::model::{Line, Slot, Span, Time};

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
/// Nobody types [`MAX_FRAMES`] in less time than this.
const QUICKEST_TYPING: Time = Time::ms(1_000);

/// How a protocol's frames show on its clock, which is its first line. Data is its second.
pub(crate) struct FrameShape {
    /// How many evenly paced pulses one frame can show.
    pub pulses: RangeInclusive<usize>,
    /// How many pulses each frame has when frames follow each other with no gap.
    pub strides: &'static [usize],
    pub periods: RangeInclusive<Time>,
    pub pace: Pace,
}

const CLOCK: Line = Line(0);
const DATA: Line = Line(1);

impl FrameShape {
    /// How many frames `burst` would be, or 0 if its length fits no number of them.
    fn frames_in(&self, burst: &Burst) -> usize {
        let (pulses, longest) = (burst.pulses, *self.pulses.end());
        match self.strides.iter().find(|&&it| pulses.is_multiple_of(it)) {
            _ if !self.periods.contains(&burst.period) => 0,
            // One pulse too many must be the host's inhibit, which is longer than a bit's pulse.
            _ if pulses == longest + 1 => usize::from(burst.last_low * 3 > burst.period * 2),
            _ if self.pulses.contains(&pulses) => 1,
            Some(stride) => pulses / stride,
            None if pulses > longest * LONG_STREAM => pulses / longest,
            None => 0,
        }
    }
}

/// The first bursts of one clock that have the length of frames, up to [`MAX_FRAMES`].
struct FrameBursts {
    list: Vec<Burst>,
    /// How many frames they would be.
    frames: usize,
    span: Span,
}

impl FrameBursts {
    /// At least `min_percent` of all the clock's bursts must have such a length.
    fn of(clock: &Signal, shape: &FrameShape, min_percent: usize) -> Option<FrameBursts> {
        let all = clock.bursts(shape.pace);
        let fitting = || all.iter().filter(|burst| shape.frames_in(burst) > 0);
        let is_enough = fitting().count() * 100 >= all.len() * min_percent;
        let (mut bursts, mut frames) = (Vec::new(), 0);
        for mut burst in fitting().copied().take_while(|_| is_enough) {
            let (has, room) = (shape.frames_in(&burst), MAX_FRAMES - frames);
            if room == 0 {
                break;
            } else if has > room {
                burst.span.end = burst.span.start + burst.span.length() / has as i64 * room as i64;
            }
            bursts.push(burst);
            frames += has.min(room);
        }
        Some(FrameBursts {
            span: bursts.first()?.span.through(bursts.last()?.span),
            list: bursts,
            frames,
        })
    }

    /// Whether half of the bursts pass `test`, which gets the number of changes of `data` in each.
    fn mostly(&self, data: &Track, test: impl Fn(&Burst, usize) -> bool) -> bool {
        let passes = |burst: &Burst| {
            let start_bit = burst.span.start - burst.period * 2;
            test(burst, data.count(start_bit, burst.span.end))
        };
        percent(self.list.iter(), passes) >= 50
    }

    /// Whether the middle of `frame` lies in one of the bursts.
    fn contain(&self, frame: Span) -> bool {
        let middle = frame.start + frame.length() / 2;
        let next = self.list.partition_point(|burst| burst.span.end < middle);
        next < self.list.len() && self.list[next].span.start <= middle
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
    /// Most of the bursts have one of the [`USUAL_PERIODS`].
    pub has_usual_speed: bool,
    /// The frames that came from bursts of the right length.
    pub frames: Vec<Span>,
    /// Whether those frames are most of what the clock did, and few were damaged. Any two lines
    /// yield a few frames by chance.
    pub is_consistent: bool,
}

impl Attempt<'_> {
    /// For each change of data in `span`, whether the clock is high just after it.
    pub fn clock_at_data_changes(&self, span: Span) -> impl Iterator<Item = bool> {
        let changes = self.data.edges_within(span).iter();
        changes.map(|&time| self.clock.is_high_before(time + Time::ns(1)))
    }

    /// The share of the frames that pass `test`, in percent.
    pub fn percent_of_frames(&self, test: impl Fn(&Attempt, Span) -> bool) -> usize {
        percent(self.frames.iter(), |&frame| test(self, frame))
    }
}

/// Any two busy lines give a stream of frames, so a stream counts only if it is clean typing. The cuts
/// at its two ends may each cost a frame.
fn is_clean_typing(trial: &Trial) -> bool {
    let faults = trial.problems().saturating_sub(2) + trial.typing.unknown;
    Share::of(faults, trial.tally.frames) == Share::Small && trial.keys() >= Keys::Plausible
}

/// Tries each clock that has bursts of this `shape` with each data line that moves during them.
pub(crate) fn attempts<'a>(search: &'a Search, shape: &FrameShape) -> Vec<Attempt<'a>> {
    let mut attempts = Vec::new();
    // Clocks that never rest come last, since they are rarely a bus's and could use up the budget.
    let mut clocks = search.fitting(CLOCK, |signal| !signal.is_irregular);
    clocks.sort_by_key(|(_, clock)| clock.is_restless);
    let data_lines = std::cell::LazyCell::new(|| search.fitting(DATA, |signal| !signal.is_clock()));
    // Data changes in most frames, and about once a pulse at most.
    let moves_like_data = |burst: &Burst, changes| (1..=burst.pulses + 4).contains(&changes);
    for (clock_slot, clock) in clocks {
        let Some(bursts) = FrameBursts::of(clock, shape, 30) else {
            continue;
        };
        let list = || bursts.list.iter();
        let is_stream = list().any(|it| shape.frames_in(it) > LONG_STREAM);
        let has_usual_speed = percent(list(), |it| USUAL_PERIODS.contains(&it.period)) >= 50;
        for &(data_slot, data) in data_lines.iter().filter(|it| it.0 != clock_slot) {
            let count = |line: &Track| line.edges_within(bursts.span).len();
            let is_too_busy = data.is_restless || (data.is_irregular && count(data) > count(clock));
            if (is_too_busy && !is_stream) || !bursts.mostly(data, moves_like_data) {
                continue;
            }
            let slots = [Some(clock_slot), Some(data_slot)];
            let trial = search.trial(&slots, bursts.span);
            let spans = trial.frames().map(|(span, _)| span);
            let frames: Vec<Span> = spans.filter(|&span| bursts.contain(span)).collect();
            // A single frame will do only where the clock did little else.
            let has_enough_frames = frames.len() > 1 || clock.edges.len() < 6 * shape.pulses.end();
            let is_consistent = has_enough_frames
                && frames.len() * 100 >= bursts.frames * 60
                && trial.damage() < Share::Overwhelming
                && (!is_stream || is_clean_typing(&trial));
            attempts.push(Attempt {
                slots,
                clock,
                data,
                trial,
                span: bursts.span,
                has_usual_speed,
                frames,
                is_consistent,
            });
        }
    }
    attempts
}

/// The signals that are nothing but frames of this `shape`, while no other signal moves with them.
pub(crate) fn clocks_without_data(search: &Search, shape: &FrameShape) -> Vec<Finding> {
    let others = std::cell::LazyCell::new(|| search.followers(DATA, |it| !it.is_clock()));
    let rate = |(slot, clock): Candidate| {
        let bursts = FrameBursts::of(clock, shape, 70)?;
        let mut typical = bursts.list.clone();
        typical.retain(|it| shape.frames_in(it) == 1 && TYPICAL_PERIODS.contains(&it.period));
        let pulses: usize = typical.iter().map(|burst| burst.pulses).sum();
        let is_even = |burst: &Burst| has_equal_pulses(clock.edges_within(burst.span));
        let has_data = |it: &Candidate| it.0 != slot && bursts.mostly(it.1, |_, count| count > 0);
        let is_torrent = bursts.frames == MAX_FRAMES && bursts.span.length() < QUICKEST_TYPING;
        let is_lone_clock = typical.len() >= MIN_FRAMES_WITHOUT_DATA
            && !is_torrent
            && percent(typical.iter(), is_even) > 75
            && pulses * 2 * 100 >= clock.edges_within(bursts.span).len() * 60
            && !others.iter().any(has_data);
        is_lone_clock.then(|| Finding::new(&[Some(slot), None], Confidence::ClockOnly, pulses))
    };
    search.leaders(CLOCK).into_iter().filter_map(rate).collect()
}
