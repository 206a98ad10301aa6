//! An XBand bus shows the ID on two lines after each fall of a third. The ID also tells DATA0 from
//! DATA1, and the count of bytes must match the number of clocks.

use std::mem::replace;

use super::timing::{PAUSE, STALL};
use super::transaction::ID;
use super::{CLOCK, DATA0, DATA1, IOBIT, LATCH, pad};
use crate::detect::{Candidate, Confidence, Finding, Search, Track, Trial, percent, sample};
use crate::model::{Line, Slot, Slots, Span, Time};

/// No keyboard can follow a faster clock.
const MIN_PERIOD: Time = Time::us(2);
/// The clock is still for at least this long before LATCH rises.
const LATCH_LEAD_IN: Time = Time::us(10);
/// A host that polls pauses for most of a video frame, and does so at least twice.
const MIN_POLL_GAP: Time = Time::ms(8);
const MIN_POLL_GAPS: usize = 2;
/// IOBIT falls twice in a transaction with the all-releases flag, and else once.
const MAX_IOBIT_EDGES: usize = 4;
/// The ID and the count, which every read has.
const CLOCKS_IN_A_READ: u64 = 6;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    search.each_leader(CLOCK, buses)
}

fn buses(search: &Search, (clock_slot, clock): Candidate) -> Vec<Finding> {
    let selects = |line| search.followers(line, |it| clock.is_busier_than(it));
    let is_latch = |it: &Candidate| search.known(LATCH).is_some() || opens_pad_reads(it.1, clock);
    let (mut latches, mut findings) = (selects(LATCH), Vec::new());
    latches.retain(is_latch);
    // Two consoles may poll in step, and then each is likely to have its probes side by side.
    latches.sort_by_key(|(slot, _)| (slot.0 < clock_slot.0, slot.0.abs_diff(clock_slot.0)));
    for (iobit_slot, iobit) in selects(IOBIT) {
        for ([data0, data1], first_read) in data_pairs(search, clock, iobit) {
            let lines = [clock_slot, data0, data1, iobit_slot];
            let taken = Slots::from_iter(lines);
            if taken.len() < lines.len() {
                continue;
            }
            let free = latches.iter().filter(|it| !taken.contains(it.0));
            let free: Vec<_> = free.map(|&(slot, _)| Some(slot)).collect();
            for latch in if free.is_empty() { vec![None] } else { free } {
                let slots = [&lines.map(Some)[..], &[latch]].concat();
                let trial = search.trial(&slots, clock.trial_span(first_read));
                findings.extend(rate(&slots, &trial, clock, iobit));
            }
        }
    }
    if let Some(&(slot, latch)) = latches.iter().find(|it| is_polling_host(it.1, clock)) {
        let slots = [Some(clock_slot), None, None, None, Some(slot)];
        let strength = latch.edges.len();
        findings.push(Finding::new(&slots, Confidence::HostOnly, strength));
    }
    findings
}

/// The pairs of slots that show the ID after this IOBIT falls, and when it first does.
fn data_pairs(search: &Search, clock: &Track, iobit: &Track) -> Vec<([Slot; 2], Time)> {
    let falls: Vec<Time> = sample(iobit.edges_to(false, Time::MIN)).collect();
    let read = |&fall: &Time| Some((fall, id_clocks(clock, fall)?));
    let reads: Vec<_> = falls.iter().filter_map(read).collect();
    // A fifth of the falls is enough, since not every fall of IOBIT opens a transaction.
    let is_enough = |count: usize| count > 0 && count * 5 >= falls.len();
    let carriers = |line: Line, half: usize| {
        let shows_id = |data: &Track| {
            let is_bit =
                |(dibit, &at): (&u8, &Time)| data.is_high_before(at) == (dibit >> half & 1 != 0);
            let shows = |id: &[u8], rises: &[Time]| id.iter().zip(rises).all(is_bit);
            // A slow host misses the first two bits of the ID.
            let has_id =
                |(_, rises): &&(Time, Vec<Time>)| shows(&ID, rises) || shows(&ID[1..], rises);
            is_enough(reads.len()) && is_enough(reads.iter().filter(has_id).count())
        };
        let followers = search.followers(line, |_| true).into_iter();
        Slots::from_iter(followers.filter(|it| shows_id(it.1)).map(|it| it.0))
    };
    let (mut pairs, seconds) = (Vec::new(), carriers(DATA1, 1));
    for data0 in carriers(DATA0, 0).iter() {
        pairs.extend(seconds.iter().map(|data1| ([data0, data1], reads[0].0)));
    }
    pairs
}

