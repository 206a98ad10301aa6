//! How finely a capture was sampled, also where the file does not say.

use keywire_decoders::Time;

use crate::support::units::{Rate, common_divisor, to_three_digits};

/// With fewer distances between edges than this, no rate is guessed.
const MIN_DISTANCES: usize = 16;
/// How many pairs of edges are kept. It is a prime, so that multiples of a step spread evenly.
const KEPT_PAIRS: usize = 1021;
/// The odds against a rate fitting by chance must be at least 2 to this power. A few thousand rates
/// are tried.
const MIN_EVIDENCE_BITS: f64 = 24.0;
const NS_PER_SECOND: i64 = 1_000_000_000;

/// The step that all edges lie on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grid {
    previous: Option<Time>,
    step: u64,
}

impl Grid {
    pub fn add(&mut self, time: Time) {
        let distance = (time - self.previous.replace(time).unwrap_or(time))
            .as_ns()
            .unsigned_abs();
        // The step can get no finer than 1, and most edges then cost no division.
        if self.step != 1 {
            self.step = common_divisor(distance, self.step);
        }
    }

    /// The greatest common divisor of the distances so far.
    pub fn step(self) -> Option<Time> {
        (self.step > 0).then(|| Time::ns(self.step as i64))
    }
}

impl FromIterator<Time> for Grid {
    fn from_iter<I: IntoIterator<Item = Time>>(times: I) -> Grid {
        let mut grid = Grid::default();
        times.into_iter().for_each(|time| grid.add(time));
        grid
    }
}

/// A sample rate that a capture's edges suggest. A simulator's edges can lie on a grid too, so it
/// proves nothing by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GuessedRate {
    pub rate: Rate,
    /// The mean time from one sample to the next, to the nearest nanosecond.
    pub period: Time,
    /// The step to which the file has rounded the samples' times. It is zero if they are exact.
    pub rounding: Time,
}

/// Finds the sample rate from the times of any number of edges, in a fixed amount of memory.
#[derive(Clone, Debug)]
pub struct RateFinder {
    grid: Grid,
    distances: usize,
    latest_distance: u64,
    /// Pairs of neighbouring edges, indexed by their distance and the one before. So a pattern that
    /// recurs, such as an idle poll, leaves room for what comes later.
    pairs: Vec<Option<[Time; 2]>>,
}

impl Default for RateFinder {
    fn default() -> RateFinder {
        RateFinder {
            grid: Grid::default(),
            distances: 0,
            latest_distance: 0,
            pairs: vec![None; KEPT_PAIRS],
        }
    }
}

impl RateFinder {
    pub fn add(&mut self, edge: Time) {
        if let Some(previous) = self.grid.previous.filter(|&previous| previous < edge) {
            let distance = (edge - previous).as_ns().unsigned_abs();
            let before = std::mem::replace(&mut self.latest_distance, distance);
            let index = distance.wrapping_add(before.rotate_left(32)) % KEPT_PAIRS as u64;
            self.pairs[index as usize].get_or_insert([previous, edge]);
            self.distances += 1;
        }
        self.grid.add(edge);
    }

    pub fn guess(&self) -> Option<GuessedRate> {
        let step = self
            .grid
            .step()
            .filter(|_| self.distances >= MIN_DISTANCES)?;
        let mut pairs: Vec<[Time; 2]> = self.pairs.iter().flatten().copied().collect();
        pairs.sort_by_key(|&[from, to]| to - from);
        let edges = Edges { pairs, step };
        // A period that is no whole number of the file's time steps, such as 41.67 ns at 24 MHz,
        // leaves no common divisor but that step.
        let period_of = |hz: i64| Time::ns((NS_PER_SECOND + hz / 2) / hz);
        let shortest = edges.shortest_as_period();
        // An odd rate has round multiples, which fit too.
        let is_lowest = |&hz: &i64| shortest.is_none_or(|it| it <= period_of(hz) + step);
        let (hz, period, rounding) = match (edges.lowest_round_rate().filter(is_lowest), shortest) {
            (Some(hz), _) if NS_PER_SECOND % (hz * step.as_ns()) != 0 => {
                (hz as u64, period_of(hz), step)
            }
            (None, Some(period)) => (rate_of(period), period, step),
            // A whole period needs no rounding, so any edges that are a step off were meant to be.
            _ => (rate_of(step), step, Time::ZERO),
        };
        Some(GuessedRate {
            rate: Rate::from_hz(hz)?,
            period,
            rounding,
        })
    }
}

fn rate_of(period: Time) -> u64 {
    to_three_digits((NS_PER_SECOND / period.as_ns()) as u64)
}

/// Some pairs of neighbouring edges, from the closest, and the step that all edges lie on.
struct Edges {
    pairs: Vec<[Time; 2]>,
    step: Time,
}

impl Edges {
    fn distances(&self) -> impl Iterator<Item = f64> {
        self.pairs
            .iter()
            .map(|&[from, to]| (to - from).as_ns() as f64)
    }

    /// Whether the edges could not fit this period by chance. Each does so once in as many times as
    /// the period has steps.
    fn can_confirm(&self, period_ns: f64) -> bool {
        let steps = period_ns / self.step.as_ns() as f64;
        steps > 2.0 && steps.log2() * self.pairs.len() as f64 >= MIN_EVIDENCE_BITS
    }

