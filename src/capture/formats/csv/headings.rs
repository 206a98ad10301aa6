//! The names and units above the columns of a CSV file.

use super::cells;
use super::clock::{self, Label, PICO};
use super::preamble::Preamble;
use crate::support::units::{parse_decimal, time_unit};

/// The headings, lined up with the columns.
pub(super) struct Headings<'a> {
    pub names: &'a [String],
    units: &'a [String],
}

impl<'a> Headings<'a> {
    pub fn of(preamble: &'a Preamble) -> Headings<'a> {
        let is_unit = |cell: &String| {
            let word = cell.trim_matches(['(', ')']).to_lowercase();
            ["volt", "sequence", "v", "mv"].contains(&word.as_str()) || time_unit(&word).is_some()
        };
        let is_units = |row: &[String]| {
            row.len() > 1
                && row.iter().all(|cell| is_unit(cell) || clock::is_time(cell))
                && is_unit(&row[0])
        };
        // A title is shorter than the rows.
        let fits = |row: &[String]| row.len() > 1 || preamble.sample[0].len() == 1;
        match &preamble.headings[..] {
            [names, units] if is_units(units) => Headings { names, units },
            [.., names] if fits(names) => Headings { names, units: &[] },
            _ => Headings {
                names: &[],
                units: &[],
            },
        }
    }

    pub fn name(&self, index: usize) -> &'a str {
        self.names.get(index).map_or("", String::as_str)
    }

    pub fn time_label(&self, index: usize) -> Option<Label> {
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

    /// Rigol's `Start` and `Increment`, which head no column of their own.
    pub fn steps(&self) -> Option<(i128, i128)> {
        let value = |name: &str, scale| {
            let index = self
                .names
                .iter()
                .position(|known| known.eq_ignore_ascii_case(name))?;
            parse_decimal(
                &cells::plain_number(self.units.get(index)?.as_bytes(), false),
                scale,
            )
        };
        value("start", PICO).zip(value("increment", PICO + 3))
    }
}
