//! A QuiQue link looks like SPI. What sets it apart is the host's clock of 8192 Hz, and packets
//! whose length and sum hold.

use std::cmp::Reverse;

use super::byte::is_host_period;
use super::timing::HOST_BIT;
use super::{CLOCK, SIN, SOUT};
use crate::detect::{Burst, Candidate, Confidence, Finding, Pace, Search, Track, Trial, percent};
use crate::model::{Line, Message, MessageName, Slot, Slots, Span, Time};

/// Every pair of so many data lines is tried.
const MAX_DATA_LINES: usize = 5;
const PULSES_IN_A_BYTE: u64 = 8;
/// The command, the reply's four bytes and the host's answer.
const BYTES_IN_A_POLL: u64 = 6;
/// A handshake's message has no bytes, and counts for one side's count.
const BYTES_IN_A_COUNT: u64 = 256;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    search.each_leader(CLOCK, links)
}

fn links(search: &Search, (clock_slot, clock): Candidate) -> Vec<Finding> {
    let (all, mut findings) = (clock.bursts(Pace::Even), Vec::new());
    let is_hosts = |burst: &&Burst| burst.pulses.is_multiple_of(8) && is_host_period(burst.period);
    let from_host: Vec<_> = all.iter().filter(is_hosts).collect();
    if from_host.len() < 2 || from_host.len() * 10 < all.len() {
        return findings;
    }
    let span = clock.trial_span(from_host[0].span.start);
    let bytes = clock.edges_within(span).len() as u64 / (2 * PULSES_IN_A_BYTE);
    let souts = moving_with(search, SOUT, clock, span).iter().map(Some);
    let souts = souts.chain(search.known(SOUT).is_none().then_some(None));
    for sin in moving_with(search, SIN, clock, span).iter().map(Some) {
        for sout in souts.clone().filter(|&sout| sout != sin) {
            let slots = [Some(clock_slot), sin, sout];
            findings.extend(rate(&slots, &search.trial(&slots, span), bytes));
        }
    }
    // The host's clock comes from a crystal, so it is right to within a percent. It rests high,
    // and pauses after each byte.
    let is_one_exact_byte = |burst: &&Burst| {
        burst.pulses as u64 == PULSES_IN_A_BYTE
            && (burst.period - HOST_BIT.nominal).abs() * 100 < HOST_BIT.nominal
            && clock.is_high_before(burst.span.end + HOST_BIT.nominal / 4)
    };
    if from_host.iter().all(is_one_exact_byte) {
        let slots = [Some(clock_slot), None, None];
        findings.push(Finding::new(&slots, Confidence::HostOnly, from_host.len()));
    }
    findings
}

/// The best candidates for `line` that mostly change near an edge of the clock.
fn moving_with(search: &Search, line: Line, clock: &Track, span: Span) -> Slots {
    let percent_within = |reach: Time, track: &Track| {
        let is_near = |&time: &Time| clock.count(time - reach, time + reach) > 0;
        percent(track.edges_within(span).iter(), is_near)
    };
    let mut fitting = search.followers(line, |data| {
        data.edges_within(span).len() < clock.edges_within(span).len()
            && !data.is_clock()
            && percent_within(HOST_BIT.nominal, data) > 50
    });
    // Where the clock hardly pauses, everything is near it. But data changes right at its edges.
    fitting.sort_by_cached_key(|(_, data)| Reverse(percent_within(HOST_BIT.nominal / 16, data)));
    fitting.iter().take(MAX_DATA_LINES).map(|it| it.0).collect()
}

/// `bytes` is how many bytes the clock's pulses would make.
fn rate(slots: &[Option<Slot>; 3], trial: &Trial, bytes: u64) -> Option<Finding> {
    let (tally, explained) = (trial.tally, explained_bytes(trial));
    let is_sure = tally.answers > 0 && tally.answers * 2 >= tally.errors && explained * 4 >= bytes;
    // A slot that carries the host's side without an error must beat having no probe on SOUT.
    let from_sout = slots[SOUT.0].map_or(0, |_| tally.answers);
    let strength = (explained + from_sout) * PULSES_IN_A_BYTE;
    let penalty = (tally.errors + tally.warnings) * 4;
    Finding::decoded(slots, is_sure, strength.saturating_sub(penalty))
}

/// About how many bytes belong to transactions that were understood.
fn explained_bytes(trial: &Trial) -> u64 {
    let length = |message: &Message| match message.name {
        MessageName::Handshake => BYTES_IN_A_COUNT,
        _ => message.bytes.len() as u64 + 1,
    };
    let proven = trial.tally.answers * BYTES_IN_A_POLL + trial.messages().map(length).sum::<u64>();
    // A handshake that failed is one error, and hundreds of bytes whose sender is known all the same.
    const MIN_BYTES_PER_ERROR: u64 = 32;
    let with_known_sender = trial.frames().filter(|it| it.1.fields.is_empty()).count() as u64;
    let are_many = with_known_sender > trial.tally.errors * MIN_BYTES_PER_ERROR;
    proven.max(if are_many { with_known_sender } else { 0 })
}
