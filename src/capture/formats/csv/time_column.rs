//! Finds the time column of a CSV file, and works out what its numbers count.

use super::cells;
use super::clock::{self, Clock, Label};
use super::headings::Headings;
use super::preamble::Preamble;
use crate::support::units::{Rate, split_unit};

pub(super) fn column_of(preamble: &Preamble, index: usize) -> impl Iterator<Item = &str> + Clone {
    preamble
        .sample
        .iter()
        .filter_map(move |row| row.get(index))
        .map(String::as_str)
}

/// The time column, and what its heading says.
pub(super) fn find_time(preamble: &Preamble, headings: &Headings) -> Option<(usize, Label)> {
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

pub(super) fn choose_clock(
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
