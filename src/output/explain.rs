//! Draws the pulses around an error, for a terminal.

use std::collections::VecDeque;

use keywire_decoders::{Change, Event, Time};

use crate::session::bus::Bus;
use crate::support::units::seconds;

/// More than any decoder sees between a fault and its report.
const KEPT_CHANGES: usize = 16 << 10;
const MOST_CHANGES: usize = 56;
const MOST_COLUMNS: i64 = 96;
/// Changes to show on either side of the fault.
const CONTEXT: usize = 2;
/// A stretch of more columns than this is drawn shorter, with a `~` in it.
const LONGEST_STRETCH: i64 = 9;
const INDENT: &str = "             ";

/// The latest changes of each bus.
#[derive(Debug, Default)]
pub struct History {
    lanes: Vec<VecDeque<Change>>,
}

impl History {
    pub fn push(&mut self, bus: &Bus, change: Change) {
        let lane = bus.entry(&mut self.lanes);
        if lane.len() == KEPT_CHANGES {
            lane.pop_front();
        }
        lane.push_back(change);
    }

    /// A line for each role, with the event's time marked underneath.
    pub fn draw(&mut self, bus: &Bus, event: &Event) -> String {
        let lane = bus.entry(&mut self.lanes);
        let end =
            (lane.partition_point(|change| change.time <= event.end) + CONTEXT).min(lane.len());
        let start = lane
            .partition_point(|change| change.time < event.start)
            .saturating_sub(CONTEXT + 1);
        // Of a long transaction, the end is where it went wrong.
        let changes: Vec<Change> = lane
            .range(start.max(end.saturating_sub(MOST_CHANGES))..end)
            .copied()
            .collect();
        let [_, first, .., last] = changes[..] else {
            return String::new();
        };
        let (unit, widths) = widths(&changes);
        let mut lines = String::new();
        for (line, role, _) in bus.lines() {
            let trace = changes.iter().enumerate().flat_map(|(index, change)| {
                let is_high = |change: &Change| line.is_high(change.levels);
                let is_edge = index > 0 && is_high(&changes[index - 1]) != is_high(change);
                stretch(is_high(change), is_edge, widths[index])
            });
            lines += &format!("{INDENT}{role:<6}{}\n", trace.collect::<String>());
        }
        let is_inside = |change: &Change| (event.start..=event.end).contains(&change.time);
        let marks = changes.iter().zip(&widths).map(|(change, &width)| {
            let columns = if change.time < event.end {
                width.min(LONGEST_STRETCH)
            } else {
                1
            };
            let mark = if is_inside(change) {
                "^".repeat(columns as usize)
            } else {
                String::new()
            };
            format!("{mark:<0$}", width.min(LONGEST_STRETCH) as usize)
        });
        let (from, to) = (seconds(first.time, 6), seconds(last.time, 6));
        lines += format!("{INDENT}      {}", marks.collect::<String>()).trim_end();
        lines
            + &format!(
                "\n{INDENT}      edges from {from} to {to} s; a column is about {unit}, ~ is longer\n"
            )
    }
}

/// The time of one column, and how many each change lasts. Every change gets one at least.
fn widths(changes: &[Change]) -> (Time, Vec<i64>) {
    let lengths: Vec<Time> = changes
        .windows(2)
        .map(|pair| pair[1].time - pair[0].time)
        .chain([Time::ZERO])
        .collect();
    let mut sorted = lengths.clone();
    sorted.sort_unstable();
    let mut unit = (sorted[sorted.len() / 2] / 3).max(Time::ns(1));
    loop {
        let columns = |length: &Time| ((*length + unit / 2).as_ns() / unit.as_ns()).max(1);
        let widths: Vec<i64> = lengths.iter().map(columns).collect();
        if widths
            .iter()
            .map(|&width| width.min(LONGEST_STRETCH))
            .sum::<i64>()
            <= MOST_COLUMNS
        {
            return (unit, widths);
        }
        unit = unit + unit / 4 + Time::ns(1);
    }
}

fn stretch(is_high: bool, is_edge: bool, width: i64) -> impl Iterator<Item = char> {
    let (edge, level) = if is_high { ('/', '‾') } else { ('\\', '_') };
    (0..width.min(LONGEST_STRETCH)).map(move |column| match column {
        0 if is_edge => edge,
        _ if width > LONGEST_STRETCH && column == LONGEST_STRETCH / 2 => '~',
        _ => level,
    })
}
