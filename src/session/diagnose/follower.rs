//! Recognises a line that moves with the keys of another bus, as the garbled side of an adapter does.
//!
//! No decoder can read such a line, so there is only its shape to go by. A lamp or a serial log also
//! moves with the keys, but neither has a clock's equal pulses, a data line's short bursts or a
//! console's steady polls.

use std::ops::RangeInclusive;

use keywire_decoders::Time;
use keywire_decoders::detect::has_equal_pulses;

use super::evidence::Evidence;
use crate::capture::Slots;
use crate::session::decode::Summary;
use crate::session::excerpt::MAX_EDGES;
use crate::session::hint::Cause;

/// No bus has more lines than this.
pub(super) const MAX_LINES: usize = 6;
/// No frame has a longer pause in it, even at half its proper speed.
const BURST_GAP: Time = Time::ms(6);
/// Shorter pulses are ringing.
const RINGING: Time = Time::us(2);
/// The data line of a keyboard with a clock moves in bursts, one for each key. A burst has no longer
/// pause than a frame, and its shortest pulse is one bit or two.
const FRAME_LENGTH: Time = Time::us(1_200);
const KEY_LENGTH: Time = Time::ms(4);
const BIT_LENGTHS: RangeInclusive<Time> = Time::us(40)..=Time::us(200);
/// A single pulse for each key may be a strobe, or the computer's "busy".
const MIN_EDGES_IN_A_KEY: usize = 4;
/// So many edges are enough to show whether a line is like that.
const JUDGED_EDGES: usize = 1_000;
const MIN_POLLS: usize = 8;
const MIN_PULSES_PER_BURST: usize = 6;
const MIN_BURSTS: usize = 2;
const MAX_GREETINGS: usize = 4;
/// From a clock that is several times too fast to a mark that is several times too slow.
const PULSE_WIDTHS: RangeInclusive<Time> = Time::us(7)..=Time::ms(2);
/// A burst belongs to a key if it begins within this time of it.
const MAX_LATENCY: Time = Time::ms(80);
/// The first and the last key may be modifiers or releases that have no burst of their own.
const MAX_END_DISTANCE: Time = Time::ms(250);
/// An adapter's latency varies by this much with the length of a key's code.
const LATENCY_SPREAD: Time = Time::ms(3);
/// If bursts at random times would be as near to keys this often, it shows nothing.
const MAX_CHANCE: f64 = 0.02;

/// The first of `slots` that moves with the keys of some bus, or all of them if they do so together.
pub(super) fn find(evidence: &Evidence, slots: Slots) -> Option<Cause> {
    let follows = |slots: Slots, edges: &[Time], test: fn(&[&[Time]], &[Time], Time) -> bool| {
        evidence.buses.iter().any(|bus: &Summary| {
            // Both the edges and the keys must be known for the whole time.
            let (keys, mut end) = (&bus.key_times, evidence.excerpt.end_of(slots, MAX_EDGES));
            if bus.verdict.tally.keys > keys.len() as u64 {
                end = end.min(keys[keys.len() - 1]);
            }
            let known = &edges[..edges.partition_point(|&edge| edge <= end)];
            let bursts = Vec::from_iter(known.chunk_by(|&one, &next| next - one < BURST_GAP));
            // An adapter may greet its computer, or the keyboard, long before the first key.
            let typing_start = keys.first().map_or(Time::MAX, |&it| it - MAX_END_DISTANCE);
            let greetings = bursts.partition_point(|burst| burst[0] < typing_start);
            let bursts = &bursts[greetings.min(MAX_GREETINGS)..];
            bursts.len() >= MIN_BURSTS && test(bursts, keys, end - evidence.excerpt.span.start)
        })
    };
    let edges = |slot| &evidence.excerpt.track(slot).edges;
    let single = slots
        .iter()
        .find(|&it| follows(it.into(), edges(it), are_frames_of_keys));
    let are_polls = || follows(slots, &evidence.excerpt.edges_of(slots), are_polls_for_keys);
    let all = || (slots.len() <= MAX_LINES && are_polls()).then_some(slots);
    let followers = single.map(Slots::from).or_else(all)?;
    Some(Cause::FollowsKeys(evidence.channels.names(followers)))
}

