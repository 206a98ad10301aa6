//! An ADB line is attentions, each with a short sync and nine pulses at an even pace. Nothing else
//! that is known looks like that, so a host alone is evidence enough.

use super::DATA;
use super::cells::{self, COMMAND_PULSES};
use super::timing::{ACCEPTED_SYNCS, LONGEST_ATTENTION, LONGEST_SRQ};
use crate::detect::{Finding, Search, Slot, Track};
use crate::model::{Direction, Span, Time};

/// A trial covers no more commands than this.
const MAX_COMMANDS: usize = 200;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    search
        .clocks(DATA)
        .filter_map(|(slot, track)| rate(search, slot, track))
        .collect()
}

/// Whether these edges, from a fall on, are an attention and a command.
fn is_command(edges: &[Time]) -> bool {
    let attention = edges[1] - edges[0];
    (LONGEST_SRQ..=LONGEST_ATTENTION).contains(&attention)
        && ACCEPTED_SYNCS.contains(&(edges[2] - edges[1]))
        && {
            let pulses = edges[2..].chunks(2).map(|it| Span::new(it[0], it[1]));
            cells::read_command(&pulses.collect::<Vec<_>>()).is_ok()
        }
}

fn rate(search: &Search, slot: Slot, track: &Track) -> Option<Finding> {
    let from_first_fall = track.edges.get(usize::from(!track.starts_high)..)?;
    let mut commands = from_first_fall
        .windows(2 + 2 * COMMAND_PULSES)
        .step_by(2)
        .filter(|edges| is_command(edges))
        .map(|edges| Span::new(edges[0], edges[edges.len() - 1]))
        .take(MAX_COMMANDS);
    let first = commands.next()?;
    let span = first.through(commands.last().unwrap_or(first));
    let trial = search.trial(&[Some(slot)], span);

    let (mut pulses, mut commands) = (0, 0);
    for (_, frame) in trial.frames() {
        pulses += frame.bytes.len() * 8 + 2;
        commands += usize::from(frame.dir == Direction::Host && frame.bytes.len() == 1);
    }
    // A single command will do only where the line did little else.
    let has_enough = commands > 1 || track.edges.len() <= 4 * pulses;
    // A device whose packets are all damaged leaves a third of the pulses in commands.
    let explains_line = pulses * 2 * 4 >= track.edges_within(span).len();
    Finding::new(&[Some(slot)], has_enough && explains_line, pulses as u64)
}
