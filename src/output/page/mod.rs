//! Renders one self-contained HTML page. `page.html` is the template, and the files in `script/` draw
//! the waveforms and the event list from the [`Data`] that is embedded in the page.

mod collector;
mod content;
mod data;
mod windows;
mod wires;

use std::path::Path;

use anyhow::bail;
use askama::Template;

use self::content::Content;
use self::data::Data;
use self::windows::BlockGrid;
use crate::analysis::findings::{Fault, Findings, Problem, ProblemKind};
use crate::analysis::timing::{BusTiming, Stopwatch, UserLimits};
use crate::capture::Capture;
use crate::events::json;
use crate::output::timing::table::{self, HEADINGS};
use crate::session::bus::Bus;
use crate::session::{Outcome, Plan, Replay};
use crate::support::console::Console;
use crate::support::english::counted;
use crate::support::escape::printable;
use crate::support::units::seconds;

/// The files share one scope. Each uses the others only once `start.js` runs, but for the data.
const SCRIPT: [&str; 10] = [
    include_str!("script/data.js"),
    include_str!("script/captions.js"),
    include_str!("script/layout.js"),
    include_str!("script/view.js"),
    include_str!("script/draw.js"),
    include_str!("script/latency.js"),
    include_str!("script/list.js"),
    include_str!("script/cursors.js"),
    include_str!("script/input.js"),
    include_str!("script/start.js"),
];

/// A capture that has been decoded and checked.
pub struct Subject<'a> {
    pub capture: &'a mut Capture,
    pub plan: &'a Plan,
    pub outcome: &'a Outcome,
    pub findings: &'a Findings,
    pub limits: &'a UserLimits,
}

/// What the template shows for one bus.
struct Section {
    name: String,
    /// The `-P` flag that asks for this bus.
    flag: String,
    typed: String,
    timing: BusTiming,
}

/// What the template shows for one problem.
struct ProblemSection {
    summary: String,
    faults: Vec<FaultRow>,
    /// The evidence as the terminal has it.
    details: String,
    hints: Vec<String>,
}

struct FaultRow {
    /// Its place among all faults by time, from 1.
    number: usize,
    time: String,
    kind: &'static str,
    description: String,
}

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    title: String,
    /// The time range, the sample rate and the number of edges.
    subtitle: String,
    notes: Vec<String>,
    /// What was checked, if more was than the lack of errors.
    remarks: Option<String>,
    problems: Vec<ProblemSection>,
    has_route: bool,
    other_channels: usize,
    /// They are all that there is to see.
    shows_other_channels: bool,
    sections: Vec<Section>,
    timing_headings: &'a [&'a str],
    /// [`Data`] as JSON.
    data: String,
    style: &'a str,
    script: String,
}

/// Reads the capture again, for what the page shows of it.
pub fn render(subject: Subject, console: &Console) -> anyhow::Result<String> {
    let Subject {
        capture,
        plan,
        outcome,
        findings,
        limits,
    } = subject;
    let start = outcome.extent.start.max(*plan.range.start());
    let end = outcome.extent.end.min(*plan.range.end());
    if start > end {
        bail!(
            "{}: nothing of the capture lies between --from and --to; \
             `keywire info` shows its time range",
            capture.name
        );
    }
    let (buses, grid) = (outcome.bus_list(), BlockGrid::new(start, end));
    let mut faults: Vec<&Fault> = findings.problems.iter().flat_map(|it| &it.faults).collect();
    faults.sort_by_key(|fault| fault.time);
    let header = capture.header.clone();
    let content = content::read(
        Replay::new(capture, &buses, plan, console)?,
        &buses,
        &faults,
        grid,
        &|| Stopwatch::new(grid.range(), &header, limits),
    )?;

    let data = Data::new(
        &content,
        &buses,
        &header.channels,
        &faults,
        findings.route.as_ref(),
    );
    let (subtitle, notes) = (
        subtitle(&content, capture),
        notes(&content, capture, outcome, findings),
    );
    let timings = content.collector.stopwatch.finish(&buses);
    let section = |timing: BusTiming| Section {
        name: printable(&timing.bus.name).into(),
        flag: timing.bus.flag(&header.channels),
        typed: content.collector.buses[timing.bus.id].typed.clone(),
        timing,
    };
    let page = Page {
        title: title(capture),
        subtitle,
        notes,
        remarks: findings
            .has_compared
            .then(|| printable(&findings.remarks.join("; ")).into()),
        problems: findings
            .problems
            .iter()
            .map(|it| problem_section(it, &faults, grid))
            .collect(),
        has_route: findings
            .route
            .as_ref()
            .is_some_and(|route| !route.links.is_empty()),
        other_channels: data.others.len(),
        shows_other_channels: findings.problems.iter().any(|problem| {
            matches!(
                problem.kind,
                ProblemKind::NoTraffic | ProblemKind::UndecodedSignal
            )
        }),
        sections: timings.into_iter().map(section).collect(),
        timing_headings: &HEADINGS,
        // Inside a script element, only a `<` could end the data early.
        data: json::line(&data).replace('<', "\\u003c"),
        style: include_str!("report.css"),
        script: SCRIPT.join("\n"),
    };
    Ok(page.render()?)
}

