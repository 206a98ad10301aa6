//! Finds pairs of lines that move against each other, and lets the CRCs say whether they are USB.

use super::lines::{D_MINUS, D_PLUS};
use super::timing::Speed;
use crate::detect::{Candidate, Confidence, Finding, Search, Signal, Track, percent, sample};
use crate::model::{Span, Time};

/// The two lines cross within one sample of each other, at the lowest rate that is any use.
const MAX_SKEW: Time = Time::ns(350);
/// A token has about so many edges on each line.
const EDGES_IN_A_PACKET: usize = 16;
/// One packet could be chance.
const MIN_PACKETS: u64 = 2;
/// Fast random data makes a few short packets by chance, so the intact ones must account for a fair
/// part of all edges, or else be many.
const MAX_EDGES_PER_INTACT_PACKET: u64 = 192;
const MANY_PACKETS: u64 = 50;
/// Where no packet is intact, it takes this many.
const MIN_DAMAGED_PACKETS: u64 = 4;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let [pluses, minuses] = [D_PLUS, D_MINUS].map(|line| search.fitting(line, has_short_pulses));
    let is_named = search.known(D_PLUS).or(search.known(D_MINUS)).is_some();
    let mut findings = Vec::new();
    for &plus in &pluses {
        // Unless the user has named a line, one trial of a pair shows which way round it is.
        for &minus in minuses.iter().filter(|minus| is_named || plus.0 < minus.0) {
            if are_opposed(plus.1, minus.1) {
                findings.extend(try_pair(search, plus, minus, is_named));
            }
        }
    }
    findings
}

fn has_short_pulses(signal: &Signal) -> bool {
    let is_short = |&width: &Time| width < Speed::Low.longest_run();
    let pulses = sample(signal.widths()).filter(is_short).count();
    signal.edges.len() >= EDGES_IN_A_PACKET && pulses >= EDGES_IN_A_PACKET / 2
}

/// Whether most edges of the quieter line have one of the other line beside them, the other way.
/// Keep-alives and EOPs move only one line.
fn are_opposed(one: &Track, other: &Track) -> bool {
    let mut pair = [one, other];
    pair.sort_by_key(|track| track.edges.len());
    let [quiet, busy] = pair;
    let is_opposed = |(index, &edge): (usize, &Time)| {
        let is_fall = quiet.starts_high == index.is_multiple_of(2);
        let opposite = busy.edges_to(is_fall, edge - MAX_SKEW).next();
        opposite.is_some_and(|at| at <= edge + MAX_SKEW)
    };
    percent(quiet.edges.iter().enumerate(), is_opposed) > 50
}

/// Whether `other` has the opposite level before three in four of the edges of `one`. Only skew and
/// EOPs make the two lines equal.
fn is_nearly_inverse(one: &Track, other: &Track) -> bool {
    let differs = |&at: &Time| one.is_high_before(at) != other.is_high_before(at);
    percent(one.edges.iter(), differs) >= 75
}

fn try_pair(search: &Search, plus: Candidate, minus: Candidate, is_named: bool) -> Option<Finding> {
    let (mut slots, plus, minus) = ([Some(plus.0), Some(minus.0)], plus.1, minus.1);
    let start = *plus.edges.first().min(minus.edges.first())?;
    let end = plus.trial_span(start).end.min(minus.trial_span(start).end);
    let tally = search.trial(&slots, Span::new(start, end)).tally;
    let (intact, packets) = (
        tally.intact_packets,
        tally.intact_packets + tally.damaged_packets,
    );
    // Keep-alives move only one line.
    let edges = plus.count(start, end).min(minus.count(start, end)) as u64;
    let has_shape = is_nearly_inverse(plus, minus) && is_nearly_inverse(minus, plus);
    let is_beyond_chance =
        has_shape || intact * MAX_EDGES_PER_INTACT_PACKET >= edges || intact >= MANY_PACKETS;
    // A faulty sender may damage every packet. Their SYNCs and PIDs still show what they are.
    let is_damaged_usb =
        has_shape && packets >= MIN_DAMAGED_PACKETS.max(edges / MAX_EDGES_PER_INTACT_PACKET);
    if !(intact >= MIN_PACKETS && is_beyond_chance || is_damaged_usb) {
        return has_shape.then(|| Finding::new(&slots, Confidence::ShapeOnly, plus.edges.len()));
    }
    // D+ idles high on a full-speed link, even around its low-speed packets.
    let is_full_speed = match tally.min_rate_hz {
        0 => percent(plus.widths(), |width| width < Speed::Low.bits(1) / 2) > 25,
        shown => shown == Speed::Full.min_rate_hz(),
    };
    let is_pause = |pulse: &Span| pulse.length() > Speed::Low.longest_run();
    let pauses = |line: &Track| line.pulses(true).filter(is_pause).count();
    let idles_high = (pauses(plus), plus.starts_high) > (pauses(minus), minus.starts_high);
    if !is_named && is_full_speed != idles_high {
        slots.reverse();
    }
    Finding::decoded(&slots, true, packets * EDGES_IN_A_PACKET as u64)
}
