//! Streams the rows of a CSV file.
//!
//! With a row for each sample, nearly every row repeats the levels of the one before. Those are
//! recognised by comparing bytes, and only the others are split and parsed.

use keywire_decoders::Time;

use super::cells::{self, Level, Splitter};
use super::clock::{Clock, Picoseconds, to_time};
use super::gaps::Gaps;
use super::repeats::{identical_rows, later_rows};
use super::table::{Column, PACKED_BITS};
use crate::capture::Reader;
use crate::capture::error::Result;
use crate::capture::limits::{FIX_FOR_FAR_TIME, TOO_FAR};
use crate::capture::read::feed::Feed;
use crate::capture::read::text::Window;
use crate::support::escape::excerpt;

const FIX_FOR_ROUNDED_TIMES: &str = "a spreadsheet has probably rounded or sorted the times; use \
    the file as the analyzer exported it";

pub(super) struct CsvReader {
    window: Window,
    parser: RowParser,
    gaps: Gaps,
}

/// An error in a row, before its line number is known.
struct BadRow {
    problem: String,
    fix: &'static str,
}

type RowResult<T> = std::result::Result<T, BadRow>;

/// The last value of a logic or packed column.
#[derive(Clone, Copy)]
struct LastValue {
    value: u64,
    /// `None` while the column still has its first value.
    changed_at: Option<Picoseconds>,
}

/// Only the last line of a file can lack its end, and then the file may have been cut off.
#[derive(Clone, Copy, PartialEq, Eq)]
enum LineEnd {
    Present,
    Missing,
}

struct RowParser {
    splitter: Splitter,
    columns: Vec<Column>,
    clock: Clock,
    threshold: Option<f32>,
    row_count: u64,
    /// The time of the last row.
    now: Option<Picoseconds>,
    /// One for each column.
    values: Vec<Option<LastValue>>,
    /// When two rows with different levels first had the same time.
    first_tie: Option<Picoseconds>,
}

impl CsvReader {
    pub fn new(
        window: Window,
        splitter: Splitter,
        columns: Vec<Column>,
        clock: Clock,
        threshold: Option<f32>,
    ) -> CsvReader {
        let values = vec![None; columns.len()];
        CsvReader {
            window,
            gaps: Gaps::new(&columns),
            parser: RowParser {
                splitter,
                columns,
                clock,
                threshold,
                row_count: 0,
                now: None,
                values,
                first_tie: None,
            },
        }
    }

    /// Reads the whole lines in the window.
    fn read_window(&mut self, feed: &mut Feed) -> Result<()> {
        let (bytes, parser) = (self.window.bytes(), &mut self.parser);
        let mut position = 0;
        while position < bytes.len() {
            let rest = &bytes[position..];
            let (length, end_length) = match memchr::memchr2(b'\n', b'\r', rest) {
                Some(length) if rest[length..].starts_with(b"\r\n") => (length, 2),
                Some(length) => (length, 1),
                None if self.window.is_at_end() => (rest.len(), 0),
                None => break,
            };
            let line = rest[..length].trim_ascii();
            let mut used = length + end_length;
            if !cells::is_filler(line) {
                let line_end = if end_length == 0 {
                    LineEnd::Missing
                } else {
                    LineEnd::Present
                };
                let time = parser.parse(line, line_end, feed).map_err(|bad| {
                    let place = self.window.place(position);
                    match line_end {
                        LineEnd::Missing => {
                            place.damaged(format!("its last row is {}", excerpt(line)))
                        }
                        LineEnd::Present => place.error(bad.problem, bad.fix),
                    }
                })?;
                if self.gaps.needs(line) {
                    self.gaps
                        .row(time, &parser.columns, parser.splitter.cells(), feed)?;
                }
                feed.commit(time)?;
                used += parser.skip_repeats(rest, used) * used;
            }
            position += used;
        }
        self.window.consume(position);
        Ok(())
    }

