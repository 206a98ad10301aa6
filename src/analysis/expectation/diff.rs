//! Turns diffs into a short table that shows the earliest differences, each with its context.

use std::ops::Range;

use keywire_decoders::{Action, Time};

use super::catalog::{Catalog, Entry};
use super::compare::{Diff, DiffEntry, Mismatch};
use super::fields;
use super::strictness::Strictness;
use crate::analysis::findings::{Detail, DiffMark, Fault, FaultKind, Problem, ProblemKind};
use crate::support::english::counted;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// Further differences are counted, but not shown.
const MAX_SHOWN_DIFFERENCES: usize = 5;
const MAX_ROWS_PER_DIFFERENCE: usize = 10;

/// A run of adjacent entries that differ. If it has the press of a key, the release belongs to it
/// too, wherever that comes, so that one lost key counts as one difference.
struct Difference<'a> {
    diff: &'a [DiffEntry<'a>],
    /// Where the run is in `diff`.
    run: Range<usize>,
    /// The indices in `diff` of the releases that come after the run.
    releases: Vec<usize>,
}

/// One row of the table. The default is the blank row between two differences.
#[derive(Clone, Default)]
struct Row {
    mark: Option<DiffMark>,
    cells: Vec<String>,
}

impl DiffEntry<'_> {
    fn entry(&self) -> &Entry {
        match self {
            DiffEntry::Same(entry)
            | DiffEntry::Missing(entry)
            | DiffEntry::Unexpected(entry)
            | DiffEntry::Changed(entry, _) => entry,
        }
    }

    fn mark(&self) -> Option<DiffMark> {
        match self {
            DiffEntry::Same(_) => None,
            DiffEntry::Missing(_) => Some(DiffMark::Missing),
            DiffEntry::Unexpected(_) => Some(DiffMark::Unexpected),
            DiffEntry::Changed { .. } => Some(DiffMark::Changed),
        }
    }

    /// The event's time in the capture. A missing event has none, since its `t_ns` belongs to
    /// another recording.
    fn time(&self) -> Option<Time> {
        match self {
            DiffEntry::Missing(_) => None,
            _ => self.entry().time,
        }
    }

    /// Whether this releases the key of `press`, and differs in the same way.
    fn is_release_of(&self, press: &DiffEntry, catalog: &Catalog) -> bool {
        let action = |entry: &DiffEntry| catalog[entry.entry()].key_action();
        self.mark() == press.mark()
            && matches!((action(self), action(press)),
                (Some((Action::Up, key)), Some((Action::Down, pressed))) if key == pressed)
    }

    fn row(&self, strictness: &Strictness, catalog: &Catalog) -> Row {
        let (mark, record) = (self.mark(), catalog[self.entry()].record());
        let sign = mark.map_or(" ", DiffMark::sign);
        let time = self.time().map(|time| seconds(time, 6));
        let mut cells = vec![sign.into(), time.unwrap_or_default()];
        cells.extend(record.cells());
        cells.push(match *self {
            DiffEntry::Same(_) => String::new(),
            DiffEntry::Missing(entry) => format!("missing (line {})", entry.line),
            DiffEntry::Unexpected(_)
                if record.action() == Some(Action::Repeat) && !strictness.repeats =>
            {
                "not expected, and too soon for an auto-repeat".into()
            }
            DiffEntry::Unexpected(_) => "not expected".into(),
            DiffEntry::Changed(_, Mismatch::Fields { expected, leeway }) => {
                fields::mismatch(&catalog[expected].record(), &record, leeway).unwrap_or_default()
            }
            DiffEntry::Changed(_, Mismatch::Time { error }) => {
                let direction = if error < Time::ZERO { "early" } else { "late" };
                let tolerance = strictness.tolerance.unwrap_or_default();
                format!(
                    "{} {direction}, with a tolerance of {tolerance}",
                    error.abs()
                )
            }
            DiffEntry::Changed(_, Mismatch::NeverReleased) => "never released".into(),
            DiffEntry::Changed(_, Mismatch::OtherModifiers) => {
                "pressed with other modifiers".into()
            }
        });
        Row { mark, cells }
    }
}

