//! What a decoder reports.

use crate::model::{ErrorCode, Key, MessageName, Modifiers, Span, Time, named_enum};

/// Something that happened on a bus. Events of one kind come in time order. One that has to be
/// moved for that comes with the warning [`ErrorCode::Late`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The start of the first frame that the event was read from.
    pub start: Time,
    /// The end of the last such frame.
    pub end: Time,
    /// What happened.
    pub kind: EventKind,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A key went down or up.
    Key(KeyEvent),
    /// One unit of transfer on the wire: a byte, a word, a transaction or a scan.
    Frame(Frame),
    /// Traffic that is understood and is not a key.
    Message(Message),
    /// Something is wrong or unusual.
    Error(ErrorEvent),
}

/// A key went down or up.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct KeyEvent {
    /// What the key did.
    pub action: Action,
    /// Which key.
    pub key: Key,
    /// What it typed, if anything.
    pub text: Option<String>,
    /// The modifiers and locks that are on after this event.
    pub modifiers: Modifiers,
    /// The bytes that the event was decoded from.
    pub bytes: Vec<u8>,
    /// True if the keyboard did not send the event, and it was deduced from other traffic.
    pub inferred: bool,
    /// It is a press whose release may never be sent, and the capture does not show whether it will.
    #[doc(hidden)]
    pub may_be_tap: bool,
    /// When it really happened, if it came [late](ErrorCode::Late) and was moved. That is rare, and
    /// the box keeps all other events small.
    #[doc(hidden)]
    pub true_span: Option<Box<Span>>,
}

/// One unit of transfer on the wire, such as a byte.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Who sent it.
    pub dir: Direction,
    /// Its content.
    pub bytes: Vec<u8>,
    /// What the frame carries besides its bytes.
    pub fields: Fields,
}

impl Frame {
    /// A frame to hand to an [`Encoder`](crate::synth::Encoder).
    pub fn new(dir: Direction, bytes: Vec<u8>, fields: Fields) -> Frame {
        Frame { dir, bytes, fields }
    }

    /// Whether the frame has a field with this name and value.
    pub(crate) fn has(&self, name: &str, value: impl Into<Value>) -> bool {
        let value = value.into();
        self.fields
            .iter()
            .any(|(own_name, own_value)| *own_name == name && *own_value == value)
    }
}

/// Traffic that is not a key, such as a command, a reply, a mouse packet or the state of a pad.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// What it means.
    pub name: MessageName,
    /// Who sent it.
    pub dir: Direction,
    /// Its arguments.
    pub fields: Fields,
    /// The bytes that the message was decoded from, if there are any.
    pub bytes: Vec<u8>,
}

/// Something wrong or unusual on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErrorEvent {
    /// Whether data was lost.
    pub severity: Severity,
    /// What kind of error it is.
    pub code: ErrorCode,
    /// What was expected and what was seen, in words for people to read.
    pub message: String,
}

/// A packet as a network analyzer would store it, whether or not it causes an event.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// When its first edge was.
    pub start: Time,
    /// The pcap link type that says how to read its bytes.
    pub link_type: u32,
    /// Its bytes, with their checksum.
    pub bytes: &'a [u8],
    /// Whether that checksum holds.
    pub is_intact: bool,
}

/// Something that a decoder has to say about its own work, in words for people to read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remark {
    /// The traffic left something open, and this is what the decoder took it for.
    Assumption(String),
    /// Some traffic could not be read, and this is what would help.
    Hint(String),
}

/// Named values, in the order in which they are shown.
pub type Fields = Vec<(&'static str, Value)>;

/// The value of one of the [`Fields`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// A flag.
    Bool(bool),
    /// A number.
    Int(i64),
    /// Text.
    Text(std::borrow::Cow<'static, str>),
    /// Raw bytes.
    Bytes(Vec<u8>),
    /// A list of names, such as buttons.
    Names(Vec<&'static str>),
}

impl From<bool> for Value {
    fn from(flag: bool) -> Value {
        Value::Bool(flag)
    }
}

impl From<u8> for Value {
    fn from(number: u8) -> Value {
        Value::Int(number.into())
    }
}

impl From<&'static str> for Value {
    fn from(text: &'static str) -> Value {
        Value::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Value {
        Value::Text(text.into())
    }
}

named_enum! {
    /// What a key did.
    Action {
        /// Pressed.
        Down = "down",
        /// Sent again while held.
        Repeat = "repeat",
        /// Released.
        Up = "up",
        /// Pressed, and the protocol will not report the release.
        Tap = "tap",
    }
}

named_enum! {
    /// Which end of the cable sent something.
    Direction {
        /// The keyboard, mouse or pad.
        Device = "device",
        /// The computer or console.
        Host = "host",
    }
}

named_enum! {
    /// How bad an [`ErrorEvent`] is.
    Severity {
        /// The traffic is unusual, but was understood.
        Warning = "warning",
        /// Data was lost or is wrong.
        Error = "error",
    }
}

/// Formats bytes as `1C F0 1C`, for the text of events.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The names of the bits that are set in `bits`. The first of `names` belongs to bit 0.
pub(crate) fn names_of_bits(names: &[&'static str], bits: u16) -> Value {
    let set = names
        .iter()
        .enumerate()
        .filter(|(bit, _)| bits >> bit & 1 != 0);
    Value::Names(set.map(|(_, &name)| name).collect())
}
