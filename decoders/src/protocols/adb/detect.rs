//! An ADB line is attentions, each with a short sync and nine pulses at an even pace. Nothing else
//! that is known looks like that, so a host alone is evidence enough.

use super::DATA;
use super::cells::{self, COMMAND_PULSES};
use super::command::{Command, Operation};
use super::timing::{ACCEPTED_SYNCS, LONGEST_ATTENTION, LONGEST_SRQ};
use crate::detect::{Candidate, Finding, Search, Share};
use crate::model::{Direction, Frame, Span, Time};

/// A trial covers no more commands than this.
const MAX_COMMANDS: usize = 200;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    // A poll is so short that a line of nothing but polls shows no pace, so every line is looked at.
    let lines = search.followers(DATA, |_| true).into_iter();
    lines.filter_map(|line| rate(search, line)).collect()
}

/// Whether these edges, from a fall on, are an attention and a command.
fn is_command(edges: &[Time]) -> bool {
    let pulses = edges[2..].chunks(2).map(|it| Span::new(it[0], it[1]));
    (LONGEST_SRQ..=LONGEST_ATTENTION).contains(&(edges[1] - edges[0]))
        && ACCEPTED_SYNCS.contains(&(edges[2] - edges[1]))
        && cells::read_command(&pulses.collect::<Vec<_>>()).is_ok()
}

fn rate(search: &Search, (slot, track): Candidate) -> Option<Finding> {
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

    let frames = || trial.frames().map(|(_, frame)| frame);
    let pulses: usize = frames().map(|frame| frame.bytes.len() * 8 + 2).sum();
    // A device whose packets are all damaged spoils what follows each Talk. But no other command is
    // followed by pulses that fit nothing, as the start pulse of a humidity sensor is.
    let is_talk = |byte: u8| matches!(Command(byte).operation(), Operation::Talk(_));
    let counts = |&byte: &u8| trial.damage() < Share::Overwhelming || is_talk(byte);
    let from_host = frames().filter(|frame| frame.dir == Direction::Host);
    let is_counted = |frame: &&Frame| matches!(&frame.bytes[..], [only] if counts(only));
    let commands = from_host.filter(is_counted).count();
    // A single command will do only where the line did little else.
    let has_enough = commands > usize::from(track.edges.len() > 4 * pulses);
    // Such a device leaves a third of the pulses in commands.
    let explains_line = pulses * 2 * 4 >= track.edges_within(span).len();
    Finding::decoded(&[Some(slot)], has_enough && explains_line, pulses as u64)
}
