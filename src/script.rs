//! An event file as a script for `synth`.

use std::path::Path;

use anyhow::bail;
use keywire_decoders::synth::{Script, SynthError};
use keywire_decoders::{Direction, Frame, MessageName, Protocol, Time, Value};

use crate::event_file::{EventFile, Record};

/// A slip of units in `t_ns` must not make a capture of years.
const LATEST: Time = Time::ms(24 * 3_600_000);
/// The fields of a frame that change its shape on the wire.
const FRAME_FIELDS: [&str; 5] = ["form", "start_bit", "id_only", "caps_led", "all_releases"];

pub struct EventScript {
    pub script: Script,
    file: EventFile,
    /// The line of each step.
    lines: Vec<usize>,
}

fn frame(record: &Record, dir: Direction) -> Frame {
    let fields = FRAME_FIELDS.into_iter().filter_map(|name| {
        let value = record.fields.get(name)?;
        Some((name, value.as_bool().map(Value::from).or_else(|| Some(value.as_str()?.to_owned().into()))?))
    });
    Frame::new(dir, record.bytes().unwrap_or_default(), fields.collect())
}

impl EventScript {
    pub fn read(path: &Path, protocol: &Protocol) -> anyhow::Result<EventScript> {
        let file = EventFile::read(path)?;
        let is_own =
            |record: &Record| record.text("protocol").is_none_or(|name| Protocol::named(name) == Some(protocol));
        let has_frames = file.records.iter().any(|record| record.kind() == "frame" && is_own(record));
        // Of an adapter's two sides, the one in this protocol is meant.
        let has_own = file.records.iter().any(is_own);
        let mut records: Vec<&Record> = file.records.iter().filter(|record| is_own(record) || !has_own).collect();
        if records.iter().all(|record| record.t_ns().is_some()) {
            records.sort_by_key(|record| record.t_ns());
        }
        let (mut script, mut lines) = (Script::default(), Vec::new());
        for record in records {
            let at = record.t_ns().map(Time::ns);
            if at.is_some_and(|at| at.abs() > LATEST) {
                return Err(
                    file.error(record.line, "\"t_ns\" is more than a day; count nanoseconds from the capture's start")
                );
            }
            let Some(dir) = Direction::from_name(record.text("dir").unwrap_or("device")) else {
                return Err(file.error(record.line, "expected a \"dir\" of device or host; mend it"));
            };
            match (
                record.kind(),
                record.action().zip(record.key()),
                record.text("name").and_then(MessageName::from_name),
            ) {
                ("frame", ..) if has_frames => script.push_frame(at, frame(record, dir)),
                _ if has_frames => continue,
                ("key", Some((action, key)), _) => script.push_key(at, action, key),
                ("message", _, Some(name)) if has_own => {
                    script.push_message(at, name, dir, record.bytes().unwrap_or_default())
                }
                _ => continue,
            }
            lines.push(record.line);
        }
        if lines.is_empty() {
            bail!(
                "{}: there is no key, message or frame to send; write the file with `keywire decode -f json`",
                file.name
            );
        }
        Ok(EventScript { script, file, lines })
    }

    /// Adds the file and the line to an encoder's error.
    pub fn locate(&self, error: &SynthError) -> anyhow::Error {
        match *error {
            SynthError::Key { step, .. } | SynthError::Frame { step, .. } => {
                self.file.error(self.lines[step], format_args!("{error}; change or delete this line"))
            }
            _ => anyhow::anyhow!("{}: {error}", self.file.name),
        }
    }
}