impl Difference<'_> {
    /// When it happened. If all of its events are missing, this is the time of the event before.
    fn time(&self) -> Option<Time> {
        let own = &self.diff[self.run.clone()];
        let earlier = self.diff[..self.run.start].iter().rev();
        own.iter().chain(earlier).find_map(DiffEntry::time)
    }

    /// Only the end of the run is searched, which keeps a long diff from taking quadratic time.
    fn has_press_for(&self, release: &DiffEntry, catalog: &Catalog) -> bool {
        self.diff[self.run.clone()]
            .iter()
            .rev()
            .take(MAX_ROWS_PER_DIFFERENCE)
            .any(|press| release.is_release_of(press, catalog))
    }

    /// Names the first entries of each kind in the run. Where events are only missing, the scene is
    /// the pause between their neighbours.
    fn fault(&self, strictness: &Strictness, catalog: &Catalog) -> Fault {
        const MAX_NAMED: usize = 4;
        let (own, mut parts) = (&self.diff[self.run.clone()], Vec::new());
        for (mark, heading) in [
            (DiffMark::Missing, "missing"),
            (DiffMark::Unexpected, "not expected"),
            (DiffMark::Changed, "changed"),
        ] {
            let in_words = |entry: &DiffEntry| {
                // The first two cells are the sign and the time, and the last says what is wrong.
                let mut cells = entry.row(strictness, catalog).cells.split_off(2);
                let complaint = cells.pop().filter(|_| mark == DiffMark::Changed);
                cells.extend(complaint.map(|complaint| format!("({complaint})")));
                cells.retain(|cell| !cell.is_empty());
                cells.join(" ")
            };
            let mut entries = own.iter().filter(|entry| entry.mark() == Some(mark));
            let mut named: Vec<String> = entries.by_ref().take(MAX_NAMED).map(in_words).collect();
            let others = entries.count();
            named.extend((others > 0).then(|| format!("and {others} more")));
            parts.extend((!named.is_empty()).then(|| format!("{heading}: {}", named.join(", "))));
        }
        let next = || self.diff.get(self.run.end)?.time();
        let time = self.time().or_else(next).unwrap_or(Time::MIN);
        let end = own.iter().rev().find_map(DiffEntry::time).or_else(next);
        Fault {
            scene: time..=end.unwrap_or(time),
            ..Fault::at(time, FaultKind::Differs, parts.join("; "))
        }
    }

    /// The run with one entry of context on each side, and then the later releases.
    fn rows(&self, strictness: &Strictness, catalog: &Catalog) -> Vec<Row> {
        let with_context =
            self.run.start.saturating_sub(1)..(self.run.end + 1).min(self.diff.len());
        let mut indices: Vec<usize> = with_context.clone().collect();
        let releases = self.releases.iter();
        indices.extend(releases.filter(|index| !with_context.contains(index)));
        let mut rows: Vec<Row> = indices
            .iter()
            .take(MAX_ROWS_PER_DIFFERENCE)
            .map(|&index| self.diff[index].row(strictness, catalog))
            .collect();
        if indices.len() > rows.len() {
            rows.push(Row {
                mark: None,
                cells: vec![String::new(), "...".into()],
            });
        }
        rows
    }
}

fn differences<'a>(diff: &'a [DiffEntry], catalog: &Catalog) -> Vec<Difference<'a>> {
    let mut differences: Vec<Difference> = Vec::new();
    for (index, entry) in diff.iter().enumerate() {
        if matches!(entry, DiffEntry::Same(_)) {
            continue;
        }
        match differences.last_mut() {
            Some(last) if last.run.end == index => last.run.end += 1,
            Some(last) if last.has_press_for(entry, catalog) => last.releases.push(index),
            _ => differences.push(Difference {
                diff,
                run: index..index + 1,
                releases: Vec::new(),
            }),
        }
    }
    differences
}

/// A problem that shows the differences from the file of this `name`, if there are any.
pub(super) fn describe(
    diffs: &[Diff],
    name: &str,
    strictness: &Strictness,
    catalog: &Catalog,
) -> Option<Problem> {
    let mut all: Vec<Difference> = diffs
        .iter()
        .flat_map(|diff| differences(diff, catalog))
        .collect();
    if all.is_empty() {
        return None;
    }
    all.sort_by_cached_key(Difference::time);
    let shown: Vec<Vec<Row>> = all
        .iter()
        .take(MAX_SHOWN_DIFFERENCES)
        .map(|difference| difference.rows(strictness, catalog))
        .collect();
    let rows = shown.join(&Row::default());
    let cells: Vec<Vec<String>> = rows.iter().map(|row| row.cells.clone()).collect();
    let mut details: Vec<Detail> = table::lines(&cells, &[Align::Left, Align::Right])
        .into_iter()
        .zip(rows)
        .map(|(text, Row { mark, .. })| Detail { text, mark })
        .collect();
    if all.len() > shown.len() {
        let hidden = all.len() - shown.len();
        details.push(Detail::plain(format!("and {hidden} more")));
    }
    let count = counted(all.len(), "difference");
    let summary = format!("{count} from {name}");
    let faults = all.iter().map(|it| it.fault(strictness, catalog));
    Some(
        Problem {
            details,
            ..Problem::new(ProblemKind::Events, summary, [])
        }
        .with_faults(faults),
    )
}
