//! Streams the rows of a CSV file.
//!
//! With a row for each sample, nearly every row repeats the levels of the one before. Those are
//! recognised by comparing bytes, and only the others are split and parsed.

use keywire_decoders::Time;

use super::cells::{self, Splitter};
use super::clock::{Clock, Picoseconds};
use super::columns::{Column, PACKED_BITS};
use super::repeats::{identical_rows, later_rows};
use crate::capture::Reader;
use crate::capture::error::Result;
use crate::capture::read::feed::Feed;
use crate::capture::read::text::Window;
use crate::support::escape::excerpt;
use crate::support::units::{divide_rounded, time_from_ns};

const FIX_FOR_ROUNDED_TIMES: &str = "a spreadsheet has probably rounded or sorted the times; use the file as the analyzer exported it";

pub(super) struct CsvReader {
    window: Window,
    parser: RowParser,
}

/// What is wrong with a row, and the fix.
struct BadRow(String, &'static str);

struct RowParser {
    splitter: Splitter,
    columns: Vec<Column>,
    clock: Clock,
    threshold: Option<f32>,
    /// Rows so far.
    count: u64,
    now: Option<Picoseconds>,
    /// Each column's last value, and when it changed to that.
    values: Vec<Option<(u64, Option<Picoseconds>)>>,
    /// Two rows that differ have had the same time.
    has_ties: bool,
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
            parser: RowParser {
                splitter,
                columns,
                clock,
                threshold,
                count: 0,
                now: None,
                values,
                has_ties: false,
            },
        }
    }

    /// Reads the whole lines in the window.
    fn read_window(&mut self, feed: &mut Feed) -> Result<()> {
        let (bytes, parser) = (self.window.bytes(), &mut self.parser);
        let mut position = 0;
        while position < bytes.len() {
            let rest = &bytes[position..];
            let (length, ending) = match memchr::memchr2(b'\n', b'\r', rest) {
                Some(length) => (
                    length,
                    if rest[length..].starts_with(b"\r\n") {
                        2
                    } else {
                        1
                    },
                ),
                None if self.window.is_at_end() => (rest.len(), 0),
                None => break,
            };
            let line = rest[..length].trim_ascii();
            let mut used = length + ending;
            if !cells::is_filler(line) {
                let time =
                    parser
                        .parse(line, ending == 0, feed)
                        .map_err(|BadRow(problem, fix)| match ending {
                            0 => self
                                .window
                                .place(position)
                                .damaged(format!("its last row is {}", excerpt(line))),
                            _ => self.window.place(position).error(problem, fix),
                        })?;
                feed.commit(time)?;
                used += parser.skip_repeats(rest, used) * used;
            }
            position += used;
        }
        self.window.consume(position);
        Ok(())
    }
}

impl Reader for CsvReader {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        loop {
            self.read_window(feed)?;
            let is_over = self.window.is_at_end();
            // The last sample lasts for one period.
            let end = if is_over && self.parser.clock.counts_rows() {
                self.parser.clock.time(self.parser.count, &[])
            } else {
                self.parser.now
            };
            end.and_then(to_time)
                .map_or(Ok(()), |now| feed.reach(now))?;
            if is_over {
                break;
            }
            self.window.fill()?;
        }
        if self.parser.has_ties {
            feed.note(format!(
                "some rows have the same time as the row before, so their order is lost; {FIX_FOR_ROUNDED_TIMES}"
            ));
        }
        Ok(())
    }
}

fn to_time(picoseconds: Picoseconds) -> Option<Time> {
    // Most times fit the narrow type, whose division is much faster.
    match i64::try_from(picoseconds.saturating_add(500)) {
        Ok(narrow) => Some(Time::ns(narrow.div_euclid(1_000))),
        Err(_) => time_from_ns(divide_rounded(picoseconds, 1_000)),
    }
}

