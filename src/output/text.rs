//! Events as aligned lines for people.

use keywire_decoders::{Action, Event, EventKind, Fields, Severity, Value};
use owo_colors::Style;

use crate::session::bus::Bus;
use crate::support::console::Console;
use crate::support::escape::printable;
use crate::support::units::seconds;

/// A printed row has 160 bytes; the JSON has them all.
const MOST_BYTES: usize = 20;

pub fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}

fn short_hex(bytes: &[u8]) -> String {
    if bytes.len() > MOST_BYTES {
        format!("{} ... ({} bytes)", hex(&bytes[..8]), bytes.len())
    } else {
        hex(bytes)
    }
}

fn fields(fields: &Fields) -> String {
    let field = |(name, value): &(&str, Value)| match value {
        Value::Bool(flag) => format!("{name}={flag}"),
        Value::Int(number) => format!("{name}={number}"),
        Value::Text(text) if text.is_empty() || text.contains(' ') => format!("{name}={text:?}"),
        Value::Text(text) => format!("{name}={text}"),
        Value::Bytes(bytes) => format!("{name}=[{}]", short_hex(bytes)),
        Value::Names(names) => format!("{name}=[{}]", names.join(" ")),
        _ => (*name).into(),
    };
    fields.iter().map(field).collect::<Vec<_>>().join(" ")
}

/// An event in the four columns after its time and bus.
pub struct Summary {
    /// The action, the sender or the severity.
    pub verb: &'static str,
    pub subject: &'static str,
    pub detail: String,
    pub bytes: String,
}

impl Summary {
    pub fn of(event: &Event) -> Summary {
        let (verb, subject, detail, bytes) = match &event.kind {
            EventKind::Key(key) => {
                let text = key
                    .text
                    .as_ref()
                    .map(|text| format!("\"{}\"", printable(text)));
                let modifiers = key
                    .modifiers
                    .iter()
                    .map(|modifier| modifier.name().to_owned());
                let words: Vec<String> = text
                    .into_iter()
                    .chain(modifiers)
                    .chain(key.inferred.then(|| "(inferred)".into()))
                    .collect();
                (
                    key.action.name(),
                    key.key.name(),
                    words.join(" "),
                    &key.bytes[..],
                )
            }
            EventKind::Frame(frame) => (
                frame.dir.name(),
                "frame",
                fields(&frame.fields),
                &frame.bytes[..],
            ),
            EventKind::Message(message) => (
                message.dir.name(),
                message.name.name(),
                fields(&message.fields),
                &message.bytes[..],
            ),
            EventKind::Error(error) => (
                error.severity.name(),
                error.code.name(),
                error.message.clone(),
                &[][..],
            ),
            _ => ("", "", String::new(), &[][..]),
        };
        Summary {
            verb,
            subject,
            detail,
            bytes: short_hex(bytes),
        }
    }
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

pub fn write(buffer: &mut Vec<u8>, bus: &Bus, event: &Event, console: &Console) {
    let Summary {
        verb,
        subject,
        detail,
        bytes,
    } = Summary::of(event);
    let (dim, strong) = (
        console.style(Style::new().dimmed()),
        console.style(style(event)),
    );
    let (time, bus) = (
        format!("{:>11}", seconds(event.start, 6)),
        printable(&bus.name),
    );
    let mut line = format!(
        "{}  {bus:<8} {} {detail:<22}",
        dim.style(time),
        strong.style(format!("{verb:<7} {subject:<16}"))
    );
    if !bytes.is_empty() {
        line += &format!(" {}", dim.style(bytes));
    }
    buffer.extend(line.trim_end().as_bytes());
    buffer.push(b'\n');
}