    fn read_all(&mut self, feed: &mut Feed) -> Result<()> {
        loop {
            self.read_window(feed)?;
            let is_over = self.window.is_at_end();
            // The last sample lasts for one period.
            let end = if is_over && self.parser.clock.counts_rows() {
                self.parser.clock.time(self.parser.row_count, &[])
            } else {
                self.parser.now
            };
            if let Some(now) = end.and_then(to_time) {
                if is_over {
                    self.gaps.finish(now, &self.parser.columns, feed)?;
                }
                feed.reach(now)?;
            }
            if is_over {
                return Ok(());
            }
            self.window.fill()?;
        }
    }
}

impl Reader for CsvReader {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        let outcome = self.read_all(feed);
        if let Some(time) = self.parser.first_tie.and_then(to_time) {
            feed.note(
                time,
                format!(
                    "some rows have the same time as the row before, so their order is lost; \
                 {FIX_FOR_ROUNDED_TIMES}"
                ),
            );
        }
        outcome
    }
}

impl RowParser {
    /// Gives the values of a row to the feed, and returns the row's time.
    fn parse(&mut self, line: &[u8], line_end: LineEnd, feed: &mut Feed) -> RowResult<Time> {
        self.split(line, line_end)?;
        let (now, time) = self.row_time()?;
        // The whole row is checked before the feed gets any of it, so a bad row changes no level.
        self.update_values(now)?;
        self.feed_values(feed);
        self.now = Some(now);
        self.row_count += 1;
        Ok(time)
    }

    /// Splits `line`, and checks that it has a cell for each column.
    #[inline]
    fn split(&mut self, line: &[u8], line_end: LineEnd) -> RowResult<()> {
        let is_split = self.splitter.split(line);
        let cells = || self.splitter.cells();
        let (seen, expected) = (cells().len(), self.columns.len());
        let has_extra = cells().skip(expected).any(|cell| !cell.is_empty());
        let lacks_last =
            line_end == LineEnd::Missing && cells().nth(expected - 1).is_some_and(<[u8]>::is_empty);
        if is_split && seen >= expected && !has_extra && !lacks_last {
            return Ok(());
        }
        let fix = if has_extra && self.splitter.delimiter == b',' {
            "if the numbers have decimal commas, save the file with semicolons between cells"
        } else {
            "fix or delete this row"
        };
        let problem = format!("expected {expected} cells, saw {seen} in {}", excerpt(line));
        Err(BadRow { problem, fix })
    }

    /// The current row's time cell. It is empty if the file has no time column.
    #[inline]
    fn time_cell(&self) -> &[u8] {
        let mut cells = self.columns.iter().zip(self.splitter.cells());
        cells
            .find(|(column, _)| **column == Column::Time)
            .map_or(&[], |(_, cell)| cell)
    }

    /// The current row's time, both exact and rounded to a nanosecond.
    #[inline]
    fn row_time(&self) -> RowResult<(Picoseconds, Time)> {
        let cell = self.time_cell();
        let not_a_time = || BadRow {
            problem: format!("expected a time, saw {}", excerpt(cell)),
            fix: "fix this row, or export the file again",
        };
        let now = self
            .clock
            .time(self.row_count, cell)
            .ok_or_else(not_a_time)?;
        let time = to_time(now).ok_or_else(|| BadRow {
            problem: format!("the time {} is {TOO_FAR}", excerpt(cell)),
            fix: FIX_FOR_FAR_TIME,
        })?;
        if self.now.is_some_and(|before| now < before) {
            return Err(BadRow {
                problem: format!("time runs backwards at {}", excerpt(cell)),
                fix: FIX_FOR_ROUNDED_TIMES,
            });
        }
        Ok((now, time))
    }

    /// Checks a cell of column `index`. Returns its value if it sets a logic or packed column.
    #[inline]
    fn cell_value(&self, index: usize, cell: &[u8]) -> RowResult<Option<u64>> {
        let bad_cell = |expected: &str, fix| {
            let (number, seen) = (index + 1, excerpt(cell));
            let problem = format!("expected {expected} in column {number}, saw {seen}");
            Err(BadRow { problem, fix })
        };
        match self.columns[index] {
            Column::Logic { .. } => match cells::level(cell) {
                Some(Level::Low) => Ok(Some(0)),
                Some(Level::High) => Ok(Some(1)),
                Some(Level::Unchanged | Level::Missing) => Ok(None),
                None => match cells::volts(cell).zip(self.threshold) {
                    Some((volts, threshold)) => Ok(Some(u64::from(volts > threshold))),
                    None => bad_cell(
                        "0 or 1",
                        "fix this row, or give --threshold if the column holds volts",
                    ),
                },
            },
            Column::Packed { radix } => match parse_packed(cell, radix) {
                Some(value) => Ok(Some(value)),
                None => bad_cell("a number", "export a column for each channel"),
            },
            Column::Analog { .. }
                if cells::volts(cell).is_none() && cells::level(cell).is_none() =>
            {
                bad_cell("volts", "fix or delete this row")
            }
            _ => Ok(None),
        }
    }

