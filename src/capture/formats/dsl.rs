//! DSView's session files: a zip with an INI header and a bit stream for each channel.

use crate::capture::error::{Place, Result};
use crate::capture::limits::{CHANNELS_AT_ONCE, MAX_SAMPLE, NAME_BYTES};
use crate::capture::read::archive::Archive;
use crate::capture::read::feed::Feed;
use crate::capture::read::ini;
use crate::capture::read::merge::{Track, Update, merge, signals_to_read};
use crate::capture::read::series::{Series, SeriesReader};
use crate::capture::{Channel, Format, Header, Kind, Opened, Options, Reader};
use crate::support::units::Rate;

pub const HEADER: &str = "header";
const EXPORT_INSTEAD: &str = "export the capture from DSView as VCD or CSV";

/// The `device mode` of a logic capture.
const LOGIC_MODE: &str = "0";
const BUFFER_BYTES: usize = 32 << 10;
/// A stretch without edges is skipped this many bytes at a time.
const SKIP_BYTES: usize = 64;

struct DslReader {
    archive: Archive,
    rate: Rate,
    total_samples: u64,
    total_blocks: usize,
    /// One for each signal.
    series: Vec<Series>,
}

pub fn open(archive: Archive, header: &str, options: &Options) -> Result<Opened> {
    archive.require_complete()?;
    let place = || Place::Member(HEADER.into());
    let value = |key| ini::value(header, "header", key);
    if !matches!(ini::value(header, "version", "version"), Some("2" | "3")) {
        return Err(place().error(
            "keywire reads versions 2 and 3 of .dsl, and this is neither",
            EXPORT_INSTEAD,
        ));
    }
    if value("device mode").is_some_and(|mode| mode != LOGIC_MODE) {
        return Err(place().error(
            "this was saved in oscilloscope or acquisition mode, not logic mode",
            EXPORT_INSTEAD,
        ));
    }
    let total_samples = value("total samples").and_then(|total| total.parse().ok());
    let total_samples = total_samples.ok_or_else(|| place().damaged("total samples is missing"))?;
    let total_blocks = value("total blocks")
        .and_then(|total| total.parse().ok())
        .unwrap_or(0);
    let rate = value("samplerate").and_then(|rate| Rate::parse(rate).ok());
    let probes = ini::numbered(header, "header", "probe");
    if probes.is_empty() {
        return Err(place().damaged("it names no channel"));
    }
    if probes.len() > CHANNELS_AT_ONCE {
        return Err(place().over_limit("the number of channels", CHANNELS_AT_ONCE));
    }
    if probes.iter().any(|(_, name)| name.len() > NAME_BYTES) {
        return Err(place().over_limit("the length of a channel's name", NAME_BYTES));
    }
    let channels = probes
        .iter()
        .enumerate()
        .map(|(signal, &(number, name))| Channel::new(name, number, signal, Kind::Logic))
        .collect();
    let mut series: Vec<_> = probes
        .iter()
        .map(|(number, _)| Series::new(format!("L-{number}/")))
        .collect();
    archive.visit(|name, member| {
        for series in &mut series {
            series.add_if_matching(name, member);
        }
    })?;
    let reader = DslReader {
        archive,
        rate: rate.or(options.rate).unwrap_or(Rate::GIGAHERTZ),
        total_samples,
        total_blocks,
        series,
    };
    Ok((
        Header::sampled(Format::Dsl, channels, rate, options),
        Box::new(reader),
    ))
}

