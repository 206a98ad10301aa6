//! Streaming decoders for vintage keyboard protocols.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod at;
mod config;
mod decoder;
pub mod detect;
mod edge;
mod event;
mod glitch;
mod key;
mod keyboard;
mod layout;
mod limit;
mod names;
mod pc;
mod protocol;
mod quique;
mod sink;
pub mod synth;
mod time;
mod tsuushin;
mod vocabulary;
mod x1;
mod xband;
mod xt;

pub use config::{Config, ConfigError};
pub use decoder::Decoder;
pub use edge::Change;
pub use event::{Action, Direction, ErrorEvent, Event, EventKind, Fields, Frame, KeyEvent, Message, Severity, Value};
pub use glitch::GlitchFilter;
pub use key::{Key, Modifier, Modifiers};
pub use limit::{Basis, Limit, Measurement};
pub use protocol::{PROTOCOLS, Protocol, ProtocolOption, Role};
pub use sink::{Sink, Tally};
pub use time::Time;
pub use vocabulary::{ErrorCode, MessageName};
