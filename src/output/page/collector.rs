//! Collects the events, labels and timing that a report shows.

use keywire_decoders::{Change, Event, EventKind, Label, Measurement, Time};

use super::windows::{Anchor, BlockGrid, Interest, Windows};
use crate::analysis::timing::Stopwatch;
use crate::events::typed;
use crate::session::Observer;
use crate::session::bus::Bus;

/// The page holds at most this many frames, and as many other events.
const MAX_EVENTS: usize = 500_000;

/// Where to keep what of one bus.
pub(super) struct BusWindows {
    pub frames: Windows,
    pub other_events: Windows,
    pub labels: Windows,
}

/// What has been collected of one bus.
pub(super) struct BusContent {
    pub windows: BusWindows,
    pub labels: Vec<Label>,
    pub typed: String,
}

/// Events, each with the id of its bus.
#[derive(Default)]
pub(super) struct Events {
    pub kept: Vec<(usize, Event)>,
    /// The time of the first that there was no room for.
    pub overflow_time: Option<Time>,
}

pub(super) struct Collector {
    grid: BlockGrid,
    pub buses: Vec<BusContent>,
    pub frames: Events,
    pub other_events: Events,
    /// How many more labels can be kept.
    pub label_room: u64,
    pub stopwatch: Stopwatch,
    pub interest: Interest,
}

impl Collector {
    /// There are `windows` for each bus.
    pub fn new(
        grid: BlockGrid,
        windows: Vec<BusWindows>,
        label_room: u64,
        stopwatch: Stopwatch,
    ) -> Collector {
        let content = |windows| BusContent {
            windows,
            labels: Vec::new(),
            typed: String::new(),
        };
        Collector {
            grid,
            buses: windows.into_iter().map(content).collect(),
            frames: Events::default(),
            other_events: Events::default(),
            label_room,
            stopwatch,
            interest: Interest::new(grid),
        }
    }
}

impl Observer for Collector {
    fn event(&mut self, bus: &Bus, event: Event) {
        self.stopwatch.count_frames(bus, &event);
        if !self.grid.range().contains(&event.start) {
            return;
        }
        let own = &mut self.buses[bus.id];
        own.typed += typed(&event);
        let (events, windows) = if let EventKind::Frame(_) = event.kind {
            (&mut self.frames, &own.windows.frames)
        } else {
            let is_message = matches!(event.kind, EventKind::Message(_));
            let anchor = if is_message {
                Anchor::Message
            } else {
                Anchor::KeyOrError
            };
            self.interest.add(anchor, event.start, event.end);
            (&mut self.other_events, &own.windows.other_events)
        };
        if !windows.contain(event.start) {
            return;
        }
        if events.kept.len() < MAX_EVENTS {
            events.kept.push((bus.id, event));
        } else {
            events.overflow_time.get_or_insert(event.start);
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
    }

    fn wants_labels(&self, bus: &Bus, time: Time) -> bool {
        self.label_room > 0
            && self.grid.range().contains(&time)
            && self.buses[bus.id].windows.labels.contain(time)
    }

    fn label(&mut self, bus: &Bus, label: Label) {
        self.label_room = self.label_room.saturating_sub(1);
        self.buses[bus.id].labels.push(label);
    }
}
