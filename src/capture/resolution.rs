//! How finely a capture was sampled, also where the file does not say.

use keywire_decoders::{Change, Time};

use crate::support::units::Rate;

/// So many distances between edges must share a step before it is believed.
const ENOUGH: usize = 16;

/// The step that all edges lie on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grid {
    previous: Option<Time>,
    step: u64,
}

impl Grid {
    pub fn add(&mut self, time: Time) {
        let mut distance = (time - self.previous.replace(time).unwrap_or(time))
            .as_ns()
            .unsigned_abs();

        while distance != 0 && self.step != 1 {
            (self.step, distance) = (distance, self.step % distance);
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

/// Allows for `step` having been rounded to a whole nanosecond.
pub fn is_near_multiple(ns: i64, step: i64) -> bool {
    (ns - (ns + step / 2) / step * step).abs() <= 2 * (ns / step + 1)
}

/// The sample rate that `changes` suggest. A simulation's edges can lie on a coarse grid too, so
/// this is a guess, and only for a capture that does not decode.
pub fn guess_rate(changes: &[Change]) -> Option<Rate> {
    let distances = || {
        changes
            .windows(2)
            .skip(1)
            .map(|pair| (pair[1].time - pair[0].time).as_ns())
            .filter(|&ns| ns > 0)
    };
    let shortest = distances()
        .min()
        .filter(|_| distances().count() >= ENOUGH)?;
    // A period such as 41.67 ns leaves no common divisor, but the shortest distance may be one period.
    let step = match distances()
        .filter(|ns| ns / 64 < shortest)
        .all(|ns| is_near_multiple(ns, shortest))
    {
        true => shortest,
        false => changes
            .iter()
            .skip(1)
            .map(|change| change.time)
            .collect::<Grid>()
            .step()?
            .as_ns(),
    };
    Rate::from_hz(crate::support::units::to_three_digits(
        1_000_000_000 / step.unsigned_abs(),
    ))
}
