//! sigrok session files, version 2.

use std::io::{self, Write};

use flate2::Compression;
use flate2::write::DeflateEncoder;
use keywire_decoders::{Change, Time};
use rawzip::{CompressionMethod, DataDescriptorOutput, ZipArchiveWriter};

use super::Encoder;
use crate::support::escape;
use crate::support::file::NewFile;
use crate::support::units::Rate;

/// As libsigrok writes them.
const CHUNK_BYTES: usize = 4 << 20;

/// A member, deflated.
struct Packed {
    bytes: Vec<u8>,
    crc: u32,
    size: usize,
}

impl Packed {
    fn new(content: &[u8]) -> io::Result<Packed> {
        let mut encoder = DeflateEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(content)?;
        Ok(Packed {
            bytes: encoder.finish()?,
            crc: crc32fast::hash(content),
            size: content.len(),
        })
    }

    fn add_to(&self, archive: &mut ZipArchiveWriter<NewFile>, name: &str) -> io::Result<()> {
        let entry = archive
            .new_file(name)
            .compression_method(CompressionMethod::DEFLATE)
            .start();
        let (mut entry, _) = entry.map_err(io::Error::other)?;
        entry.write_all(&self.bytes)?;
        entry
            .finish(DataDescriptorOutput::new(self.crc, self.size as u64))
            .map(drop)
            .map_err(io::Error::other)
    }
}

struct SrEncoder {
    archive: ZipArchiveWriter<NewFile>,
    rate: Rate,
    width: usize,
    chunk: Vec<u8>,
    chunks: u64,
    /// A whole chunk of one value, which idle time needs again and again.
    idle: Option<(u64, Packed)>,
    samples: u64,
    levels: Option<u64>,
}

pub(super) fn start(file: NewFile, names: &[&str], rate: Rate) -> io::Result<Box<dyn Encoder>> {
    let width = names.len().div_ceil(8).max(1);
    let mut metadata = format!(
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\ntotal probes={}\nsamplerate={rate}\ntotal analog=0\n",
        names.len()
    );
    for (index, name) in names.iter().enumerate() {
        metadata += &format!(
            "probe{}={}\n",
            index + 1,
            escape::printable(name).replace('\\', r"\\")
        );
    }
    metadata += &format!("unitsize={width}\n");
    let mut archive = ZipArchiveWriter::new(file);
    Packed::new(b"2")?.add_to(&mut archive, "version")?;
    Packed::new(metadata.as_bytes())?.add_to(&mut archive, "metadata")?;
    Ok(Box::new(SrEncoder {
        archive,
        rate,
        width,
        chunk: Vec::new(),
        chunks: 0,
        idle: None,
        samples: 0,
        levels: None,
    }))
}

impl SrEncoder {
    fn hold_until(&mut self, end: u64, levels: u64) -> io::Result<()> {
        let (sample, capacity) = (
            &levels.to_le_bytes()[..self.width],
            CHUNK_BYTES / self.width,
        );
        while self.samples < end {
            let room = capacity - self.chunk.len() / self.width;
            let count = (end - self.samples).min(room as u64) as usize;
            self.samples += count as u64;
            if count == capacity {
                let packed = match self.idle.take() {
                    Some((known, packed)) if known == levels => packed,
                    _ => Packed::new(&sample.repeat(count))?,
                };
                self.add_chunk(&packed)?;
                self.idle = Some((levels, packed));
            } else {
                self.chunk.extend(sample.repeat(count));
                if count == room {
                    self.close_chunk()?;
                }
            }
        }
        Ok(())
    }

    fn close_chunk(&mut self) -> io::Result<()> {
        let packed = Packed::new(&self.chunk)?;
        self.chunk.clear();
        self.add_chunk(&packed)
    }

    fn add_chunk(&mut self, packed: &Packed) -> io::Result<()> {
        self.chunks += 1;
        packed.add_to(&mut self.archive, &format!("logic-1-{}", self.chunks))
    }

    /// Every state gets a sample at least, so that no edge is lost and their order is kept.
    fn hold(&mut self, until: Time, levels: u64) -> io::Result<()> {
        self.hold_until(self.rate.sample_at(until).max(self.samples + 1), levels)
    }
}

impl Encoder for SrEncoder {
    fn change(&mut self, change: Change) -> io::Result<()> {
        self.levels
            .replace(change.levels)
            .map_or(Ok(()), |levels| self.hold(change.time, levels))
    }

    fn finish(mut self: Box<Self>, end: Time) -> io::Result<NewFile> {
        self.hold(end, self.levels.unwrap_or_default())?;
        if !self.chunk.is_empty() {
            self.close_chunk()?;
        }
        self.archive.finish().map_err(io::Error::other)
    }
}