/// `all_faults` are in the order in which they are numbered.
fn problem_section(problem: &Problem, all_faults: &[&Fault], grid: BlockGrid) -> ProblemSection {
    let row = |fault: &Fault| {
        let place = all_faults
            .iter()
            .position(|&other| std::ptr::eq(other, fault));
        FaultRow {
            number: place.unwrap_or_default() + 1,
            time: seconds(fault.time.max(grid.start), 6),
            kind: fault.kind.name(),
            description: printable(&fault.description).into(),
        }
    };
    let details = problem.details.iter().map(|it| printable(&it.text));
    let hint = |hint: &String| format!("hint: {}", printable(hint));
    ProblemSection {
        summary: printable(&problem.summary).into(),
        faults: problem.faults.iter().map(row).collect(),
        details: details.collect::<Vec<_>>().join("\n"),
        hints: problem.hints.iter().map(hint).collect(),
    }
}

/// The page is meant to be shared, so it shows the capture's file name without its folders.
fn title(capture: &Capture) -> String {
    match Path::new(&capture.name).file_name() {
        Some(name) => printable(&name.to_string_lossy()).into(),
        None => printable(&capture.name).into(),
    }
}

fn subtitle(content: &Content, capture: &Capture) -> String {
    let [from, to] = [content.grid.start, content.grid.end].map(|time| seconds(time, 6));
    let rate = capture.header.rate.map(|rate| format!(" at {rate}"));
    let buses = content.wires.groups.iter().filter(|group| group.is_bus);
    let edges = buses
        .map(|group| group.edge_count)
        .reduce(|sum, count| sum + count);
    let edges = edges.map(|count| format!(", {}", counted(count, "edge")));
    format!(
        "{from} s to {to} s{}{}",
        rate.unwrap_or_default(),
        edges.unwrap_or_default()
    )
}

/// What was assumed, the hints that the findings do not have, and what the page leaves out.
fn notes(
    content: &Content,
    capture: &Capture,
    outcome: &Outcome,
    findings: &Findings,
) -> Vec<String> {
    let mut notes = capture.header.notes.clone();
    notes.extend(
        outcome
            .extent
            .notes_until(content.grid.end)
            .map(str::to_owned),
    );
    notes.extend(outcome.buses.iter().filter_map(Bus::remark));
    notes.extend(outcome.remarks.iter().map(ToString::to_string));
    if findings.has_passed() && !findings.has_compared {
        notes.extend(outcome.diagnosis.hints.iter().map(ToString::to_string));
    }
    let mut buses = content
        .wires
        .groups
        .iter()
        .filter(|it| it.is_bus || outcome.buses.is_empty());
    if buses.any(|group| !group.windows.holes().is_empty()) {
        notes.push(
            "there are too many edges for one page, so the hatched stretches are left out; \
             choose one with --from and --to to see it"
                .into(),
        );
    }
    let collector = &content.collector;
    for (events, noun) in [
        (&collector.frames, "frames"),
        (&collector.other_events, "events"),
    ] {
        if let Some(time) = events.overflow_time {
            let time = seconds(time, 6);
            notes.push(format!(
                "there are too many {noun} for one page; for the rest, use --from {time}s"
            ));
        }
    }
    notes.iter().map(|note| printable(note).into()).collect()
}
