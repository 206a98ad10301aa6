//! A Tsuushin bus is a CLR pulse inside a SEL pulse, and then the byte 02 on four lines.
//!
//! That 02 shows which line is D1. D3 shows only once a key on bit 4 or 6 is down, because no key
//! is on its own bit 7. Nothing but an unused place in the matrix tells D0 from D2.

use std::cmp::Reverse;

use super::keymap::MATRIX;
use super::sorter::flaw;
use super::timing::STALL;
use super::{CLR, DATA, SEL};
use crate::detect::{Candidate, Confidence, Finding, Search, Track, percent, sample};
use crate::model::{Key, Line, Slot, Slots, Span, Time};

/// No host stays in one phase of SEL or CLR for longer, even when an interrupt holds it up.
const MAX_PHASE: Time = Time::us(200);
/// No host reads a nibble faster than this.
const MIN_PHASE: Time = Time::ns(500);
/// A host that polls shows at least so many scans.
const MIN_SCANS: usize = 3;
/// The shortest scan is a pad's: five slots, of which the first begins before CLR.
const MIN_SEL_EDGES: usize = 9;
/// A spare probe may copy a data line, so this many more slots than lines are considered.
const SPARE_PROBES: usize = 1;
/// Every order of three lines.
#[rustfmt::skip]
const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// When the first three nibbles of a scan are read. A keyboard shows 0, 2 and then mostly F there.
type Opening = [Time; 3];
/// The slots of D0 to D3.
type Order = [Slot; 4];

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = search.each_leader(CLR, buses);
    findings.sort_by_key(unconventionality);
    findings
}

fn buses(search: &Search, (clr_slot, clr): Candidate) -> Vec<Finding> {
    let (clears, mut findings) = (Vec::from_iter(sample(clr.pulses(true))), Vec::new());
    if percent(clears.iter(), |clear| clear.length() < MAX_PHASE) < 33 {
        return findings;
    }
    for (sel_slot, sel) in search.followers(SEL, |sel| sel.is_busier_than(clr)) {
        let openings = Vec::from_iter(clears.iter().filter_map(|&it| opening(sel, clr, it)));
        if openings.len() * 3 < clears.len() {
            continue;
        }
        // The keystroke that settles the order may come late, so all of the scene is decoded.
        let (host, span) = ([sel_slot, clr_slot], Span::new(clr.edges[0], Time::MAX));
        let sets = data_sets(search, &openings, host, sel);
        for orders in sets.iter().filter(|orders| !orders.is_empty()) {
            findings.extend(rate_orders(search, host, orders, span));
        }
        if is_polling_host(sel, clr, &clears) {
            let slots = [Some(sel_slot), Some(clr_slot), None, None, None, None];
            findings.push(Finding::new(&slots, Confidence::HostOnly, sel.edges.len()));
        }
    }
    findings
}

/// Sorts equally strong findings. People mostly clip their probes on in a row, rising or falling.
fn unconventionality(finding: &Finding) -> (bool, usize, bool, bool) {
    let data = &finding.lines[DATA[0].0..];
    let (is_rising, is_falling) = (data.is_sorted(), data.is_sorted_by(|a, b| a > b));
    let extremes = data.iter().flatten().min().zip(data.iter().flatten().max());
    let spread = extremes.map_or(0, |(least, most)| most - least);
    let is_jumbled = !is_rising && !is_falling;
    (is_jumbled, spread, !is_rising, data[0] > data[2])
}

/// Whether these two are a console's, whatever answers it. The scans are all alike, with pauses
/// between them in which both lines are low. SPI has a few moments that look like the start of a
/// scan, but not that.
fn is_polling_host(sel: &Track, clr: &Track, clears: &[Span]) -> bool {
    let sel_edges_in_scan = |clear: &Span| {
        let next_clear = clr.edges_to(true, clear.end).next().unwrap_or(Time::MAX);
        let edges = sel.count(clear.end, next_clear.min(clear.end + STALL));
        // The rise that opens the next scan is no part of this one.
        let count = edges - usize::from(edges.is_multiple_of(2) && edges > 0);
        let has_lead_in = sel.count(clear.start - MAX_PHASE, clear.start) > 0;
        let is_opened = sel.is_high_before(clear.end) && has_lead_in && clear.length() < MAX_PHASE;
        (is_opened && count >= MIN_SEL_EDGES).then_some(count)
    };
    let counts: Vec<usize> = clears.iter().filter_map(sel_edges_in_scan).collect();
    let is_usual =
        |count: &usize| counts.iter().filter(|&other| other == count).count() * 3 >= clears.len();
    let pauses = sel.pulses(false).filter(|low| low.length() > STALL).count();
    let is_short = |pulse: Span| pulse.length() < STALL;
    counts.iter().filter(|count| is_usual(count)).count() * 4 >= clears.len() * 3
        && pauses + 1 >= MIN_SCANS
        && sel.pulses(true).chain(clr.pulses(true)).all(is_short)
        && sel.edges.len() >= clr.edges.len() * 3
}

