//! Finds keyboard buses in unlabelled lines.
//!
//! Each protocol picks likely lines by the shape of their pulses, and then decodes them on trial.
//! Only what the decoder makes of them counts as evidence, since many buses have similar shapes.

pub(crate) mod clocked;
mod scene;
mod track;

pub use scene::Scene;
pub(crate) use scene::{Search, Trial};
pub(crate) use track::{Burst, Pace, Track, sample};

/// How much a [`Finding`] can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Confidence {
    /// The lines look like this protocol's host, but no keyboard answers. Only the host's roles
    /// have lines.
    HostOnly,
    /// Something decodes. It is enough if the protocol is known, and not enough to name it.
    Weak,
    /// No other traffic is likely to look like this.
    Sure,
}

/// One way in which the lines of a [`Scene`] could be a bus.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// For each role, its line: a bit number of the scene's changes.
    pub lines: Vec<Option<usize>>,
    /// How much it can be trusted.
    pub confidence: Confidence,
    /// About how many pulses it explains. The signals cannot choose between equally strong findings.
    pub strength: u64,
}

impl Finding {
    /// `None` if nothing speaks for it.
    pub(crate) fn new(lines: &[Option<usize>], is_sure: bool, strength: u64) -> Option<Finding> {
        let confidence = if is_sure {
            Confidence::Sure
        } else {
            Confidence::Weak
        };
        (strength > 0).then(|| Finding {
            lines: lines.to_vec(),
            confidence,
            strength,
        })
    }

    pub(crate) fn is_sure(&self) -> bool {
        self.confidence == Confidence::Sure
    }

    pub(crate) fn host_only(lines: &[Option<usize>], strength: usize) -> Finding {
        Finding {
            lines: lines.to_vec(),
            confidence: Confidence::HostOnly,
            strength: strength as u64,
        }
    }
}
