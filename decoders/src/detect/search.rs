//! One protocol's view of a scene, and trial runs of its decoder.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};

use super::features::View;
use super::{Scene, Track};
use crate::engine::{Config, Decoder, Sink, Tally};
use crate::model::{
    Action, Change, Direction, ErrorCode, Event, EventKind, Frame, Key, KeyEvent, Line, Message,
    Packet, Span, Time,
};

/// A trial starts this much ahead of its first pulse and ends as much after its last.
const MARGIN: Time = Time::ms(3);
/// How many edges one protocol's trials may decode in all. Noise on many slots would ask for far more.
const TRIAL_BUDGET: usize = 1_000_000;

/// A trial is given up once it has so many errors more than two for each frame.
const HOPELESS_ERRORS: usize = 40;
/// A release counts as matched if its key is among so many of the latest presses.
const RECENT_PRESSES: usize = 6;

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
    view: View,
    /// One for each slot. A signal is filtered only once it is looked at.
    tracks: Vec<OnceCell<Filtered<'a>>>,
    /// The slots of busy serial lines, each with the length of its bits.
    serial: Vec<(Slot, Time)>,
    /// What is left of [`TRIAL_BUDGET`].
    budget: Cell<usize>,
}

struct Filtered<'a> {
    track: Cow<'a, Track>,
    /// It never pauses. Nearly all such signals are clocks.
    is_endless: bool,
}

/// What the decoder made of some slots.
#[derive(Default)]
pub(crate) struct Trial {
    pub tally: Tally,
    pub events: Vec<Event>,
    /// When each intact packet began.
    pub packets: Vec<Time>,
    /// The bytes of all those packets.
    pub packet_bytes: usize,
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

