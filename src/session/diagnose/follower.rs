//! Recognises a line that moves with the keys of another bus, as the garbled side of an adapter does.
//!
//! No decoder can read such a line, so there is only its shape to go by. A lamp or a serial log also
//! moves with the keys, but neither has a clock's equal pulses, a data line's short bursts or a
//! console's steady polls.

use std::ops::RangeInclusive;

use keywire_decoders::Time;

/// No frame has a longer pause in it, even at half its proper speed.
const BURST_GAP: Time = Time::ms(6);
/// Shorter pulses are ringing.
const RINGING: Time = Time::us(2);
/// The data line of a keyboard with a clock moves in bursts, one for each key. A burst has no longer
/// pause than a frame, and its shortest pulse is one bit or two.
const FRAME_LENGTH: Time = Time::us(1_200);
const KEY_LENGTH: Time = Time::ms(4);
const BIT_LENGTHS: RangeInclusive<Time> = Time::us(40)..=Time::us(200);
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

/// Whether `edges` come in bursts like frames, and those come with the keys at `key_times`, which are
/// in order. Both are known for the whole of `period`.
pub(super) fn follows_keys(
    edges: &[Time],
    key_times: &[Time],
    period: RangeInclusive<Time>,
) -> bool {
    let mut bursts = bursts(edges);
    drop_greetings(&mut bursts, key_times);
    let is_data = is_like_data(edges);
    bursts.retain(|burst| is_data || burst.len() >= MIN_PULSES_PER_BURST * 2);
    let starts: Vec<Time> = bursts.iter().map(|burst| burst[0]).collect();
    bursts.len() >= MIN_BURSTS
        && (is_data || has_equal_pulses(&bursts))
        && spans_the_typing(&starts, key_times)
        && (keeps_its_distance(&starts, key_times)
            || rests_without_keys(&starts, key_times, period))
}

/// An adapter may greet its computer, or the keyboard, long before the first key.
fn drop_greetings(bursts: &mut Vec<&[Time]>, key_times: &[Time]) {
    let typing_start = key_times
        .first()
        .map_or(Time::MAX, |&first| first - MAX_END_DISTANCE);
    let greetings = bursts.partition_point(|burst| burst[0] < typing_start);
    bursts.drain(..greetings.min(MAX_GREETINGS));
}

fn bursts(edges: &[Time]) -> Vec<&[Time]> {
    edges
        .chunk_by(|earlier, later| *later - *earlier < BURST_GAP)
        .collect()
}

/// Whether `edges`, which may be those of several lines, come in bursts as regular as a console's
/// polls, and those change only with the keys.
pub(super) fn polls_with_keys(
    edges: &[Time],
    key_times: &[Time],
    period: RangeInclusive<Time>,
) -> bool {
    let mut bursts = bursts(edges);
    drop_greetings(&mut bursts, key_times);
    let neighbours = || bursts.windows(2).map(|pair| (pair[0], pair[1]));
    let are_polls = bursts.len() >= MIN_POLLS
        && neighbours().all(|(earlier, later)| later[0] - earlier[0] <= MAX_LATENCY);
    let changed = neighbours().filter(|(earlier, later)| earlier.len() != later.len());
    let starts: Vec<Time> = changed.map(|(_, later)| later[0]).collect();
    // Where there are no polls, none can change.
    let polled = || edges[0].max(*period.start())..=edges[edges.len() - 1].min(*period.end());
    are_polls
        && spans_the_typing(&starts, key_times)
        && rests_without_keys(&starts, key_times, polled())
}

/// Whether most of `edges` look like the data line of a keyboard with a clock.
pub(super) fn is_like_data(edges: &[Time]) -> bool {
    let bursts = || edges.chunk_by(|earlier, later| *later - *earlier < FRAME_LENGTH);
    let is_like_a_key = |burst: &&[Time]| {
        let widths = burst.windows(2).map(|pair| pair[1] - pair[0]);
        let shortest = widths.filter(|&width| width >= RINGING).min();
        burst[burst.len() - 1] - burst[0] < KEY_LENGTH
            && shortest.is_some_and(|width| BIT_LENGTHS.contains(&width))
    };
    bursts().count() >= MIN_BURSTS && bursts().filter(is_like_a_key).count() * 2 > bursts().count()
}

/// Whether nearly all pulses of one level have the same width, as those of a clock have.
fn has_equal_pulses(bursts: &[&[Time]]) -> bool {
    let pulses = bursts.iter().flat_map(|burst| burst.chunks_exact(2));
    let mut widths: Vec<Time> = pulses.map(|pulse| pulse[1] - pulse[0]).collect();
    widths.retain(|&width| width >= RINGING);
    widths.sort_unstable();
    widths.get(widths.len() / 2).is_some_and(|&usual| {
        let is_usual = |&&width: &&Time| (width - usual).abs() * 3 <= usual;
        PULSE_WIDTHS.contains(&usual)
            && widths.iter().filter(is_usual).count() * 5 >= widths.len() * 4
    })
}

/// The time since the key before `time`, and the time until the key after it.
fn distances(time: Time, key_times: &[Time]) -> [Time; 2] {
    let (before, after) = key_times.split_at(key_times.partition_point(|&key| key <= time));
    [before.last(), after.first()].map(|key| key.map_or(Time::MAX, |&key| (time - key).abs()))
}

/// Whether there are about as many bursts as keys, from the first key to the last. Other traffic that
/// just happens to run during the typing begins and ends at its own times.
fn spans_the_typing(starts: &[Time], key_times: &[Time]) -> bool {
    let is_near = |burst: Option<&Time>, key: Option<&Time>| {
        burst
            .zip(key)
            .is_some_and(|(&burst, &key)| (burst - key).abs() <= MAX_END_DISTANCE)
    };
    is_near(starts.first(), key_times.first())
        && is_near(starts.last(), key_times.last())
        && starts.len() * 3 >= key_times.len()
        && starts.len() <= key_times.len() * 2
}

/// Whether most bursts come at one steady time after a key, or before one.
fn keeps_its_distance(starts: &[Time], key_times: &[Time]) -> bool {
    [0, 1].into_iter().any(|side| {
        let mut all: Vec<Time> = starts
            .iter()
            .map(|&at| distances(at, key_times)[side])
            .collect();
        all.sort_unstable();
        let usual = all[all.len() / 2];
        let steady = all
            .iter()
            .filter(|&&it| (it - usual).abs() <= LATENCY_SPREAD)
            .count();
        usual <= MAX_LATENCY && steady >= MIN_BURSTS && steady * 3 >= all.len() * 2
    })
}

/// Whether nearly all bursts are near keys, though much of the capture is not. This still holds if
/// the frames are so slow that they queue up.
fn rests_without_keys(starts: &[Time], key_times: &[Time], period: RangeInclusive<Time>) -> bool {
    let is_near = |&&at: &&Time| distances(at, key_times).iter().any(|&it| it <= MAX_LATENCY);
    let near = starts.iter().filter(is_near).count();
    let gaps = key_times.windows(2).map(|pair| pair[1] - pair[0]);
    let covered = gaps.fold(MAX_LATENCY * 2, |sum, gap| sum + gap.min(MAX_LATENCY * 2));
    let share = covered.as_ns() as f64 / (*period.end() - *period.start()).as_ns().max(1) as f64;
    near * 5 >= starts.len() * 4 && share.powi(near as i32) <= MAX_CHANCE
}
