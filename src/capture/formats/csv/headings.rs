//! The names and units above the columns of a CSV file.

use super::cells::{self, NumberKind};
use super::clock::{self, FEMTO_DIGITS, PICO_DIGITS, Picoseconds, TimeLabel};
use super::preamble::Preamble;
use crate::support::units::{parse_decimal, time_unit};

/// The headings, lined up with the columns.
pub(super) struct Headings<'a> {
    pub names: &'a [String],
    /// Oscilloscopes write a second heading with the units. It is empty for other files.
    units: &'a [String],
}

impl<'a> Headings<'a> {
    pub fn of(preamble: &'a Preamble) -> Headings<'a> {
        let is_unit = |cell: &String| {
            let word = cell.trim_matches(['(', ')']).to_lowercase();
            ["volt", "sequence", "v", "mv"].contains(&word.as_str()) || time_unit(&word).is_some()
        };
        let is_row_of_units = |row: &[String]| {
            row.len() > 1
                && row.iter().all(|cell| is_unit(cell) || clock::is_time(cell))
                && is_unit(&row[0])
        };
        // A single cell above rows of several is a title.
        let is_not_title = |row: &[String]| row.len() > 1 || preamble.first_rows[0].len() == 1;
        match &preamble.headings[..] {
            [names, units] if is_row_of_units(units) => Headings { names, units },
            [.., names] if is_not_title(names) => Headings { names, units: &[] },
            _ => Headings {
                names: &[],
                units: &[],
            },
        }
    }

    pub fn name(&self, index: usize) -> &'a str {
        self.names.get(index).map_or("", String::as_str)
    }

    /// What the unit or the name of a column says, if it is that of a time column.
    pub fn time_label(&self, index: usize) -> Option<TimeLabel> {
        let unit = self
            .units
            .get(index)
            .map(|unit| unit.trim_matches(['(', ')']));
        unit.and_then(|unit| clock::label(&format!("time {unit}")).or(clock::label(unit)))
            .or(clock::label(self.name(index)))
    }

    pub fn says_volts(&self, index: usize) -> bool {
        let (name, unit) = (
            self.name(index).to_lowercase(),
            self.units.get(index).map(|unit| unit.to_lowercase()),
        );
        unit.is_some_and(|unit| unit.contains('v'))
            || ["v dc", "(v)", "[v]", ": v)"]
                .iter()
                .any(|mark| name.ends_with(mark))
    }

    /// The values under Rigol's `Start` and `Increment`, the second in femtoseconds. These two
    /// headings have no column of data.
    pub fn start_and_step(&self) -> Option<(Picoseconds, i128)> {
        let value = |name: &str, scale| {
            let index = self
                .names
                .iter()
                .position(|known| known.eq_ignore_ascii_case(name))?;
            let cell = self.units.get(index)?.as_bytes();
            parse_decimal(&cells::plain_number(cell, NumberKind::Decimal), scale)
        };
        value("start", PICO_DIGITS).zip(value("increment", FEMTO_DIGITS))
    }
}
