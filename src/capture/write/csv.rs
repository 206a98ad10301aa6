//! Writes CSV as Logic 2 does: times in seconds, a row for each change, and a last row that marks
//! the end.

use std::io::{self, Write};

use keywire_decoders::{Change, Time};

use super::Encoder;
use crate::support::file::NewFile;
use crate::support::{escape, units};

struct CsvEncoder {
    file: NewFile,
    channels: usize,
    last: Option<Change>,
}

pub(super) fn start(mut file: NewFile, names: &[&str]) -> io::Result<Box<dyn Encoder>> {
    let headings = names.iter().map(|name| escape::cell(name).into_owned());
    let mut writer = csv::Writer::from_writer(&mut file);
    writer.write_record(std::iter::once("Time [s]".to_owned()).chain(headings))?;
    writer.flush()?;
    drop(writer);
    Ok(Box::new(CsvEncoder {
        file,
        channels: names.len(),
        last: None,
    }))
}

impl Encoder for CsvEncoder {
    fn change(&mut self, change: Change) -> io::Result<()> {
        let mut row = units::seconds(change.time, 9);
        for slot in 0..self.channels {
            let is_high = change.levels >> slot & 1 != 0;
            row += if is_high { ",1" } else { ",0" };
        }
        self.last = Some(change);
        writeln!(self.file, "{row}")
    }

    fn finish(mut self: Box<Self>, end: Time) -> io::Result<NewFile> {
        if let Some(last) = self.last.filter(|last| last.time < end) {
            self.change(Change { time: end, ..last })?;
        }
        Ok(self.file)
    }
}
