//! A stretch of a capture, in which to look for buses.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::marker::PhantomData;
use std::sync::OnceLock;

use super::{Finding, Search, Signal, Track, Trial, Verdict, noise};
use crate::engine::{Config, Wiring, without_glitches};
use crate::model::{Change, Slot, Slots, Span, Time};

/// A stretch of a capture, in which to look for buses.
#[derive(Debug)]
pub struct Scene<'a> {
    pub(super) span: Span,
    /// One for each slot; `None` for a slot that is not in the scene.
    pub(super) signals: Vec<Option<Signal>>,
    /// The scene without its noise, if it has any, and the slots that have it.
    denoised: OnceLock<Option<(Box<Scene<'static>>, Slots)>>,
    /// The scene from the end of the chatter that it begins with, if it does.
    powered_up: OnceLock<Option<Box<Scene<'static>>>>,
    changes: PhantomData<&'a [Change]>,
}

impl<'a> Scene<'a> {
    /// `changes` begins with the levels at its start, and lasts until `end`. Only the bits that
    /// are set in `lines` are looked at.
    pub fn new(changes: &'a [Change], end: Time, lines: u64) -> Scene<'a> {
        let first = changes.first().map(|it| (it.time, it.levels));
        let (start, levels) = first.unwrap_or_default();
        let track = |slot: Slot| {
            let is_edge = |pair: &&[Change]| slot.is_high(pair[0].levels ^ pair[1].levels);
            let edges = changes.windows(2).filter(is_edge).map(|pair| pair[1].time);
            let track = || Track::new(slot.is_high(levels), edges.collect());
            slot.is_high(lines).then(track)
        };
        Scene::of_tracks(Span::new(start, end), (0..64).map(Slot).map(track))
    }

    /// There is an entry in `tracks` for each slot.
    #[doc(hidden)]
    pub fn of_tracks(span: Span, tracks: impl Iterator<Item = Option<Track>>) -> Scene<'a> {
        Scene {
            span,
            signals: tracks.map(|track| track.map(Signal::new)).collect(),
            denoised: OnceLock::new(),
            powered_up: OnceLock::new(),
            changes: PhantomData,
        }
    }

    /// A scene that has what `change` makes of each track.
    pub(crate) fn map(&self, change: impl Fn(Slot, &Signal) -> Track) -> Scene<'static> {
        let track = |slot| Some(change(slot, self.signal(slot)?));
        Scene::of_tracks(self.span, (0..self.signals.len()).map(Slot).map(track))
    }

    pub(super) fn signal(&self, slot: Slot) -> Option<&Signal> {
        self.signals.get(slot.0)?.as_ref()
    }

    /// When the bit `line` changes, before any filter.
    pub fn edges(&self, line: usize) -> &[Time] {
        self.signal(Slot(line)).map_or(&[], |signal| &signal.edges)
    }

    /// Whether two bits look like two probes on one wire: without their pulses shorter than
    /// `glitch`, they have the same edges, to within that width.
    #[doc(hidden)]
    pub fn is_copy(&self, one: usize, other: usize, glitch: Time) -> bool {
        let level = |bit| self.signal(Slot(bit)).map(|it| it.starts_high);
        let [ours, theirs] = [one, other].map(|bit| without_glitches(self.edges(bit), glitch));
        let is_same = |(&one, &other): (&Time, &Time)| (one - other).abs() <= glitch;
        level(one).is_some()
            && (level(one), ours.len()) == (level(other), theirs.len())
            && ours.iter().zip(&theirs).all(is_same)
    }

    /// Decodes the scene up to `end` as one bus.
    #[doc(hidden)]
    pub fn verdict(&self, config: &Config, wiring: &Wiring<Slot>, end: Time) -> Verdict {
        let track = |bit: Option<usize>| self.signal(Slot(bit?)).map(|signal| &**signal);
        let tracks = wiring.bits().into_iter().map(track).collect();
        Trial::run(config.clone(), tracks, Span::new(self.span.start, end)).verdict
    }

    /// The ways in which this scene could hold a bus of `config`: the best first, and among equals
    /// the conventional one first. `known` has the bits of the roles that need not be looked for.
    pub fn find(&self, config: &Config, known: &[Option<usize>]) -> Vec<Finding> {
        let known: Vec<_> = known.iter().map(|bit| bit.map(Slot)).collect();
        let search = |scene| (config.protocol().detect)(&Search::new(scene, config, &known));
        let mut findings = search(self);
        // Noise can outweigh any number of good frames. So look again without it, unless it is all
        // on buses that have been found. Only what is sure counts then.
        let sure = findings.iter().filter(|finding| finding.is_sure());
        let found: Slots = sure.map(Finding::slots).collect();
        if let Some((scene, noisy)) = self.denoised.get_or_init(|| self.without_noise())
            && !(*noisy - found).is_empty()
        {
            findings.extend(search(scene).into_iter().filter(Finding::is_sure));
        }
        if !findings.iter().any(Finding::is_sure)
            && let Some(scene) = self.powered_up.get_or_init(|| self.after_chatter())
        {
            findings.extend(search(scene).into_iter().filter(Finding::is_sure));
        }
        findings.sort_by_key(|finding| Reverse(finding.rank()));
        let mut seen = HashSet::new();
        findings.retain(|finding| seen.insert(finding.lines.clone()));
        findings
    }

    fn without_noise(&self) -> Option<(Box<Scene<'static>>, Slots)> {
        let is_noisy = |it: &Signal| noise::episodes(it).any(|it| it.1);
        let noisy = Slots::first(64).filter(|slot| self.signal(slot).is_some_and(is_noisy));
        let scene = || Box::new(self.map(|_, signal| noise::without_noise(signal)));
        (!noisy.is_empty()).then(|| (scene(), noisy))
    }

    fn after_chatter(&self) -> Option<Box<Scene<'static>>> {
        let signals = self.signals.iter().flatten();
        let end = signals.filter_map(|it| noise::end_of_chatter(it)).max()?;
        Some(Box::new(self.map(|_, signal| {
            let mut track = Track::clone(signal);
            track.drop_oldest(signal.count(Time::MIN, end));
            track
        })))
    }
}
