//! Finds keyboard buses among unlabelled signals.
//!
//! Each protocol picks likely signals by the shape of their pulses, and then decodes them on trial.
//! Only what the decoder makes of them counts as evidence, since many buses have similar shapes.

pub(crate) mod clocked;
mod features;
mod finding;
mod noise;
mod scene;
mod search;
mod serial;
mod track;
mod typing;
pub(crate) mod uart;

pub use finding::{Confidence, Finding};
pub use scene::Scene;
pub(crate) use search::{Search, Slot, Trial};
pub(crate) use track::{Burst, Pace, Track, sample};
pub(crate) use typing::Typing;
