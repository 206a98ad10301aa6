//! Reads analog channels, and the logic samples beside them, on one thread.

use std::collections::VecDeque;

use super::Logic;
use super::blocks::Blocks;
use crate::capture::error::Result;
use crate::capture::read::archive::Archive;
use crate::capture::read::feed::Feed;
use crate::capture::read::merge::{PACKED, Track, Update, merge};
use crate::capture::read::scan::Scanner;
use crate::capture::read::series::Series;
use crate::support::units::Rate;

const BLOCK_BYTES: usize = 8 << 10;

/// Analog samples are scanned like logic ones of four bytes, which skips runs of equal values.
struct SampleTrack<'a> {
    blocks: Blocks<'a>,
    scanner: Scanner,
    /// The logic bits that are wanted; `None` for an analog channel.
    mask: Option<u64>,
    found: VecDeque<(i64, Update)>,
}

impl Track for SampleTrack<'_> {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        if self.found.is_empty()
            && let Some(block) = self.blocks.next()?
        {
            self.scanner
                .scan(block, self.mask.unwrap_or(u64::MAX), |sample, word| {
                    let update = self
                        .mask
                        .map_or(Update::Volts(f32::from_bits(word as u32)), |mask| {
                            Update::Packed { word, mask }
                        });
                    self.found.push_back((sample as i64, update));
                });
            self.found
                .push_back((self.scanner.position() as i64, Update::NoChange));
        }
        Ok(self.found.pop_front())
    }
}

pub(super) fn read(
    archive: &Archive,
    logic: Option<&Logic>,
    analog: &[(usize, Series)],
    rate: Rate,
    feed: &mut Feed,
) -> Result<()> {
    let logic = logic.map(|logic| {
        (
            PACKED,
            &logic.series,
            logic.width,
            Some(feed.wanted_bits(logic.width * 8)),
        )
    });
    let analog = analog
        .iter()
        .map(|(signal, series)| (*signal, series, size_of::<f32>(), None));
    let tracks = logic
        .into_iter()
        .chain(analog)
        .map(|(signal, series, width, mask)| {
            let blocks = Blocks::new(archive, series, width, BLOCK_BYTES);
            (
                signal,
                Box::new(SampleTrack {
                    blocks,
                    scanner: Scanner::new(width, 0),
                    mask,
                    found: VecDeque::new(),
                }) as Box<dyn Track>,
            )
        });
    merge(tracks.collect(), |sample| rate.time_of(sample as u64), feed)
}
