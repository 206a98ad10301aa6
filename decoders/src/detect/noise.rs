//! Recognises noise, so that a search can look past it.

use super::{Track, percent};
use crate::model::{Span, Time};

/// Edges that are closer together than this belong to one episode.
const PAUSE: Time = Time::ms(3);
/// Widths are judged so many at a time.
const WINDOW: usize = 64;
/// A shorter episode is too little to judge, and too little to hide a bus.
const MIN_EDGES: usize = 48;
/// Shorter pulses are ringing, which says nothing about the signal that rings.
const RINGING: Time = Time::ns(500);
/// Chatter at power-up has at least this many edges.
const MIN_CHATTER_EDGES: usize = 17;

/// Whether a quarter of the widths between `edges` are within about a tenth of each other.
fn has_repeats(edges: &[Time]) -> bool {
    let mut counts = [0_u8; 256];
    let widths = edges.windows(2).map(|pair| pair[1] - pair[0]);
    for width in widths.filter(|&width| width >= RINGING) {
        // The exponent and the top three bits of a float divide each octave into eight.
        counts[usize::from(((width.as_ns() as f32).to_bits() >> 20) as u8)] += 1;
    }
    let (most, all) = counts
        .iter()
        .fold((0, 0), |(most, all), &it| (it.max(most), all + it));
    most >= all.div_ceil(4)
}

/// On a bus, pulses are whole numbers of some unit, so their widths keep coming back. In noise they do
/// so only now and then, by chance.
fn is_noise(episode: &[Time]) -> bool {
    let windows = episode.chunks_exact(WINDOW.min(episode.len()));
    episode.len() >= MIN_EDGES && percent(windows, has_repeats) < 25
}

/// Each episode of `track`, and whether it is noise.
pub(super) fn episodes(track: &Track) -> impl Iterator<Item = (&[Time], bool)> {
    let episodes = track.edges.chunk_by(|&one, &next| next - one < PAUSE);
    episodes.map(|edges| (edges, is_noise(edges)))
}

pub(super) fn without_noise(track: &Track) -> Track {
    let mut edges = Vec::new();
    for (episode, is_noise) in episodes(track) {
        // An odd number of edges leaves the other level behind, so one of them has to stay.
        let remnant = &episode[..episode.len() % 2];
        edges.extend(if is_noise { remnant } else { episode });
    }
    Track::new(track.starts_high, edges)
}

/// Lines chatter while the power comes on, and a pin may print a boot log before it becomes a clock.
/// So this is when the first eighth of a track's time ends, if that has over a third of its edges.
pub(super) fn end_of_chatter(track: &Track) -> Option<Time> {
    let (first, last) = (*track.edges.first()?, *track.edges.last()?);
    let early = track.edges_within(Span::new(first, first + (last - first) / 8));
    let is_chatter = early.len() >= MIN_CHATTER_EDGES && early.len() * 3 > track.edges.len();
    early.last().copied().filter(|_| is_chatter)
}
