//! Says what each channel looks like, for a capture in which no bus was found.

use keywire_decoders::Time;
use keywire_decoders::detect::{Track, sample};

use crate::capture::Slot;
use crate::session::channels::Selected;
use crate::session::excerpt::{Excerpt, MAX_EDGES};
use crate::support::english::counted;
use crate::support::table;
use crate::support::units::{Rate, to_three_digits};

/// The lines of a table, one for each channel.
pub(super) fn of_channels(channels: &Selected, excerpt: &Excerpt) -> Vec<String> {
    let row = |slot: Slot| {
        let name = &channels.all[channels.selection.channel(slot)].name;
        let end = excerpt.end_of(slot.into(), MAX_EDGES);
        vec![name.to_string(), describe(excerpt.track(slot), end)]
    };
    table::lines(&Vec::from_iter(excerpt.slots().iter().map(row)), &[])
}

fn describe(track: &Track, end: Time) -> String {
    if let Some(period) = track.steady_period() {
        let hz = 1_000_000_000 / period.as_ns().max(1) as u64;
        return match Rate::from_hz(to_three_digits(hz)) {
            Some(rate) => format!("a steady clock of {rate}"),
            None => format!("a steady clock with a period of {period}"),
        };
    }
    let widths = |is_high| track.pulses(is_high).map(|pulse| pulse.length());
    let ends_high = track.starts_high == track.edges.len().is_multiple_of(2);
    let tail = track.edges.last().map_or(Time::MAX, |&last| end - last);
    let total = |is_high, first| widths(is_high).fold(first, |sum: Time, it| sum + it);
    let rests_high = ends_high == (total(ends_high, tail) >= total(!ends_high, Time::ZERO));
    let [rest, other] = [rests_high, !rests_high].map(|it| if it { "high" } else { "low" });
    let mut usual: Vec<Time> = sample(widths(!rests_high)).collect();
    usual.sort_unstable();
    let edges = counted(track.edges.len(), "edge");
    match usual.get(usual.len() / 2).zip(widths(!rests_high).min()) {
        None if track.edges.is_empty() => format!("always {rest}"),
        None => format!("mostly {rest}, with only {edges}"),
        Some((&median, shortest)) if shortest * 2 <= median => {
            format!("mostly {rest}, with {other} pulses of about {median} and down to {shortest}")
        }
        Some((median, _)) => format!("mostly {rest}, with {other} pulses of about {median}"),
    }
}