/// When the ID is read after IOBIT falls at `fall`, if the clock runs then.
fn id_clocks(clock: &Track, fall: Time) -> Option<Vec<Time>> {
    let rises: Vec<Time> = clock.edges_to(true, fall).take(ID.len()).collect();
    let is_paced = |pair: &[Time]| (MIN_PERIOD..PAUSE).contains(&(pair[1] - pair[0]));
    let is_whole = rises.len() == ID.len() && rises.windows(2).all(is_paced);
    (is_whole && rises[0] - fall <= STALL).then_some(rises)
}

fn rate(slots: &[Option<Slot>], trial: &Trial, clock: &Track, iobit: &Track) -> Option<Finding> {
    let (tally, known_keys) = (trial.tally, trial.known_keys());
    let fits = |&(frame, _): &(Span, _)| ends_with_its_clocks(frame, clock, iobit);
    let sound = (trial.frames().filter(fits).count() as u64).min(tally.answers);
    // A single read will do only if it is all there is, and has a key in it.
    let has_enough_reads = sound > 1 || (known_keys > 0 && iobit.edges.len() <= MAX_IOBIT_EDGES);
    let is_sure = has_enough_reads
        && sound * 2 >= tally.frames
        && sound >= tally.errors
        && sound * 4 > tally.pad_answers;
    Finding::decoded(slots, is_sure, sound * CLOCKS_IN_A_READ + known_keys)
}

/// Whether the clock pauses where the count of bytes says that the transaction ends.
fn ends_with_its_clocks(frame: Span, clock: &Track, iobit: &Track) -> bool {
    let rises = clock.edges_to(true, frame.start);
    let mut rises = rises.take_while(|&rise| rise <= frame.end);
    let first = rises.next().unwrap_or(frame.end);
    let period = (frame.end - first) / (rises.count().max(1) as i64);
    let next = clock.edges_to(true, frame.end + Time::ns(1)).next();
    (next.unwrap_or(Time::MAX) - frame.end) * 10 > period * 14
        && iobit.edges_within(frame).len() <= MAX_IOBIT_EDGES
}

/// A console reads the pad in every video frame, and leaves LATCH low in between. A chip select has
/// short high pulses too, but it rests high, and its transfers have no such pace.
fn is_polling_host(latch: &Track, clock: &Track) -> bool {
    let pulses: Vec<Span> = latch.pulses(true).collect();
    let is_poll = |pair: &&[Span]| pair[1].start - pair[0].start >= MIN_POLL_GAP;
    let polls = pulses.windows(2).filter(is_poll).count();
    let rests_low = !latch.starts_high && pulses.iter().all(|pulse| pulse.length() < PAUSE);
    polls >= MIN_POLL_GAPS
        && polls * 4 >= pulses.len()
        && rests_low
        && opens_pad_reads(latch, clock)
}

/// Whether over a fifth of the high pulses of `latch` are short, and followed by a pad's sixteen clocks.
fn opens_pad_reads(latch: &Track, clock: &Track) -> bool {
    let opens = |pulse: Span| {
        let mut last = pulse.end;
        let is_paced =
            |fall: Time| (Time::ZERO..PAUSE).contains(&(fall - replace(&mut last, fall)));
        let mut falls = clock.edges_to(false, pulse.start).take(pad::CLOCKS);
        pulse.length() < PAUSE
            && falls.len() == pad::CLOCKS
            && falls.all(is_paced)
            && latch.count(pulse.end + Time::ns(1), last) == 0
            && clock.count(pulse.start - LATCH_LEAD_IN, pulse.end) == 0
    };
    percent(latch.pulses(true), opens) > 20
}
