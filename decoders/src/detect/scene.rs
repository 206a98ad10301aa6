//! A stretch of a capture, in which to look for buses.

use std::sync::OnceLock;

use super::{Finding, Search, Slot, Track, noise};
use crate::engine::Config;
use crate::model::{Change, Span, Time};

/// A stretch of a capture, in which to look for buses.
#[derive(Debug)]
pub struct Scene<'a> {
    pub(super) changes: &'a [Change],
    pub(super) end: Time,
    /// One for each slot; `None` for a slot that is not in the scene.
    tracks: Vec<Option<Track>>,
    denoised: OnceLock<Vec<Option<Track>>>,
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
            denoised: OnceLock::new(),
        }
    }

    /// When the bit `line` changes, before any filter.
    pub fn edges(&self, line: usize) -> &[Time] {
        self.tracks
            .get(line)
            .and_then(Option::as_ref)
            .map_or(&[], |track| &track.edges)
    }

    /// Whether two bits look like two probes on one wire: without their pulses shorter than
    /// `glitch`, they have the same edges, to within that width.
    pub fn is_copy(&self, one: usize, other: usize, glitch: Time) -> bool {
        let filtered =
            |bit: usize| Some(self.tracks.get(bit)?.as_ref()?.filtered(Time::MIN, glitch));
        let Some((one, other)) = filtered(one).zip(filtered(other)) else {
            return false;
        };
        one.starts_high == other.starts_high
            && one.edges.len() == other.edges.len()
            && one
                .edges
                .iter()
                .zip(&other.edges)
                .all(|(&one, &other)| (one - other).abs() <= glitch)
    }

    /// The ways in which this scene could hold a bus of `config`: the best first, and among equals
    /// the conventional one first. `known` has the bits of the roles that need not be looked for.
    pub fn find(&self, config: &Config, known: &[Option<usize>]) -> Vec<Finding> {
        let known: Vec<_> = known.iter().map(|bit| bit.map(Slot)).collect();
        let search =
            |start: Time, denoised: &[Option<Track>]| self.search(config, &known, start, denoised);
        let mut findings = search(Time::MIN, &[]);
        // Noise can outweigh any number of good frames. So look again without it, unless it is all
        // on buses that have been found. Only what is sure counts then.
        let found = |slot: usize| {
            findings
                .iter()
                .any(|finding| finding.is_sure() && finding.lines.contains(&Some(slot)))
        };
        let hides_something = self
            .denoised()
            .iter()
            .enumerate()
            .any(|(slot, track)| track.is_some() && !found(slot));
        if hides_something {
            add_sure(&mut findings, search(Time::MIN, self.denoised()));
        }
        if !findings.iter().any(Finding::is_sure)
            && let Some(start) = self.end_of_power_up_noise()
        {
            add_sure(&mut findings, search(start, &[]));
        }
        findings.sort_by_key(|finding| std::cmp::Reverse((finding.confidence, finding.strength)));
        findings
    }

    /// Runs the protocol's search from `start` on. A track in `replacements` stands in for its slot's.
    fn search(
        &self,
        config: &Config,
        known: &[Option<Slot>],
        start: Time,
        replacements: &[Option<Track>],
    ) -> Vec<Finding> {
        let protocol = config.protocol();
        let prepared = |(slot, track): (usize, &Option<Track>)| {
            let track = replacements
                .get(slot)
                .and_then(Option::as_ref)
                .or(track.as_ref())?;
            Some(track.filtered(start, config.glitch()))
        };
        let tracks = self.tracks.iter().enumerate().map(prepared).collect();
        (protocol.detect)(&Search::new(self, config, known, tracks))
    }

    /// For each slot that has noise, its track without that. Every protocol uses the same ones.
    fn denoised(&self) -> &[Option<Track>] {
        self.denoised.get_or_init(|| {
            self.tracks
                .iter()
                .map(|track| noise::remove(track.as_ref()?))
                .collect()
        })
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

/// Adds the sure ones of `more`, each in place of anything worse that was found on the same slots.
fn add_sure(findings: &mut Vec<Finding>, more: Vec<Finding>) {
    for finding in more.into_iter().filter(Finding::is_sure) {
        findings.retain(|earlier| {
            earlier.lines != finding.lines
                || (earlier.is_sure() && earlier.strength >= finding.strength)
        });
        if findings
            .iter()
            .all(|earlier| earlier.lines != finding.lines)
        {
            findings.push(finding);
        }
    }
}
