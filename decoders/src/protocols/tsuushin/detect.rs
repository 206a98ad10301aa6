//! A Tsuushin bus is a CLR pulse inside a SEL pulse, and then the byte 02 on four lines.
//!
//! That 02 shows which line is D1. D3 shows only once a key on bit 4 or 6 is down, because no key
//! is on its own bit 7. Nothing but an unused place in the matrix tells D0 from D2.

use super::keymap::MATRIX;
use super::sorter::flaw;
use super::timing::STALL;
use super::{CLR, DATA, SEL};
use crate::detect::{Finding, Search, Slot, Track, sample};
use crate::model::{Key, Line, Span, Time};

/// No host stays in one phase of SEL or CLR for longer, even when an interrupt holds it up.
const MAX_PHASE: Time = Time::us(200);
/// No host reads a nibble faster than this.
const MIN_PHASE: Time = Time::ns(500);
/// A host that polls shows at least so many scans.
const MIN_SCANS: usize = 3;
/// Every order of three lines.
const ORDERS: [[usize; 3]; 6] = [
    [0, 1, 2],
    [0, 2, 1],
    [1, 0, 2],
    [1, 2, 0],
    [2, 0, 1],
    [2, 1, 0],
];

/// The levels of all slots at the first three nibbles of a scan. A keyboard shows 0, 2 and then
/// mostly F there.
type Opening = [u64; 3];

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (clr_slot, clr) in search.candidates(CLR) {
        let clears: Vec<Span> = sample(clr.high_pulses()).collect();
        for (sel_slot, sel) in search.candidates(SEL).filter(|&(slot, _)| slot != clr_slot) {
            let openings: Vec<_> = clears
                .iter()
                .filter_map(|&clear| opening(search, sel, clr, clear))
                .collect();
            if openings.is_empty() || openings.len() * 3 < clears.len() {
                continue;
            }
            // The keystroke that settles the order may come late, so all of the scene is decoded.
            let span = Span::new(clr.edges[0], Time::MAX);
            let orders = data_orders(search, &openings, [sel_slot, clr_slot], sel);
            findings.extend(rate_orders(search, [sel_slot, clr_slot], &orders, span));
            if openings.len() >= MIN_SCANS
                && clears
                    .windows(2)
                    .any(|pair| pair[1].start - pair[0].start > STALL)
            {
                let slots = [Some(sel_slot), Some(clr_slot), None, None, None, None];
                findings.push(Finding::host_only(&slots, openings.len()));
            }
        }
    }
    findings
}

/// Decodes the first order of the data lines, and rates each order by rearranging those scans.
fn rate_orders(
    search: &Search,
    [sel, clr]: [Slot; 2],
    orders: &[[Slot; 4]],
    span: Span,
) -> Vec<Finding> {
    let Some(tried) = orders.first() else {
        return Vec::new();
    };
    let slots = |data: &[Slot; 4]| [sel, clr, data[0], data[1], data[2], data[3]].map(Some);
    let trial = search.trial(&slots(tried), span);
    let rate = |order: &[Slot; 4]| {
        let sources = order.map(|slot| tried.iter().position(|&known| known == slot).unwrap_or(0));
        // Each line carries one bit of each nibble.
        let reorder = |byte: u8| {
            (0..4).fold(0, |sorted, bit| {
                sorted | (byte >> sources[bit] & 0x11) << bit
            })
        };
        let (mut sound, mut strength, mut may_forgive) = (0, 0, true);
        for (_, frame) in trial.frames().filter(|(_, frame)| frame.bytes.len() > 1) {
            let scan: Vec<u8> = frame.bytes.iter().copied().map(reorder).collect();
            if flaw(&scan).is_none() {
                sound += 1;
                strength += scan.len().saturating_sub(unknown_keys(&scan)) as u64;
            } else if std::mem::take(&mut may_forgive) {
                // One bad scan may be a flipped bit, which another order would turn into a key.
                strength += scan.len() as u64;
            }
        }
        let tally = trial.tally;
        let is_sure = sound * 4 > tally.frames
            && (sound * 3 > tally.frames * 2 || tally.answers > tally.errors);
        Finding::new(&slots(order), is_sure, if sound > 0 { strength } else { 0 })
    };
    orders.iter().filter_map(rate).collect()
}

/// How many places of the matrix that have no key are down in `scan`.
fn unknown_keys(scan: &[u8]) -> usize {
    let unknown_in_row = |(&byte, keys): (&u8, [Key; 7])| {
        (0..)
            .zip(keys)
            .filter(|&(bit, key)| byte >> bit & 1 == 0 && key == Key::Unknown)
            .count()
    };
    scan[1..].iter().zip(MATRIX).map(unknown_in_row).sum()
}

/// The opening of the scan that `clear` begins, if it begins one.
fn opening(search: &Search, sel: &Track, clr: &Track, clear: Span) -> Option<Opening> {
    let after = Span::new(clear.end + Time::ns(1), clear.end + MAX_PHASE * 3);
    let &[first, second, third, ..] = sel.edges_within(after) else {
        return None;
    };
    let is_inside_sel = sel.is_high_before(clear.end)
        && sel
            .edges_within(Span::new(clear.start + Time::ns(1), clear.end))
            .is_empty();
    let is_alone = clr.edges_within(Span::new(after.start, third)).is_empty();
    (clear.length() < MAX_PHASE && is_inside_sel && is_alone && third - second >= MIN_PHASE)
        .then(|| [first, second, third].map(|time| search.levels_before(time)))
}

/// The slots of D0 to D3, in every order that the openings allow, the conventional ones first.
fn data_orders(
    search: &Search,
    openings: &[Opening],
    taken: [Slot; 2],
    sel: &Track,
) -> Vec<[Slot; 4]> {
    // One slot for each of `lines`: those that most often show these levels in an opening.
    let best = |lines: &[Line], levels: [bool; 3]| {
        let shows =
            |slot: Slot, opening: &Opening| opening.map(|nibble| slot.is_high(nibble)) == levels;
        let count = |slot: Slot| {
            openings
                .iter()
                .filter(|opening| shows(slot, opening))
                .count()
        };
        // Data moves only when SEL does. That rules out a spare clock that keeps step with the scans.
        let candidates = lines.iter().flat_map(|&line| search.candidates(line));
        let mut slots: Vec<Slot> = candidates
            .filter(|(_, data)| data.edges.len() <= sel.edges.len())
            .map(|(slot, _)| slot)
            .collect();
        slots.retain(|slot| !taken.contains(slot) && count(*slot) * 4 > openings.len());
        slots.sort_by_key(|&slot| (std::cmp::Reverse(count(slot)), slot));
        slots.dedup();
        slots.truncate(lines.len());
        slots.sort_unstable();
        slots
    };
    let d1 = best(&[DATA[1]], [false, true, true]);
    let others = best(&[DATA[0], DATA[2], DATA[3]], [false, false, true]);
    let (&[d1], [_, _, _]) = (&d1[..], &others[..]) else {
        return Vec::new();
    };
    let mut orders: Vec<_> = ORDERS
        .iter()
        .map(|order| [others[order[0]], d1, others[order[1]], others[order[2]]])
        .collect();
    let is_candidate = |line: Line, slot: Slot| {
        search
            .candidates(line)
            .any(|(candidate, _)| candidate == slot)
    };
    orders.retain(|order| {
        DATA.iter()
            .zip(order)
            .all(|(&line, &slot)| is_candidate(line, slot))
    });
    // People mostly clip their probes on in a row, rising or falling.
    orders.sort_by_key(|order| (!order.is_sorted_by(|a, b| a > b), order[0] > order[2]));
    orders
}
