//! Finds bursts of noise on a signal, so that a search can look past them.

use super::Track;
use crate::model::Time;

/// Edges that are closer together than this belong to one episode.
const PAUSE: Time = Time::ms(3);
/// A shorter episode is too little to judge, and too little to hide a bus.
const MIN_EDGES: usize = 48;
/// In an episode of noise, fewer than one pulse in so many is as long as the one before it. On a
/// bus, pulses are whole numbers of some unit, so their lengths keep coming back.
const NOISE_REPEAT_ODDS: usize = 5;
/// Two pulses count as equally long if they differ by less than this fraction.
const TOLERANCE_DIVISOR: i64 = 30;

/// `track` without its episodes of noise, or `None` if it has none.
pub(super) fn remove(track: &Track) -> Option<Track> {
    let episodes = || {
        track
            .edges
            .chunk_by(|&earlier, &later| later - earlier < PAUSE)
    };
    episodes().find(|episode| is_noise(episode))?;
    let mut edges = Vec::new();
    for episode in episodes() {
        // An odd number of edges leaves the other level behind, so one of them has to stay.
        let kept = if is_noise(episode) {
            episode.len() % 2
        } else {
            episode.len()
        };
        edges.extend(&episode[..kept]);
    }
    Some(Track {
        starts_high: track.starts_high,
        edges,
    })
}

fn is_noise(episode: &[Time]) -> bool {
    let repeats = |four: &&[Time]| {
        let (first, second) = (four[1] - four[0], four[3] - four[2]);
        (first - second).abs() * TOLERANCE_DIVISOR < first
    };
    episode.len() >= MIN_EDGES
        && episode.windows(4).filter(repeats).count() * NOISE_REPEAT_ODDS < episode.len()
}
