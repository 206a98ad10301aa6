//! Streaming decoders for vintage keyboard protocols: level changes in, key events out.
//!
//! - A [`Protocol`] from [`PROTOCOLS`] names its lines, its options and its timing [`Limit`]s. A
//!   [`Config`] is one of them with its options chosen.
//! - A [`Change`] is the levels of all lines from some [`Time`] on.
//! - A [`Decoder`] is pushed changes, is told when time has passed without one, and is told the
//!   end. It works in constant memory, and its output does not depend on how the input was cut.
//! - It hands each [`Event`] to a [`Sink`], such as a `Vec`: a key, a frame, a message or an error.
//! - [`synth`] goes the other way, and [`detect`] finds buses among unlabelled lines.
//!
//! ```
#![doc = include_str!("../examples/feed_edges.rs")]
//! ```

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