    fn lowest_round_rate(&self) -> Option<i64> {
        let longest_period = self.distances().next()? + self.step.as_ns() as f64;
        let period = |hz: i64| NS_PER_SECOND as f64 / hz as f64;
        round_rates()
            .skip_while(|&hz| period(hz) > longest_period)
            .take_while(|&hz| self.can_confirm(period(hz)))
            .find(|&hz| are_samples(self.pairs.as_flattened(), hz, self.step))
    }

    /// The shortest distance, if all others are multiples of it. That finds any rate, round or not, at
    /// which some pulse lasts only one sample.
    fn shortest_as_period(&self) -> Option<Time> {
        let mut distances: Vec<f64> = self.distances().collect();
        distances.dedup();
        let (&shortest, longer) = distances.split_first()?;
        let step = self.step.as_ns() as f64;
        // Each distance narrows the period's range, so that the next and longer one can be tested.
        let (mut least, mut most, mut evidence_bits) = (shortest - step, shortest + step, 0.0);
        for distance in longer {
            let fewest_periods = ((distance - step) / most).ceil();
            let most_periods = ((distance + step) / least).floor();
            if fewest_periods > most_periods {
                return None;
            }
            let fitting_span = most_periods * (most - least) + 2.0 * step;
            evidence_bits += (shortest / fitting_span).max(1.0).log2();
            least = least.max((distance - step) / most_periods);
            most = most.min((distance + step) / fewest_periods);
        }
        (evidence_bits >= MIN_EVIDENCE_BITS).then(|| Time::ns(most.round() as i64))
    }
}

/// Every rate from 1 kHz to under 1 GHz that has three digits, or a fourth that is 5, as 3.125 MHz has.
fn round_rates() -> impl Iterator<Item = i64> {
    (0..6).flat_map(|power| {
        (1_000..10_000)
            .step_by(5)
            .map(move |digits| digits * 10_i64.pow(power))
    })
}

/// Whether all `times` are those of samples at `hz`, rounded to `step` in any one way.
fn are_samples(times: &[Time], hz: i64, step: Time) -> bool {
    // The phases count billionths of a period, from the first time.
    let (mut earliest, mut latest) = (0, 0);
    times.iter().all(|&time| {
        let phase = (time - times[0]).as_ns() % NS_PER_SECOND * hz;
        let phase = (phase + NS_PER_SECOND / 2).rem_euclid(NS_PER_SECOND) - NS_PER_SECOND / 2;
        (earliest, latest) = (phase.min(earliest), phase.max(latest));
        latest - earliest <= step.as_ns() * hz
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn guess(times: impl Iterator<Item = i64>) -> Option<u64> {
        let mut finder = RateFinder::default();
        times.for_each(|ns| finder.add(Time::ns(ns)));
        Some(finder.guess()?.rate.hz())
    }

    /// Rising numbers, in bursts with long pauses between them. No two are neighbours.
    fn bursts(seed: u64) -> impl Iterator<Item = i64> {
        let (mut random, mut now) = (fastrand::Rng::with_seed(seed), 0);
        (0..400).map(move |index| {
            now += random.i64(2..if index % 20 == 0 { 1_000_000 } else { 60 });
            now
        })
    }

    #[test]
    fn a_rate_is_found_whatever_the_step_and_the_rounding_of_the_files_times() {
        let kilohertz = [
            48, 96, 375, 750, 1_500, 3_000, 3_125, 6_000, 12_000, 16_000, 24_000, 48_000, 80_000,
            400_000,
        ];
        for hz in kilohertz.map(|rate: i64| rate * 1_000) {
            for step in [1, 10, 100, 1_000]
                .into_iter()
                .filter(|step| 2 * step * hz < NS_PER_SECOND)
            {
                for round in [f64::floor, f64::round_ties_even, f64::ceil] {
                    let steps = |sample: i64| round(sample as f64 * 1e9 / (hz * step) as f64);
                    let times = bursts(hz as u64).map(|sample| steps(sample) as i64 * step - 777);
                    // A whole period is given to three digits.
                    let is_whole = NS_PER_SECOND % (hz * step) == 0;
                    let expected = if is_whole {
                        to_three_digits(hz as u64)
                    } else {
                        hz as u64
                    };
                    assert_eq!(guess(times), Some(expected), "in steps of {step} ns");
                }
            }
        }
    }

    #[test]
    fn an_odd_rate_is_found_if_a_pulse_lasts_one_sample() {
        for (hz, expected) in [(14_287, 14_300), (1_428, 1_430)] {
            let samples = [-2, -1, 0].into_iter().chain(bursts(1));
            let times = samples.map(|sample| (sample + 2) * NS_PER_SECOND / hz);
            assert_eq!(guess(times), Some(expected));
        }
    }

    #[test]
    fn times_that_were_not_sampled_give_only_their_own_step() {
        for seed in 0..50 {
            assert_eq!(guess(bursts(seed).map(|it| it * 1_000)), Some(1_000_000));
            // A simulator's round times, of which every third has a gate's delay of 1 ns.
            let delayed = bursts(seed).map(|it| it * 10_000 + i64::from(it % 3 == 0));
            assert_eq!(guess(delayed), Some(1_000_000_000));
        }
        // The bits of a UART are exact, but its bytes begin at any time.
        let byte = |start: i64| (0..10).map(move |bit| start + bit * NS_PER_SECOND / 9_600);
        let starts = bursts(1).map(|it| it * 1_000_003);
        assert_eq!(guess(starts.flat_map(byte)), Some(1_000_000_000));
    }

    #[test]
    fn a_few_edges_suggest_no_rate() {
        assert_eq!(guess(bursts(1).take(10).map(|it| it * 1_000)), None);
    }
}
