//! Reads events from JSON Lines. The file may be the output of `decode -f json`, or be written by
//! hand with fewer fields.
//!
//! Unknown fields are accepted, so that files from later releases can be read.

use std::path::Path;

use anyhow::{Context, anyhow};
use keywire_decoders::{Action, Key};
use serde_json::{Map, Value};

use super::hex;
use super::json::JsonEvent;
use crate::support::escape::excerpt;
use crate::support::text_file::{self, Lines};

const EXAMPLE: &str = r#"{"type":"key","action":"down","key":"KeyA"}"#;

/// One event as a JSON object.
#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Its line number in the file, counted from 1. It is 0 for an event that was just decoded.
    pub line: usize,
    pub fields: Map<String, Value>,
}

#[derive(Debug)]
pub struct EventFile {
    /// What messages call the file.
    pub name: String,
    pub records: Vec<Record>,
}

impl From<&JsonEvent<'_>> for Record {
    fn from(event: &JsonEvent) -> Record {
        let fields = serde_json::to_value(event).and_then(serde_json::from_value);
        Record {
            line: 0,
            fields: fields.expect("an event is an object with string keys"),
        }
    }
}

impl Record {
    fn parse(line: usize, text: &str) -> Result<Record, String> {
        let fields = serde_json::from_str(text).map_err(|error| {
            format!(
                "expected one JSON object, saw {} (column {}); write a line like {EXAMPLE}",
                excerpt(text.as_bytes()),
                error.column()
            )
        })?;
        let record = Record { line, fields };
        record.validate()?;
        Ok(record)
    }

    /// The value of a field, if it is a string.
    pub fn text(&self, field: &str) -> Option<&str> {
        self.fields.get(field)?.as_str()
    }

    /// The event's `type`, or an empty string if it has none.
    pub fn kind(&self) -> &str {
        self.text("type").unwrap_or_default()
    }

    pub fn key(&self) -> Option<Key> {
        Key::from_name(self.text("key")?)
    }

    pub fn action(&self) -> Option<Action> {
        Action::from_name(self.text("action")?)
    }

    pub fn t_ns(&self) -> Option<i64> {
        self.fields.get("t_ns")?.as_i64()
    }

    pub fn bytes(&self) -> Option<Vec<u8>> {
        self.fields
            .get("bytes")?
            .as_array()?
            .iter()
            .map(|byte| u8::try_from(byte.as_u64()?).ok())
            .collect()
    }

    /// The columns that describe it: its bus, a verb, a subject and a detail.
    pub fn cells(&self) -> [String; 4] {
        let text = |field| self.text(field).unwrap_or_default().to_owned();
        let bus = text("bus");
        match self.kind() {
            "key" => {
                let typed = self.text("text").map(|text| format!("\"{text}\""));
                [bus, text("action"), text("key"), typed.unwrap_or_default()]
            }
            "frame" => {
                let bytes = hex(&self.bytes().unwrap_or_default());
                [bus, text("dir"), "frame".into(), bytes]
            }
            "error" => {
                let severity = self.text("severity").unwrap_or("error");
                [bus, severity.into(), text("code"), text("message")]
            }
            _ => {
                let fields = self.fields.get("fields").map(ToString::to_string);
                let fields = fields.filter(|fields| fields != "{}");
                [bus, text("dir"), text("name"), fields.unwrap_or_default()]
            }
        }
    }

    /// Checks that the event can be used. An error says what is wrong and how to fix it.
    fn validate(&self) -> Result<(), String> {
        let has = |field: &str| self.fields.get(field).is_some_and(|value| !value.is_null());
        if has("t_ns") && self.t_ns().is_none() {
            return Err("\"t_ns\" is not a whole number; give nanoseconds".into());
        }
        if has("bytes") && self.bytes().is_none() {
            return Err(
                "\"bytes\" is not a list of numbers from 0 to 255; write it like [240,28]".into(),
            );
        }
        match self.kind() {
            "key" if self.action().is_none() => {
                Err("expected an \"action\" of down, up, repeat or tap; fix this line".into())
            }
            "key" => key_named(self.required_text("key")?).map(drop),
            "message" => {
                self.required_text("name")?;
                Ok(())
            }
            "frame" if !has("bytes") => Err("this frame event has no \"bytes\"; add them".into()),
            "frame" | "error" => Ok(()),
            _ => Err(format!(
                "expected a \"type\" of key, message, error or frame; write a line like {EXAMPLE}"
            )),
        }
    }

    fn required_text(&self, field: &str) -> Result<&str, String> {
        self.text(field)
            .ok_or_else(|| format!("this {} event has no \"{field}\"; add it", self.kind()))
    }
}

/// The key with this name. An error says what to write instead.
pub fn key_named(name: &str) -> Result<Key, String> {
    Key::from_name(name).ok_or_else(|| {
        let (quoted, suggestion) = (excerpt(name.as_bytes()), suggest_key(name));
        format!("no key is called {quoted}; use {suggestion}")
    })
}

/// What to write instead of an unknown key name, such as `KeyA` for `a` or `Digit1` for `1`.
fn suggest_key(name: &str) -> &'static str {
    let guesses = ["", "Key", "Digit"].map(|prefix| format!("{prefix}{name}"));
    Key::ALL
        .iter()
        .map(|key| key.name())
        .find(|known| {
            guesses
                .iter()
                .any(|guess| guess.eq_ignore_ascii_case(known))
        })
        .unwrap_or("a W3C code name such as KeyA or ShiftLeft")
}

/// Reads the events of a file one by one.
pub struct EventReader<'a> {
    /// What messages call the file.
    pub name: String,
    lines: Lines<'a>,
}

fn cannot_read(name: &str) -> String {
    format!("{name}: cannot read the events; check the path")
}

impl<'a> EventReader<'a> {
    pub fn new(name: String, lines: Lines<'a>) -> EventReader<'a> {
        EventReader { name, lines }
    }

    /// Opens a file, or standard input for `-`.
    pub fn open(path: &Path) -> anyhow::Result<EventReader<'a>> {
        let name = if path == Path::new("-") {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let lines = text_file::lines(path).with_context(|| cannot_read(&name))?;
        Ok(EventReader::new(name, lines))
    }
}

impl Iterator for EventReader<'_> {
    type Item = anyhow::Result<Record>;

    fn next(&mut self) -> Option<Self::Item> {
        let (name, line) = (&self.name, self.lines.next()?);
        let record = line
            .with_context(|| cannot_read(name))
            .and_then(|(line, text)| {
                Record::parse(line, &text).map_err(|problem| line_error(name, line, problem))
            });
        Some(record)
    }
}

fn line_error(name: &str, line: usize, problem: impl std::fmt::Display) -> anyhow::Error {
    anyhow!("{name}: line {line}: {problem}")
}

impl EventFile {
    pub fn read(path: &Path) -> anyhow::Result<EventFile> {
        let reader = EventReader::open(path)?;
        Ok(EventFile {
            name: reader.name.clone(),
            records: reader.collect::<anyhow::Result<_>>()?,
        })
    }

    /// An error that points to a line of this file.
    pub fn error(&self, line: usize, problem: impl std::fmt::Display) -> anyhow::Error {
        line_error(&self.name, line, problem)
    }
}
