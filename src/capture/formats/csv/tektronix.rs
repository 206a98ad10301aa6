//! Tektronix's TDS and TBS scopes write their settings beside the rows, and not above them.
//!
//! Each channel has a block of columns: a setting's name, its value and its unit, then a time and a
//! reading, and an empty column.

use super::clock::{self, Clock};
use super::table::{Column, Table};
use crate::capture::{Kind, channel};

const BLOCK: usize = 6;
const TIME: usize = 3;
const READING: usize = 4;

pub(super) fn is_first_row(cells: &[String]) -> bool {
    cells.len() > READING
        && cells[0].eq_ignore_ascii_case("Record Length")
        && clock::is_time(&cells[TIME])
}

pub(super) fn table(first_rows: &[Vec<String>]) -> Table {
    let mut table = Table::new(Clock::Numbers { power: 0 });
    for index in 0..first_rows[0].len() {
        match index % BLOCK {
            // All channels have the same times.
            TIME if index == TIME => table.columns.push(Column::Time),
            READING => {
                let mut settings = first_rows
                    .iter()
                    .filter_map(|row| row.get(index - READING..));
                let source = settings.find_map(|row| match row {
                    [name, value, ..] if name == "Source" && !value.is_empty() => {
                        Some(value.clone())
                    }
                    _ => None,
                });
                let name = source.unwrap_or_else(|| format!("CH{}", index / BLOCK + 1));
                table.add_channel(name, Kind::Analog, 1.0);
            }
            _ => table.columns.push(Column::Ignored),
        }
    }
    channel::number_by_name(&mut table.channels);
    table
}
