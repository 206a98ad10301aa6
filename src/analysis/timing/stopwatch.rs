//! Gathers statistics for each timing parameter, and compares them with the parameter's limit.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, Event, Measurement, Time};

use super::bus::BusTiming;
use super::frames::FrameCount;
use super::glitches::GlitchCounter;
use super::limits::UserLimits;
use super::parameter::Parameter;
use super::sampling;
use super::statistic::Statistic;
use super::violations::Violations;
use crate::capture::resolution::RateFinder;
use crate::capture::{Header, Sampling};
use crate::session::Observer;
use crate::session::bus::Bus;

/// What has been measured on one bus so far.
#[derive(Debug, Default)]
struct BusMeasurements {
    /// For each parameter that has been seen, its statistic, and its violations of each of the
    /// [possible bounds](UserLimits::possible_bounds).
    parameters: Vec<(Statistic, Vec<Violations>)>,
    rate_finder: RateFinder,
    /// `None` until the first change arrives.
    glitches: Option<GlitchCounter>,
    frames: FrameCount,
}

/// Gathers the measurements that begin within a range of time.
pub struct Stopwatch {
    range: RangeInclusive<Time>,
    header: Header,
    limits: UserLimits,
    buses: Vec<BusMeasurements>,
}

fn sampling_of(bus: &Bus, header: &Header) -> Sampling {
    header.sampling(bus.lines().map(|(.., channel)| channel))
}

impl Stopwatch {
    pub fn new(range: RangeInclusive<Time>, header: &Header, limits: &UserLimits) -> Stopwatch {
        Stopwatch {
            range,
            header: header.clone(),
            limits: limits.clone(),
            buses: Vec::new(),
        }
    }

    /// Gives a verdict on every parameter of every bus.
    pub fn finish(mut self, buses: &[&Bus]) -> Vec<BusTiming> {
        let mut timings = Vec::new();
        for &bus in buses {
            let sampling = sampling_of(bus, &self.header);
            let uncertainty = sampling.uncertainty;
            let measured = bus.entry(&mut self.buses);
            let parameters = bus.config.limits().iter().map(|&limit| {
                let own = measured.parameters.iter().find(|it| it.0.is_for(limit));
                let bounds = self.limits.bounds(limit, bus, buses);
                let violations = own.and_then(|own| own.1.iter().find(|it| it.bounds == bounds));
                let none = Violations::new(bounds, uncertainty);
                let statistic = own.map(|own| own.0.clone());
                Parameter::new(limit, statistic, violations.cloned().unwrap_or(none))
            });
            let parameters: Vec<Parameter> = parameters.collect();
            timings.push(BusTiming {
                bus: bus.clone(),
                uncertainty,
                excusing_rate: sampling::excusing_rate(
                    &measured.rate_finder,
                    &parameters,
                    &bus.config,
                    sampling,
                )
                .filter(|_| !self.header.is_simulated),
                parameters,
                glitches: measured.glitches.take().map_or(0, GlitchCounter::finish),
                frames: measured.frames.clone(),
            });
        }
        timings
    }

    pub fn count_frames(&mut self, bus: &Bus, event: &Event) {
        if self.range.contains(&event.start) {
            bus.entry(&mut self.buses).frames.add(event);
        }
    }
}

impl Observer for Stopwatch {
    fn event(&mut self, bus: &Bus, event: Event) {
        self.count_frames(bus, &event);
    }

    fn is_watching_wires(&self) -> bool {
        true
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        if !self.range.contains(&measurement.at) {
            return;
        }
        let (limit, parameters) = (
            measurement.limit,
            &mut bus.entry(&mut self.buses).parameters,
        );
        let existing = parameters.iter().position(|it| it.0.is_for(limit));
        let place = existing.unwrap_or_else(|| {
            let uncertainty = sampling_of(bus, &self.header).uncertainty;
            let bounds = self.limits.possible_bounds(limit);
            let violations = bounds.map(|bounds| Violations::new(bounds, uncertainty));
            parameters.push((Statistic::before(measurement), violations.collect()));
            parameters.len() - 1
        });
        let (statistic, violations) = &mut parameters[place];
        statistic.add(measurement);
        violations.iter_mut().for_each(|it| it.add(measurement));
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        let measured = bus.entry(&mut self.buses);
        // The first change gives the levels at the start of the capture, and is not an edge.
        let Some(glitches) = &mut measured.glitches else {
            let (width, range) = (bus.config.glitch(), self.range.clone());
            measured.glitches = Some(GlitchCounter::new(width, change, range));
            return;
        };
        glitches.push(change);
        measured.rate_finder.add(change.time);
    }
}
