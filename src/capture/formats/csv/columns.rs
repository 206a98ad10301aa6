//! What each column of a CSV file holds, from its headings and its first rows.

use super::cells;
use super::clock::Clock;
use super::headings::Headings;
use super::preamble::{Preamble, decoded_results};
use super::time_column::{choose_clock, column_of, find_time};
use crate::capture::error::{Place, Result};
use crate::capture::limits::NAME_BYTES;
use crate::capture::{Channel, Kind, channel};
use crate::support::units::Rate;

/// Logic 1 and WaveForms can export all channels as one number. No device of theirs has more.
pub(super) const PACKED_BITS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Column {
    Time,
    /// With its line.
    Logic(usize),
    Analog(usize),
    /// Lines 0 and up, as a number in this radix.
    Packed(u32),
    Ignored,
}

pub(super) struct Table {
    pub columns: Vec<Column>,
    pub channels: Vec<Channel>,
    pub clock: Clock,
    pub notes: Vec<String>,
}

/// The radix, if this is the one column that holds all channels.
fn packed_radix(name: &str, mut values: impl Iterator<Item = impl AsRef<str>>) -> Option<u32> {
    match name.to_lowercase().replace(' ', "").as_str() {
        "data[hex]" => Some(16),
        "data[bin]" | "data[binary]" => Some(2),
        "data[dec]" | "data[decimal]" | "rawdata" => Some(10),
        "data" => values
            .any(|cell| cell.as_ref().parse::<u32>().is_ok_and(|value| value > 1))
            .then_some(10),
        _ => None,
    }
}

impl Table {
    pub fn infer(preamble: &Preamble, rate: Option<Rate>, first_row: Place) -> Result<Table> {
        let headings = Headings::of(preamble);
        let time = find_time(preamble, &headings);
        let clock = choose_clock(preamble, time, &headings, rate);
        let mut table = Table {
            columns: Vec::new(),
            channels: Vec::new(),
            clock,
            notes: Vec::new(),
        };
        let width = match headings.steps() {
            None if !headings.names.is_empty() => headings.names.len(),
            _ => preamble.sample[0].len(),
        };
        // sigrok's default headings are `logic` and `V DC`; the names are in its comment.
        let has_names = !headings.names.is_empty()
            && !headings
                .names
                .iter()
                .any(|name| name.eq_ignore_ascii_case("logic") || name == "V DC");
        let mut listed = preamble.channel_names.iter();
        for index in 0..width {
            let values = column_of(preamble, index).filter(|cell| !cell.is_empty());
            let (heading, line) = (headings.name(index), table.channels.len());
            let is_trigger = ["trigger", "trigger [s]"].contains(&heading.to_lowercase().as_str())
                && (index == 0 || preamble.is_from_sigrok);
            if time.is_some_and(|(time, _)| time == index) {
                table.columns.push(Column::Time);
                continue;
            } else if is_trigger || (index < 2 && headings.time_label(index).is_some()) {
                table.columns.push(Column::Ignored);
                continue;
            }
            if let Some(radix) = packed_radix(heading, values.clone())
                .filter(|_| width == 1 + usize::from(time.is_some()))
                && values.clone().all(|cell| !cell.contains('.'))
            {
                table.columns.push(Column::Packed(radix));
                table.channels = (0..PACKED_BITS)
                    .map(|bit| Channel::logic(format!("Channel {bit}"), bit))
                    .collect();
                continue;
            }
            let name = match listed.next() {
                _ if has_names && !heading.is_empty() => {
                    crate::support::escape::from_cell(heading).to_owned()
                }
                Some(name) => name.clone(),
                // sigrok's trigger column, with no heading.
                None if !preamble.channel_names.is_empty() => String::new(),
                None => format!("D{line}"),
            };
            if name.len() > NAME_BYTES {
                return Err(first_row.over_limit("the length of a channel's name", NAME_BYTES));
            }
            // One damaged cell must not pass a column off as text: it is reported when it is reached.
            let mostly = |test: &dyn Fn(&[u8]) -> bool| {
                values.clone().filter(|cell| test(cell.as_bytes())).count() * 10
                    >= values.clone().count() * 6
            };
            let is_level = |cell: &[u8]| cells::level(cell).is_some();
            let has_volts = values
                .clone()
                .any(|cell| cell.contains(['.', ',']) && cells::volts(cell.as_bytes()).is_some());
            let (column, kind) = match () {
                () if name.is_empty() => (Column::Ignored, None),
                () if !headings.says_volts(index) && !has_volts && mostly(&is_level) => {
                    (Column::Logic(line), Some(Kind::Logic))
                }
                () if mostly(&|cell| cells::volts(cell).is_some()) => {
                    (Column::Analog(line), Some(Kind::Analog))
                }
                () => {
                    table.notes.push(format!(
                        "column {name:?} holds text, not levels, and is left out"
                    ));
                    (Column::Ignored, None)
                }
            };
            table.columns.push(column);
            table
                .channels
                .extend(kind.map(|kind| Channel::new(name, line, line, kind)));
        }
        if table.channels.is_empty() {
            return Err(decoded_results(first_row));
        }
        channel::number_by_name(&mut table.channels);
        Ok(table)
    }
}
