//! A stretch of a capture, in which to look for buses.

use super::{Finding, Search, Slot, Track};
use crate::engine::Config;
use crate::model::{Change, Span, Time};

/// A stretch of a capture, in which to look for buses.
#[derive(Debug)]
pub struct Scene<'a> {
    pub(super) changes: &'a [Change],
    pub(super) end: Time,
    /// One for each slot; `None` for a slot that is not in the scene.
    tracks: Vec<Option<Track>>,
}

impl<'a> Scene<'a> {
    /// `changes` begins with the levels at its start, and lasts until `end`. Only the bits that
    /// are set in `lines` are looked at.
    pub fn new(changes: &'a [Change], end: Time, lines: u64) -> Scene<'a> {
        let mut levels = changes.first().map_or(0, |first| first.levels);
        let track = |slot: Slot| Track {
            starts_high: slot.is_high(levels),
            edges: Vec::new(),
        };
        let mut tracks: Vec<_> = (0..64)
            .map(Slot)
            .map(|slot| slot.is_high(lines).then(|| track(slot)))
            .collect();
        for change in changes {
            let mut changed =
                (std::mem::replace(&mut levels, change.levels) ^ change.levels) & lines;
            while changed != 0 {
                if let Some(track) = &mut tracks[changed.trailing_zeros() as usize] {
                    track.edges.push(change.time);
                }
                changed &= changed - 1;
            }
        }
        Scene {
            changes,
            end,
            tracks,
        }
    }

    /// When the bit `line` changes, before any filter.
    pub fn edges(&self, line: usize) -> &[Time] {
        self.tracks
            .get(line)
            .and_then(Option::as_ref)
            .map_or(&[], |track| &track.edges)
    }

    /// The ways in which this scene could hold a bus of `config`: the best first, and among equals
    /// the conventional one first. `known` has the bits of the roles that need not be looked for.
    pub fn find(&self, config: &Config, known: &[Option<usize>]) -> Vec<Finding> {
        let known: Vec<_> = known.iter().map(|bit| bit.map(Slot)).collect();
        let mut findings = self.find_from(Time::MIN, config, &known);
        if !findings.iter().any(Finding::is_sure)
            && let Some(start) = self.end_of_power_up_noise()
        {
            findings.extend(
                self.find_from(start, config, &known)
                    .into_iter()
                    .filter(Finding::is_sure),
            );
        }
        findings.sort_by_key(|finding| std::cmp::Reverse((finding.confidence, finding.strength)));
        findings
    }

    fn find_from(&self, start: Time, config: &Config, known: &[Option<Slot>]) -> Vec<Finding> {
        let protocol = config.protocol();
        let filtered = |(slot, track): (Slot, &Option<Track>)| {
            let track = track.as_ref()?;
            let may_be_keyboard =
                known.contains(&Some(slot)) || !track.never_pauses(protocol.longest_burst);
            may_be_keyboard.then(|| track.filtered(start, config.glitch()))
        };
        let tracks = (0..).map(Slot).zip(&self.tracks).map(filtered).collect();
        (protocol.detect)(&Search::new(self, config, known, tracks))
    }

    /// Lines chatter while the power comes on, and that can outweigh all that follows. If some
    /// signal has over a third of its edges in the first eighth of its time, this is when they end.
    fn end_of_power_up_noise(&self) -> Option<Time> {
        const MIN_NOISE_EDGES: usize = 17;
        let end = |track: &Track| {
            let (first, last) = (*track.edges.first()?, *track.edges.last()?);
            let early = track.edges_within(Span::new(first, first + (last - first) / 8));
            let is_noise = early.len() >= MIN_NOISE_EDGES && early.len() * 3 > track.edges.len();
            early
                .last()
                .filter(|_| is_noise)
                .map(|&end| end + Time::ns(1))
        };
        self.tracks.iter().flatten().filter_map(end).max()
    }
}
