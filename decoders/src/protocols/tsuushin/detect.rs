//! A Tsuushin bus is a CLR pulse inside a SEL pulse, and then 02 on four lines.
//!
//! That 02 gives D1 away. D3 shows only once a key on bit 4 or 6 is down, since its own bit 7 never
//! is, and nothing but an unused place in the matrix tells D0 from D2.

use super::keymap::MATRIX;
use super::sorter::flaw;
use super::timing::STALL;
use super::{CLR, DATA, SEL};
use crate::detect::{Finding, Search, Track, sample};
use crate::model::{Key, Line, Span, Time};

const LONGEST_PHASE: Time = Time::us(200);
const ORDERS: [[usize; 3]; 6] = [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [1, 2, 0],
    [2, 0, 1],
    [2, 1, 0],
];

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (clr_line, clr) in search.candidates(CLR) {
        let clears: Vec<Span> = sample(clr.pulses(true)).collect();
        for (sel_line, sel) in search.candidates(SEL).filter(|&(line, _)| line != clr_line) {
            let scans: Vec<_> = clears
                .iter()
                .filter_map(|&clear| first_nibbles(search, sel, clr, clear))
                .collect();
            if scans.is_empty() || scans.len() * 3 < clears.len() {
                continue;
            }
            // The keystroke that settles the order may come late, so all of the scene is decoded.
            let span = Span::new(clr.edges[0], Time::MAX);
            findings.extend(rate(
                search,
                [sel_line, clr_line],
                &data_orders(search, &scans, [sel_line, clr_line], sel),
                span,
            ));
            if scans.len() >= 3
                && clears
                    .windows(2)
                    .any(|pair| pair[1].start - pair[0].start > STALL)
            {
                findings.push(Finding::host_only(
                    &[Some(sel_line), Some(clr_line), None, None, None, None],
                    scans.len(),
                ));
            }
        }
    }
    findings
}

/// Decodes the first order, and reads its scans in each of the others.
fn rate(
    search: &Search,
    [sel, clr]: [usize; 2],
    orders: &[[usize; 4]],
    span: Span,
) -> Vec<Finding> {
    let Some(tried) = orders.first() else {
        return Vec::new();
    };
    let lines = |data: &[usize; 4]| [sel, clr, data[0], data[1], data[2], data[3]].map(Some);
    let trial = search.trial(&lines(tried), span);
    let rate = |order: &[usize; 4]| {
        let sources = order.map(|line| tried.iter().position(|&known| known == line).unwrap_or(0));
        let reorder = |byte: u8| {
            (0..4).fold(0, |sorted, bit| {
                sorted | (byte >> sources[bit] & 0x11) << bit
            })
        };
        let (mut sound, mut strength, mut may_forgive) = (0, 0, true);
        for (_, frame) in trial.frames() {
            let slots: Vec<u8> = frame.bytes.iter().copied().map(reorder).collect();
            if slots.len() > 1 && flaw(&slots).is_none() {
                sound += 1;
                let places = slots[1..].iter().zip(MATRIX).flat_map(|(&byte, keys)| {
                    (0..).zip(keys).filter(move |(bit, _)| byte >> bit & 1 == 0)
                });
                strength += slots
                    .len()
                    .saturating_sub(places.filter(|&(_, key)| key == Key::Unknown).count())
                    as u64;
            } else if slots.len() > 1 && std::mem::take(&mut may_forgive) {
                // One bad scan may be a flipped bit, which another order would turn into a key.
                strength += slots.len() as u64;
            }
        }
        let is_sure = sound * 4 > trial.tally.frames
            && (sound * 3 > trial.tally.frames * 2 || trial.tally.answers > trial.tally.errors);
        Finding::new(&lines(order), is_sure, if sound > 0 { strength } else { 0 })
    };
    orders.iter().filter_map(rate).collect()
}

/// All lines at the first three nibbles after `clear`, if it opens a scan.
fn first_nibbles(search: &Search, sel: &Track, clr: &Track, clear: Span) -> Option<[u64; 3]> {
    let after = Span::new(clear.end + Time::ns(1), clear.end + LONGEST_PHASE * 3);
    let &[first, second, third, ..] = sel.edges_within(after) else {
        return None;
    };
    let is_inside_sel = sel.is_high_before(clear.end)
        && sel
            .edges_within(Span::new(clear.start + Time::ns(1), clear.end))
            .is_empty();
    let is_alone = clr.edges_within(Span::new(after.start, third)).is_empty();
    (clear.length() < LONGEST_PHASE && is_inside_sel && is_alone && third - second >= Time::ns(500))
        .then(|| [first, second, third].map(|time| search.levels_before(time)))
}

/// The lines of D0 to D3, in every order that slot 0 allows, the conventional ones first.
fn data_orders(
    search: &Search,
    scans: &[[u64; 3]],
    taken: [usize; 2],
    sel: &Track,
) -> Vec<[usize; 4]> {
    let best = |roles: &[Line], is_d1: bool| {
        let shows = |line: usize, [high, low, next]: [u64; 3]| {
            Line(line).is_high(!high & if is_d1 { low } else { !low } & next)
        };
        let count = |line: usize| scans.iter().filter(|&&scan| shows(line, scan)).count();
        // Data moves only when SEL does. A spare clock can keep step with the scans, but not that.
        let candidates = roles.iter().flat_map(|&role| search.candidates(role));
        let mut lines: Vec<usize> = candidates
            .filter(|(_, data)| data.edges.len() <= sel.edges.len())
            .map(|(line, _)| line)
            .collect();
        lines.retain(|line| !taken.contains(line) && count(*line) * 4 > scans.len());
        lines.sort_by_key(|&line| (std::cmp::Reverse(count(line)), line));
        lines.dedup();
        lines.truncate(roles.len());
        lines.sort_unstable();
        lines
    };
    let (&[d1], others @ &[_, _, _]) = (
        &best(&[DATA[1]], true)[..],
        &best(&[DATA[0], DATA[2], DATA[3]], false)[..],
    ) else {
        return Vec::new();
    };
    let mut orders: Vec<_> = ORDERS
        .iter()
        .map(|order| [others[order[0]], d1, others[order[1]], others[order[2]]])
        .collect();
    orders.retain(|order| {
        DATA.iter()
            .zip(order)
            .all(|(&role, &line)| search.candidates(role).any(|(known, _)| known == line))
    });
    // Probes mostly go on in a row, one way or the other.
    orders.sort_by_key(|order| (!order.is_sorted_by(|a, b| a > b), order[0] > order[2]));
    orders
}
