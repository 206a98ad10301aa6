//! Events as aligned lines for people.

use keywire_decoders::{Action, Event, EventKind, Fields, KeyEvent, Severity, Value};
use owo_colors::Style;

use super::explain::NARROW_INDENT;
use crate::events::hex;
use crate::session::bus::Bus;
use crate::support::columns::{self, padding, wrap};
use crate::support::console::Console;
use crate::support::escape::printable;
use crate::support::units::seconds;

/// A longer list of bytes, such as the 160 of a printer's row, is abbreviated. JSON has them all.
const MAX_SHOWN_BYTES: usize = 20;
/// How many bytes an abbreviated list still shows.
const ABBREVIATED_BYTES: usize = 8;

fn short_hex(bytes: &[u8]) -> String {
    if bytes.len() > MAX_SHOWN_BYTES {
        format!(
            "{} ... ({} bytes)",
            hex(&bytes[..ABBREVIATED_BYTES]),
            bytes.len()
        )
    } else {
        hex(bytes)
    }
}

fn fields(fields: &Fields) -> String {
    let field = |(name, value): &(&str, Value)| match value {
        Value::Bool(flag) => format!("{name}={flag}"),
        Value::Int(number) => format!("{name}={number}"),
        Value::Text(text) if text.is_empty() || text.contains(' ') => format!("{name}={text:?}"),
        Value::Text(text) => format!("{name}={}", printable(text)),
        Value::Bytes(bytes) => format!("{name}=[{}]", short_hex(bytes)),
        Value::Names(names) => format!("{name}=[{}]", names.join(" ")),
        _ => (*name).into(),
    };
    fields.iter().map(field).collect::<Vec<_>>().join(" ")
}

/// The four columns that follow an event's time and bus.
#[derive(Default)]
pub struct Summary {
    /// The action, the sender or the severity.
    pub verb: &'static str,
    /// The key, the message's name or the error's code.
    pub subject: &'static str,
    /// A key's text and modifiers, the fields of a frame or message, or an error's message.
    pub detail: String,
    pub bytes: String,
}

impl Summary {
    pub fn of(event: &Event) -> Summary {
        match &event.kind {
            EventKind::Key(key) => Summary {
                verb: key.action.name(),
                subject: key.key.name(),
                detail: key_detail(key),
                bytes: short_hex(&key.bytes),
            },
            EventKind::Frame(frame) => Summary {
                verb: frame.dir.name(),
                subject: "frame",
                detail: fields(&frame.fields),
                bytes: short_hex(&frame.bytes),
            },
            EventKind::Message(message) => Summary {
                verb: message.dir.name(),
                subject: message.name.name(),
                detail: fields(&message.fields),
                bytes: short_hex(&message.bytes),
            },
            EventKind::Error(error) => Summary {
                verb: error.severity.name(),
                subject: error.code.name(),
                detail: error.message.clone(),
                bytes: String::new(),
            },
            _ => Summary::default(),
        }
    }
}

fn key_detail(key: &KeyEvent) -> String {
    let mut words = Vec::new();
    if let Some(text) = &key.text {
        words.push(format!("\"{}\"", printable(text)));
    }
    words.extend(key.modifiers.iter().map(|modifier| modifier.name().into()));
    if key.inferred {
        words.push("(inferred)".into());
    }
    words.join(" ")
}

fn style(event: &Event) -> Style {
    match &event.kind {
        EventKind::Key(key) if key.action == Action::Up => Style::new(),
        EventKind::Key(_) => Style::new().green().bold(),
        EventKind::Error(error) if error.severity == Severity::Error => Style::new().red().bold(),
        EventKind::Error(_) => Style::new().yellow(),
        EventKind::Frame(_) => Style::new().dimmed(),
        _ => Style::new().cyan(),
    }
}

/// If the line would be longer than `width`, the event's detail and bytes go below it.
pub fn write(
    buffer: &mut Vec<u8>,
    bus: &Bus,
    event: &Event,
    console: &Console,
    width: Option<usize>,
) {
    let Summary {
        verb,
        subject,
        mut detail,
        mut bytes,
    } = Summary::of(event);
    let dim = console.style(Style::new().dimmed());
    let strong = console.style(style(event));
    let time = format!("{:>11}", seconds(event.start, 6));
    let bus = printable(&bus.name);
    let mut below = String::new();
    if let Some(width) = width {
        let plain = format!("{time}  {bus:<8} {verb:<7} {subject:<16} {detail:<22} {bytes}");
        if columns::width(plain.trim_end()) > width {
            let rest = [&mut detail, &mut bytes].map(std::mem::take).join(" ");
            below = wrap(rest.trim(), NARROW_INDENT, Some(width));
        }
    }
    let mut line = format!(
        "{}  {bus}{} {}{} {detail}{}",
        dim.style(time),
        padding(&bus, 8),
        strong.style(format!("{verb:<7} {subject}")),
        padding(subject, 16),
        padding(&detail, 22)
    );
    if !bytes.is_empty() {
        line += &format!(" {}", dim.style(bytes));
    }
    buffer.extend(line.trim_end().as_bytes());
    buffer.push(b'\n');
    buffer.extend(below.as_bytes());
}
