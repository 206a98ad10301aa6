//! Events as data: their kinds, their JSON form, files of them, and the scripts that send them again.

pub mod file;
pub mod json;
pub mod script;

use keywire_decoders::{Event, EventKind, MessageName};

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