    /// Checks the cells of the current row, and keeps those of the logic and packed columns.
    #[inline]
    fn update_values(&mut self, now: Picoseconds) -> RowResult<()> {
        for (index, cell) in (0..self.columns.len()).zip(self.splitter.cells()) {
            let Some(value) = self.cell_value(index, cell)? else {
                continue;
            };
            let last = self.values[index].get_or_insert(LastValue {
                value,
                changed_at: None,
            });
            if value == last.value {
                continue;
            }
            if last.changed_at == Some(now) {
                let problem = format!(
                    "times collide: column {} changes twice at {}, so a pulse is lost",
                    index + 1,
                    excerpt(self.time_cell())
                );
                return Err(BadRow {
                    problem,
                    fix: FIX_FOR_ROUNDED_TIMES,
                });
            }
            *last = LastValue {
                value,
                changed_at: Some(now),
            };
            if self.now == Some(now) {
                self.first_tie.get_or_insert(now);
            }
        }
        Ok(())
    }

    #[inline]
    fn feed_values(&self, feed: &mut Feed) {
        let cells = self.columns.iter().zip(self.splitter.cells());
        for ((&column, cell), last) in cells.zip(&self.values) {
            match (column, last) {
                (Column::Logic { signal }, Some(last)) => feed.set(signal, last.value != 0),
                (Column::Packed { .. }, Some(last)) => {
                    feed.set_word(last.value, (1 << PACKED_BITS) - 1)
                }
                (
                    Column::Analog {
                        signal,
                        volts_per_unit,
                    },
                    _,
                ) if feed.wants(signal) => {
                    if let Some(volts) = cells::volts(cell) {
                        feed.set_volts(signal, volts * volts_per_unit);
                    }
                }
                _ => {}
            }
        }
    }

    /// `bytes` begins with the row that was just parsed, which is `length` bytes long. Skips the
    /// rows after it that have the same length and levels, and returns how many there were.
    fn skip_repeats(&mut self, bytes: &[u8], length: usize) -> usize {
        let time_length = match self.columns[0] {
            Column::Time => bytes[..length]
                .iter()
                .position(|&byte| !byte.is_ascii_digit() && byte != b'.')
                .unwrap_or(0),
            _ => 0,
        };
        let repeats = if self.clock.counts_rows() {
            identical_rows(bytes, length)
        } else if time_length > 0 && bytes[time_length] == self.splitter.delimiter {
            later_rows(bytes, length, time_length)
        } else {
            0
        };
        if repeats == 0 {
            return 0;
        }
        let last_row = self.row_count - 1 + repeats as u64;
        let last_time_cell = &bytes[repeats * length..][..time_length];
        match self.clock.time(last_row, last_time_cell) {
            Some(now) if Some(now) >= self.now && to_time(now).is_some() => {
                self.now = Some(now);
                self.row_count = last_row + 1;
                repeats
            }
            // Skip nothing, so that the parser finds the row with the bad time and reports it.
            _ => 0,
        }
    }
}

/// Reads a cell of a packed column. A `0x` in front overrides a decimal `radix`.
fn parse_packed(cell: &[u8], radix: u32) -> Option<u64> {
    let text = std::str::from_utf8(cell).ok()?.replace(' ', "");
    let digits = text
        .strip_prefix(if radix == 2 { "0b" } else { "0x" })
        .unwrap_or(&text);
    u32::from_str_radix(digits, if text.starts_with("0x") { 16 } else { radix })
        .ok()
        .map(u64::from)
}
