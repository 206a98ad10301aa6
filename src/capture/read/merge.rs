//! Joins channels that are stored apart into one stream, in time order.

use keywire_decoders::Time;

use super::feed::Feed;
use crate::capture::error::Result;

/// The line given with a track of packed samples, which covers many.
pub const PACKED: usize = usize::MAX;

/// What a track says from some moment on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Level(bool),
    Volts(f32),
    /// A packed sample of the lines from 0 on, and which of its bits count.
    Word(u64, u64),
    /// Only that the track has got this far.
    Nothing,
}

/// One channel's readings, in order, each with its tick: a sample number or a nanosecond.
pub trait Track {
    fn next(&mut self) -> Result<Option<(i64, Reading)>>;
}

/// Feeds `tracks`, each given with its line, up to the end of the longest.
pub fn merge(
    tracks: Vec<(usize, Box<dyn Track + '_>)>,
    time_of: impl Fn(i64) -> Time,
    feed: &mut Feed,
) -> Result<()> {
    let mut heads = Vec::new();
    for (line, mut track) in tracks {
        heads.extend(track.next()?.map(|head| (head, line, track)));
    }
    let mut rounds = 0_u32;
    while let Some(now) = heads.iter().map(|((tick, _), ..)| *tick).min() {
        let mut outcome = Ok(());
        heads.retain_mut(|(head, line, track)| {
            while head.0 <= now {
                match head.1 {
                    Reading::Level(level) => feed.set(*line, level),
                    Reading::Volts(volts) => feed.set_volts(*line, volts),
                    Reading::Word(word, mask) => feed.set_word(word, mask),
                    Reading::Nothing => {}
                }
                match track.next() {
                    Ok(Some(next)) => *head = next,
                    Ok(None) => return false,
                    Err(error) => {
                        outcome = Err(error);
                        return false;
                    }
                }
            }
            true
        });
        if feed.has_news() {
            feed.commit(time_of(now))?;
        }
        rounds = rounds.wrapping_add(1);
        if rounds.is_multiple_of(1 << 14) || heads.is_empty() || outcome.is_err() {
            feed.reach(time_of(now))?;
            // One track stays, to find where the capture ends.
            let keep = heads
                .iter()
                .find(|(_, line, _)| feed.wants(*line))
                .or(heads.first())
                .map(|&(_, line, _)| line);
            heads.retain(|&(_, line, _)| feed.wants(line) || Some(line) == keep || line == PACKED);
        }
        outcome?;
    }
    Ok(())
}

/// The lines to open tracks for: the wanted ones, or else the first, to find where the capture ends.
pub fn lines_to_read(feed: &Feed, lines: impl Iterator<Item = usize> + Clone) -> Vec<usize> {
    let wanted: Vec<usize> = lines.clone().filter(|&line| feed.wants(line)).collect();
    if wanted.is_empty() {
        lines.take(1).collect()
    } else {
        wanted
    }
}
