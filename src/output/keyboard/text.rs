//! The keyboard in a terminal. Each key has a mark under it, so that colour is not needed.

use owo_colors::Style;

use super::arrangement::{self, COLUMNS, Cap};
use crate::analysis::keys::{Chart, Status};
use crate::events::hex;
use crate::support::columns::{padding, wrap};
use crate::support::console::Console;
use crate::support::escape::printable;

/// The list below the picture has its statuses in a column of this width.
const STATUS_COLUMNS: usize = 12;

pub fn mark(status: Status) -> &'static str {
    match status {
        Status::Good => "ok",
        Status::NeverSeen => "--",
        Status::Stuck => "!!",
        Status::Chattering => "~~",
        Status::Unsure => "??",
    }
}

fn style(status: Status) -> Style {
    match status {
        Status::Good => Style::new().green(),
        Status::NeverSeen => Style::new(),
        Status::Stuck => Style::new().red().bold(),
        Status::Chattering => Style::new().yellow().bold(),
        Status::Unsure => Style::new().cyan().bold(),
    }
}

pub fn charts(charts: &[Chart], console: &Console) -> String {
    let pictures = charts.iter().map(|chart| picture(chart, console));
    pictures.collect::<Vec<_>>().join("\n")
}

fn picture(chart: &Chart, console: &Console) -> String {
    let paint = |text: &str, status| console.style(style(status)).style(text).to_string();
    let line = |row: &[Cap], text_of: fn(&Cap, Status) -> &str| {
        let (mut line, mut filled) = (String::new(), 0);
        for cap in row {
            let status = chart.keys[&cap.key].status();
            let text = text_of(cap, status);
            line += &" ".repeat(cap.column - filled);
            line += &(paint(text, status) + &padding(text, cap.width));
            filled = cap.column + cap.width;
        }
        format!("{}\n", line.trim_end())
    };
    let title = format!("{}: {}", printable(&chart.bus.name), chart.summary());
    let mut text = wrap(&title, "", Some(COLUMNS)) + "\n";
    for row in arrangement::rows(chart) {
        text += &line(&row, |cap, _| &cap.label);
        text += &line(&row, |_, status| mark(status));
    }
    let legend = Status::ALL.map(|it| format!("{} {}", paint(mark(it), it), it.words()));
    text += &format!("\nUnder each key:  {}\n", legend.join("  "));
    let mut entries = entries(chart);
    let unseen: Vec<_> = chart
        .with_status(Status::NeverSeen)
        .map(|it| it.name())
        .collect();
    entries.extend((!unseen.is_empty()).then(|| (Status::NeverSeen.words(), unseen.join(", "))));
    if !entries.is_empty() {
        text.push('\n');
    }
    for (heading, entry) in entries {
        let lines = wrap(&entry, &" ".repeat(STATUS_COLUMNS), Some(COLUMNS));
        text += &format!("{heading:STATUS_COLUMNS$}{}", lines.trim_start());
    }
    text
}

/// What is wrong with the keys that were seen, the worst first, each with its heading.
pub fn entries(chart: &Chart) -> Vec<(String, String)> {
    let mut symptoms: Vec<_> = (chart.keys.iter())
        .flat_map(|(key, result)| result.symptoms.keys().map(move |it| (*it, key, result)))
        .collect();
    symptoms.sort_by_key(|&(symptom, ..)| std::cmp::Reverse(symptom.status()));
    let mut entries = Vec::new();
    for (symptom, key, result) in symptoms {
        let entry = format!("{key}: {}", result.describe(symptom));
        entries.push((symptom.status().words(), entry));
    }
    for code in &chart.unknown_codes {
        let entry = format!("{}: {}", hex(&code.bytes), code.describe());
        entries.push(("unknown".into(), entry));
    }
    entries.extend(chart.doubt().map(|doubt| ("note".into(), doubt)));
    entries
}
