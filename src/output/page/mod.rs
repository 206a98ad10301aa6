//! Renders one self-contained HTML page. `page.html` is the template, and the files in `script/` draw
//! the waveforms and the event list from the [`Data`] that is embedded in the page.

mod collector;
mod content;
mod data;
mod edges;
mod keyboard;
pub mod limits;
mod shareable;
mod windows;
mod wires;
mod words;

use std::path::Path;

use anyhow::{Context, bail};
use askama::Template;

use self::content::Content;
use self::data::Data;
use self::keyboard::Keyboard;
use self::shareable::Shareable;
use self::windows::BlockGrid;
use crate::analysis::findings::{Fault, FaultKind, Findings, Problem, ProblemKind, Route};
use crate::analysis::timing::{BusTiming, Stopwatch};
use crate::analysis::{Criteria, ExpectedEvents};
use crate::capture::Capture;
use crate::output::timing::table::{self, HEADINGS};
use crate::session::bus::Bus;
use crate::session::{Outcome, Plan, Replay};
use crate::support::console::Console;
use crate::support::english::counted;
use crate::support::escape::printable;
use crate::support::file::{NewFile, cannot_write};
use crate::support::units::seconds;

/// The files share one scope. Each uses the others only once `start.js` runs, but for the data.
const SCRIPT: [&str; 13] = [
    include_str!("script/data.js"),
    include_str!("script/captions.js"),
    include_str!("script/search.js"),
    include_str!("script/layout.js"),
    include_str!("script/view.js"),
    include_str!("script/selection.js"),
    include_str!("script/pen.js"),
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
    pub criteria: &'a Criteria,
}

/// What the template shows for one bus.
struct Section<'a> {
    name: String,
    /// The `-P` flag that asks for this bus.
    flag: String,
    typed: &'a str,
    timing: &'a BusTiming,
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
    /// The violations in the timing tables, if the verdict has not counted them.
    unchecked_violations: Option<String>,
    problems: Vec<ProblemSection>,
    has_route: bool,
    other_channels: usize,
    /// They are all that there is to see.
    shows_other_channels: bool,
    sections: Vec<Section<'a>>,
    keyboards: Vec<Keyboard>,
    timing_headings: &'a [&'a str],
    data: Data<'a>,
    style: &'a str,
    script: String,
}

/// Reads the capture again, for what the page shows of it.
pub fn write(path: &Path, subject: Subject, console: &Console) -> anyhow::Result<()> {
    let Subject {
        capture,
        plan,
        outcome,
        findings,
        criteria,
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
    let stopwatch = Stopwatch::new(grid.range(), &capture.header, &criteria.limits);
    let replay = Replay::new(capture, &buses, plan, console)?;
    let content = content::read(replay, &buses, &faults, grid, stopwatch)?;

    let header = &capture.header;
    let route = findings.route.as_ref();
    let data = Data::new(&content, &header.channels, &faults, findings);
    let expected = match &criteria.events {
        ExpectedEvents::Compare(path) | ExpectedEvents::Write(path) => Some(&**path),
        ExpectedEvents::None => None,
    };
    let shareable =
        Shareable::without_folders_of(expected.into_iter().chain([capture.name.as_ref()]));
    let notes = notes(&content, capture, outcome, findings);
    let sections = content.timings.iter().map(|timing| Section {
        name: printable(&timing.bus.name).into(),
        flag: timing.bus.flag(&header.channels),
        typed: &content.collector.buses[timing.bus.id].typed,
        timing,
    });
    let page = Page {
        title: shareable.text(&capture.name),
        subtitle: subtitle(&content, capture),
        notes: notes.iter().map(|note| shareable.text(note)).collect(),
        remarks: findings
            .has_compared
            .then(|| shareable.text(&findings.remarks.join("; "))),
        unchecked_violations: unchecked_violations(&content.timings, findings),
        problems: (findings.problems.iter())
            .map(|it| problem_section(it, &faults, grid, &shareable))
            .collect(),
        has_route: route.is_some_and(|route| !route.links.is_empty()),
        other_channels: data.others.len(),
        shows_other_channels: findings.problems.iter().any(|problem| {
            matches!(
                problem.kind,
                ProblemKind::NoTraffic | ProblemKind::UndecodedSignal
            )
        }),
        sections: sections.collect(),
        keyboards: keyboards(&content, &buses, criteria, route),
        timing_headings: &HEADINGS,
        data,
        style: include_str!("report.css"),
        script: SCRIPT.join("\n"),
    };
    let mut file = NewFile::create(path)?;
    page.write_into(&mut file)
        .with_context(|| cannot_write(path))?;
    file.commit()
}

/// Of an adapter only the input is drawn, with what became of each key.
fn keyboards(
    content: &Content,
    buses: &[&Bus],
    criteria: &Criteria,
    route: Option<&Route>,
) -> Vec<Keyboard> {
    let tally = &content.collector.tally;
    let mut charts = tally.charts(buses, criteria.keys.as_deref(), Some(content.grid.end));
    charts.retain(|chart| route.is_none_or(|route| route.input == chart.bus.id));
    let passages = route
        .map(|route| &route.passages)
        .filter(|_| criteria.bridge.is_some());
    charts
        .iter()
        .map(|it| Keyboard::new(it, passages))
        .collect()
}

fn unchecked_violations(timings: &[BusTiming], findings: &Findings) -> Option<String> {
    let mut faults = findings.problems.iter().flat_map(|it| &it.faults);
    let is_counted = faults.any(|fault| fault.kind == FaultKind::Timing);
    let count: u64 = timings.iter().map(BusTiming::violation_count).sum();
    (count > 0 && !is_counted).then(|| counted(count, "violation"))
}

/// `all_faults` are in the order in which they are numbered.
fn problem_section(
    problem: &Problem,
    all_faults: &[&Fault],
    grid: BlockGrid,
    shareable: &Shareable,
) -> ProblemSection {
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
    let details = problem.details.iter().map(|it| shareable.text(&it.text));
    let hint = |hint: &String| format!("hint: {}", shareable.text(hint));
    ProblemSection {
        summary: shareable.text(&problem.summary),
        faults: problem.faults.iter().map(row).collect(),
        details: details.collect::<Vec<_>>().join("\n"),
        hints: problem.hints.iter().map(hint).collect(),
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
    if let Some(time) = findings.unlisted_from() {
        let time = seconds(time, 6);
        notes.push(format!(
            "there are too many faults to list and mark; for the rest, use --from {time}s"
        ));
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
    notes
}
