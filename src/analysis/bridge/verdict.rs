//! What an adapter did right and wrong, and the words for it.

use std::ops::RangeInclusive;

use keywire_decoders::{Key, Time};

use super::pairing::median;
use super::timeline::Stroke;
use crate::analysis::findings::{
    DefectKind, Fault, FaultKind, Link, Passage, Passages, Problem, ProblemKind,
};
use crate::support::english::counted;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// Further defects are counted, but not listed.
const MAX_LISTED_DEFECTS: usize = 20;

/// One thing that the adapter did wrong. Defects sort by time.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Defect {
    pub time: Time,
    pub kind: DefectKind,
    pub description: String,
    /// The start and the end of the part of the capture that shows the defect.
    scene: (Time, Time),
}

/// What became of a press that went in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    CameThrough {
        latency: Time,
    },
    /// It was dropped or came out wrong.
    Lost,
    /// The output's keyboard has no way to send it, so this does not count against the adapter.
    Inexpressible,
    /// The capture ends before it was due.
    Undecided,
}

/// The defects, and what became of each press. Anything before `from` is left out.
#[derive(Debug)]
pub(super) struct Verdict {
    from: Time,
    pub defects: Vec<Defect>,
    fates: Vec<Fate>,
    pub links: Vec<Link>,
    pub passages: Passages,
}

impl Verdict {
    pub fn new(from: Time) -> Verdict {
        Verdict {
            from,
            defects: Vec::new(),
            fates: Vec::new(),
            links: Vec::new(),
            passages: Passages::new(),
        }
    }

    /// `switch` is the key that went in, if one did.
    pub fn add(
        &mut self,
        switch: Option<Key>,
        time: Time,
        scene: RangeInclusive<Time>,
        kind: DefectKind,
        description: String,
    ) {
        if time >= self.from {
            if let Some(switch) = switch {
                self.pass(switch, time, Passage::Defect(kind));
            }
            self.defects.push(Defect {
                time,
                kind,
                description,
                scene: scene.into_inner(),
            });
        }
    }

    /// Only presses are counted, but a modifier that was held for other keys has its passage too.
    pub fn count(&mut self, sent: &Stroke, fate: Fate) {
        if sent.time < self.from {
            return;
        }
        self.fates.extend(sent.is_press().then_some(fate));
        let passage = match fate {
            Fate::CameThrough { .. } => Passage::CameThrough,
            Fate::Inexpressible => Passage::Inexpressible,
            Fate::Undecided => Passage::Undecided,
            Fate::Lost => return,
        };
        self.pass(sent.switch, sent.time, passage);
    }

    pub fn pass(&mut self, switch: Key, time: Time, passage: Passage) {
        if time >= self.from {
            let first = self
                .passages
                .entry(switch)
                .or_default()
                .entry(passage)
                .or_insert(time);
            *first = time.min(*first);
        }
    }

    /// The sorted latencies of the presses that came through.
    fn latencies(&self) -> Vec<Time> {
        let mut latencies = Vec::new();
        for fate in &self.fates {
            if let &Fate::CameThrough { latency } = fate {
                latencies.push(latency);
            }
        }
        latencies.sort_unstable();
        latencies
    }

    pub fn came_through(&self) -> usize {
        self.latencies().len()
    }

    pub fn median_latency(&self) -> Option<Time> {
        median(&self.latencies())
    }

    /// Says how many keys came through, and how fast.
    pub fn summary(&self, output_protocol: &str) -> String {
        let count = |wanted| self.fates.iter().filter(|&&fate| fate == wanted).count();
        let (inexpressible, undecided) = (count(Fate::Inexpressible), count(Fate::Undecided));
        let latencies = self.latencies();
        let keys = counted(self.fates.len() - undecided, "key");
        let mut summary = format!("{} of {keys} came through", latencies.len());
        if inexpressible > 0 {
            summary += &format!(" ({inexpressible} that {output_protocol} cannot express)");
        }
        if undecided > 0 {
            summary += &format!(", and the capture ends too soon to tell for {undecided} more");
        }
        if let (Some(min), Some(median), Some(max)) =
            (latencies.first(), median(&latencies), latencies.last())
        {
            summary += &format!("; latency min {min}, median {median}, max {max}");
        }
        summary
    }

    /// All defects as one problem, or `None` if there are none.
    pub fn into_problem(mut self) -> Option<Problem> {
        if self.defects.is_empty() {
            return None;
        }
        let mut kinds: Vec<DefectKind> = self.defects.iter().map(|defect| defect.kind).collect();
        kinds.sort();
        let counts: Vec<String> = kinds
            .chunk_by(|a, b| a == b)
            .map(|same| format!("{} {}", same.len(), same[0].name()))
            .collect();
        let summary = format!("keys through the adapter: {}", counts.join(", "));

        self.defects.sort();
        let mut rows = Vec::new();
        for defect in self.defects.iter().take(MAX_LISTED_DEFECTS) {
            rows.push(vec![
                seconds(defect.time, 6),
                defect.kind.name().into(),
                defect.description.clone(),
            ]);
        }
        let mut details = table::lines(&rows, &[Align::Right]);
        if self.defects.len() > rows.len() {
            details.push(format!("and {} more", self.defects.len() - rows.len()));
        }
        Some(Problem::new(ProblemKind::Bridge, summary, details).with_faults(self.into_faults()))
    }

    pub fn into_faults(self) -> impl Iterator<Item = Fault> {
        self.defects.into_iter().map(|defect| Fault {
            scene: defect.scene.0..=defect.scene.1,
            ..Fault::at(
                defect.time,
                FaultKind::Defect(defect.kind),
                defect.description,
            )
        })
    }
}
