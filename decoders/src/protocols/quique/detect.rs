//! A QuiQue link looks like SPI. What sets it apart is the host's 8192 Hz, and packets whose
//! length and sum hold.

use super::byte::is_host_period;
use super::timing::HOST_BIT;
use super::{CLOCK, SIN, SOUT};
use crate::detect::{Finding, Pace, Search, Track, Trial, sample};
use crate::model::{EventKind, Line, MessageName, Span};

/// Every pair of these is tried.
const MOST_DATA_LINES: usize = 5;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (clock_line, clock) in search.candidates(CLOCK) {
        let mut bursts = clock.bursts(HOST_BIT.nominal * 3, Pace::Even);
        let all = bursts.len();
        bursts.retain(|burst| burst.pulses.is_multiple_of(8) && is_host_period(burst.period));
        if bursts.len() < 2 || bursts.len() * 10 < all {
            continue;
        }
        let span = clock.trial_span(bursts[0].span.start);
        let bytes = clock.edges_within(span).len() as u64 / 16;
        let mut souts: Vec<_> = moving_with(search, SOUT, clock_line, clock, span)
            .into_iter()
            .map(Some)
            .collect();
        souts.extend((!search.is_known(SOUT)).then_some(None));
        for sin in moving_with(search, SIN, clock_line, clock, span) {
            for &sout in souts.iter().filter(|&&sout| sout != Some(sin)) {
                let lines = [Some(clock_line), Some(sin), sout];
                findings.extend(rate(&lines, &search.trial(&lines, span), bytes));
            }
        }
        if bursts
            .iter()
            .all(|burst| (burst.period - HOST_BIT.nominal).abs() * 100 < HOST_BIT.nominal)
        {
            findings.push(Finding::host_only(
                &[Some(clock_line), None, None],
                bursts.len(),
            ));
        }
    }
    findings
}

/// The candidates for `role` that mostly change near an edge of the clock.
fn moving_with(
    search: &Search,
    role: Line,
    clock_line: usize,
    clock: &Track,
    span: Span,
) -> Vec<usize> {
    let fits = |track: &Track| {
        let edges = track.edges_within(span);
        let is_near = |time: &&_| {
            !clock
                .edges_within(Span::new(
                    **time - HOST_BIT.nominal,
                    **time + HOST_BIT.nominal,
                ))
                .is_empty()
        };
        (1..=clock.edges_within(span).len()).contains(&edges.len())
            && sample(edges.iter()).filter(is_near).count() * 2 > sample(edges.iter()).count()
    };
    let lines = search
        .candidates(role)
        .filter(|&(line, track)| line != clock_line && (search.is_known(role) || fits(track)));
    lines.map(|(line, _)| line).take(MOST_DATA_LINES).collect()
}

fn rate(lines: &[Option<usize>; 3], trial: &Trial, bytes: u64) -> Option<Finding> {
    let carried = |kind: &EventKind| match kind {
        EventKind::Message(message) if message.name == MessageName::Handshake => 256,
        EventKind::Message(message) => message.bytes.len() as u64 + 1,
        _ => 0,
    };
    let tally = trial.tally;
    let explained = tally.answers * 6
        + trial
            .events
            .iter()
            .map(|event| carried(&event.kind))
            .sum::<u64>();
    // A handshake that failed is one error, and hundreds of bytes that were understood.
    let understood = trial
        .frames()
        .filter(|(_, frame)| frame.fields.is_empty())
        .count() as u64;
    let explained = if understood > tally.errors * 32 {
        explained.max(understood)
    } else {
        explained
    };
    let is_sure = tally.answers > 0 && tally.answers * 2 >= tally.errors && explained * 4 >= bytes;
    // A line that carries the host's side without a fault is more than no line at all.
    let strength = explained * 8
        + if lines[SOUT.0].is_some() {
            tally.answers * 8
        } else {
            0
        };
    Finding::new(
        lines,
        is_sure,
        strength.saturating_sub((tally.errors + tally.warnings) * 4),
    )
}
