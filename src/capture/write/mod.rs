//! Writes a capture as its changes arrive, in the format that the file's extension names.

mod csv;
mod sr;
mod vcd;

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use keywire_decoders::{Change, Time};

use super::Format;
use crate::support::file::{NewFile, cannot_write};
use crate::support::units::Rate;

/// Writes one format. Each change is later than the one before, and the first one holds the levels
/// at the start of the capture.
trait Encoder {
    fn change(&mut self, change: Change) -> io::Result<()>;
    fn finish(self: Box<Self>, end: Time) -> io::Result<NewFile>;
}

/// The format that the extension of `path` names.
pub fn format_of(path: &Path) -> anyhow::Result<Format> {
    match path
        .extension()
        .and_then(|extension| extension.to_str())
        .map(str::to_ascii_lowercase)
        .as_deref()
    {
        Some("sr") => Ok(Format::Sr),
        Some("vcd") => Ok(Format::Vcd),
        Some("csv") => Ok(Format::Csv),
        _ => bail!(
            "{}: cannot tell which format to write; end the name with .sr, .vcd or .csv",
            path.display()
        ),
    }
}

pub struct Writer {
    encoder: Box<dyn Encoder>,
    path: PathBuf,
    /// The latest change. It is held back, because another change may come at the same time.
    pending: Option<Change>,
    written_levels: Option<u64>,
}

impl Writer {
    /// A .sr needs `rate`, and starts at time 0. A VCD cannot hold negative times.
    pub fn create(path: &Path, names: &[&str], rate: Option<Rate>) -> anyhow::Result<Writer> {
        let format = format_of(path)?;
        let file = NewFile::create(path)?;
        let encoder: io::Result<Box<dyn Encoder>> = match format {
            Format::Sr => sr::start(file, names, rate.unwrap_or(Rate::GIGAHERTZ)),
            Format::Vcd => vcd::start(file, names, rate),
            _ => csv::start(file, names),
        };
        Ok(Writer {
            encoder: encoder.with_context(|| cannot_write(path))?,
            path: path.into(),
            pending: None,
            written_levels: None,
        })
    }

    /// Adds a change. One that is no later than the change before replaces that one's levels.
    pub fn change(&mut self, change: Change) -> anyhow::Result<()> {
        if self
            .pending
            .is_some_and(|pending| change.time > pending.time)
        {
            self.write_pending()?;
        }
        self.pending = Some(Change {
            time: self.pending.map_or(change.time, |pending| pending.time),
            ..change
        });
        Ok(())
    }

    fn write_pending(&mut self) -> anyhow::Result<()> {
        let Some(change) = self.pending.take() else {
            return Ok(());
        };
        if self.written_levels == Some(change.levels) {
            return Ok(());
        }
        self.written_levels = Some(change.levels);
        self.encoder
            .change(change)
            .with_context(|| cannot_write(&self.path))
    }

    /// Completes the file and gives it its name.
    pub fn finish(mut self, end: Time) -> anyhow::Result<()> {
        self.write_pending()?;
        let file = self
            .encoder
            .finish(end)
            .with_context(|| cannot_write(&self.path))?;
        file.commit()
    }
}
