//! Reads events back from JSON Lines: what `decode -f json` wrote, or less of it, by hand.
//!
//! Fields that this release does not know are kept, never refused.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, anyhow};
use encoding_rs_io::DecodeReaderBytesBuilder;
use keywire_decoders::{Action, Key};
use serde_json::{Map, Value};

use super::json::JsonEvent;
use crate::support::escape::excerpt;

const MOST_BYTES: u64 = 1 << 30;
const EXAMPLE: &str = r#"{"type":"key","action":"down","key":"KeyA"}"#;

#[derive(Clone, Debug, PartialEq)]
pub struct Record {
    /// Counted from 1; 0 for an event that is from no file.
    pub line: usize,
    pub fields: Map<String, Value>,
}

#[derive(Debug)]
pub struct EventFile {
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
    pub fn text(&self, field: &str) -> Option<&str> {
        self.fields.get(field)?.as_str()
    }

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

    /// What is wrong with it, and the mend.
    fn flaw(&self) -> Option<String> {
        let has = |field: &str| self.fields.get(field).is_some_and(|value| !value.is_null());
        let lacks = |field: &str| {
            self.text(field)
                .is_none()
                .then(|| format!("this {} event has no \"{field}\"; add it", self.kind()))
        };
        match self.kind() {
            _ if has("t_ns") && self.t_ns().is_none() => {
                Some("\"t_ns\" is not a whole number; give nanoseconds".into())
            }
            _ if has("bytes") && self.bytes().is_none() => Some(
                "\"bytes\" is not a list of numbers from 0 to 255; write it like [240,28]".into(),
            ),
            "key" if self.action().is_none() => {
                Some("expected an \"action\" of down, up, repeat or tap; mend it".into())
            }
            "key" if self.key().is_none() => lacks("key").or_else(|| {
                let name = self.text("key")?;
                let is_near = |key: &&Key| {
                    ["", "Key", "Digit"]
                        .iter()
                        .any(|prefix| key.name().eq_ignore_ascii_case(&format!("{prefix}{name}")))
                };
                let mend = Key::ALL
                    .iter()
                    .find(is_near)
                    .map_or("a W3C code name such as KeyA or ShiftLeft", |key| {
                        key.name()
                    });
                Some(format!(
                    "no key is called {}; use {mend}",
                    excerpt(name.as_bytes())
                ))
            }),
            "message" => lacks("name"),
            "frame" if !has("bytes") => Some("this frame event has no \"bytes\"; add them".into()),
            "key" | "frame" | "error" => None,
            _ => Some(format!(
                "expected a \"type\" of key, message, error or frame; write a line like {EXAMPLE}"
            )),
        }
    }
}

impl EventFile {
    /// Reads a file, or standard input for `-`. PowerShell's `>` writes UTF-16, which is taken too.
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
                .take(MOST_BYTES)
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
        let lines = text
            .split(if text.contains('\n') { '\n' } else { '\r' })
            .map(str::trim);
        for (line, text) in (1..)
            .zip(lines)
            .filter(|(_, text)| !text.is_empty() && !text.starts_with('#'))
        {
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
                .flaw()
                .map_or(Ok(()), |flaw| Err(file.error(line, flaw)))?;
            file.records.push(record);
        }
        Ok(file)
    }

    pub fn error(&self, line: usize, problem: impl std::fmt::Display) -> anyhow::Error {
        anyhow!("{}: line {line}: {problem}", self.name)
    }
}
