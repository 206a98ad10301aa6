//! A stretch of a capture, and trial runs of a decoder on it.

use std::cell::Cell;

use super::{Finding, Track};
use crate::engine::{Config, Decoder, Tally};
use crate::model::{Change, Event, EventKind, Frame, Key, KeyEvent, Line, Span, Time};

/// A trial starts this much ahead of its first pulse and ends as much after its last.
const MARGIN: Time = Time::ms(3);

/// The edges that one protocol's trials may decode in all. Noise on many lines would ask for far more.
const TRIAL_BUDGET: usize = 1_000_000;

/// A stretch of a capture, in which to look for buses.
#[derive(Debug)]
pub struct Scene<'a> {
    changes: &'a [Change],
    end: Time,
    /// By bit number; `None` for a line that is not in the scene.
    tracks: Vec<Option<Track>>,
}

impl<'a> Scene<'a> {
    /// `changes` begins with the levels at its start, and lasts until `end`. Only the bits that
    /// are set in `lines` are looked at.
    pub fn new(changes: &'a [Change], end: Time, lines: u64) -> Scene<'a> {
        let mut levels = changes.first().map_or(0, |first| first.levels);
        let track = |line: Line| Track {
            starts_high: line.is_high(levels),
            edges: Vec::new(),
        };
        let mut tracks: Vec<_> = (0..64)
            .map(Line)
            .map(|line| line.is_high(lines).then(|| track(line)))
            .collect();
        for change in changes {
            let mut changed =
                (std::mem::replace(&mut levels, change.levels) ^ change.levels) & lines;
            while changed != 0 {
                tracks[changed.trailing_zeros() as usize]
                    .iter_mut()
                    .for_each(|track| track.edges.push(change.time));
                changed &= changed - 1;
            }
        }
        Scene {
            changes,
            end,
            tracks,
        }
    }

    /// When `line` changes, before any filter.
    pub fn edges(&self, line: usize) -> &[Time] {
        self.tracks
            .get(line)
            .and_then(Option::as_ref)
            .map_or(&[], |track| &track.edges)
    }

    /// The ways in which these lines could be a bus of `config`: the best first, and among equals
    /// the conventional one first. `known` has the lines of the roles that need no finding.
    pub fn find(&self, config: &Config, known: &[Option<usize>]) -> Vec<Finding> {
        let search_from = |start: Time| {
            let filtered = |(line, track): (usize, &Option<Track>)| {
                let track = track.as_ref().filter(|track| {
                    known.contains(&Some(line))
                        || !track.never_pauses(config.protocol().longest_burst)
                })?;
                Some(track.filtered(start, config.glitch()))
            };
            let tracks = self.tracks.iter().enumerate().map(filtered).collect();
            (config.protocol().detect)(&Search {
                scene: self,
                config,
                known,
                tracks,
                budget: Cell::new(TRIAL_BUDGET),
            })
        };
        let mut findings = search_from(Time::MIN);
        if let Some(start) = self
            .end_of_noise()
            .filter(|_| !findings.iter().any(Finding::is_sure))
        {
            findings.extend(search_from(start).into_iter().filter(Finding::is_sure));
        }
        findings.sort_by_key(|finding| std::cmp::Reverse((finding.confidence, finding.strength)));
        findings
    }

    /// Lines chatter while the power comes on, which can outweigh all that follows. This is a time
    /// past that, if some line has most of its edges in an early burst.
    fn end_of_noise(&self) -> Option<Time> {
        let end = |track: &Track| {
            let (first, last) = (*track.edges.first()?, *track.edges.last()?);
            let early = track.edges_within(Span::new(first, first + (last - first) / 8));
            early
                .last()
                .filter(|_| early.len() > 16 && early.len() * 3 > track.edges.len())
                .map(|&end| end + Time::ns(1))
        };
        self.tracks.iter().flatten().filter_map(end).max()
    }
}

/// One protocol's view of a scene, through its glitch filter.
pub(crate) struct Search<'a> {
    scene: &'a Scene<'a>,
    config: &'a Config,
    known: &'a [Option<usize>],
    tracks: Vec<Option<Track>>,
    budget: Cell<usize>,
}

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
        self.events.iter().filter_map(|event| {
            if let EventKind::Key(key) = &event.kind {
                Some(key)
            } else {
                None
            }
        })
    }

    pub fn unknown_keys(&self) -> u64 {
        self.keys()
            .filter(|event| event.key == Key::Unknown)
            .count() as u64
    }
}

impl Search<'_> {
    pub fn is_known(&self, role: Line) -> bool {
        self.known.get(role.0).is_some_and(Option::is_some)
    }

    /// The lines that may have this role, in rising order.
    pub fn candidates(&self, role: Line) -> impl Iterator<Item = (usize, &Track)> + Clone {
        let tracks = self
            .tracks
            .iter()
            .enumerate()
            .filter_map(|(line, track)| Some((line, track.as_ref()?)));
        tracks.filter(
            move |&(line, track)| match self.known.get(role.0).copied().flatten() {
                Some(known) => line == known,
                None => {
                    self.config.is_probed(role)
                        && !track.edges.is_empty()
                        && !self.known.contains(&Some(line))
                }
            },
        )
    }

    /// All lines just before `time`, unfiltered.
    pub fn levels_before(&self, time: Time) -> u64 {
        let changes = self.scene.changes;
        changes
            .get(
                changes
                    .partition_point(|change| change.time < time)
                    .saturating_sub(1),
            )
            .map_or(0, |change| change.levels)
    }

    /// Decodes `span` with each role on its line.
    pub fn trial(&self, lines: &[Option<usize>], span: Span) -> Trial {
        if self.budget.get() == 0 {
            return Trial {
                tally: Tally::default(),
                events: Vec::new(),
            };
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
        for (role, line) in lines.iter().enumerate() {
            let Some(track) = line.and_then(|line| self.tracks[line].as_ref()) else {
                config.set_unprobed(role);
                continue;
            };
            levels |= u64::from(track.is_high_before(span.start)) << role;

            edges.extend(
                track
                    .edges_within(span)
                    .iter()
                    .map(|&time| (time, Line(role).mask())),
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
