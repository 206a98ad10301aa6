//! Events as JSON. `docs/events.schema.json` describes the result; fields may be added, never changed.

use keywire_decoders::{Event, EventKind, Fields, Modifiers, Value};
use serde::ser::{Serialize, SerializeMap, Serializer};

use crate::session::bus::Bus;
use crate::support::escape::is_unsafe;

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
                frame
                    .fields
                    .iter()
                    .try_for_each(|(name, value)| map.serialize_entry(name, &JsonValue(value)))?;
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

pub fn write_line(buffer: &mut Vec<u8>, value: &impl Serialize) {
    let start = buffer.len();
    serde_json::to_writer(&mut *buffer, value)
        .expect("our values have string keys, and a Vec takes every write");
    // JSON only requires escapes below U+0020, but a terminal acts on more than those.
    if buffer[start..].iter().fold(0, |most, &byte| byte.max(most)) >= 0x7F {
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

pub fn line(value: &impl Serialize) -> String {
    let mut buffer = Vec::new();
    write_line(&mut buffer, value);
    String::from_utf8_lossy(&buffer).into_owned()
}