/// Decodes the first order of the data lines, and rates each order by rearranging those scans.
fn rate_orders(search: &Search, host: [Slot; 2], orders: &[Order], span: Span) -> Vec<Finding> {
    let slots = |data: &Order| [host[0], host[1], data[0], data[1], data[2], data[3]].map(Some);
    let (tried, trial) = (orders[0], search.trial(&slots(&orders[0]), span));
    let rate = |order: &Order| {
        let sources = order.map(|slot| tried.iter().position(|&known| known == slot).unwrap_or(0));
        // Each line carries one bit of each nibble.
        let reorder = |byte: u8| (0..4).map(|bit| (byte >> sources[bit] & 0x11) << bit).sum();
        let (mut sound, mut strength, mut worst_loss) = (0, 0, 0);
        for (_, frame) in trial.frames().filter(|(_, frame)| frame.bytes.len() > 1) {
            let scan: Vec<u8> = frame.bytes.iter().copied().map(reorder).collect();
            let is_sound = flaw(&scan).is_none();
            let unknown = is_sound.then(|| unknown_keys(&scan));
            let loss = unknown.unwrap_or(usize::MAX).min(scan.len());
            sound += u64::from(is_sound);
            strength += (scan.len() - loss) as u64;
            worst_loss = worst_loss.max(loss as u64);
        }
        // One bad scan may be noise, which another order would turn into keys.
        strength += worst_loss;
        let tally = trial.tally;
        let is_sure = sound * 4 > tally.frames
            && (sound * 3 > tally.frames * 2 || tally.answers > tally.errors);
        Finding::decoded(&slots(order), is_sure, if sound > 0 { strength } else { 0 })
    };
    orders.iter().filter_map(rate).collect()
}

/// How many places of the matrix that have no key are down in `scan`.
fn unknown_keys(scan: &[u8]) -> usize {
    let unknown_in_row = |(&byte, keys): (&u8, [Key; 7])| {
        let is_down_in_a_gap = |&bit: &usize| byte >> bit & 1 == 0 && keys[bit] == Key::Unknown;
        (0..keys.len()).filter(is_down_in_a_gap).count()
    };
    scan[1..].iter().zip(MATRIX).map(unknown_in_row).sum()
}

/// The opening of the scan that `clear` begins, if it begins one.
fn opening(sel: &Track, clr: &Track, clear: Span) -> Option<Opening> {
    let after = Span::new(clear.end + Time::ns(1), clear.end + MAX_PHASE * 3);
    let &[first, second, third, ..] = sel.edges_within(after) else {
        return None;
    };
    let is_sel_still = sel.count(clear.start + Time::ns(1), clear.end) == 0;
    let is_inside_sel = sel.is_high_before(clear.end) && is_sel_still;
    let is_alone = clr.count(after.start, third) == 0;
    (clear.length() < MAX_PHASE && is_inside_sel && is_alone && third - second >= MIN_PHASE)
        .then_some([first, second, third])
}

/// Each set of four slots that the openings allow for the data, as every order that they allow.
fn data_sets(search: &Search, all: &[Opening], host: [Slot; 2], sel: &Track) -> Vec<Vec<Order>> {
    // The slots that most often show these levels in an opening, a few more than there are `lines`.
    let best = |lines: &[Line], levels: [bool; 3]| {
        let shows = |data: &Track, at: &Opening| at.map(|time| data.is_high_before(time)) == levels;
        let count = |data: &Track| all.iter().filter(|opening| shows(data, opening)).count();
        // Data moves only when SEL does. That rules out a spare clock that keeps step with the scans.
        let fits =
            |data: &Track| data.edges.len() <= sel.edges.len() && count(data) * 4 > all.len();
        let each = lines.iter().map(|&line| search.followers(line, |_| true));
        let mut candidates: Vec<_> = each.flatten().collect();
        candidates.retain(|(slot, data)| !host.contains(slot) && fits(data));
        candidates.sort_by_cached_key(|&(slot, data)| (Reverse(count(data)), slot));
        candidates.dedup_by_key(|&mut (slot, _)| slot);
        candidates.truncate(lines.len() + SPARE_PROBES);
        candidates.iter().map(|&(slot, _)| slot).collect::<Slots>()
    };
    let others = best(&[DATA[0], DATA[2], DATA[3]], [false, false, true]);
    let without_one = others.iter().map(|spare| others - spare.into());
    let subsets = without_one.chain([others]).filter(|it| it.len() == 3);
    let mut triples: Vec<Vec<Slot>> = subsets.map(|it| it.iter().collect()).collect();
    // Two probes on one wire must not stand for two lines. Idle lines are copies of each other too,
    // so it takes the sets with the fewest.
    let copies = |slots: &Vec<Slot>| {
        let is_copy = |&at: &usize| search.is_copy(slots[at], slots[(at + 1) % 3]);
        (0..3).filter(is_copy).count()
    };
    let fewest = triples.iter().map(copies).min();
    triples.retain(|triple| Some(copies(triple)) == fewest);
    let may_carry = |(&line, &slot): (&Line, &Slot)| search.known(line).is_none_or(|it| it == slot);
    let is_allowed = |order: &Order| DATA.iter().zip(order).all(may_carry);
    let mut sets = Vec::new();
    for d1 in best(&[DATA[1]], [false, true, true]).iter() {
        for triple in triples.iter().filter(|triple| !triple.contains(&d1)) {
            let orders = ORDERS.map(|[d0, d2, d3]| [triple[d0], d1, triple[d2], triple[d3]]);
            sets.push(orders.into_iter().filter(is_allowed).collect());
        }
    }
    sets
}
