//! The result of checking one capture.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use keywire_decoders::{Key, Time};

use crate::session::bus::Bus;

/// Further faults of one problem are only counted in its summary.
pub const MAX_FAULTS: usize = 1_000;

/// Everything that the checks of one capture found. The capture passes if there is no problem.
#[derive(Debug, Default)]
pub struct Findings {
    pub problems: Vec<Problem>,
    /// What was checked and found right, and what was measured.
    pub remarks: Vec<String>,
    /// The buses that were checked.
    pub buses: Vec<Bus>,
    /// Whether anything was checked besides the absence of errors.
    pub has_compared: bool,
    /// What `--bridge` has paired.
    pub route: Option<Route>,
}

impl Findings {
    pub fn has_passed(&self) -> bool {
        self.problems.is_empty()
    }

    /// From this time on, some problem may have more faults than it lists.
    pub fn unlisted_from(&self) -> Option<Time> {
        self.problems.iter().filter_map(|it| it.unlisted_from).min()
    }
}

/// The keys that went through an adapter.
#[derive(Debug)]
pub struct Route {
    /// The ids of the buses on its two sides.
    pub input: usize,
    pub output: usize,
    pub links: Vec<Link>,
    pub passages: Passages,
}

/// All that became of each key of an adapter's input, by its name before `--map`, and when it first did.
pub type Passages = BTreeMap<Key, BTreeMap<Passage, Time>>;

/// What became of one press or release. The first of a key's is its verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Passage {
    Defect(DefectKind),
    /// It is a modifier, and a key under it came out wrong.
    Suspect,
    CameThrough,
    /// The output's keyboard has no way to send it.
    Inexpressible,
    /// The capture ends before it was due.
    Undecided,
}

/// The start of a key that went in, and of the one that came out for it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub sent: Time,
    pub received: Time,
    /// The two keys. The first has had `--map` applied.
    pub keys: [Key; 2],
    /// Only presses count for the latency, and not repeats or the modifiers of other keys.
    pub is_press: bool,
    pub is_right: bool,
}

/// One place at which a problem shows.
#[derive(Clone, Debug)]
pub struct Fault {
    pub time: Time,
    /// The part of the capture to look at.
    pub scene: RangeInclusive<Time>,
    pub kind: FaultKind,
    pub description: String,
}

impl Fault {
    pub fn at(time: Time, kind: FaultKind, description: String) -> Fault {
        Fault {
            time,
            scene: time..=time,
            kind,
            description,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaultKind {
    /// A decoder reported an error, or a device said that it has failed.
    Error,
    /// An event or a character is not the expected one.
    Differs,
    /// A pulse or a delay is outside its limit.
    Timing,
    /// An adapter mishandled a key.
    Defect(DefectKind),
    /// An adapter missed a demand of a scenario. The word says of which kind.
    Demand(&'static str),
}

impl FaultKind {
    pub fn name(self) -> &'static str {
        match self {
            FaultKind::Error => "error",
            FaultKind::Differs => "differs",
            FaultKind::Timing => "timing",
            FaultKind::Defect(kind) => kind.name(),
            FaultKind::Demand(word) => word,
        }
    }
}

/// The ways in which an adapter can mishandle a key. `docs/checking.md` defines each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum DefectKind {
    Dropped,
    Doubled,
    Wrong,
    Extra,
    Stuck,
    Slow,
    Late,
    Early,
}

impl DefectKind {
    pub fn name(self) -> &'static str {
        match self {
            DefectKind::Dropped => "dropped",
            DefectKind::Doubled => "doubled",
            DefectKind::Wrong => "wrong",
            DefectKind::Extra => "extra",
            DefectKind::Stuck => "stuck",
            DefectKind::Slow => "slow",
            DefectKind::Late => "late",
            DefectKind::Early => "early",
        }
    }
}

/// Which check a capture has failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProblemKind {
    /// A folder lacks the capture or its expected events.
    MissingFile,
    /// The file could not be read to its end.
    DamagedFile,
    NoTraffic,
    /// A bus has errors that were not expected.
    Errors,
    /// The events differ from the expected ones.
    Events,
    /// The typed text differs from the expected one.
    Text,
    Timing,
    Bridge,
    /// A key was not pressed, or not released.
    Keys,
    /// A bus has no errors, but other flags decode it better.
    WrongFlags,
    /// A channel looks like a keyboard signal, but could not be decoded.
    UndecodedSignal,
}

/// One reason for a capture to fail.
#[derive(Debug)]
pub struct Problem {
    pub kind: ProblemKind,
    /// The problem in one line.
    pub summary: String,
    /// The evidence, which is printed below the summary.
    pub details: Vec<Detail>,
    /// The first [`MAX_FAULTS`], in time order. Some problems have no place in the capture.
    pub faults: Vec<Fault>,
    /// From this time on, further faults may be missing from those.
    pub unlisted_from: Option<Time>,
    /// What the user might do about it.
    pub hints: Vec<String>,
}

impl Problem {
    /// A problem whose details are plain lines of text.
    pub fn new(
        kind: ProblemKind,
        summary: impl Into<String>,
        details: impl IntoIterator<Item = String>,
    ) -> Problem {
        Problem {
            kind,
            summary: summary.into(),
            details: details.into_iter().map(Detail::plain).collect(),
            faults: Vec::new(),
            unlisted_from: None,
            hints: Vec::new(),
        }
    }

    pub fn with_faults(mut self, faults: impl IntoIterator<Item = Fault>) -> Problem {
        let mut faults = faults.into_iter();
        self.faults.extend(faults.by_ref().take(MAX_FAULTS));
        self.faults.sort_by_key(|fault| fault.time);
        // A check may itself have stopped at the limit.
        let last = self.faults.get(MAX_FAULTS - 1).map(|fault| fault.time);
        self.unlisted_from = faults.map(|fault| fault.time).chain(last).min();
        self
    }

    pub fn add_hint(&mut self, hint: impl std::fmt::Display) {
        self.hints.push(hint.to_string());
    }
}

/// One line of a problem's evidence.
#[derive(Debug)]
pub struct Detail {
    pub text: String,
    /// Set if the line is a difference in a diff, so that it can be coloured.
    pub mark: Option<DiffMark>,
}

impl Detail {
    pub fn plain(text: String) -> Detail {
        Detail { text, mark: None }
    }
}

/// How an event in a diff differs from the expectation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DiffMark {
    Missing,
    Unexpected,
    Changed,
}

impl DiffMark {
    pub fn sign(self) -> &'static str {
        match self {
            DiffMark::Missing => "-",
            DiffMark::Unexpected => "+",
            DiffMark::Changed => "~",
        }
    }
}