impl RowParser {
    fn parse(
        &mut self,
        line: &[u8],
        is_unterminated: bool,
        feed: &mut Feed,
    ) -> std::result::Result<Time, BadRow> {
        let is_split = self.splitter.split(line);
        let (seen, expected) = (self.splitter.cells().len(), self.columns.len());
        let has_extra = self
            .splitter
            .cells()
            .skip(expected)
            .any(|cell| !cell.is_empty());
        let lacks_last = is_unterminated
            && self
                .splitter
                .cells()
                .nth(expected - 1)
                .is_some_and(<[u8]>::is_empty);
        if !is_split || seen < expected || has_extra || lacks_last {
            let fix = match has_extra && self.splitter.delimiter == b',' {
                true => {
                    "if the numbers have decimal commas, save the file with semicolons between cells"
                }
                false => "fix or delete this row",
            };
            return Err(BadRow(
                format!("expected {expected} cells, saw {seen} in {}", excerpt(line)),
                fix,
            ));
        }
        let time_cell = self
            .columns
            .iter()
            .zip(self.splitter.cells())
            .find(|(column, _)| **column == Column::Time);
        let time_cell = time_cell.map_or(&[][..], |(_, cell)| cell);
        let Some((now, time)) = self
            .clock
            .time(self.count, time_cell)
            .and_then(|now| Some((now, to_time(now)?)))
        else {
            return Err(BadRow(
                format!("expected a time, saw {}", excerpt(time_cell)),
                "fix this row, or export the file again",
            ));
        };
        if self.now.is_some_and(|before| now < before) {
            return Err(BadRow(
                format!("time runs backwards at {}", excerpt(time_cell)),
                FIX_FOR_ROUNDED_TIMES,
            ));
        }
        // Everything is checked before anything is set, so that a bad row leaves no trace.
        for (index, (&column, cell)) in self.columns.iter().zip(self.splitter.cells()).enumerate() {
            let bad_cell = |expected, fix| {
                BadRow(
                    format!(
                        "expected {expected} in column {}, saw {}",
                        index + 1,
                        excerpt(cell)
                    ),
                    fix,
                )
            };
            let value = match column {
                Column::Logic(_) => match cells::level(cell)
                    .or_else(|| Some(Some(cells::volts(cell)? > self.threshold?)))
                {
                    Some(level) => level.map(u64::from),
                    None => {
                        return Err(bad_cell(
                            "0 or 1",
                            "fix this row, or give --threshold if the column holds volts",
                        ));
                    }
                },
                Column::Packed(radix) => Some(
                    packed(cell, radix)
                        .ok_or_else(|| bad_cell("a number", "export a column for each channel"))?,
                ),
                Column::Analog(_)
                    if cells::volts(cell).is_none() && cells::level(cell).is_none() =>
                {
                    return Err(bad_cell("volts", "fix or delete this row"));
                }
                _ => None,
            };
            match (value, &mut self.values[index]) {
                (Some(value), Some((before, since))) if value != *before => {
                    if since.replace(now) == Some(now) {
                        let problem = format!(
                            "times collide: column {} changes twice at {}, so a pulse is lost",
                            index + 1,
                            excerpt(time_cell)
                        );
                        return Err(BadRow(problem, FIX_FOR_ROUNDED_TIMES));
                    }
                    *before = value;
                    self.has_ties |= self.now == Some(now);
                }
                (Some(value), first @ None) => *first = Some((value, None)),
                _ => {}
            }
        }
        for ((&column, cell), value) in self
            .columns
            .iter()
            .zip(self.splitter.cells())
            .zip(&self.values)
        {
            match (column, value) {
                (Column::Logic(line), Some((value, _))) => feed.set(line, *value != 0),
                (Column::Packed(_), Some((value, _))) => {
                    feed.set_word(*value, (1 << PACKED_BITS) - 1)
                }
                (Column::Analog(line), _) if feed.wants(line) => cells::volts(cell)
                    .into_iter()
                    .for_each(|volts| feed.set_volts(line, volts)),
                _ => {}
            }
        }
        (self.now, self.count) = (Some(now), self.count + 1);
        Ok(time)
    }

    /// Passes over the rows after the first in `bytes` that have its length and its levels, and
    /// returns how many there were.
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
        let last_row = self.count - 1 + repeats as u64;
        match (repeats > 0)
            .then(|| {
                self.clock
                    .time(last_row, &bytes[repeats * length..][..time_length])
            })
            .flatten()
        {
            Some(now) if Some(now) >= self.now && to_time(now).is_some() => {
                (self.now, self.count) = (Some(now), last_row + 1);
                repeats
            }
            _ => 0,
        }
    }
}

fn packed(cell: &[u8], radix: u32) -> Option<u64> {
    let text = std::str::from_utf8(cell).ok()?.replace(' ', "");
    let digits = text
        .strip_prefix(if radix == 2 { "0b" } else { "0x" })
        .unwrap_or(&text);
    u32::from_str_radix(digits, if text.starts_with("0x") { 16 } else { radix })
        .ok()
        .map(u64::from)
}
