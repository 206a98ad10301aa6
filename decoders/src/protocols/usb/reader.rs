//! Reads the packet in a burst, by trying clocks until its PID and its CRC hold.
//!
//! With many samples in a bit, each time between two crossings is plainly a whole number of bits.
//! With two, a time of three samples is one bit or two. But one clock laid over the whole packet,
//! at the right phase, still has every crossing in its own bit.

use std::collections::VecDeque;
use std::f32::consts::TAU;

use super::bits;
use super::burst::Burst;
use super::lines::{D_MINUS, D_PLUS};
use super::packet::{self, Flaw, Kind, Token};
use super::timing::{MEASURED_BITS, Speed};
use crate::model::Time;

/// A time is plainly a whole number of bits if it is no further from one than this part of a bit.
const PLAIN_ERROR: f32 = 0.3;
const PHASES: u8 = 8;
/// So many slower clocks, and as many faster ones, are fitted to a long packet at most.
const MAX_DRIFT_STEPS: i16 = 32;
/// So many of those clocks are tried, the ones that fit the crossings best.
const DRIFTS_TRIED: usize = 4;
const MAX_KNOWN_TOKENS: usize = 32;

/// Bits of `bit` nanoseconds, of which one begins at `phase`.
#[derive(Clone, Copy, Debug)]
struct Clock {
    bit: f32,
    phase: f32,
}

impl Clock {
    /// The clock whose phase is the mean of the `crossings`', and how well it fits them.
    fn fitted(bit: f32, crossings: &[f32]) -> (Clock, f32) {
        let (mut x, mut y) = (0.0_f32, 0.0_f32);
        for crossing in crossings {
            let (sine, cosine) = ((crossing / bit).fract() * TAU).sin_cos();
            (x, y) = (x + cosine, y + sine);
        }
        let phase = y.atan2(x) / TAU * bit;
        (Clock { bit, phase }, x.hypot(y))
    }

    fn shifted(self, bits: f32) -> Clock {
        let phase = self.phase + bits * self.bit;
        Clock { phase, ..self }
    }
}

/// The best of the readings of one burst so far, none of which was beyond doubt.
struct Best {
    result: Result<Kind, Flaw>,
    bytes: Vec<u8>,
}

#[derive(Debug, Default)]
pub(super) struct Reader {
    /// The bytes of the latest packet, as far as they could be read.
    pub bytes: Vec<u8>,
    runs: Vec<u32>,
    /// The latest distinct tokens.
    known_tokens: VecDeque<Token>,
}

impl Reader {
    /// Reads the bits of `burst` up to `end`.
    pub fn read(&mut self, burst: &Burst, end: f32) -> Result<Kind, Flaw> {
        let crossings = burst.crossings_before(end);
        let bit = burst.speed().bit_ns();
        let is_plain = self.round_runs(crossings, end, bit);
        let result = match self.parse() {
            Ok(kind) if is_plain => Ok(kind),
            result if !may_have_sync(crossings, bit) => result.and(Err(Flaw::Sync)),
            _ => self.retry(burst, crossings, end),
        };
        if let Ok(Kind::Token(token)) = result
            && !self.known_tokens.contains(&token)
        {
            self.known_tokens.truncate(MAX_KNOWN_TOKENS - 1);
            self.known_tokens.push_front(token);
        }
        result
    }

    fn retry(&mut self, burst: &Burst, crossings: &[f32], end: f32) -> Result<Kind, Flaw> {
        let (speed, bit) = (burst.speed(), burst.speed().bit_ns());
        let mut best = Best {
            result: Err(Flaw::Sync),
            bytes: Vec::new(),
        };
        let (mean, _) = Clock::fitted(bit, crossings);
        let phases = |clock: Clock| {
            // The phases next to the mean come first.
            let step = |count: u8| f32::from(count.div_ceil(2)) / f32::from(PHASES);
            let sign = |count: u8| if count.is_multiple_of(2) { 1.0 } else { -1.0 };
            (0..PHASES).map(move |count| clock.shifted(step(count) * sign(count)))
        };
        for clock in phases(mean) {
            self.lay_clock(crossings, end, clock);
            if let Some(kind) = self.weigh(&mut best) {
                return Ok(kind);
            }
        }
        for clock in drifting_clocks(crossings, end, speed) {
            for clock in phases(clock).take(3) {
                self.lay_clock(crossings, end, clock);
                if let Some(kind) = self.weigh(&mut best) {
                    return Ok(kind);
                }
            }
        }
        self.round_runs(crossings, end, bit);
        if let Some(kind) = self.weigh(&mut best) {
            return Ok(kind);
        }
        self.follow_clock(crossings, end);
        if let Some(kind) = self.weigh(&mut best) {
            return Ok(kind);
        }
        // Skew can hide a short J or K from the pair, and still leave it on one line.
        for line in [D_PLUS, D_MINUS] {
            let edges: Vec<f32> = burst.edges_of(line).take_while(|&at| at < end).collect();
            for clock in phases(mean) {
                self.lay_clock(&edges, end, clock);
                if let Some(kind) = self.weigh(&mut best) {
                    return Ok(kind);
                }
            }
        }
        self.runs.clear();
        self.bytes = best.bytes;
        best.result
    }

