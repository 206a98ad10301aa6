//! Volts to levels, through a threshold with hysteresis.

use std::collections::BTreeMap;

/// Where a signal that never moves counts as high: the TTL switching point.
const TTL_THRESHOLD: f32 = 1.4;

#[derive(Clone, Copy, Debug)]
struct Slicer {
    threshold: f32,
    /// How far past the threshold the signal must go to switch.
    margin: f32,
    level: Option<bool>,
}

impl Slicer {
    fn at(threshold: f32, margin: f32) -> Slicer {
        Slicer {
            threshold,
            margin,
            level: None,
        }
    }

    fn slice(&mut self, volts: f32) -> bool {
        let level = match self.level {
            Some(true) => volts > self.threshold - self.margin,
            Some(false) => volts > self.threshold + self.margin,
            None => volts > self.threshold,
        };
        *self.level.insert(level)
    }
}

#[derive(Clone, Copy, Debug)]
struct Range {
    low: f32,
    high: f32,
}

impl Range {
    const EMPTY: Range = Range {
        low: f32::INFINITY,
        high: f32::NEG_INFINITY,
    };

    fn include(&mut self, volts: f32) {
        *self = Range {
            low: self.low.min(volts),
            high: self.high.max(volts),
        };
    }

    /// Whether this is a signal, and not noise on a steady level.
    fn swings(self) -> bool {
        self.high - self.low > 0.25 * self.high.abs().max(self.low.abs()).max(1.0)
    }
}

/// The two levels of a signal. Percentiles would miss them: a keyboard's lines are low for a
/// thousandth of the time. So these are the extremes, after a median of three has removed spikes.
#[derive(Clone, Copy, Debug)]
struct Survey {
    recent: [f32; 2],
    smoothed: Range,
    raw: Range,
    samples: u64,
}

impl Survey {
    fn add(&mut self, volts: f32) {
        let [a, b] = std::mem::replace(&mut self.recent, [volts, 0.0]);
        self.recent[1] = a;
        self.samples += 1;
        if self.samples >= 3 {
            self.smoothed.include(volts.clamp(a.min(b), a.max(b)));
        }
        self.raw.include(volts);
    }

    fn slicer(self) -> Slicer {
        // A file of changes only may show a level in single values.
        match [self.smoothed, self.raw]
            .into_iter()
            .find(|range| range.swings())
        {
            Some(range) => Slicer::at(
                range.low / 2.0 + range.high / 2.0,
                (range.high - range.low) * 0.15,
            ),
            None => Slicer::at(TTL_THRESHOLD, f32::INFINITY),
        }
    }
}

/// The slicers of all analog lines, or the survey that will choose them.
#[derive(Debug, Default)]
pub struct Slicers {
    surveys: Option<BTreeMap<usize, Survey>>,
    slicers: BTreeMap<usize, Slicer>,
    threshold: Option<f32>,
}

impl Slicers {
    pub fn fixed(threshold: Option<f32>) -> Slicers {
        Slicers {
            threshold,
            ..Slicers::default()
        }
    }

    pub fn surveying() -> Slicers {
        Slicers {
            surveys: Some(BTreeMap::new()),
            ..Slicers::default()
        }
    }

    /// Ends the survey.
    pub fn settle(self) -> Slicers {
        let surveys = self.surveys.into_iter().flatten();
        Slicers {
            slicers: surveys
                .map(|(signal, survey)| (signal, survey.slicer()))
                .collect(),
            ..Slicers::default()
        }
    }

    /// The level, unless this is the survey or the value is no number.
    pub fn slice(&mut self, signal: usize, volts: f32) -> Option<bool> {
        if !volts.is_finite() {
            return None;
        }
        if let Some(surveys) = &mut self.surveys {
            let empty = Survey {
                recent: [volts; 2],
                smoothed: Range::EMPTY,
                raw: Range::EMPTY,
                samples: 0,
            };
            surveys.entry(signal).or_insert(empty).add(volts);
            return None;
        }
        let threshold = self.threshold.unwrap_or(TTL_THRESHOLD);
        let fixed = Slicer::at(threshold, (threshold.abs() * 0.1).max(0.02));
        Some(self.slicers.entry(signal).or_insert(fixed).slice(volts))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn levels(volts: &[f32]) -> String {
        let mut survey = Slicers::surveying();
        assert!(volts.iter().all(|&volts| survey.slice(0, volts).is_none()));
        let mut slicers = survey.settle();
        volts
            .iter()
            .map(|&volts| {
                if slicers.slice(0, volts) == Some(true) {
                    '1'
                } else {
                    '0'
                }
            })
            .collect()
    }

    #[test]
    fn noise_on_a_slow_edge_switches_once() {
        assert_eq!(
            levels(&[
                0.0, 0.0, 0.0, 2.3, 2.7, 2.4, 2.8, 4.0, 5.0, 5.0, 2.4, 2.6, 0.1
            ]),
            "0000000111110"
        );
    }

    #[test]
    fn one_overshoot_does_not_move_the_threshold() {
        assert_eq!(
            levels(&[3.3, 3.3, 3.3, 12.0, 3.3, 3.3, 0.0, 0.0, 3.3]),
            "111111001"
        );
    }

    #[test]
    fn a_steady_line_has_no_edges_and_a_tenfold_probe_still_works() {
        assert_eq!(levels(&[4.9, 5.1, 4.8, 5.2, 5.0]), "11111");
        assert_eq!(levels(&[0.05, -0.04, 0.06, -0.05]), "0000");
        assert_eq!(levels(&[0.5, 0.5, 0.0, 0.0, 0.5]), "11001");
    }
}
