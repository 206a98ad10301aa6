//! CSV from analyzers, oscilloscopes and spreadsheets: a row for each sample or for each change.
//!
//! No two programs write it the same way, so the layout is worked out from the start of the file.
//! `preamble` finds the first row and the text above it. `headings`, `time_column` and `columns`
//! decide what each column holds. `rows` then streams the rest, and `clock` gives each row's time.
//! Where channels have time columns of their own, `separate_times` reads the rest instead.

mod cells;
mod clock;
mod columns;
mod gaps;
mod headings;
mod preamble;
mod repeats;
mod rows;
mod separate_times;
mod table;
mod tektronix;
mod thousands;
mod time_column;

use crate::capture::error::Result;
use crate::capture::read::text::Window;
use crate::capture::{Format, Header, Opened, Options};

pub fn open(mut window: Window, options: &Options) -> Result<Opened> {
    let preamble = preamble::read(&mut window)?;
    let rate = preamble.rate.or(options.rate);
    let table = columns::infer(&preamble, rate, options.threshold, window.place(0))?;
    let has_separate_times = table.has_separate_times();
    let mut header = Header::new(Format::Csv, table.channels, preamble.rate);
    header.no_time_base = table.clock.missing_time_base();
    header.notes = table.notes;
    let mut splitter = cells::Splitter::new(preamble.delimiter);
    splitter.has_quoted_lines = preamble.has_quoted_lines;
    if has_separate_times {
        let reader = separate_times::SeparateTimes {
            window,
            splitter,
            columns: table.columns,
            clock: table.clock,
        };
        return Ok((header, Box::new(reader)));
    }
    Ok((
        header,
        Box::new(rows::CsvReader::new(
            window,
            splitter,
            table.columns,
            table.clock,
            options.threshold,
        )),
    ))
}
