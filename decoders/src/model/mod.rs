//! The types that every other layer uses: time, edges, events, limits and their stable names.

mod edge;
mod event;
mod key;
mod label;
mod limit;
mod names;
mod slot;
mod time;
mod vocabulary;

pub(crate) use edge::Edge;
pub use edge::{Change, Line};
pub use event::{
    Action, Direction, ErrorEvent, Event, EventKind, Fields, Frame, KeyEvent, Message, Packet,
    Remark, Severity, Value,
};
pub(crate) use event::{hex, names_of_bits};
pub use key::{Key, Modifier, Modifiers};
pub use label::{Label, Sample};
pub use limit::{Basis, Limit, Measurement};
use names::named_enum;
pub use slot::{Slot, Slots};
pub use time::{Span, Time};
pub use vocabulary::{ErrorCode, MessageName};
