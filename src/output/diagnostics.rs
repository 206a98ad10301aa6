//! Prints what a session says beside its events: notes, progress and hints.

use crate::session::{Listener, Note, Outcome};
use crate::support::console::Console;
use crate::support::progress::Progress;

impl Listener for Console {
    fn note(&self, note: &Note) {
        match note {
            Note::EarlyHint(..) => self.hint(note),
            _ => Console::note(self, note),
        }
    }

    fn progress(&self, task: &'static str, progress: &Progress) {
        self.show_progress_of(task, progress);
    }

    fn reading_ended(&self) {
        self.hide_progress();
    }
}

/// Gives the hints, and fails if the capture was damaged or had no traffic.
pub fn conclude(outcome: Outcome, console: &Console) -> anyhow::Result<()> {
    outcome
        .diagnosis
        .hints
        .iter()
        .for_each(|hint| console.hint(hint));
    let no_traffic = outcome.diagnosis.no_traffic.map(Into::into);
    outcome.extent.damage.or(no_traffic).map_or(Ok(()), Err)
}
