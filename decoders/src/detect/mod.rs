//! Finds keyboard buses among unlabelled signals.
//!
//! Each protocol picks likely signals by the shape of their pulses, and then decodes them on trial.
//! Only what the decoder makes of them counts as evidence, since many buses have similar shapes.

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