/// Whether `bursts` look like a keyboard's clock or data, and come with the keys at `key_times`. The
/// capture is `length` long.
fn are_frames_of_keys(bursts: &[&[Time]], key_times: &[Time], length: Time) -> bool {
    let first_edges = bursts.iter().copied().flatten().copied().take(JUDGED_EDGES);
    let is_data = is_like_data(&Vec::from_iter(first_edges));
    let is_frame = |burst: &&&[Time]| is_data || burst.len() >= MIN_PULSES_PER_BURST * 2;
    let frames = || bursts.iter().filter(is_frame);
    let starts: Vec<Time> = frames().map(|burst| burst[0]).collect();
    let is_clocked =
        |burst: &&&[Time]| PULSE_WIDTHS.contains(&(burst[3] - burst[2])) && has_equal_pulses(burst);
    // A device that ticks by itself may run during the typing by a single coincidence.
    let ticks = starts.windows(2).map(|pair| pair[1] - pair[0]);
    let has_own_rhythm = steady_time(ticks.collect()).is_some();
    starts.len() >= MIN_BURSTS
        && (is_data || frames().filter(is_clocked).count() * 2 > starts.len())
        && spans_the_typing(&starts, key_times)
        && (keeps_its_distance(&starts, key_times)
            || (!has_own_rhythm && rests_without_keys(&starts, key_times, length)))
}

/// Whether `bursts`, which may be those of several lines, are as regular as a console's polls, and
/// change only with the keys.
fn are_polls_for_keys(bursts: &[&[Time]], key_times: &[Time], _: Time) -> bool {
    let neighbours = || bursts.windows(2).map(|pair| (pair[0], pair[1]));
    let changed = neighbours().filter(|(earlier, later)| earlier.len() != later.len());
    let starts: Vec<Time> = changed.map(|(_, later)| later[0]).collect();
    let length = bursts[bursts.len() - 1][0] - bursts[0][0];
    bursts.len() >= MIN_POLLS
        && neighbours().all(|(earlier, later)| later[0] - earlier[0] <= MAX_LATENCY)
        && spans_the_typing(&starts, key_times)
        && rests_without_keys(&starts, key_times, length)
}

/// Whether most of `edges` look like the data line of a keyboard with a clock.
pub(super) fn is_like_data(edges: &[Time]) -> bool {
    let bursts = || edges.chunk_by(|earlier, later| *later - *earlier < FRAME_LENGTH);
    let is_like_a_key = |burst: &&[Time]| {
        let widths = burst.windows(2).map(|pair| pair[1] - pair[0]);
        let shortest = widths.filter(|&width| width >= RINGING).min();
        burst.len() >= MIN_EDGES_IN_A_KEY
            && burst[burst.len() - 1] - burst[0] < KEY_LENGTH
            && shortest.is_some_and(|width| BIT_LENGTHS.contains(&width))
    };
    bursts().count() >= MIN_BURSTS && bursts().filter(is_like_a_key).count() * 2 > bursts().count()
}

/// The time since the key before `time`, and the time until the key after it.
fn distances(time: Time, key_times: &[Time]) -> [Time; 2] {
    let (before, after) = key_times.split_at(key_times.partition_point(|&key| key <= time));
    [before.last(), after.first()].map(|key| key.map_or(Time::MAX, |&key| (time - key).abs()))
}

/// Whether there are about as many bursts as keys, from the first key to the last. Other traffic that
/// just happens to run during the typing begins and ends at its own times.
fn spans_the_typing(starts: &[Time], key_times: &[Time]) -> bool {
    let is_near = |(&burst, &key): (&Time, &Time)| (burst - key).abs() <= MAX_END_DISTANCE;
    starts.first().zip(key_times.first()).is_some_and(is_near)
        && starts.last().zip(key_times.last()).is_some_and(is_near)
        && starts.len() * 3 >= key_times.len()
        && starts.len() <= key_times.len() * 2
}

/// The time that two thirds of `times` are near to, if there is one.
fn steady_time(mut times: Vec<Time>) -> Option<Time> {
    times.sort_unstable();
    let usual = *times.get(times.len() / 2)?;
    let is_steady = |&&time: &&Time| (time - usual).abs() <= LATENCY_SPREAD;
    let steady = times.iter().filter(is_steady).count();
    (steady >= MIN_BURSTS && steady * 3 >= times.len() * 2).then_some(usual)
}

/// Whether most bursts come at one steady time after a key, or before one.
fn keeps_its_distance(starts: &[Time], key_times: &[Time]) -> bool {
    let latency = |side: usize| {
        let all = starts.iter().map(|&at| distances(at, key_times)[side]);
        steady_time(all.collect())
    };
    (0..2).filter_map(latency).any(|it| it <= MAX_LATENCY)
}

/// Whether nearly all bursts are near keys, though much of the capture is not. This still holds if
/// the frames are so slow that they queue up.
fn rests_without_keys(starts: &[Time], key_times: &[Time], length: Time) -> bool {
    let is_near = |&&at: &&Time| distances(at, key_times).iter().any(|&it| it <= MAX_LATENCY);
    let near = starts.iter().filter(is_near).count();
    let gaps = key_times.windows(2).map(|pair| pair[1] - pair[0]);
    let covered = gaps.fold(MAX_LATENCY * 2, |sum, gap| sum + gap.min(MAX_LATENCY * 2));
    let share = covered.as_ns() as f64 / length.as_ns().max(1) as f64;
    near * 5 >= starts.len() * 4 && share.powi(near as i32) <= MAX_CHANCE
}
