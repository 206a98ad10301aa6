//! Events as JSON. `docs/events.schema.json` describes the result. Fields may be added, but
//! existing ones must never change, because users' scripts and stored files depend on them.

use keywire_decoders::{Event, EventKind, Fields, Modifiers, Value};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::session::bus::Bus;
use crate::support::escape::is_unsafe;

const ASCII_DEL: u8 = 0x7F;

/// An event with its bus, which together serialize as one JSON object.
pub struct JsonEvent<'a> {
    pub bus: &'a Bus,
    pub event: &'a Event,
}

/// The value of an event's `type`.
pub fn type_name(event: &Event) -> &'static str {
    match event.kind {
        EventKind::Key(_) => "key",
        EventKind::Frame(_) => "frame",
        EventKind::Error(_) => "error",
        _ => "message",
    }
}

impl Serialize for JsonEvent<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("type", type_name(self.event))?;
        map.serialize_entry("t_ns", &self.event.start.as_ns())?;
        map.serialize_entry("end_ns", &self.event.end.as_ns())?;
        map.serialize_entry("bus", &self.bus.name)?;
        map.serialize_entry("protocol", self.bus.protocol().name)?;
        match &self.event.kind {
            EventKind::Key(key) => {
                map.serialize_entry("action", key.action.name())?;
                map.serialize_entry("key", key.key.name())?;
                if let Some(text) = &key.text {
                    map.serialize_entry("text", text)?;
                }
                map.serialize_entry("modifiers", &JsonModifiers(key.modifiers))?;
                map.serialize_entry("bytes", &key.bytes)?;
                if key.inferred {
                    map.serialize_entry("inferred", &true)?;
                }
            }
            EventKind::Frame(frame) => {
                map.serialize_entry("dir", frame.dir.name())?;
                map.serialize_entry("bytes", &frame.bytes)?;
                for (name, value) in frame.fields.iter() {
                    map.serialize_entry(name, &JsonValue(value))?;
                }
            }
            EventKind::Message(message) => {
                map.serialize_entry("name", message.name.name())?;
                map.serialize_entry("dir", message.dir.name())?;
                map.serialize_entry("fields", &JsonFields(&message.fields))?;
                map.serialize_entry("bytes", &message.bytes)?;
            }
            EventKind::Error(error) => {
                map.serialize_entry("severity", error.severity.name())?;
                map.serialize_entry("code", error.code.name())?;
                map.serialize_entry("message", &error.message)?;
            }
            _ => {}
        }
        map.end()
    }
}

struct JsonModifiers(Modifiers);

impl Serialize for JsonModifiers {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(|modifier| modifier.name()))
    }
}

pub struct JsonFields<'a>(pub &'a Fields);

impl Serialize for JsonFields<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, JsonValue(value))))
    }
}

struct JsonValue<'a>(&'a Value);

impl Serialize for JsonValue<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Bool(flag) => flag.serialize(serializer),
            Value::Int(number) => number.serialize(serializer),
            Value::Text(text) => text.serialize(serializer),
            Value::Bytes(bytes) => bytes.serialize(serializer),
            Value::Names(names) => names.serialize(serializer),
            _ => serializer.serialize_unit(),
        }
    }
}

/// Appends `value` as one line of JSON that is safe to print on a terminal.
pub fn write_line(buffer: &mut Vec<u8>, value: &impl Serialize) {
    let start = buffer.len();
    serde_json::to_writer(&mut *buffer, value)
        .expect("our values have string keys, and writing to a Vec cannot fail");
    // JSON only requires escapes below U+0020, but a terminal also acts on some characters from DEL
    // upwards. Most lines have none, and taking the maximum is a test that the compiler vectorises.
    let highest_byte = buffer[start..].iter().fold(0, |max, &byte| byte.max(max));
    if highest_byte >= ASCII_DEL {
        let escape = |character: char| {
            if is_unsafe(character) {
                format!("\\u{:04x}", u32::from(character))
            } else {
                character.into()
            }
        };
        let line: String = String::from_utf8_lossy(&buffer.split_off(start))
            .chars()
            .map(escape)
            .collect();
        buffer.extend(line.as_bytes());
    }
    buffer.push(b'\n');
}

/// The same as [`write_line`], as a new string.
pub fn line(value: &impl Serialize) -> String {
    let mut buffer = Vec::new();
    write_line(&mut buffer, value);
    String::from_utf8_lossy(&buffer).into_owned()
}