    /// Whether it has two errors or more for every three frames. A command that nothing answered does
    /// not count, since it is no sign of wrong wiring.
    pub fn is_mostly_errors(&self) -> bool {
        self.tally.errors.saturating_sub(self.tally.unanswered) * 3 >= self.tally.frames.max(1) * 2
    }

    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Message(message) => Some(message),
            _ => None,
        })
    }

    /// The bytes that one side sent, joined.
    pub fn bytes(&self, dir: Direction) -> Vec<u8> {
        let sent = self.frames().filter(|(_, frame)| frame.dir == dir);
        sent.flat_map(|(_, frame)| frame.bytes.iter().copied())
            .collect()
    }

    /// Whether it has messages, and at most one error or warning for every five of them. A command
    /// that nothing answered does not count, and neither do the cuts at its ends.
    pub fn is_mostly_messages(&self) -> bool {
        let excused = self.errors(ErrorCode::Timeout) + self.errors(ErrorCode::Truncated).min(2);
        let problems = (self.tally.errors + self.tally.warnings).saturating_sub(excused as u64);
        self.tally.messages > 0 && problems * 5 <= self.tally.messages
    }

    pub fn errors(&self, code: ErrorCode) -> usize {
        let has_code =
            |event: &&Event| matches!(&event.kind, EventKind::Error(error) if error.code == code);
        self.events.iter().filter(has_code).count()
    }

    /// Whether half of the presses and half of the releases pair up, which random bytes do not.
    pub fn reads_as_typing(&self) -> bool {
        let (mut pressed, mut releases, mut matched) = (Vec::new(), 0, 0);
        for event in self.keys() {
            if event.action == Action::Up {
                releases += 1;
                matched += usize::from(
                    pressed
                        .iter()
                        .rev()
                        .take(RECENT_PRESSES)
                        .any(|&key| key == event.key),
                );
            } else if event.action == Action::Down {
                pressed.push(event.key);
            }
        }
        matched * 2 >= releases && matched * 2 >= pressed.len().max(1)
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
        view: View,
    ) -> Search<'a> {
        let signals = (0..).map(Slot).zip(&scene.signals);
        let serial = signals
            .filter_map(|(slot, signal)| Some((slot, signal.as_ref()?.serial_bit(view)?)))
            .collect();
        Search {
            scene,
            config,
            known,
            view,
            tracks: scene.signals.iter().map(|_| OnceCell::new()).collect(),
            serial,
            budget: Cell::new(TRIAL_BUDGET),
        }
    }

    /// `None` for a slot that is not in the scene.
    fn filtered(&self, slot: Slot) -> Option<&Filtered<'a>> {
        let signal = self.scene.signals.get(slot.0)?.as_ref()?;
        Some(self.tracks[slot.0].get_or_init(|| {
            let mut track = signal.filtered(self.view, self.config.glitch());
            let longest_burst = self.config.protocol().longest_burst;
            let is_endless = track.never_pauses(longest_burst);
            if is_endless {
                // The start of such a signal says as much as all of it.
                track = Cow::Owned(Track {
                    starts_high: track.starts_high,
                    edges: track.edges[..longest_burst].to_vec(),
                });
            }
            Filtered { track, is_endless }
        }))
    }

    pub fn config(&self) -> &Config {
        self.config
    }

    pub fn known_slot(&self, line: Line) -> Option<Slot> {
        self.known.get(line.0).copied().flatten()
    }

    /// Whether the user named the slot of `line`.
    pub fn is_known(&self, line: Line) -> bool {
        self.known_slot(line).is_some()
    }

    /// The slots that may carry `line`, in rising order.
    pub fn candidates(&self, line: Line) -> impl Iterator<Item = (Slot, &Track)> + Clone {
        self.candidates_or_endless(line)
            .filter(|&(slot, _)| !self.is_endless(slot))
    }

    /// The [`candidates`](Search::candidates) for a line whose pulses are mostly alike, as a clock's
    /// are. A search that begins with that line spends no time on serial lines.
    pub fn clocks(&self, line: Line) -> impl Iterator<Item = (Slot, &Track)> + Clone {
        self.clocks_or_endless(line)
            .filter(|&(slot, _)| !self.is_endless(slot))
    }

    pub fn is_endless(&self, slot: Slot) -> bool {
        self.filtered(slot).is_some_and(|it| it.is_endless)
    }

    /// The candidates with the signals that never pause, for a protocol whose frames need no gaps.
    pub fn candidates_or_endless(
        &self,
        line: Line,
    ) -> impl Iterator<Item = (Slot, &Track)> + Clone {
        self.tracks_for(line, 0)
    }

    pub fn clocks_or_endless(&self, line: Line) -> impl Iterator<Item = (Slot, &Track)> + Clone {
        self.tracks_for(line, self.serial_slots(|_| true))
    }

    /// The candidates for a serial line whose bits have this length. Its bytes need no gaps, and no
    /// time is spent on lines that are known to have another rate.
    pub fn serial_lines(&self, line: Line, bit: Time) -> impl Iterator<Item = (Slot, &Track)> {
        self.tracks_for(line, self.serial_slots(|own| (own - bit).abs() * 4 > bit))
    }

    /// The slots of the busy serial lines whose bits pass `test`, as bits.
    fn serial_slots(&self, test: impl Fn(Time) -> bool) -> u64 {
        let passing = self.serial.iter().filter(|&&(_, bit)| test(bit));
        passing.map(|(slot, _)| 1 << slot.0).sum()
    }

    /// The slot that the user named for `line`, or else those that move and are not `ruled_out`.
    fn tracks_for(
        &self,
        line: Line,
        ruled_out: u64,
    ) -> impl Iterator<Item = (Slot, &Track)> + Clone {
        let known = self.known_slot(line);
        let is_open = move |slot: &Slot| match known {
            Some(known) => *slot == known,
            None => {
                self.config.is_probed(line)
                    && !slot.is_high(ruled_out)
                    && !self.known.contains(&Some(*slot))
            }
        };
        ((0..self.tracks.len()).map(Slot).filter(is_open))
            .filter_map(|slot| Some((slot, &*self.filtered(slot)?.track)))
            .filter(move |(_, track)| known.is_some() || !track.edges.is_empty())
    }

    pub fn is_copy(&self, one: Slot, other: Slot) -> bool {
        self.scene.is_copy(one.0, other.0, self.config.glitch())
    }

    /// The levels of all slots just before `time`, unfiltered.
    pub fn levels_before(&self, time: Time) -> u64 {
        self.scene.levels_before(time)
    }

    /// Decodes `span`, with each line on its entry in `slots`.
    pub fn trial(&self, slots: &[Option<Slot>], span: Span) -> Trial {
        self.trial_with(self.config.clone(), slots, span)
    }

    /// A [`trial`](Search::trial) with other settings than the user's.
    pub fn trial_with(&self, mut config: Config, slots: &[Option<Slot>], span: Span) -> Trial {
        let is_inverted = |slot: &Slot| slot.is_high(self.scene.inverted);
        let is_sought = self.scene.inverted == 0 || slots.iter().flatten().any(is_inverted);
        if self.budget.get() == 0 || !is_sought {
            return Trial::default();
        }
        let span = Span::new(
            (span.start - MARGIN).max(self.scene.start()),
            (span.end + MARGIN).min(self.scene.end),
        );
        // For each line, its bit and the edges that it has still to make.
        let (mut levels, mut lines) = (0, Vec::new());
        for (line, slot) in (0..).map(Line).zip(slots) {
            let Some(track) = slot.and_then(|slot| Some(&*self.filtered(slot)?.track)) else {
                config.set_unprobed(line.0);
                continue;
            };
            if track.is_high_before(span.start) {
                levels |= line.mask();
            }
            lines.push((line.mask(), track.edges_within(span)));
        }
        let (mut decoder, mut sink) = (
            Decoder::new(
                &config,
                Change {
                    time: span.start,
                    levels,
                },
            ),
            TrialSink::default(),
        );
        while !sink.is_done()
            && let Some((mask, edges)) = lines
                .iter_mut()
                .filter(|(_, edges)| !edges.is_empty())
                .min_by_key(|(_, edges)| edges[0])
        {
            levels ^= *mask;
            decoder.push(
                Change {
                    time: edges[0],
                    levels,
                },
                &mut sink,
            );
            *edges = &edges[1..];
            self.budget.update(|budget| budget.saturating_sub(1));
        }
        Trial {
            tally: decoder.finish(span.end, &mut sink),
            events: sink.events,
            packets: sink.packets,
            packet_bytes: sink.packet_bytes,
        }
    }
}

/// Keeps a trial's events, and ends a trial that has become hopeless.
#[derive(Default)]
struct TrialSink {
    events: Vec<Event>,
    packets: Vec<Time>,
    packet_bytes: usize,
    frames: usize,
    errors: usize,
}

impl Sink for TrialSink {
    fn event(&mut self, event: Event) {
        match &event.kind {
            EventKind::Frame(_) => self.frames += 1,
            EventKind::Error(error) if error.code != ErrorCode::Timeout => self.errors += 1,
            _ => {}
        }
        self.events.push(event);
    }

    fn packet(&mut self, packet: Packet) {
        if packet.is_intact {
            self.packets.push(packet.start);
            self.packet_bytes += packet.bytes.len();
        }
    }

    fn is_done(&self) -> bool {
        self.errors > HOPELESS_ERRORS + 2 * self.frames.max(self.packets.len())
    }
}
