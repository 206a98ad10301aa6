//! How finely a capture was sampled, also where the file does not say.

use keywire_decoders::Time;

use crate::capture::Header;
use crate::units::Rate;

/// So many distances between edges must share a step before it is believed.
const ENOUGH: u32 = 16;

/// The step that all edges lie on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Grid {
    previous: Option<Time>,
    step: u64,
    count: u32,
}

impl Grid {
    pub fn add(&mut self, time: Time) {
        let mut distance = (time - self.previous.replace(time).unwrap_or(time)).as_ns().unsigned_abs();
        self.count = self.count.saturating_add(u32::from(distance > 0));
        while distance != 0 && self.step != 1 {
            (self.step, distance) = (distance, self.step % distance);
        }
    }

    /// The greatest common divisor of the distances so far.
    pub fn step(self) -> Option<Time> {
        (self.step > 0).then(|| Time::ns(self.step as i64))
    }

    /// The stated rate, or else the one that the edges suggest. A simulation's edges can lie on a
    /// coarse grid too, so this is a bound and no measurement.
    pub fn rate(self, header: &Header) -> Option<Rate> {
        let step = self.step().filter(|_| self.count >= ENOUGH).or(header.tick);
        header.rate.or(step.and_then(|step| Rate::from_hz(1_000_000_000 / step.as_ns().max(1) as u64)))
    }
}

impl FromIterator<Time> for Grid {
    fn from_iter<I: IntoIterator<Item = Time>>(times: I) -> Grid {
        let mut grid = Grid::default();
        times.into_iter().for_each(|time| grid.add(time));
        grid
    }
}
