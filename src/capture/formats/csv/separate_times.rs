//! Reads a CSV file in which each time column belongs to the channels after it.
//!
//! Logic 1 writes that when analog and digital channels are exported together. The cells of one row
//! can be any time apart, so each channel is copied to a temporary file, and those are merged.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use keywire_decoders::Time;

use super::cells::{self, Level, Splitter};
use super::clock::{Clock, to_time};
use super::table::Column;
use crate::capture::Reader;
use crate::capture::error::{CaptureError, Place, Result};
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::read::feed::Feed;
use crate::capture::read::merge::{Track, Update, merge, signals_to_read};
use crate::capture::read::text::Window;
use crate::support::escape::excerpt;

pub(super) struct SeparateTimes {
    pub window: Window,
    pub splitter: Splitter,
    pub columns: Vec<Column>,
    pub clock: Clock,
}

/// The values of one channel, each as nanoseconds and a number.
struct ChannelCopy {
    signal: usize,
    is_analog: bool,
    file: BufWriter<File>,
}

struct CopyTrack {
    is_analog: bool,
    file: BufReader<File>,
}

fn cannot_copy(error: io::Error) -> CaptureError {
    Place::File.error(
        format!("cannot keep its channels in temporary files: {error}"),
        "make room in the folder for those, or export the digital channels alone",
    )
}

impl SeparateTimes {
    /// Copies the values of the row that has been split. The error says what is wrong with a cell.
    fn copy_row(
        &self,
        latest: &mut [Time],
        copies: &mut [ChannelCopy],
    ) -> std::result::Result<io::Result<()>, String> {
        let mut time = None;
        for (index, (&column, cell)) in self.columns.iter().zip(self.splitter.cells()).enumerate() {
            let bad = |expected: &str| {
                format!(
                    "expected {expected} in column {}, saw {}",
                    index + 1,
                    excerpt(cell)
                )
            };
            let (signal, value) = match column {
                // A channel that has run out of changes has empty cells.
                Column::Time if cell.is_empty() => {
                    time = None;
                    continue;
                }
                Column::Time => {
                    let own = self
                        .clock
                        .time(0, cell)
                        .and_then(to_time)
                        .filter(|&it| it >= latest[index]);
                    latest[index] =
                        own.ok_or_else(|| bad("a time that is no earlier than the one above"))?;
                    time = own;
                    continue;
                }
                _ if cell.is_empty() => continue,
                Column::Logic { signal } => match cells::level(cell) {
                    Some(Level::Low) => (signal, 0.0),
                    Some(Level::High) => (signal, 1.0),
                    _ => return Err(bad("0 or 1")),
                },
                Column::Analog {
                    signal,
                    volts_per_unit,
                } => (
                    signal,
                    cells::volts(cell).ok_or_else(|| bad("volts"))? * volts_per_unit,
                ),
                _ => continue,
            };
            let time = time.ok_or_else(|| bad("no value without a time"))?;
            if let Some(copy) = copies.iter_mut().find(|copy| copy.signal == signal) {
                let record = [&time.as_ns().to_le_bytes()[..], &f32::to_le_bytes(value)].concat();
                if let Err(error) = copy.file.write_all(&record) {
                    return Ok(Err(error));
                }
            }
        }
        Ok(Ok(()))
    }

    fn copy_rows(&mut self, copies: &mut [ChannelCopy]) -> Result<()> {
        let mut latest = vec![Time::MIN; self.columns.len()];
        let line_end = |bytes: &[u8]| memchr::memchr2(b'\n', b'\r', bytes);
        while !self
            .window
            .fill_until(|bytes| line_end(bytes).is_some())?
            .is_empty()
        {
            let bytes = self.window.bytes();
            let length = line_end(bytes).map_or(bytes.len(), |end| end + 1);
            let line = bytes[..length].trim_ascii();
            if !cells::is_filler(line) {
                let (is_split, expected) = (self.splitter.split(line), self.columns.len());
                let has_extra = self
                    .splitter
                    .cells()
                    .skip(expected)
                    .any(|cell| !cell.is_empty());
                let outcome = match self.splitter.cells().len() {
                    seen if seen < expected || has_extra || !is_split => Err(format!(
                        "expected {expected} cells, saw {seen} in {}",
                        excerpt(line)
                    )),
                    _ => self.copy_row(&mut latest, copies),
                };
                let fix = "fix this row, or export the file again";
                outcome
                    .map_err(|problem| self.window.place(0).error(problem, fix))?
                    .map_err(cannot_copy)?;
            }
            self.window.consume(length);
        }
        Ok(())
    }
}

impl Reader for SeparateTimes {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        let kinds: Vec<bool> = (self.columns.iter())
            .filter(|column| matches!(column, Column::Logic { .. } | Column::Analog { .. }))
            .map(|column| matches!(column, Column::Analog { .. }))
            .collect();
        if kinds.len() > CHANNELS_AT_ONCE {
            return Err(Place::File.over_limit(
                "the number of channels with their own times",
                CHANNELS_AT_ONCE,
            ));
        }
        let mut copies = Vec::new();
        for signal in signals_to_read(feed, 0..kinds.len()) {
            copies.push(ChannelCopy {
                signal,
                is_analog: kinds[signal],
                file: BufWriter::new(tempfile::tempfile().map_err(cannot_copy)?),
            });
        }
        // What lies before a bad row is still delivered.
        let outcome = self.copy_rows(&mut copies);
        let mut tracks = Vec::new();
        for ChannelCopy {
            signal,
            is_analog,
            file,
        } in copies
        {
            let mut file = file
                .into_inner()
                .map_err(|error| cannot_copy(error.into_error()))?;
            file.rewind().map_err(cannot_copy)?;
            let file = BufReader::new(file);
            tracks.push((
                signal,
                Box::new(CopyTrack { is_analog, file }) as Box<dyn Track>,
            ));
        }
        merge(tracks, Time::ns, feed)?;
        outcome
    }
}

impl Track for CopyTrack {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        let (mut time, mut value) = ([0; 8], [0; 4]);
        match self.file.read_exact(&mut time) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            read => read
                .and_then(|()| self.file.read_exact(&mut value))
                .map_err(cannot_copy)?,
        }
        let value = f32::from_le_bytes(value);
        let update = if self.is_analog {
            Update::Volts(value)
        } else {
            Update::Level(value != 0.0)
        };
        Ok(Some((i64::from_le_bytes(time), update)))
    }
}
