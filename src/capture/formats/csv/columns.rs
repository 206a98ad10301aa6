//! What each column of a CSV file holds, from its headings and its first rows.

use super::cells;
use super::clock::{self, Clock, Label, PICO};
use super::preamble::{Preamble, decoded_results};
use crate::capture::error::{Place, Result};
use crate::capture::limits::NAME_BYTES;
use crate::capture::{Channel, Kind, channel};
use crate::support::units::{Rate, parse_decimal, split_unit, time_unit};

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

/// The headings, lined up with the columns.
struct Headings<'a> {
    names: &'a [String],
    units: &'a [String],
}

impl<'a> Headings<'a> {
    fn of(preamble: &'a Preamble) -> Headings<'a> {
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

    fn name(&self, index: usize) -> &'a str {
        self.names.get(index).map_or("", String::as_str)
    }

    fn time_label(&self, index: usize) -> Option<Label> {
        let unit = self
            .units
            .get(index)
            .map(|unit| unit.trim_matches(['(', ')']));
        unit.and_then(|unit| clock::label(&format!("time {unit}")).or(clock::label(unit)))
            .or(clock::label(self.name(index)))
    }

    fn says_volts(&self, index: usize) -> bool {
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
    fn steps(&self) -> Option<(i128, i128)> {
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

fn column_of(preamble: &Preamble, index: usize) -> impl Iterator<Item = &str> + Clone {
    preamble
        .sample
        .iter()
        .filter_map(move |row| row.get(index))
        .map(String::as_str)
}

/// The time column, and what its heading says.
fn find_time(preamble: &Preamble, headings: &Headings) -> Option<(usize, Label)> {
    let width = preamble.sample[0].len();
    // Further right, a channel may be called T or Sample.
    let may_be_time =
        |&index: &usize| index < 2 || headings.name(index).to_lowercase().starts_with("time");
    let labelled = (0..width)
        .filter(may_be_time)
        .filter_map(|index| Some((index, headings.time_label(index)?)));
    // Where there are both sample numbers and times, the times need no rate.
    labelled
        .min_by_key(|&(_, label)| label == Label::Samples)
        .or_else(|| {
            let first = column_of(preamble, 0);
            let times: Option<Vec<_>> = first
                .clone()
                .take(3)
                .map(|cell| {
                    clock::number(cell.as_bytes(), 0).or(clock::wall_clock(cell.as_bytes()))
                })
                .collect();
            let rises =
                times.is_some_and(|times| times.is_sorted() && times.first() < times.last());
            let is_levels = first
                .clone()
                .all(|cell| cells::level(cell.as_bytes()).is_some());
            let is_one_more = headings.names.is_empty()
                && preamble.channel_names.len() + 1 == width
                && preamble.is_from_sigrok;
            let is_time = width > 1
                && !headings.says_volts(0)
                && if is_levels {
                    is_one_more && preamble.rate.is_none()
                } else {
                    rises
                };
            is_time.then_some((0, Label::NoUnit))
        })
}

fn choose_clock(
    preamble: &Preamble,
    time: Option<(usize, Label)>,
    headings: &Headings,
    rate: Option<Rate>,
) -> Clock {
    if let Some((start, step_femtoseconds)) = headings.steps() {
        return Clock::Stepped {
            start,
            step_femtoseconds,
            has_column: time.is_some(),
        };
    }
    let Some((index, label)) = time else {
        return Clock::Rows(rate);
    };
    let times = column_of(preamble, index);
    let first = times.clone().next().unwrap_or_default().as_bytes();
    if let Some(origin) = clock::wall_clock(first) {
        return Clock::Dates { origin };
    }
    // What libsigrok writes when it knows no rate.
    if times.clone().count() > 1 && times.clone().all(|cell| cell == "0") {
        return Clock::Rows(rate);
    }
    let is_whole = |cell: &str| {
        cell.bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'-')
    };
    let has_units = times.clone().any(|cell| !split_unit(cell).1.is_empty());
    let is_sigrok_heading =
        label == Label::NoUnit || !headings.name(index).to_lowercase().starts_with('t');
    if let Some(rate) = rate.filter(|_| is_sigrok_heading && !has_units) {
        let (power, period) = clock::sigrok_step(rate);
        let agrees = !matches!(label, Label::Unit(stated) if stated != power)
            && (label != Label::Samples || power == 0);
        if agrees
            && first == period.to_string().as_bytes()
            && (preamble.is_from_sigrok || times.clone().all(is_whole))
        {
            return Clock::Truncated { period, rate };
        } else if label == Label::NoUnit && preamble.is_from_sigrok && times.clone().all(is_whole) {
            return Clock::Numbers { power };
        }
    }
    match label {
        Label::Unit(power) => Clock::Numbers { power },
        Label::NoUnit if !times.clone().all(is_whole) => Clock::Numbers { power: 0 },
        _ => Clock::Samples(rate),
    }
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
