//! Any SPI bus has groups of eight clock pulses. So the groups must also read as known commands, each
//! with a reply.

use std::ops::RangeInclusive;

use super::DATA;
use super::byte::PULSES;
use super::command::Command;
use super::timing::RETRY_PERIOD;
use crate::detect::clocked::{Attempt, FrameShape, attempts};
use crate::detect::{Candidate, Confidence, Finding, Pace, Search, Share};
use crate::model::{Direction, Span, Time};

const SHAPE: FrameShape = FrameShape {
    pulses: PULSES..=PULSES,
    strides: &[PULSES],
    periods: Time::us(120)..=Time::us(700),
    pace: Pace::Even,
};
/// How long a Mac lets go of data between two requests.
const RELEASES: RangeInclusive<Time> = Time::us(5)..=Time::us(30);
/// It takes so many requests in a row to name a Mac that has no keyboard.
const MIN_RETRIES: usize = 3;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    let mut findings: Vec<_> = attempts(search, &SHAPE).iter().filter_map(rate).collect();
    findings.extend(search.each_leader(DATA, unanswered_mac));
    findings
}

fn rate(attempt: &Attempt) -> Option<Finding> {
    let trial = &attempt.trial;
    let bytes = attempt.clock.edges_within(attempt.span).len() / (2 * PULSES);
    let frames = Vec::from_iter(trial.frames().map(|(_, it)| (it.dir, it.bytes[0])));
    let is_exchange = |pair: &&[(Direction, u8)]| {
        matches!(pair, [(Direction::Host, command), (Direction::Device, _)]
            if Command::of(*command).is_some())
    };
    let exchanges = frames.windows(2).filter(is_exchange).count();
    let is_sure =
        exchanges >= 2 && exchanges * 2 * 2 > bytes && trial.damage() < Share::Overwhelming;
    Finding::decoded(&attempt.slots, is_sure, (exchanges * 2 * PULSES) as u64)
}

/// A line that is low, but for a moment after each half second.
fn unanswered_mac(_: &Search, (slot, data): Candidate) -> Option<Finding> {
    let is_retry = |(one, next): &(Span, Span)| {
        RELEASES.contains(&one.length())
            && (next.start - one.start - RETRY_PERIOD).abs() * 20 < RETRY_PERIOD
    };
    let highs = data.pulses(true);
    let retries = highs.clone().zip(highs.skip(1)).filter(is_retry).count();
    let is_mac = retries >= MIN_RETRIES && retries * 8 >= data.edges.len();
    is_mac.then(|| Finding::new(&[None, Some(slot)], Confidence::HostOnly, retries))
}