    /// Returns the packet that the runs make, if there is no need to try further.
    ///
    /// One misread token in 32 passes its CRC5, and would give a report to the wrong device. So a
    /// token that is new waits until no reading has given one that the host has sent before.
    fn weigh(&mut self, best: &mut Best) -> Option<Kind> {
        let result = self.parse();
        let is_better = match (result, best.result) {
            (Ok(Kind::Token(token)), _) if !self.known_tokens.contains(&token) => {
                best.result.is_err()
            }
            (Ok(kind), _) => return Some(kind),
            (Err(flaw), Err(earlier)) => flaw > earlier,
            (Err(_), Ok(_)) => false,
        };
        if is_better {
            best.result = result;
            best.bytes.clone_from(&self.bytes);
        }
        None
    }

    fn parse(&mut self) -> Result<Kind, Flaw> {
        match bits::from_runs(&self.runs, &mut self.bytes) {
            Ok(()) => packet::parse(&self.bytes),
            Err(Flaw::Sync) => Err(Flaw::Sync),
            Err(flaw) if self.bytes.first().is_some_and(|&pid| packet::is_pid(pid)) => Err(flaw),
            Err(_) => Err(Flaw::Pid),
        }
    }

    /// Rounds each run by itself. Returns whether all of those between crossings were plain.
    fn round_runs(&mut self, crossings: &[f32], end: f32, bit: f32) -> bool {
        let (per_ns, mut worst) = (bit.recip(), 0.0_f32);
        self.runs.clear();
        self.runs.extend(crossings.windows(2).map(|pair| {
            let bits = (pair[1] - pair[0]) * per_ns;
            let run = ((bits + 0.5) as u32).max(1);
            worst = worst.max((bits - run as f32).abs());
            run
        }));
        let last = crossings.last().map(|at| (end - at) * per_ns + 0.5);
        self.runs.extend(last.map(|bits| bits as u32));
        worst <= PLAIN_ERROR
    }

    /// Puts each crossing at the nearest start of a bit.
    fn lay_clock(&mut self, crossings: &[f32], end: f32, clock: Clock) {
        // Two bits are added so that the cast, which cuts towards zero, rounds to the nearest.
        let per_ns = clock.bit.recip();
        let place = |at: f32| ((at - clock.phase) * per_ns + 2.5) as u32;
        self.runs.clear();
        for &crossing in crossings {
            // Two crossings in one bit are none.
            if self.runs.pop_if(|last| *last == place(crossing)).is_none() {
                self.runs.push(place(crossing));
            }
        }
        let mut next = place(end);
        for run in self.runs.iter_mut().rev() {
            (*run, next) = (next - *run, *run);
        }
    }

    /// Rounds each run by the mean length of the bits before it, for a sender that is far off.
    fn follow_clock(&mut self, crossings: &[f32], end: f32) {
        const SYNC_BITS: usize = 5;
        self.runs.clear();
        self.runs.resize(SYNC_BITS, 1);
        let mut count = SYNC_BITS as u32;
        for (index, &crossing) in crossings.iter().enumerate().skip(SYNC_BITS) {
            let bit = (crossing - crossings[0]) / count as f32;
            let next = crossings.get(index + 1).unwrap_or(&end);
            let run = (((next - crossing) / bit + 0.5) as u32).clamp(1, u8::MAX.into());
            self.runs.push(run);
            count += run;
        }
    }

    /// How long [`MEASURED_BITS`] of the packet just read took on average, if it has that many.
    pub fn bits_length(&self, burst: &Burst) -> Option<Time> {
        // The first crossing is left out, since a driver that is just turned on is late.
        let (runs, crossings) = (self.runs.len(), &burst.crossings);
        let count = i64::from(self.runs.get(1..runs.checked_sub(1)?)?.iter().sum::<u32>());
        let has_all_crossings = runs == crossings.len();
        (has_all_crossings && count >= MEASURED_BITS).then(|| {
            let length = crossings[runs - 1] - crossings[1];
            Time::ns((length * MEASURED_BITS as f32 / count as f32).round() as i64)
        })
    }
}

/// Whether the first crossings are about as far apart as SYNC's. Noise is not worth a retry.
fn may_have_sync(crossings: &[f32], bit: f32) -> bool {
    crossings.len() >= 8 && (3.0..10.0).contains(&((crossings[5] - crossings[0]) / bit))
}

/// The clocks that fit best among those that are a little slow or fast. With two samples in a bit,
/// a slow one fits as well as a fast one, and only the CRC can choose.
fn drifting_clocks(crossings: &[f32], end: f32, speed: Speed) -> impl Iterator<Item = Clock> {
    let bit = speed.bit_ns();
    // This is more than the standard allows.
    let max_drift = match speed {
        Speed::Full => 0.006,
        Speed::Low => 0.02,
    };
    // From one clock to the next, the end of the packet moves by an eighth of a bit.
    let steps = ((end / bit * max_drift * 8.0).ceil() as i16).clamp(1, MAX_DRIFT_STEPS);
    let drifts = (-steps..=steps).filter(|&step| step != 0);
    let drifts = drifts.map(|step| max_drift * f32::from(step) / f32::from(steps));
    let mut clocks: Vec<_> = drifts
        .map(|drift| Clock::fitted(bit * (1.0 + drift), crossings))
        .collect();
    clocks.sort_by(|(_, one), (_, other)| other.total_cmp(one));
    clocks
        .into_iter()
        .take(DRIFTS_TRIED)
        .map(|(clock, _)| clock)
}
