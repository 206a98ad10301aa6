//! Reads events from JSON Lines. The file may be the output of `decode -f json`, or be written by
//! hand with fewer fields.
//!
//! Unknown fields are accepted, so that files from later releases can be read.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow};
use encoding_rs_io::DecodeReaderBytesBuilder;
use keywire_decoders::{Action, Key};
use serde_json::{Map, Value};

use super::json::JsonEvent;
use crate::support::escape::excerpt;

/// No more than this is read, which bounds memory if the input is endless.
const MAX_FILE_BYTES: u64 = 1 << 30;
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
            "key" if self.key().is_none() => {
                let name = self.required_text("key")?;
                let (quoted, suggestion) = (excerpt(name.as_bytes()), suggest_key(name));
                Err(format!("no key is called {quoted}; use {suggestion}"))
            }
            "message" => {
                self.required_text("name")?;
                Ok(())
            }
            "frame" if !has("bytes") => Err("this frame event has no \"bytes\"; add them".into()),
            "key" | "frame" | "error" => Ok(()),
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

impl EventFile {
    /// Reads a file, or standard input for `-`. UTF-16 is accepted too, because PowerShell's `>`
    /// writes it.
    pub fn read(path: &Path) -> anyhow::Result<EventFile> {
        let is_stdin = path == Path::new("-");
        let name = if is_stdin {
            "standard input".into()
        } else {
            path.display().to_string()
        };
        let load = || {
            let input: Box<dyn Read> = if is_stdin {
                Box::new(std::io::stdin())
            } else {
                Box::new(std::fs::File::open(path)?)
            };
            let mut bytes = Vec::new();
            DecodeReaderBytesBuilder::new()
                .strip_bom(true)
                .build(input)
                .take(MAX_FILE_BYTES)
                .read_to_end(&mut bytes)?;
            std::io::Result::Ok(bytes)
        };
        let bytes =
            load().with_context(|| format!("{name}: cannot read the events; check the path"))?;
        EventFile::parse(name, &bytes)
    }

    pub fn parse(name: String, bytes: &[u8]) -> anyhow::Result<EventFile> {
        let mut file = EventFile {
            name,
            records: Vec::new(),
        };
        let text = crate::capture::decode_text(bytes);
        let line_end = if text.contains('\n') { '\n' } else { '\r' };
        for (line, text) in (1..).zip(text.split(line_end).map(str::trim)) {
            if text.is_empty() || text.starts_with('#') {
                continue;
            }
            let fields = serde_json::from_str(text).map_err(|error| {
                let problem = format!(
                    "expected one JSON object, saw {} (column {})",
                    excerpt(text.as_bytes()),
                    error.column()
                );
                file.error(line, format_args!("{problem}; write a line like {EXAMPLE}"))
            })?;
            let record = Record { line, fields };
            record
                .validate()
                .map_err(|problem| file.error(line, problem))?;
            file.records.push(record);
        }
        Ok(file)
    }

    /// An error that points to a line of this file.
    pub fn error(&self, line: usize, problem: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}: line {line}: {problem}", self.name)
    }
}
