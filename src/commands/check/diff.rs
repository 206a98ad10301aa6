//! Differences as a few aligned lines, the first difference first.

use std::ops::Range;

use keywire_decoders::{Event, EventKind, Severity, Time};

use super::compare::Line;
use super::findings::{Findings, Problem};
use crate::output::event_file::{EventFile, Record};
use crate::output::json::JsonEvent;
use crate::output::text::hex;
use crate::support::english::counted;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

const MOST_DIFFERENCES: usize = 5;
const MOST_LINES: usize = 10;

/// Neighbouring lines that differ, with the releases of their keys wherever those came.
struct Difference<'a> {
    lane: &'a [Line],
    lines: Range<usize>,
    releases: Vec<usize>,
}

impl Line {
    fn record(&self) -> &Record {
        let (Line::Same(record)
        | Line::Missing(record)
        | Line::Unexpected(record)
        | Line::Changed(record, _)) = self;
        record
    }

    /// On the capture's axis, which a missing event is not.
    fn time(&self) -> Option<Time> {
        self.record()
            .t_ns()
            .filter(|_| !matches!(self, Line::Missing(_)))
            .map(Time::ns)
    }

    fn is_release_of(&self, press: &Line) -> bool {
        let is = |line: &Line, action| line.record().text("action") == Some(action);
        std::mem::discriminant(self) == std::mem::discriminant(press)
            && is(self, "up")
            && is(press, "down")
            && self.record().key() == press.record().key()
    }

    fn cells(&self) -> Vec<String> {
        let record = self.record();
        let text = |field| record.text(field).unwrap_or_default().to_owned();
        let (verb, subject, detail) = match record.kind() {
            "key" => (
                text("action"),
                text("key"),
                record
                    .text("text")
                    .map(|text| format!("\"{text}\""))
                    .unwrap_or_default(),
            ),
            "frame" => (
                text("dir"),
                "frame".into(),
                hex(&record.bytes().unwrap_or_default()),
            ),
            "error" => (
                record.text("severity").unwrap_or("error").into(),
                text("code"),
                text("message"),
            ),
            _ => (
                text("dir"),
                text("name"),
                record
                    .fields
                    .get("fields")
                    .map(ToString::to_string)
                    .unwrap_or_default(),
            ),
        };
        let (sign, remark) = match self {
            Line::Same(_) => (" ", String::new()),
            Line::Missing(record) => ("-", format!("missing (line {})", record.line)),
            Line::Unexpected(_) => ("+", "not expected".into()),
            Line::Changed(_, mismatch) => ("~", mismatch.clone()),
        };
        vec![
            sign.into(),
            self.time().map(|time| seconds(time, 6)).unwrap_or_default(),
            text("bus"),
            verb,
            subject,
            detail,
            remark,
        ]
    }
}

impl Difference<'_> {
    fn time(&self) -> Option<Time> {
        let before = || {
            self.lane[..self.lines.start]
                .iter()
                .rev()
                .find_map(Line::time)
        };
        self.lane[self.lines.clone()]
            .iter()
            .find_map(Line::time)
            .or_else(before)
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let shown = self.lines.start.saturating_sub(1)..(self.lines.end + 1).min(self.lane.len());
        let indices: Vec<usize> = shown
            .clone()
            .chain(
                self.releases
                    .iter()
                    .copied()
                    .filter(|index| !shown.contains(index)),
            )
            .collect();
        let mut rows: Vec<_> = indices
            .iter()
            .take(MOST_LINES)
            .map(|&index| self.lane[index].cells())
            .collect();
        rows.extend((indices.len() > MOST_LINES).then(|| vec![String::new(), "...".into()]));
        rows
    }
}

fn differences(lane: &[Line]) -> Vec<Difference<'_>> {
    let mut differences: Vec<Difference> = Vec::new();
    for (index, line) in lane
        .iter()
        .enumerate()
        .filter(|(_, line)| !matches!(line, Line::Same(_)))
    {
        match differences.last_mut() {
            Some(last) if last.lines.end == index => last.lines.end += 1,
            Some(last)
                if lane[last.lines.clone()]
                    .iter()
                    .rev()
                    .take(MOST_LINES)
                    .any(|press| line.is_release_of(press)) =>
            {
                last.releases.push(index);
            }
            _ => differences.push(Difference {
                lane,
                lines: index..index + 1,
                releases: Vec::new(),
            }),
        }
    }
    differences
}

pub(super) fn describe(expected: &EventFile, lanes: &[Vec<Line>], findings: &mut Findings) {
    let mut all: Vec<Difference> = lanes.iter().flat_map(|lane| differences(lane)).collect();
    if all.is_empty() {
        let count = lanes.iter().map(Vec::len).sum::<usize>();
        return findings
            .remarks
            .push(format!("{} as expected", counted(count, "event")));
    }
    all.sort_by_key(Difference::time);
    let rows = all
        .iter()
        .take(MOST_DIFFERENCES)
        .map(Difference::rows)
        .collect::<Vec<_>>()
        .join(&Vec::new());
    let mut details = table::lines(&rows, &[Align::Left, Align::Right]);
    details.extend(
        all.len()
            .checked_sub(MOST_DIFFERENCES)
            .filter(|&more| more > 0)
            .map(|more| format!("and {more} more")),
    );
    findings.problems.push(Problem {
        summary: format!(
            "{} from {}",
            counted(all.len(), "difference"),
            expected.name
        ),
        details,
    });
}

pub(super) fn is_error(event: &Event) -> bool {
    matches!(&event.kind, EventKind::Error(error) if error.severity == Severity::Error)
}

/// For a check with no file that could expect an error.
pub(super) fn unexpected_errors(events: &[JsonEvent]) -> Option<Problem> {
    let errors = || events.iter().filter(|event| is_error(event.event));
    let rows: Vec<_> = errors()
        .take(MOST_DIFFERENCES)
        .map(|event| Line::Same(event.into()).cells()[1..].to_vec())
        .collect();
    let summary = counted(errors().count(), "unexpected error");
    (!rows.is_empty()).then(|| Problem {
        summary,
        details: table::lines(&rows, &[Align::Right]),
    })
}
