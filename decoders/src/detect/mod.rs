//! Finds keyboard buses among unlabelled signals.
//!
//! Each protocol picks likely signals by the shape of their pulses, and then decodes them on trial.
//! Only what the decoder makes of them counts as evidence, since many buses have similar shapes.
//!
//! A line that sets a bus's pace is its leader, and the others are followers, which must move when it
//! does. What makes a finding sure is each protocol's own rule. If a line has bursts of noise, or
//! chatters at power-up, the search is repeated without those.

pub(crate) mod clocked;
mod finding;
mod noise;
mod scene;
mod search;
mod shape;
mod track;
mod trial;
mod typing;
pub(crate) mod uart;
mod verdict;

pub use finding::{Confidence, Finding};
pub use scene::Scene;
pub(crate) use search::{Candidate, Search};
pub(crate) use shape::{Burst, Pace, Signal};
pub(crate) use track::percent;
pub(crate) use trial::Trial;
#[doc(hidden)]
pub use {
    shape::has_equal_pulses,
    track::{Track, sample},
    typing::{Doubt, Typing},
    verdict::{Keys, Share, Verdict},
};
