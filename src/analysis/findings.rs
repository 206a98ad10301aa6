//! The result of checking one capture.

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
    /// More was checked than the lack of errors.
    pub has_compared: bool,
    /// What `--bridge` has paired.
    pub route: Option<Route>,
}

/// The keys that went through an adapter.
#[derive(Debug)]
pub struct Route {
    /// The ids of the buses on its two sides.
    pub input: usize,
    pub output: usize,
    pub links: Vec<Link>,
}

/// The start of a key that went in, and of the one that came out for it.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub sent: Time,
    pub received: Time,
    /// The two keys. The first is named as `--map` makes it.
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
    /// One word, such as `dropped`.
    pub kind: &'static str,
    pub description: String,
}

impl Fault {
    pub fn at(time: Time, kind: &'static str, description: String) -> Fault {
        Fault {
            time,
            scene: time..=time,
            kind,
            description,
        }
    }
}

impl Findings {
    pub fn with(problems: impl IntoIterator<Item = Problem>) -> Findings {
        Findings {
            problems: problems.into_iter().collect(),
            ..Findings::default()
        }
    }
}

/// One reason for a capture to fail.
#[derive(Debug)]
pub struct Problem {
    /// The problem in one line.
    pub summary: String,
    /// The evidence, which is printed below the summary.
    pub details: Vec<Detail>,
    /// The first [`MAX_FAULTS`], in time order. Some problems have no place in the capture.
    pub faults: Vec<Fault>,
}

impl Problem {
    /// A problem whose details are plain lines of text.
    pub fn new(summary: impl Into<String>, details: impl IntoIterator<Item = String>) -> Problem {
        Problem {
            summary: summary.into(),
            details: details.into_iter().map(Detail::plain).collect(),
            faults: Vec::new(),
        }
    }

    pub fn with_faults(mut self, faults: impl IntoIterator<Item = Fault>) -> Problem {
        self.faults.extend(faults.into_iter().take(MAX_FAULTS));
        self.faults.sort_by_key(|fault| fault.time);
        self
    }

    pub fn add_hint(&mut self, hint: impl std::fmt::Display) {
        self.details.push(Detail {
            is_hint: true,
            ..Detail::plain(format!("hint: {hint}"))
        });
    }
}

/// One line of a problem's evidence.
#[derive(Debug)]
pub struct Detail {
    pub text: String,
    /// Set if the line is a difference in a diff, so that it can be coloured.
    pub mark: Option<DiffMark>,
    pub is_hint: bool,
}

impl Detail {
    pub fn plain(text: String) -> Detail {
        Detail {
            text,
            mark: None,
            is_hint: false,
        }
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
