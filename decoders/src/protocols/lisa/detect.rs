//! Short lows at a steady pace could be any tick. Only replies that read as keys, or as an ID, make
//! them a Lisa's polls.

use std::ops::RangeInclusive;

use super::DATA;
use super::timing::{BYTE_LENGTH, GAP, POLL_LOW};
use crate::detect::{Candidate, Confidence, Finding, Keys, Search, sample};
use crate::model::{Message, MessageName, Span, Time};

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
    search.each_leader(DATA, rate)
}

fn rate(search: &Search, (slot, track): Candidate) -> Option<Finding> {
    // The width and the period of each poll that has no reply, and when the other polls begin.
    let (mut idle, mut replies) = (Vec::new(), Vec::<Time>::new());
    let from_first_fall = track.edges.get(usize::from(!track.starts_high)..)?;
    for three in from_first_fall.windows(3).step_by(2) {
        let (width, period) = (three[1] - three[0], three[2] - three[0]);
        let is_inside_reply = |&last: &Time| three[0] < last + BYTE_LENGTH + GAP.longest();
        if POLL_LOW.margin(width) < Some(Time::ZERO) {
            continue;
        } else if period - width > GAP.longest() {
            idle.extend(POLL_PERIODS.contains(&period).then_some([width, period]));
        } else if replies.len() < MAX_REPLIES && !replies.last().is_some_and(is_inside_reply) {
            replies.push(three[0]);
        }
    }
    // A reply has three pulses on average, and most polls have none.
    if idle.len() < MIN_IDLE_POLLS || idle.len() * 2 * 3 < track.edges.len() {
        return None;
    }
    // One host's polls have one width, and come at about one pace.
    let [widths, periods] = [0, 1].map(|at| usual_range(sample(idle.iter()).map(|it| it[at])));
    if widths[1] - widths[0] > MAX_WIDTH_SPREAD || periods[1] > periods[0] * 2 {
        return None;
    }
    let Some((&first, &last)) = replies.first().zip(replies.last()) else {
        let is_real_lisa = widths.iter().all(|it| REAL_WIDTHS.contains(it))
            && periods.iter().all(|it| REAL_PERIODS.contains(it))
            && periods[1] - periods[0] >= MIN_REAL_SPREAD;
        let confidence = [Confidence::ShapeOnly, Confidence::HostOnly][usize::from(is_real_lisa)];
        return Some(Finding::new(&[Some(slot)], confidence, idle.len()));
    };
    let trial = search.trial(&[Some(slot)], Span::new(first, last));
    let is_id = |it: &Message| it.name == MessageName::KeyboardId && it.fields.len() > 1;
    let (keys, replies) = (trial.known_keys(), replies.len() as u64);
    let is_few_keys =
        keys == replies && keys <= MAX_LONE_KEYS && idle.len() >= MIN_POLLS_FOR_LONE_KEYS;
    let is_typing = trial.keys() >= Keys::Plausible && keys * 3 >= replies;
    let is_sure = trial.messages().any(is_id) || is_typing || is_few_keys;
    Finding::decoded(&[Some(slot)], is_sure, idle.len() as u64 + 4 * keys)
}

/// The shortest and the longest of `times`, without an eighth at each end.
fn usual_range(times: impl Iterator<Item = Time>) -> [Time; 2] {
    let mut times: Vec<Time> = times.collect();
    times.sort_unstable();
    let skipped = times.len() / 8;
    [times[skipped], times[times.len() - 1 - skipped]]
}
