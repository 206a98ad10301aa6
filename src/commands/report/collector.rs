//! Collects the edges, events and timing that a report shows.

use std::ops::RangeInclusive;

use keywire_decoders::{Change, Event, Measurement, Time};

use crate::commands::timing::stopwatch::Stopwatch;
use crate::output::typed;
use crate::session::Observer;
use crate::session::bus::Bus;

/// The page stays quick up to here, and is some tens of megabytes.
pub(super) const MOST_EDGES: usize = 3_000_000;
pub(super) const MOST_EVENTS: usize = 500_000;

#[derive(Default)]
pub(super) struct Lane {
    /// The levels at the start of the range.
    pub(super) first: u64,
    /// The latest levels, once there are any.
    pub(super) levels: Option<u64>,
    /// By role.
    pub(super) edges: Vec<Vec<Time>>,
    pub(super) typed: String,
}

pub struct Collector {
    pub(super) range: RangeInclusive<Time>,
    pub(super) lanes: Vec<Lane>,
    pub(super) edges: usize,
    pub(super) events: Vec<(usize, Event)>,
    pub(super) stopwatch: Stopwatch,
    /// When there came to be too much.
    pub(super) overflow: Option<Time>,
}

impl Observer for Collector {
    fn event(&mut self, bus: &Bus, event: Event) {
        if self.range.contains(&event.start) && self.has_room(event.start) {
            bus.entry(&mut self.lanes).typed += typed(&event);
            self.events.push((bus.id, event));
        }
    }

    fn is_watching_wires(&self) -> bool {
        true
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        self.stopwatch.measurement(bus, measurement);
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        self.stopwatch.change(bus, change);
        if change.time > *self.range.end() || !self.has_room(change.time) {
            return;
        }
        let lane = bus.entry(&mut self.lanes);
        lane.edges.resize(bus.protocol().roles.len(), Vec::new());
        let Some(before) = lane
            .levels
            .replace(change.levels)
            .filter(|_| change.time >= *self.range.start())
        else {
            return lane.first = change.levels;
        };
        for (_, edges) in lane
            .edges
            .iter_mut()
            .enumerate()
            .filter(|(role, _)| (before ^ change.levels) >> role & 1 != 0)
        {
            edges.push(change.time);
            self.edges += 1;
        }
    }

    fn is_done(&self) -> bool {
        self.overflow.is_some()
    }
}

impl Collector {
    pub fn new(range: RangeInclusive<Time>) -> Collector {
        let stopwatch = Stopwatch::new(range.clone());
        Collector {
            range,
            lanes: Vec::new(),
            edges: 0,
            events: Vec::new(),
            stopwatch,
            overflow: None,
        }
    }

    fn has_room(&mut self, now: Time) -> bool {
        if self.edges >= MOST_EDGES || self.events.len() >= MOST_EVENTS {
            self.overflow.get_or_insert(now);
        }
        self.overflow.is_none()
    }
}
