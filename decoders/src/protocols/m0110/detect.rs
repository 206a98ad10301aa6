//! Any SPI bus has groups of eight clock pulses. So the groups must also read as known commands, each
//! with a reply.

use std::ops::RangeInclusive;

use super::byte::PULSES;
use super::command::Command;
use super::timing::{PAUSE, RETRY_PERIOD};
use super::{CLOCK, DATA};
use crate::detect::{Finding, Search, Slot, Track, Trial};
use crate::model::{Direction, Span, Time};

/// From one fall of the clock to the next, with room on both sides.
const PERIODS: RangeInclusive<Time> = Time::us(120)..=Time::us(700);
/// A trial covers no more bursts than this.
const MAX_BURSTS: usize = 200;
/// How long a Mac lets go of data between two requests.
const RELEASES: RangeInclusive<Time> = Time::us(5)..=Time::us(30);
/// It takes so many requests in a row to name a Mac that has no keyboard.
const MIN_RETRIES: usize = 3;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (clock_slot, clock) in search.clocks(CLOCK) {
        let bursts = clock.bursts_of_bytes(PULSES, PAUSE, PERIODS, MAX_BURSTS);
        let Some((first, last)) = bursts.first().zip(bursts.last()) else {
            continue;
        };
        let span = first.through(*last);
        let bytes = clock.edges_within(span).len() / (2 * PULSES);
        for (data_slot, data) in search.candidates(DATA) {
            if data_slot != clock_slot && data.moves_with(clock, &bursts) {
                let slots = [Some(clock_slot), Some(data_slot)];
                findings.extend(rate(&slots, &search.trial(&slots, span), bytes));
            }
        }
    }
    findings.extend(search.clocks(DATA).filter_map(unanswered_mac));
    findings
}

/// `bytes` is how many the clock has pulses for.
fn rate(slots: &[Option<Slot>], trial: &Trial, bytes: usize) -> Option<Finding> {
    let frames: Vec<_> = trial
        .frames()
        .map(|(_, it)| (it.dir, it.bytes[0]))
        .collect();
    let is_exchange = |pair: &&[(Direction, u8)]| {
        matches!(pair, [(Direction::Host, command), (Direction::Device, _)]
            if Command::of(*command).is_some())
    };
    let exchanges = frames.windows(2).filter(is_exchange).count();
    let is_sure = exchanges >= 2 && exchanges * 2 * 2 > bytes && !trial.is_mostly_errors();
    Finding::new(slots, is_sure, (exchanges * 2 * PULSES) as u64)
}

/// A line that is low, but for a moment after each half second.
fn unanswered_mac((slot, data): (Slot, &Track)) -> Option<Finding> {
    let is_retry = |(one, next): &(Span, Span)| {
        RELEASES.contains(&one.length())
            && (next.start - one.start - RETRY_PERIOD).abs() * 20 < RETRY_PERIOD
    };
    let highs = data.high_pulses();
    let retries = highs.clone().zip(highs.skip(1)).filter(is_retry).count();
    let is_mac = retries >= MIN_RETRIES && retries * 8 >= data.edges.len();
    is_mac.then(|| Finding::host_only(&[None, Some(slot)], retries))
}
