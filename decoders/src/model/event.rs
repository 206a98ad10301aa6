//! What a decoder reports.

use crate::model::{ErrorCode, Key, MessageName, Modifiers, Time, named_enum};

/// Something that happened on a bus. Events of one kind come in time order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// The start of the first frame that it was read from.
    pub start: Time,
    /// The end of the last.
    pub end: Time,
    /// What it was.
    pub kind: EventKind,
}

/// The kinds of [`Event`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    /// A key went down or up.
    Key(KeyEvent),
    /// The protocol's unit on the wire: a byte, a word, a transaction or a scan.
    Frame(Frame),
    /// Traffic that is understood and is not a key.
    Message(Message),
    /// Something wrong or odd.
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
    /// Modifiers and locks, with this event taken into account.
    pub modifiers: Modifiers,
    /// The bytes that said so.
    pub bytes: Vec<u8>,
    /// True if the event was deduced and not sent.
    pub inferred: bool,
}

/// The protocol's unit on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// Who sent it.
    pub dir: Direction,
    /// Its content.
    pub bytes: Vec<u8>,
    /// What else it carries.
    pub fields: Fields,
}

impl Frame {
    /// A frame to hand to an [`Encoder`](crate::synth::Encoder).
    pub fn new(dir: Direction, bytes: Vec<u8>, fields: Fields) -> Frame {
        Frame { dir, bytes, fields }
    }

    pub(crate) fn has(&self, name: &str, value: impl Into<Value>) -> bool {
        let value = value.into();
        self.fields
            .iter()
            .any(|field| field.0 == name && field.1 == value)
    }
}

/// A command, a reply, a mouse packet, a pad state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message {
    /// What it means.
    pub name: MessageName,
    /// Who sent it.
    pub dir: Direction,
    /// Its arguments.
    pub fields: Fields,
    /// The bytes that said so, where there are any.
    pub bytes: Vec<u8>,
}

/// Something wrong or odd on the wire.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ErrorEvent {
    /// Whether data was lost.
    pub severity: Severity,
    /// What kind of fault it is.
    pub code: ErrorCode,
    /// What was expected and what was seen, for people.
    pub message: String,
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
    /// Words.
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
        /// Odd, but understood.
        Warning = "warning",
        /// Data was lost or is wrong.
        Error = "error",
    }
}

/// Bytes as `1C F0 1C`, for messages.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}

/// The names whose bits are set, the first name being bit 0.
pub(crate) fn names_of_bits(names: &[&'static str], bits: u16) -> Value {
    let set = names
        .iter()
        .enumerate()
        .filter(|(bit, _)| bits >> bit & 1 != 0);
    Value::Names(set.map(|(_, &name)| name).collect())
}