impl Reader for DslReader {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        for series in &mut self.series {
            // When a range is saved, blocks from after it can stay in the archive. DSView skips them.
            if self.total_blocks > 0 {
                series
                    .members
                    .retain(|&(number, _)| (number as usize) < self.total_blocks);
            }
            series.sort_and_check(0)?;
        }
        // When only a range is saved, the header still counts the samples of the whole capture, so
        // the data may be shorter than it says. But all channels must have the same length.
        let bytes = |series: &Series| {
            series
                .members
                .iter()
                .fold(0_u64, |sum, (_, member)| sum.saturating_add(member.size))
        };
        let longest = self.series.iter().map(bytes).max().unwrap_or(0);
        let lacks_blocks = |series: &Series| series.members.len() < self.total_blocks;
        if let Some(short) = self
            .series
            .iter()
            .find(|series| bytes(series) < longest || lacks_blocks(series))
        {
            return Err(
                Place::Member(short.prefix.clone()).damaged("blocks of this channel are missing")
            );
        }
        let tracks = signals_to_read(feed, 0..self.series.len())
            .into_iter()
            .map(|signal| {
                let track = BitTrack {
                    reader: SeriesReader::new(&self.archive, &self.series[signal]),
                    buffer: vec![0; BUFFER_BYTES],
                    filled: 0,
                    first_sample: 0,
                    bit: 0,
                    level: None,
                    last_edge: 0,
                    total_samples: self.total_samples.min(MAX_SAMPLE),
                };
                (signal, Box::new(track) as Box<dyn Track>)
            });
        merge(
            tracks.collect(),
            |sample| self.rate.time_of(sample as u64),
            feed,
        )
    }
}

/// One channel's samples. A byte holds eight of them, with the earliest in its lowest bit.
struct BitTrack<'a> {
    reader: SeriesReader<'a>,
    buffer: Vec<u8>,
    /// How many bytes of the buffer hold samples.
    filled: usize,
    /// The number of the first sample in the buffer.
    first_sample: u64,
    /// The next bit of the buffer to look at. It is set beyond the end of the buffer once that end
    /// has been reported.
    bit: usize,
    level: Option<bool>,
    /// The number of the sample from which it has had that level.
    last_edge: u64,
    total_samples: u64,
}

impl BitTrack<'_> {
    /// The next bit of the buffer that differs from the current level.
    fn next_edge(&self) -> Option<usize> {
        let Some(level) = self.level else {
            return Some(self.bit);
        };
        let idle = if level { 0xFF } else { 0x00 };
        let start = self.bit / 8;
        let bytes = self.buffer.get(start..self.filled)?;
        let partial = (bytes.first()? ^ idle) >> (self.bit % 8);
        if partial != 0 {
            return Some(self.bit + partial.trailing_zeros() as usize);
        }
        let (chunks, _) = bytes[1..].as_chunks::<SKIP_BYTES>();
        let idle_chunks = chunks
            .iter()
            .take_while(|&&chunk| chunk == [idle; SKIP_BYTES])
            .count();
        let skipped = 1 + idle_chunks * SKIP_BYTES;
        let index = skipped + bytes[skipped..].iter().position(|&byte| byte != idle)?;
        Some((start + index) * 8 + (bytes[index] ^ idle).trailing_zeros() as usize)
    }
}

impl Track for BitTrack<'_> {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        if self.filled == 0 || self.bit > self.filled * 8 {
            self.first_sample += self.filled as u64 * 8;
            let idle_bytes = (self.first_sample - self.last_edge) / 8;
            self.first_sample += self.reader.skip_idle(1, idle_bytes)? * 8;
            (self.filled, self.bit) = (self.reader.read(&mut self.buffer)?, 0);
            if self.filled == 0 {
                return Ok(None);
            }
        }
        let sample_of = |bit: usize| self.first_sample + bit as u64;
        let Some(bit) = self
            .next_edge()
            .filter(|&bit| sample_of(bit) < self.total_samples)
        else {
            self.bit = self.filled * 8 + 1;
            return Ok(Some((
                sample_of(self.filled * 8).min(self.total_samples) as i64,
                Update::NoChange,
            )));
        };
        let level = self.buffer[bit / 8] >> (bit % 8) & 1 != 0;
        (self.bit, self.level, self.last_edge) = (bit + 1, Some(level), sample_of(bit));
        Ok(Some((self.last_edge as i64, Update::Level(level))))
    }
}
