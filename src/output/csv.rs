//! Events as CSV, with a column for each of their [fields](FIELDS).

use keywire_decoders::{Event, EventKind, Fields};

use crate::events::json::{self, JsonFields};
use crate::events::{FIELDS, hex, typed};
use crate::session::bus::Bus;
use crate::support::escape;

/// Enough for most rows. A writer is made for each row, so its default of 8 KiB would be wasteful.
const ROW_BUFFER_BYTES: usize = 256;

fn write_row(buffer: &mut Vec<u8>, cells: [&str; FIELDS.len()]) {
    let mut writer = csv::WriterBuilder::new()
        .buffer_capacity(ROW_BUFFER_BYTES)
        .from_writer(buffer);
    writer
        .write_record(cells)
        .expect("writing to a Vec cannot fail");
}

pub fn write_heading(buffer: &mut Vec<u8>) {
    write_row(buffer, FIELDS);
}

pub fn write(buffer: &mut Vec<u8>, bus: &Bus, event: &Event) {
    let fields = |fields: &Fields| {
        if fields.is_empty() {
            String::new()
        } else {
            json::line(&JsonFields(fields)).trim_end().into()
        }
    };
    let mut cells: Vec<(&str, String)> = vec![
        ("type", json::type_name(event).into()),
        ("t_ns", event.start.as_ns().to_string()),
        ("end_ns", event.end.as_ns().to_string()),
        ("bus", escape::cell(&bus.name).into()),
        ("protocol", bus.protocol().name.into()),
    ];
    match &event.kind {
        EventKind::Key(key) => cells.extend([
            ("action", key.action.to_string()),
            ("key", key.key.to_string()),
            ("text", escape::cell(typed(event)).into()),
            (
                "modifiers",
                key.modifiers
                    .iter()
                    .map(|modifier| modifier.name())
                    .collect::<Vec<_>>()
                    .join(" "),
            ),
            ("bytes", hex(&key.bytes)),
            ("inferred", if key.inferred { "true" } else { "" }.into()),
        ]),
        EventKind::Frame(frame) => {
            cells.extend([
                ("dir", frame.dir.to_string()),
                ("bytes", hex(&frame.bytes)),
                ("fields", fields(&frame.fields)),
            ]);
        }
        EventKind::Message(message) => cells.extend([
            ("name", message.name.to_string()),
            ("dir", message.dir.to_string()),
            ("bytes", hex(&message.bytes)),
            ("fields", fields(&message.fields)),
        ]),
        EventKind::Error(error) => cells.extend([
            ("severity", error.severity.to_string()),
            ("code", error.code.to_string()),
            ("message", escape::cell(&error.message).into()),
        ]),
        _ => {}
    }
    let row = FIELDS.map(|column| {
        let cell = cells.iter().find(|(name, _)| *name == column);
        cell.map_or("", |(_, text)| text)
    });
    write_row(buffer, row);
}
