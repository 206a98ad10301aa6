//! What each column of a CSV file holds, from its headings and its first rows.

use super::headings::Headings;
use super::preamble::{Preamble, decoded_results_error};
use super::table::{Column, PACKED_BITS, Table};
use super::time_column::{LEADING_COLUMNS, choose_clock, find_time};
use super::{cells, tektronix, thousands};
use crate::capture::error::{Place, Result};
use crate::capture::limits::NAME_BYTES;
use crate::capture::{Channel, Kind, channel};
use crate::support::escape::from_cell;
use crate::support::units::Rate;

/// A column holds levels or volts if this share of its first cells do. It is well under 100, so
/// that a damaged cell does not turn its column into text, but is reported when its row is reached.
const MIN_VALID_PERCENT: usize = 60;

/// A threshold above this is no voltage of a keyboard. It was worked out in the file's millivolts.
const MAX_THRESHOLD_VOLTS: f32 = 50.0;

/// The radix, if the name and the values are those of a column that packs all channels.
fn packed_radix(name: &str, values: &[&str]) -> Option<u32> {
    if values.iter().any(|cell| cell.contains('.')) {
        return None;
    }
    let is_over_one = |cell: &&str| cell.parse::<u32>().is_ok_and(|value| value > 1);
    match name.to_lowercase().replace(' ', "").as_str() {
        "data[hex]" => Some(16),
        "data[bin]" | "data[binary]" => Some(2),
        "data[dec]" | "data[decimal]" | "rawdata" => Some(10),
        // With only 0 and 1, this is a single channel that is called Data.
        "data" if values.iter().any(is_over_one) => Some(10),
        _ => None,
    }
}

/// Whether column `index`, with these first values, holds levels or volts. `None` if it holds text.
/// A column that starts empty is like its neighbours.
fn kind_of(
    headings: &Headings,
    index: usize,
    values: &[&str],
    has_analog_neighbour: bool,
) -> Option<Kind> {
    let is_level = |cell: &str| cells::level(cell.as_bytes()).is_some();
    let is_number = |cell: &str| cells::volts(cell.as_bytes()).is_some();
    let mostly = |is_valid: &dyn Fn(&str) -> bool| {
        let valid = values.iter().filter(|cell| is_valid(cell)).count();
        valid * 100 >= values.len() * MIN_VALID_PERCENT
    };
    let has_fractions = values
        .iter()
        .any(|cell| cell.contains(['.', ',']) && is_number(cell));
    if values.is_empty() && has_analog_neighbour {
        Some(Kind::Analog)
    } else if !headings.says_volts(index) && !has_fractions && mostly(&is_level) {
        Some(Kind::Logic)
    } else if mostly(&is_number) {
        Some(Kind::Analog)
    } else {
        None
    }
}

pub(super) fn infer(
    preamble: &Preamble,
    rate: Option<Rate>,
    threshold: Option<f32>,
    first_row: Place,
) -> Result<Table> {
    if tektronix::is_first_row(&preamble.first_rows[0]) {
        return Ok(tektronix::table(&preamble.first_rows));
    }
    let headings = Headings::of(preamble);
    let time = find_time(preamble, &headings);
    let clock = choose_clock(preamble, time, &headings, rate);
    let (clock, note) = time.map_or((clock, None), |time| {
        thousands::settle(clock, preamble, time.index)
    });
    let mut table = Table::new(clock);
    table.notes.extend(note);
    let width = match headings.start_and_step() {
        None if !headings.names.is_empty() => headings.names.len(),
        _ => preamble.first_rows[0].len(),
    };
    // sigrok's default headings are `logic` and `V DC`; the names are in its comment.
    let has_names = !headings.names.is_empty()
        && !headings
            .names
            .iter()
            .any(|name| name.eq_ignore_ascii_case("logic") || name == "V DC");
    let mut names_in_comment = preamble.channel_names.iter();
    let has_one_data_column = width == preamble.margin() + 1 + usize::from(time.is_some());
    let values_of = |index| -> Vec<&str> {
        preamble
            .column(index)
            .filter(|cell| !cell.is_empty())
            .collect()
    };
    let has_analog = (0..width).any(|index| {
        let is_time =
            time.is_some_and(|time| time.index == index) || headings.time_label(index).is_some();
        !is_time && kind_of(&headings, index, &values_of(index), false) == Some(Kind::Analog)
    });
    for index in 0..width {
        // Logic 1 repeats the heading of the time before each digital channel.
        let is_time = |first: usize| {
            first == index
                || (first + 1 < index && has_names && headings.name(first) == headings.name(index))
        };
        if time.is_some_and(|time| is_time(time.index)) {
            table.columns.push(Column::Time);
            continue;
        }
        let heading = headings.name(index);
        if index == 0 && headings.is_trigger(0) && headings.time_label(0).is_some() {
            table.columns.push(Column::SinceTrigger);
            continue;
        }
        let is_trigger = headings.is_trigger(index) && (index == 0 || preamble.is_from_sigrok);
        let is_second_time =
            index < preamble.margin() + LEADING_COLUMNS && headings.time_label(index).is_some();
        // A nameless column before the time has only the numbers of the rows.
        let is_margin = index < preamble.margin()
            || (has_names && heading.is_empty() && time.is_some_and(|time| index < time.index));
        if is_trigger || is_second_time || is_margin {
            table.columns.push(Column::Ignored);
            continue;
        }
        let values = values_of(index);
        if has_one_data_column && let Some(radix) = packed_radix(heading, &values) {
            table.columns.push(Column::Packed { radix });
            table.channels = (0..PACKED_BITS)
                .map(|bit| Channel::logic(format!("Channel {bit}"), bit))
                .collect();
            continue;
        }
        let name = match names_in_comment.next() {
            _ if has_names && !heading.is_empty() => from_cell(heading).to_owned(),
            Some(name) => name.clone(),
            // A column after those that sigrok's comment names is its trigger column.
            None if !preamble.channel_names.is_empty() => String::new(),
            None => format!("D{}", table.channels.len()),
        };
        if name.len() > NAME_BYTES {
            return Err(first_row.over_limit("the length of a channel's name", NAME_BYTES));
        }
        if name.is_empty() {
            table.columns.push(Column::Ignored);
        } else if let Some(kind) = kind_of(&headings, index, &values, has_analog) {
            let is_in_volts = threshold.is_none_or(|it| it.abs() <= MAX_THRESHOLD_VOLTS);
            let is_scaled = headings.says_millivolts(index) && is_in_volts;
            table.add_channel(name, kind, if is_scaled { 0.001 } else { 1.0 });
        } else {
            table.columns.push(Column::Ignored);
            table.notes.push(format!(
                "column {name:?} holds text, not levels, and is left out"
            ));
        }
    }
    if table.channels.is_empty() {
        return Err(decoded_results_error(first_row));
    }
    channel::number_by_name(&mut table.channels);
    Ok(table)
}
