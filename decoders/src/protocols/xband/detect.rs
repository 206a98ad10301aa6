//! An XBand bus shows the ID on two lines after each fall of a third. The ID also tells DATA0 from
//! DATA1, and the count must match the clocks.

use super::timing::{PAUSE, STALL};
use super::transaction::ID;
use super::{CLOCK, DATA0, DATA1, IOBIT, LATCH, pad};
use crate::detect::{Finding, Search, Track, sample};
use crate::model::{Line, Span, Time};

/// No keyboard follows a faster clock.
const SHORTEST_PERIOD: Time = Time::us(2);

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (clock_line, clock) in search.candidates(CLOCK) {
        let latch = search.candidates(LATCH).find(|&(line, latch)| {
            line != clock_line && (search.is_known(LATCH) || opens_pad_reads(latch, clock))
        });
        for (iobit_line, iobit) in search
            .candidates(IOBIT)
            .filter(|&(line, _)| line != clock_line)
        {
            let openings: Vec<_> = sample(iobit.edges_to(false, Time::MIN))
                .map(|fall| read_id(search, clock, fall))
                .collect();
            // The all-releases flag makes IOBIT fall twice in a transaction.
            let carriers = |role: Line, bit: usize| {
                let count = |line| {
                    openings
                        .iter()
                        .flatten()
                        .filter(|(_, lines)| Line(line).is_high(lines[bit]))
                        .count()
                };
                let is_free = |line| line != clock_line && line != iobit_line;
                let lines = search.candidates(role).map(|(line, _)| line);
                lines
                    .filter(|&line| is_free(line) && count(line) * 5 >= openings.len().max(1))
                    .collect::<Vec<_>>()
            };
            let Some(&(start, _)) = openings.iter().flatten().next() else {
                continue;
            };
            let span = clock.trial_span(start);
            for data0 in carriers(DATA0, 0) {
                for data1 in carriers(DATA1, 1)
                    .into_iter()
                    .filter(|&data1| data1 != data0)
                {
                    let mut lines = [clock_line, data0, data1, iobit_line, 0].map(Some);
                    lines[LATCH.0] = latch
                        .map(|(line, _)| line)
                        .filter(|&line| !lines[..LATCH.0].contains(&Some(line)));
                    findings.extend(rate(search, &lines, span, clock, iobit));
                }
            }
        }
        if let Some((latch_line, latch)) =
            latch.filter(|(_, latch)| latch.edges.len() >= 6 && opens_pad_reads(latch, clock))
        {
            findings.push(Finding::host_only(
                &[Some(clock_line), None, None, None, Some(latch_line)],
                latch.edges.len(),
            ));
        }
    }
    findings
}

/// The lines that show DATA0's part of the ID after IOBIT falls at `fall`, and those that show DATA1's.
fn read_id(search: &Search, clock: &Track, fall: Time) -> Option<(Time, [u64; 2])> {
    let rises: Vec<Time> = clock.edges_to(true, fall).take(ID.len()).collect();
    let is_paced = rises
        .windows(2)
        .all(|pair| (SHORTEST_PERIOD..PAUSE).contains(&(pair[1] - pair[0])));
    if rises.len() < ID.len() || rises[0] - fall > STALL || !is_paced {
        return None;
    }
    let showing = |id: &[u8], bit: usize| {
        let agreeing = |(dibit, &rise): (&u8, &Time)| {
            search.levels_before(rise) ^ if dibit >> bit & 1 == 0 { u64::MAX } else { 0 }
        };
        id.iter()
            .zip(&rises)
            .map(agreeing)
            .fold(u64::MAX, |all, lines| all & lines)
    };
    Some((
        fall,
        [0, 1].map(|bit| showing(&ID, bit) | showing(&ID[1..], bit)),
    ))
}

fn rate(
    search: &Search,
    lines: &[Option<usize>],
    span: Span,
    clock: &Track,
    iobit: &Track,
) -> Option<Finding> {
    let trial = search.trial(lines, span);
    let stops_in_time = |frame: &Span| {
        let mut rises = clock
            .edges_to(true, frame.start)
            .take_while(|&rise| rise <= frame.end);
        let period = rises.next().map_or(Time::ZERO, |first| {
            (frame.end - first) / (rises.count().max(1) as i64)
        });
        let next = clock
            .edges_to(true, frame.end + Time::ns(1))
            .next()
            .unwrap_or(Time::MAX);
        (next - frame.end) * 10 > period * 14 && iobit.edges_within(*frame).len() <= 4
    };
    let fitting = trial
        .frames()
        .map(|(span, _)| span)
        .filter(stops_in_time)
        .count() as u64;
    let (tally, sound) = (trial.tally, fitting.min(trial.tally.answers));
    let is_sure = (sound > 1 || (tally.keys > trial.unknown_keys() && iobit.edges.len() <= 4))
        && sound * 2 >= tally.frames
        && sound >= tally.errors;
    Finding::new(
        lines,
        is_sure && sound * 4 > tally.pad_answers,
        sound * 6 + tally.keys - trial.unknown_keys(),
    )
}

/// Whether enough high pulses of `latch` are short, and followed by a pad's sixteen clocks.
fn opens_pad_reads(latch: &Track, clock: &Track) -> bool {
    let opens = |pulse: &Span| {
        let falls: Vec<Time> = clock
            .edges_to(false, pulse.start)
            .take(pad::CLOCKS)
            .collect();
        let read = Span::new(
            pulse.end + Time::ns(1),
            falls.last().copied().unwrap_or(pulse.end),
        );
        let is_paced = [pulse.end]
            .iter()
            .chain(&falls)
            .zip(&falls)
            .all(|(&before, &fall)| (Time::ZERO..PAUSE).contains(&(fall - before)));
        let lead_in = Span::new(pulse.start - Time::us(10), pulse.end);
        pulse.length() < PAUSE
            && falls.len() == pad::CLOCKS
            && is_paced
            && latch.edges_within(read).is_empty()
            && clock.edges_within(lead_in).is_empty()
    };
    sample(latch.pulses(true)).filter(opens).count() * 5 > sample(latch.pulses(true)).count()
}
