//! Events as data: their kinds, their JSON form, files of them, and the scripts that send them again.

pub mod file;
pub mod json;
pub mod script;

use keywire_decoders::internal::Span;
use keywire_decoders::{ErrorCode, ErrorEvent, Event, EventKind, MessageName, Severity};

/// The fields that an event can have, besides those that a protocol declares for its frames. They are
/// also the columns of CSV, which users' scripts count, so a new one goes at the end.
pub const FIELDS: [&str; 17] = [
    "type",
    "t_ns",
    "end_ns",
    "bus",
    "protocol",
    "action",
    "key",
    "text",
    "modifiers",
    "bytes",
    "inferred",
    "dir",
    "name",
    "fields",
    "severity",
    "code",
    "message",
];

/// A kind of event, as `--show` and `--compare` name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Show {
    #[value(alias = "key")]
    Keys,
    #[value(alias = "message")]
    Messages,
    #[value(alias = "error")]
    Errors,
    #[value(alias = "frame")]
    Frames,
    All,
}

impl Show {
    pub fn of(event: &Event) -> Show {
        match event.kind {
            EventKind::Key(_) => Show::Keys,
            EventKind::Frame(_) => Show::Frames,
            EventKind::Error(_) => Show::Errors,
            _ => Show::Messages,
        }
    }
}

/// The text that `event` types.
pub fn typed(event: &Event) -> &str {
    match &event.kind {
        EventKind::Key(key) => key.text.as_deref().unwrap_or_default(),
        _ => "",
    }
}

/// When `event` happened. A late key has been moved, so its own times would give wrong latencies and pauses.
pub fn true_span(event: &Event) -> Span {
    let before_moving = match &event.kind {
        EventKind::Key(key) => key.true_span.as_deref().copied(),
        _ => None,
    };
    before_moving.unwrap_or(Span::new(event.start, event.end))
}

/// A gap is only a warning, but keys may have been lost in it as in an error.
pub fn may_have_lost_keys(error: &ErrorEvent) -> bool {
    error.severity == Severity::Error || error.code == ErrorCode::Gap
}

/// Whether a device says with this message that it has failed. That is as bad as an error.
pub fn is_failure(name: MessageName) -> bool {
    matches!(
        name,
        MessageName::SelfTestFailed | MessageName::CommandFailed
    )
}

/// Whether a keyboard may forget its held keys with this message, and so never send their releases.
pub fn is_restart(name: MessageName) -> bool {
    use MessageName::*;
    matches!(
        name,
        Reset | ResetWarning | SelfTestPassed | PowerUpStart | PluggedIn | KeyboardId | Disable
    )
}

/// Bytes as in `F0 1C`.
pub fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}
