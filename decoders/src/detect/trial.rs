//! Decodes some lines of a scene on trial.

use std::ops::Deref;

use super::{Track, Verdict};
use crate::engine::{Config, Decoder, Sink};
use crate::model::{Direction, ErrorCode, Event, EventKind, Frame, Message, Span, Time};

/// A trial checks after each so many changes whether it is worth going on.
const BATCH: usize = 64;

/// What a decoder made of some lines. It has all the methods of its [`Verdict`].
pub(crate) struct Trial {
    pub verdict: Verdict,
    pub events: Vec<Event>,
    /// How many changes it took.
    pub cost: usize,
}

impl Trial {
    /// Decodes `span` of `tracks`, of which there is one for each line that has a probe.
    pub fn run(mut config: Config, tracks: Vec<Option<&Track>>, mut span: Span) -> Trial {
        let unprobed = (0..tracks.len()).filter(|&line| tracks[line].is_none());
        unprobed.for_each(|line| config.set_unprobed(line));
        let mut trial = Trial {
            verdict: Verdict::new(config.protocol()),
            events: Vec::new(),
            cost: 0,
        };
        let mut changes = Track::changes(tracks, span);
        let mut batch = Vec::from_iter(changes.next());
        let mut decoder = Decoder::new(&config, batch[0]);
        while let Some(last) = batch.pop() {
            if trial.is_hopeless() {
                span.end = last.time;
                break;
            }
            batch.clear();
            batch.extend(changes.by_ref().take(BATCH));
            decoder.push_all(&batch, &mut trial);
            (trial.cost, trial.verdict.tally) = (trial.cost + batch.len(), decoder.tally());
        }
        trial.verdict.tally = decoder.finish(span.end, &mut trial);
        trial
    }

    pub fn frames(&self) -> impl Iterator<Item = (Span, &Frame)> {
        self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Frame(frame) => Some((Span::new(event.start, event.end), frame)),
            _ => None,
        })
    }

    /// The first byte of each frame that one side sent, with the frame's span.
    pub fn sent_by(&self, dir: Direction) -> impl Iterator<Item = (Span, u8)> {
        let frames = self.frames().filter(move |(_, frame)| frame.dir == dir);
        frames.filter_map(|(span, frame)| Some((span, *frame.bytes.first()?)))
    }

    pub fn bytes(&self, dir: Direction) -> Vec<u8> {
        self.sent_by(dir).map(|(_, byte)| byte).collect()
    }

    pub fn messages(&self) -> impl Iterator<Item = &Message> {
        self.events.iter().filter_map(|event| match &event.kind {
            EventKind::Message(message) => Some(message),
            _ => None,
        })
    }

    /// When each error or warning with this code begins.
    pub fn errors_with(&self, code: ErrorCode) -> impl Iterator<Item = Time> {
        let has_code = move |it: &&Event| matches!(&it.kind, EventKind::Error(e) if e.code == code);
        self.events.iter().filter(has_code).map(|event| event.start)
    }

    pub fn known_keys(&self) -> u64 {
        self.tally.keys.saturating_sub(self.typing.unknown)
    }
}

impl Deref for Trial {
    type Target = Verdict;

    fn deref(&self) -> &Verdict {
        &self.verdict
    }
}

impl Sink for Trial {
    fn event(&mut self, event: Event) {
        self.verdict.typing.add(&event);
        self.events.push(event);
    }
}
