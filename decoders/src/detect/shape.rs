//! The shape of a signal. It is worked out once, and spares every protocol's search some work.

use std::ops::Deref;
use std::sync::OnceLock;

use super::Track;
use crate::engine::without_glitches;
use crate::model::{Span, Time};

/// A run of fewer even pulses is no burst. Noise has many of those, and few longer ones.
const MIN_BURST_PULSES: usize = 5;
/// The data line of one frame can make six even pulses. More than that are a clock's.
const MIN_CLOCK_PULSES: usize = 7;
/// No keyboard's clock has a longer period than this.
const LONGEST_PERIOD: Time = Time::ms(2);
const LONGEST_SLOW_PERIOD: Time = Time::ms(100);
/// So many edges are judged together for their pace.
const STRETCH: usize = 256;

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
    /// Even, and as slow as an adapter that sends one bit at each tick of a timer.
    Slow,
}

/// A track, with what is known of its shape.
#[derive(Debug)]
pub(crate) struct Signal {
    track: Track,
    shortest_pulse: Time,
    pub is_restless: bool,
    /// Its pulses have no pace anywhere, as those of noise and of a busy serial line have not.
    pub is_irregular: bool,
    /// One list for each pace.
    bursts: [OnceLock<Vec<Burst>>; 3],
}

impl Signal {
    pub fn new(track: Track) -> Signal {
        Signal {
            shortest_pulse: track.widths().min().unwrap_or(Time::MAX),
            is_restless: track.is_restless(),
            is_irregular: is_irregular(&track.edges),
            bursts: Default::default(),
            track,
        }
    }

    /// The signal without the pulses that are shorter than `glitch`, if it has any.
    pub fn filtered(&self, glitch: Time) -> Option<Signal> {
        let filter = || Track::new(self.starts_high, without_glitches(&self.edges, glitch));
        (self.shortest_pulse < glitch).then(|| Signal::new(filter()))
    }

    pub fn bursts(&self, pace: Pace) -> &[Burst] {
        self.bursts[pace as usize].get_or_init(|| bursts(self, pace))
    }

    /// Whether three quarters of its pulses come at an even pace, in bursts or without end.
    pub fn is_clock(&self) -> bool {
        if self.is_irregular {
            return false;
        }
        let pulses = self.bursts(Pace::Even).iter().map(|burst| burst.pulses);
        let in_bursts: usize = pulses.filter(|&pulses| pulses >= MIN_CLOCK_PULSES).sum();
        in_bursts > 0 && in_bursts * 4 >= self.pulses(false).len() * 3
    }
}

impl Deref for Signal {
    type Target = Track;

    fn deref(&self) -> &Track {
        &self.track
    }
}

/// Whether in every stretch of `edges` many of the lows, of the highs and of the periods differ by half
/// from the next. A clock and most pulse codes keep one of those steady. On a serial line over
/// half of the lows differ, and on a clock with a host's inhibits around each frame under a third.
fn is_irregular(edges: &[Time]) -> bool {
    let has_no_pace = |stretch: &[Time; STRETCH]| {
        // Floats let the compiler compare several times at once.
        let width = |at: usize| stretch[at + 1].as_ns().wrapping_sub(stretch[at].as_ns()) as f32;
        let widths: [f32; STRETCH - 1] = std::array::from_fn(width);
        let periods: [f32; STRETCH - 2] = std::array::from_fn(|at| widths[at] + widths[at + 1]);
        percent_varying(&widths) > 36 && percent_varying(&periods) > 24
    };
    edges.last_chunk().is_some_and(has_no_pace) && edges.as_chunks().0.iter().all(has_no_pace)
}

/// How many of the even `times`, or of the odd ones if that is fewer, differ by half from the next of them.
fn percent_varying(times: &[f32]) -> usize {
    let ((ones, _), (nexts, _)) = (times.as_chunks::<4>(), times[2..].as_chunks::<4>());
    let mut counts = [0_u32; 4];
    for (one, next) in ones.iter().zip(nexts) {
        for at in 0..4 {
            counts[at] += u32::from((one[at] > next[at] * 1.5) | (next[at] > one[at] * 1.5));
        }
    }
    (counts[0] + counts[2]).min(counts[1] + counts[3]) as usize * 200 / STRETCH
}

fn bursts(track: &Track, pace: Pace) -> Vec<Burst> {
    let (max_tenths, longest_period) = match pace {
        Pace::Even => (14, LONGEST_PERIOD),
        Pace::Ragged => (28, LONGEST_PERIOD),
        Pace::Slow => (14, LONGEST_SLOW_PERIOD),
    };
    let are_alike = |one: Time, other: Time| one.max(other) * 10 <= one.min(other) * max_tenths;
    let mut bursts: Vec<Burst> = Vec::new();
    let mut previous = Span::new(Time::MIN, Time::MIN);
    for pulse in track.pulses(false) {
        let period = pulse.start - previous.start;
        let grown = |first: Span, pulses: usize| Burst {
            span: first.through(pulse),
            pulses: pulses + 1,
            period,
            last_low: pulse.length(),
        };
        match bursts.last_mut().filter(|_| period <= longest_period) {
            Some(burst) if burst.pulses == 1 || are_alike(burst.period, period) => {
                *burst = grown(burst.span, burst.pulses);
            }
            // The two periods so far differ, so the first pulse was no part of the burst.
            Some(burst) if burst.pulses == 2 => *burst = grown(previous, 1),
            _ => {
                bursts.pop_if(|burst| burst.pulses < MIN_BURST_PULSES);
                bursts.push(grown(pulse, 0));
            }
        }
        previous = pulse;
    }
    bursts.pop_if(|burst| burst.pulses < MIN_BURST_PULSES);
    bursts
}

/// Whether the pulses of a burst with these `edges` are all alike, but for the first and the last.
/// A clock's are. A bus with one wire may have as even a pace, but carries its bits in their widths.
#[doc(hidden)]
pub fn has_equal_pulses(edges: &[Time]) -> bool {
    let inner = edges.chunks_exact(2).skip(1).rev().skip(1);
    let widths = inner.map(|pulse| pulse[1] - pulse[0]);
    let extremes = widths.clone().min().zip(widths.max());
    extremes.is_some_and(|(shortest, longest)| longest * 2 < shortest * 3)
}
