//! One protocol's view of a scene, and trial runs of its decoder.

use std::cell::Cell;

use super::{Scene, Track};
use crate::engine::{Config, Decoder, Tally};
use crate::model::{Change, Event, EventKind, Frame, Key, KeyEvent, Line, Span, Time};

/// A trial starts this much ahead of its first pulse and ends as much after its last.
const MARGIN: Time = Time::ms(3);
/// How many edges one protocol's trials may decode in all. Noise on many slots would ask for far more.
const TRIAL_BUDGET: usize = 1_000_000;

/// One bit of a scene's changes. A search finds the slot that carries each [`Line`] of a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(pub usize);

impl Slot {
    pub fn is_high(self, levels: u64) -> bool {
        levels >> self.0 & 1 != 0
    }
}

/// A scene as one protocol sees it, through its glitch filter.
pub(crate) struct Search<'a> {
    scene: &'a Scene<'a>,
    config: &'a Config,
    /// For each line, its slot if the user named it.
    known: &'a [Option<Slot>],
    /// One for each slot; `None` for a slot that cannot be part of this bus.
    tracks: Vec<Option<Track>>,
    /// What is left of [`TRIAL_BUDGET`].
    budget: Cell<usize>,
}

/// What the decoder made of some slots.
#[derive(Default)]
pub(crate) struct Trial {
    pub tally: Tally,
    pub events: Vec<Event>,
}

impl Trial {
    pub fn frames(&self) -> impl Iterator<Item = (Span, &Frame)> {
        self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Frame(frame) => Some((Span::new(event.start, event.end), frame)),
            _ => None,
        })
    }

    pub fn keys(&self) -> impl Iterator<Item = &KeyEvent> {
        self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Key(key) => Some(key),
            _ => None,
        })
    }

    pub fn unknown_keys(&self) -> u64 {
        self.keys()
            .filter(|event| event.key == Key::Unknown)
            .count() as u64
    }
}

impl<'a> Search<'a> {
    pub(super) fn new(
        scene: &'a Scene,
        config: &'a Config,
        known: &'a [Option<Slot>],
        tracks: Vec<Option<Track>>,
    ) -> Search<'a> {
        Search {
            scene,
            config,
            known,
            tracks,
            budget: Cell::new(TRIAL_BUDGET),
        }
    }

    fn known_slot(&self, line: Line) -> Option<Slot> {
        self.known.get(line.0).copied().flatten()
    }

    /// Whether the user named the slot of `line`.
    pub fn is_known(&self, line: Line) -> bool {
        self.known_slot(line).is_some()
    }

    /// The slots that may carry `line`, in rising order.
    pub fn candidates(&self, line: Line) -> impl Iterator<Item = (Slot, &Track)> + Clone {
        let tracks = (0..)
            .map(Slot)
            .zip(&self.tracks)
            .filter_map(|(slot, track)| Some((slot, track.as_ref()?)));
        tracks.filter(move |&(slot, track)| match self.known_slot(line) {
            Some(known) => slot == known,
            None => {
                self.config.is_probed(line)
                    && !track.edges.is_empty()
                    && !self.known.contains(&Some(slot))
            }
        })
    }

    /// The levels of all slots just before `time`, unfiltered.
    pub fn levels_before(&self, time: Time) -> u64 {
        let changes = self.scene.changes;
        let earlier = changes.partition_point(|change| change.time < time);
        changes
            .get(earlier.saturating_sub(1))
            .map_or(0, |change| change.levels)
    }

    /// Decodes `span`, with each line on its entry in `slots`.
    pub fn trial(&self, slots: &[Option<Slot>], span: Span) -> Trial {
        if self.budget.get() == 0 {
            return Trial::default();
        }
        let mut config = self.config.clone();
        let first = self
            .scene
            .changes
            .first()
            .map_or(Time::ZERO, |first| first.time);
        let span = Span::new(
            (span.start - MARGIN).max(first),
            (span.end + MARGIN).min(self.scene.end),
        );
        let (mut levels, mut edges) = (0, Vec::new());
        for (line, slot) in (0..).map(Line).zip(slots) {
            let Some(track) = slot.and_then(|slot| self.tracks[slot.0].as_ref()) else {
                config.set_unprobed(line.0);
                continue;
            };
            if track.is_high_before(span.start) {
                levels |= line.mask();
            }
            edges.extend(
                track
                    .edges_within(span)
                    .iter()
                    .map(|&time| (time, line.mask())),
            );
        }
        self.budget
            .update(|budget| budget.saturating_sub(edges.len()));
        edges.sort();
        let (mut decoder, mut events) = (
            Decoder::new(
                &config,
                Change {
                    time: span.start,
                    levels,
                },
            ),
            Vec::new(),
        );
        for (time, mask) in edges {
            levels ^= mask;
            decoder.push(Change { time, levels }, &mut events);
        }
        Trial {
            tally: decoder.finish(span.end, &mut events),
            events,
        }
    }
}
