//! Collects the events, labels, timing and keys that a report shows. Events and labels are packed as
//! they come, into the arrays that the page's script reads, with times from the start of the page.

use keywire_decoders::{Change, Event, EventKind, Label, Measurement, Time};

use super::limits::MAX_EVENTS;
use super::windows::{Anchor, BlockGrid, Interest, Windows};
use super::words::Words;
use crate::analysis::keys::Tally;
use crate::analysis::timing::Stopwatch;
use crate::events::{json, typed};
use crate::output::text::Summary;
use crate::session::Observer;
use crate::session::bus::Bus;

/// Where to keep what of one bus.
pub(super) struct BusWindows {
    pub frames: Windows,
    pub other_events: Windows,
    pub labels: Windows,
}

/// An event's start, its length, its bus, and the index of its [`EventWords`].
pub(super) type PackedEvent = [i64; 4];
/// An event's type, verb and subject, and its detail, bytes and typed text.
pub(super) type EventWords = ([&'static str; 3], [String; 3]);
/// A label's start, its length, the index of its [`LabelWords`], and the time from its start to its sample.
pub(super) type PackedLabel = [i64; 4];
/// A label's name, its value, and the lines that were sampled.
pub(super) type LabelWords = (String, String, u64);

/// What has been collected of one bus.
pub(super) struct BusContent {
    pub windows: BusWindows,
    /// Each row of labels, with its name.
    pub rows: Vec<(&'static str, Vec<PackedLabel>)>,
    pub typed: String,
}

/// How many events of one kind were kept.
#[derive(Default)]
pub(super) struct Room {
    kept: usize,
    /// The time of the first that there was no room for.
    pub overflow_time: Option<Time>,
}

pub(super) struct Collector {
    grid: BlockGrid,
    pub buses: Vec<BusContent>,
    pub events: Vec<PackedEvent>,
    pub event_words: Words<EventWords>,
    pub label_words: Words<LabelWords>,
    pub frames: Room,
    pub other_events: Room,
    pub tally: Tally,
    /// How many more labels can be kept.
    pub label_room: u64,
    /// Only the first reading measures.
    pub stopwatch: Option<Stopwatch>,
    pub interest: Interest,
}

impl Collector {
    /// There are `windows` for each bus.
    pub fn new(
        grid: BlockGrid,
        windows: Vec<BusWindows>,
        label_room: u64,
        stopwatch: Option<Stopwatch>,
    ) -> Collector {
        let content = |windows| BusContent {
            windows,
            rows: Vec::new(),
            typed: String::new(),
        };
        Collector {
            grid,
            buses: windows.into_iter().map(content).collect(),
            events: Vec::new(),
            event_words: Words::default(),
            label_words: Words::default(),
            frames: Room::default(),
            other_events: Room::default(),
            tally: Tally::default(),
            label_room,
            stopwatch,
            interest: Interest::new(grid),
        }
    }

    /// Puts the events, and the labels of each row, in the order of their starts.
    pub fn sort(&mut self) {
        self.events.sort_by_key(|&[start, ..]| start);
        for (_, labels) in self.buses.iter_mut().flat_map(|bus| &mut bus.rows) {
            labels.sort_by_key(|&[start, ..]| start);
        }
    }

    fn keep(&mut self, bus: &Bus, event: &Event) {
        let Summary {
            verb,
            subject,
            detail,
            bytes,
        } = Summary::of(event);
        let words = (
            [json::type_name(event), verb, subject],
            [detail, bytes, typed(event).into()],
        );
        let [start, length] =
            [event.start - self.grid.start, event.end - event.start].map(Time::as_ns);
        let words = self.event_words.index(words);
        self.events.push([start, length, bus.id as i64, words]);
    }
}

impl Observer for Collector {
    fn event(&mut self, bus: &Bus, event: Event) {
        if let Some(stopwatch) = &mut self.stopwatch {
            stopwatch.count_frames(bus, &event);
        }
        if !self.grid.range().contains(&event.start) {
            return;
        }
        let own = &mut self.buses[bus.id];
        own.typed += typed(&event);
        self.tally.add(bus, &event);
        let (room, windows) = if let EventKind::Frame(_) = event.kind {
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
        if room.kept < MAX_EVENTS {
            room.kept += 1;
            self.keep(bus, &event);
        } else {
            room.overflow_time.get_or_insert(event.start);
        }
    }

    fn is_watching_wires(&self) -> bool {
        self.stopwatch.is_some()
    }

    fn measurement(&mut self, bus: &Bus, measurement: Measurement) {
        if let Some(stopwatch) = &mut self.stopwatch {
            stopwatch.measurement(bus, measurement);
        }
    }

    fn change(&mut self, bus: &Bus, change: Change) {
        if let Some(stopwatch) = &mut self.stopwatch {
            stopwatch.change(bus, change);
        }
    }

    fn wants_labels(&self, bus: &Bus, time: Time) -> bool {
        self.label_room > 0
            && self.grid.range().contains(&time)
            && self.buses[bus.id].windows.labels.contain(time)
    }

    fn label(&mut self, bus: &Bus, label: Label) {
        self.label_room = self.label_room.saturating_sub(1);
        let sample = label.sample.map(|sample| (sample.time, sample.lines));
        let (sampled_at, lines) = sample.unwrap_or((label.start, 0));
        let times = [
            label.start - self.grid.start,
            label.end - label.start,
            sampled_at - label.start,
        ];
        let [start, length, to_sample] = times.map(Time::as_ns);
        let words = self.label_words.index((label.name, label.value, lines));
        let packed = [start, length, words, to_sample];
        let rows = &mut self.buses[bus.id].rows;
        match rows.iter_mut().find(|(name, _)| *name == label.row) {
            Some((_, labels)) => labels.push(packed),
            None => rows.push((label.row, vec![packed])),
        }
    }
}
