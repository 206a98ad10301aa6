//! Short lows at a steady pace could be any tick. Only replies that read as keys, or as an ID, make
//! them a Lisa's polls.

use std::ops::RangeInclusive;

use super::DATA;
use super::timing::{BYTE_LENGTH, GAP, POLL_LOW};
use crate::detect::{Finding, Search, Slot, Track, sample};
use crate::model::{MessageName, Span, Time};

/// It takes so many polls with no reply to show their pace.
const MIN_IDLE_POLLS: usize = 8;
const POLL_PERIODS: RangeInclusive<Time> = Time::us(80)..=Time::ms(20);
/// Two samples at the lowest rate.
const MAX_WIDTH_SPREAD: Time = Time::us(4);
/// The polls of a real Lisa have these widths and periods, and their pace is far from even.
const REAL_WIDTHS: RangeInclusive<Time> = Time::us(19)..=Time::us(24);
const REAL_PERIODS: RangeInclusive<Time> = Time::us(1_000)..=Time::us(1_400);
const MIN_REAL_SPREAD: Time = Time::us(100);
/// A trial covers no more replies than this.
const MAX_REPLIES: usize = 100;
/// So few presses with no release are believed, if nothing else was sent among so many polls.
const MAX_LONE_KEYS: u64 = 3;
const MIN_POLLS_FOR_LONE_KEYS: usize = 32;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    search
        .clocks(DATA)
        .filter_map(|(slot, track)| rate(search, slot, track))
        .collect()
}

/// Each low that is as wide as a poll, with the high after it.
fn polls(edges: &[Time]) -> impl Iterator<Item = (Span, Time)> {
    let lows = edges.windows(3).step_by(2);
    lows.map(|three| (Span::new(three[0], three[1]), three[2] - three[1]))
        .filter(|(low, _)| POLL_LOW.margin(low.length()) >= Some(Time::ZERO))
}

fn rate(search: &Search, slot: Slot, track: &Track) -> Option<Finding> {
    let edges = track.edges.get(usize::from(!track.starts_high)..)?;
    let is_idle = |&(low, high): &(Span, Time)| {
        high > GAP.longest() && POLL_PERIODS.contains(&(low.length() + high))
    };
    let idle_polls = polls(edges).filter(is_idle).count();
    // A reply has three pulses on average, and most polls have none.
    if idle_polls < MIN_IDLE_POLLS || idle_polls * 2 * 3 < edges.len() {
        return None;
    }
    let idle: Vec<_> = polls(edges).filter(is_idle).collect();
    let idle: Vec<_> = sample(idle.into_iter()).collect();
    if !are_alike(&idle) {
        return None;
    }
    let mut replies: Vec<Time> = Vec::new();
    for (poll, _) in polls(edges).filter(|&(_, high)| high <= GAP.longest()) {
        let is_inside_last = |&last: &Time| poll.start < last + BYTE_LENGTH + GAP.longest();
        if replies.len() < MAX_REPLIES && !replies.last().is_some_and(is_inside_last) {
            replies.push(poll.start);
        }
    }
    let slots = [Some(slot)];
    let Some((&first, &last)) = replies.first().zip(replies.last()) else {
        return Some(match is_real_lisa(&idle) {
            true => Finding::host_only(&slots, idle_polls),
            false => Finding::shape_only(&slots, idle_polls),
        });
    };

    let trial = search.trial(&slots, Span::new(first, last));
    let has_id =
        (trial.messages()).any(|it| it.name == MessageName::KeyboardId && it.fields.len() > 1);
    let known_keys = trial.tally.keys - trial.unknown_keys();
    let is_few_keys = known_keys == replies.len() as u64
        && known_keys <= MAX_LONE_KEYS
        && idle_polls >= MIN_POLLS_FOR_LONE_KEYS;
    let is_typing = trial.reads_as_typing() && known_keys * 3 >= replies.len() as u64;
    let is_sure = has_id || is_typing || is_few_keys;
    Finding::new(
        &slots,
        is_sure,
        (idle_polls + 4 * known_keys as usize) as u64,
    )
}

fn sorted(times: impl Iterator<Item = Time>) -> Vec<Time> {
    let mut times: Vec<Time> = times.collect();
    times.sort_unstable();
    times
}

/// The shortest and the longest of the widths and of the periods, without an eighth at each end.
fn usual_widths_and_periods(polls: &[(Span, Time)]) -> [(Time, Time); 2] {
    let widths = sorted(polls.iter().map(|(low, _)| low.length()));
    let periods = sorted(polls.iter().map(|&(low, high)| low.length() + high));
    let skipped = polls.len() / 8;
    [widths, periods].map(|times| (times[skipped], times[times.len() - 1 - skipped]))
}

/// One host's polls have one width, and come at about one pace.
fn are_alike(polls: &[(Span, Time)]) -> bool {
    let [widths, periods] = usual_widths_and_periods(polls);
    widths.1 - widths.0 <= MAX_WIDTH_SPREAD && periods.1 <= periods.0 * 2
}

fn is_real_lisa(polls: &[(Span, Time)]) -> bool {
    let [widths, periods] = usual_widths_and_periods(polls);
    [widths.0, widths.1]
        .iter()
        .all(|it| REAL_WIDTHS.contains(it))
        && [periods.0, periods.1]
            .iter()
            .all(|it| REAL_PERIODS.contains(it))
        && periods.1 - periods.0 >= MIN_REAL_SPREAD
}
