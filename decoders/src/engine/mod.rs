//! The parts that all protocols run on: the decoder, its glitch filter, its settings and its sink.

mod config;
mod decoder;
mod facts;
mod framer;
mod glitch;
mod order;
mod protocol;
mod reporting;
mod sink;
mod wiring;

pub use config::{Config, ConfigError};
pub use decoder::Decoder;
pub use facts::{Devices, Integrity, Polling, Signalling};
pub(crate) use framer::{Framer, earliest};
pub use glitch::GlitchFilter;
pub(crate) use glitch::without_glitches;
pub(crate) use order::{EventType, Watermark};
pub(crate) use protocol::Variant;
pub use protocol::{FreeValue, Protocol, ProtocolOption, Role};
pub use reporting::{IrregularReports, KeyFrames, KeyReporting, Locks, ModifierCoding};
pub(crate) use sink::{Out, OutState};
pub use sink::{Sink, Tally};
pub use wiring::Wiring;
