//! The timing table in a terminal, in several parts if it is too wide for one.

use owo_colors::Style;

use super::table::{HEADINGS, cells};
use crate::analysis::timing::{BusTiming, Verdict};
use crate::support::columns::{self, wrap};
use crate::support::console::Console;
use crate::support::escape::printable;
use crate::support::table::{self, Align};

const INDENT: &str = "  ";
/// The columns of the two halves, by their headings: what was measured, and how it is judged.
const HALVES: [[&str; 5]; 2] = [
    ["count", "min", "mean", "max", "min to max"],
    ["limit", "basis", "margin", "worst at", "verdict"],
];
const RIGHT_ALIGNED: [&str; 6] = ["count", "min", "mean", "max", "margin", "worst at"];

pub fn tables(timings: &[BusTiming], console: &Console) -> String {
    let tables = timings.iter().map(|timing| bus_table(timing, console));
    tables.collect::<Vec<_>>().join("\n")
}

fn bus_table(timing: &BusTiming, console: &Console) -> String {
    let mut rows = vec![HEADINGS.map(String::from).to_vec()];
    rows.extend(timing.parameters.iter().map(cells));
    let mut styles = vec![Style::new().bold()];
    styles.extend(timing.parameters.iter().map(|it| style(it.verdict)));

    let width = console.width();
    let part = |headings: &Vec<&str>| -> String {
        let styled = lines(&rows, headings).into_iter().zip(&styles);
        styled
            .map(|(line, &style)| format!("{INDENT}{}\n", console.style(style).style(line)))
            .collect()
    };
    let parts: Vec<String> = split(&rows, width).iter().map(part).collect();
    let title = format!(
        "{}: each time is uncertain by one sample period, {}",
        printable(&timing.bus.name),
        timing.uncertainty
    );
    let mut text = wrap(&title, "", width) + &parts.join("\n");
    for omission in timing.omissions() {
        text += &wrap(&omission, INDENT, width);
    }
    text
}

/// The headings of each part. Every part begins with the parameter's name.
fn split(rows: &[Vec<String>], width: Option<usize>) -> Vec<Vec<&'static str>> {
    let fits = |headings: &[&str]| {
        let is_short =
            |line: &String| width.is_none_or(|width| INDENT.len() + columns::width(line) <= width);
        lines(rows, headings).iter().all(is_short)
    };
    if fits(&HEADINGS) {
        return vec![HEADINGS.to_vec()];
    }
    let mut parts = Vec::new();
    for half in HALVES {
        let mut part = vec![HEADINGS[0]];
        for heading in half {
            if part.len() > 1 && !fits(&[&part[..], &[heading]].concat()) {
                parts.push(std::mem::replace(&mut part, vec![HEADINGS[0]]));
            }
            part.push(heading);
        }
        parts.push(part);
    }
    parts
}

/// The table of just the columns that have these `headings`.
fn lines(rows: &[Vec<String>], headings: &[&str]) -> Vec<String> {
    let is_shown = |&column: &usize| headings.contains(&HEADINGS[column]);
    let shown = || (0..HEADINGS.len()).filter(is_shown);
    let align = |column: usize| match RIGHT_ALIGNED.contains(&HEADINGS[column]) {
        true => Align::Right,
        false => Align::Left,
    };
    let cells = |row: &Vec<String>| shown().map(|column| row[column].clone()).collect();
    let rows: Vec<Vec<String>> = rows.iter().map(cells).collect();
    table::lines(&rows, &shown().map(align).collect::<Vec<_>>())
}

fn style(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Violation => Style::new().red().bold(),
        Verdict::Marginal => Style::new().yellow(),
        Verdict::NotSeen => Style::new().dimmed(),
        Verdict::NoLimit | Verdict::Within => Style::new(),
    }
}
