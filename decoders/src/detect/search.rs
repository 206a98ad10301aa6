//! One protocol's view of a scene: the slots that may carry each line, and trials of them.

use std::cell::{Cell, OnceCell};

use super::{Finding, Scene, Signal, Trial};
use crate::engine::Config;
use crate::model::{Line, Slot, Span, Time};

/// A trial starts this much ahead of its first pulse and ends as much after its last.
const MARGIN: Time = Time::ms(3);
/// How many changes one protocol's trials may decode in all. Noise on many slots would ask for far more.
const TRIAL_BUDGET: usize = 1_000_000;

/// A slot, with its signal behind the protocol's glitch filter.
pub(crate) type Candidate<'a> = (Slot, &'a Signal);

pub(crate) struct Search<'a> {
    scene: &'a Scene<'a>,
    pub config: &'a Config,
    /// For each line, its slot if the user named it.
    known: &'a [Option<Slot>],
    /// One for each slot. A signal is filtered only once it is looked at, and only if it has spikes.
    filtered: Vec<OnceCell<Option<Signal>>>,
    /// What is left of [`TRIAL_BUDGET`].
    budget: Cell<usize>,
}

impl<'a> Search<'a> {
    pub fn new(scene: &'a Scene, config: &'a Config, known: &'a [Option<Slot>]) -> Self {
        Search {
            scene,
            config,
            known,
            filtered: scene.signals.iter().map(|_| OnceCell::new()).collect(),
            budget: Cell::new(TRIAL_BUDGET),
        }
    }

    /// `None` for a slot that is not in the scene.
    fn signal(&self, slot: Slot) -> Option<&Signal> {
        let signal = self.scene.signal(slot)?;
        let filtered = self.filtered[slot.0].get_or_init(|| signal.filtered(self.config.glitch()));
        Some(filtered.as_ref().unwrap_or(signal))
    }

    /// The slot that the user named for `line`.
    pub fn known(&self, line: Line) -> Option<Slot> {
        *self.known.get(line.0)?
    }

    /// The slot that the user named for `line`, or else those that move and `fit`, in rising order.
    pub fn fitting(&self, line: Line, fits: impl Fn(&Signal) -> bool) -> Vec<Candidate<'_>> {
        let with_signal = |slot: Slot| Some((slot, self.signal(slot)?));
        if let Some(known) = self.known(line) {
            return Vec::from_iter(with_signal(known));
        }
        let is_free =
            |&slot: &Slot| self.config.is_probed(line) && !self.known.contains(&Some(slot));
        let does_fit = |(_, signal): &Candidate| !signal.edges.is_empty() && fits(signal);
        let free = (0..self.filtered.len()).map(Slot).filter(is_free);
        free.filter_map(with_signal).filter(does_fit).collect()
    }

    /// The candidates for a line that sets the pace of its bus, and rests between its frames.
    pub fn leaders(&self, line: Line) -> Vec<Candidate<'_>> {
        self.fitting(line, |signal| !signal.is_restless && !signal.is_irregular)
    }

    /// What `rate` finds on each of those.
    pub fn each_leader<F>(&self, line: Line, rate: fn(&Search, Candidate) -> F) -> Vec<Finding>
    where
        F: IntoIterator<Item = Finding>,
    {
        let leaders = self.leaders(line).into_iter();
        leaders.flat_map(|leader| rate(self, leader)).collect()
    }

    /// The candidates for a line that moves when another does, and need have no shape of its own.
    pub fn followers(&self, line: Line, fits: impl Fn(&Signal) -> bool) -> Vec<Candidate<'_>> {
        self.fitting(line, |signal| !signal.is_restless && fits(signal))
    }

    pub fn is_copy(&self, one: Slot, other: Slot) -> bool {
        self.scene.is_copy(one.0, other.0, self.config.glitch())
    }

    /// Decodes `span`, with each line on its entry in `slots`.
    pub fn trial(&self, slots: &[Option<Slot>], span: Span) -> Trial {
        self.trial_with(self.config.clone(), slots, span)
    }

    /// A [`trial`](Search::trial) with other settings than the user's.
    pub fn trial_with(&self, config: Config, slots: &[Option<Slot>], span: Span) -> Trial {
        let start = (span.start - MARGIN).max(self.scene.span.start);
        let end = match self.budget.get() {
            0 => start,
            _ => (span.end + MARGIN).min(self.scene.span.end),
        };
        let track = |slot: &Option<Slot>| self.signal((*slot)?).map(|signal| &**signal);
        let tracks = slots.iter().map(track).collect();
        let trial = Trial::run(config, tracks, Span::new(start, end));
        self.budget.update(|left| left.saturating_sub(trial.cost));
        trial
    }
}
