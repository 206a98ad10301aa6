//! One bus of a made capture, from text or from an event file.

use std::ops::ControlFlow;

use anyhow::{anyhow, bail};
use keywire_decoders::synth::{Encoder, Script, SynthError};
use keywire_decoders::{Change, Direction, Frame, MessageName, Protocol, Time, Value};

use crate::output::event_file::{EventFile, Record};
use crate::session::bus::BusSpec;

/// A slip of units in `t_ns` must not make a capture of years.
const LATEST: Time = Time::ms(24 * 3_600_000);

pub struct Part<'a> {
    pub spec: &'a BusSpec,
    encoder: Encoder,
    script: Script,
    /// The file, and the line of each step.
    source: Option<(&'a EventFile, Vec<usize>)>,
}

/// The frame in `record`, with each field that `protocol` declares. A list is left out: it only
/// spells out bits that the frame's bytes have already.
fn frame(record: &Record, dir: Direction, protocol: &Protocol) -> Frame {
    let fields = protocol.frame_fields.iter().filter_map(|&name| {
        let value = match record.fields.get(name)? {
            serde_json::Value::Bool(flag) => Value::Bool(*flag),
            serde_json::Value::Number(number) => Value::Int(number.as_i64()?),
            serde_json::Value::String(text) => text.clone().into(),
            _ => return None,
        };
        Some((name, value))
    });
    Frame::new(dir, record.bytes().unwrap_or_default(), fields.collect())
}

impl<'a> Part<'a> {
    pub fn from_text(spec: &'a BusSpec, encoder: Encoder, text: &str) -> anyhow::Result<Part<'a>> {
        let script = Script::typing(&spec.config, text).map_err(|error| {
            anyhow!("--text: {error}; leave it out, or see `keywire protocols` for other layouts")
        })?;
        Ok(Part {
            spec,
            encoder,
            script,
            source: None,
        })
    }

    pub fn from_events(
        spec: &'a BusSpec,
        encoder: Encoder,
        file: &'a EventFile,
    ) -> anyhow::Result<Part<'a>> {
        let is_own = |record: &Record| {
            record
                .text("protocol")
                .is_none_or(|name| Protocol::named(name) == Some(spec.protocol()))
                && record
                    .text("bus")
                    .zip(spec.name.as_deref())
                    .is_none_or(|(bus, name)| bus == name)
        };
        let has_frames = file
            .records
            .iter()
            .any(|record| record.kind() == "frame" && is_own(record));
        // Of an adapter's two sides, the one in this protocol is meant.
        let has_own = file.records.iter().any(is_own);
        let mut records: Vec<&Record> = file
            .records
            .iter()
            .filter(|record| is_own(record) || !has_own)
            .collect();
        if records.iter().all(|record| record.t_ns().is_some()) {
            records.sort_by_key(|record| record.t_ns());
        }
        let (mut script, mut lines) = (Script::default(), Vec::new());
        for record in records {
            let at = record.t_ns().map(Time::ns);
            if at.is_some_and(|at| at.abs() > LATEST) {
                return Err(file.error(
                    record.line,
                    "\"t_ns\" is more than a day; count nanoseconds from the capture's start",
                ));
            }
            let Some(dir) = Direction::from_name(record.text("dir").unwrap_or("device")) else {
                return Err(
                    file.error(record.line, "expected a \"dir\" of device or host; mend it")
                );
            };
            match (
                record.kind(),
                record.action().zip(record.key()),
                record.text("name").and_then(MessageName::from_name),
            ) {
                ("frame", ..) if has_frames => {
                    script.push_frame(at, frame(record, dir, spec.protocol()))
                }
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
        Ok(Part {
            spec,
            encoder,
            script,
            source: Some((file, lines)),
        })
    }

    /// Hands on each change, and returns the time of the end.
    pub fn encode(&self, emit: &mut dyn FnMut(Change) -> ControlFlow<()>) -> anyhow::Result<Time> {
        self.encoder
            .encode(&self.script, emit)
            .map_err(|error| match (&error, &self.source) {
                (
                    SynthError::Key { step, .. } | SynthError::Frame { step, .. },
                    Some((file, lines)),
                ) => file.error(
                    lines[*step],
                    format_args!("{error}; change or delete this line"),
                ),
                _ => error.into(),
            })
    }
}
