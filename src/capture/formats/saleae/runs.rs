//! One digital channel of a .sal: blocks of run lengths. Saleae does not document this layout.

use std::ops::RangeInclusive;

use super::Fields;
use crate::capture::error::Result;
use crate::capture::limits::MAX_SAMPLE;
use crate::capture::read::merge::{Track, Update};
use crate::support::units::Rate;

/// The value of the type field in such a member.
pub(super) const TYPE: u32 = 100;
/// When the capture was made: milliseconds since 1970, and a fraction of a millisecond.
const WALL_CLOCK_BYTES: u64 = 16;

/// A version 1 block begins with its start, its end, three fields that we do not need (its length,
/// the rate and a 1), and the number of bytes in its runs. Each takes eight bytes.
const V1_BLOCK_HEADER_BYTES: u64 = 48;
const V1_UNUSED_BYTES: u64 = 24;
/// An entry of a version 1 block's index holds two offsets, and then a level.
const INDEX_ENTRY_BYTES: u64 = 20;
const INDEX_OFFSETS_BYTES: u64 = 16;

/// The bit that says that another byte of a run length follows, in its first byte and in the rest.
const MORE_IN_FIRST_BYTE: u8 = 0x40;
const MORE_IN_LATER_BYTE: u8 = 0x80;
/// A run length with more bits than this would pass [`MAX_SAMPLE`] if it got another seven.
const MAX_BITS_BEFORE_LAST_BYTE: u32 = MAX_SAMPLE.ilog2() - 7;

#[derive(Clone, Debug)]
pub(super) struct RunHeader {
    version: u32,
    pub rate: Rate,
    /// A trimmed capture still stores data outside this range.
    kept: RangeInclusive<u64>,
    blocks_left: u64,
}

impl RunHeader {
    pub fn read(fields: &mut Fields) -> Result<RunHeader> {
        let (version, kind) = fields.version_and_type()?;
        if !(1..=3).contains(&version) || kind != TYPE {
            return Err(fields.unknown_version(version));
        }
        fields.skip(1)?; // always 1
        let rate = Rate::from_hz(fields.f64()?.round() as u64)
            .ok_or_else(|| fields.damaged("its sample rate is not positive"))?;
        fields.skip(WALL_CLOCK_BYTES)?;
        // Each end of the kept range is a flag, followed by a sample number if the flag is set.
        let mut bound = |otherwise| {
            if fields.u8()? == 0 {
                Ok(otherwise)
            } else {
                fields.u64()
            }
        };
        let kept = bound(0)?..=bound(MAX_SAMPLE)?.min(MAX_SAMPLE);
        if kept.is_empty() {
            return Err(fields.damaged("its kept range ends before it begins"));
        }
        Ok(RunHeader {
            version,
            rate,
            kept,
            blocks_left: fields.u64()?,
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Block {
    /// The sample at which the next run starts.
    position: u64,
    end: u64,
    /// The level of the next run.
    level: bool,
    /// How many bytes of run lengths are still to be read.
    run_bytes: u64,
}

pub(super) struct RunTrack {
    fields: Fields,
    /// Version 1 states a block's first level only after its runs. This second reader goes ahead to
    /// fetch it, so that no block has to be held in memory.
    lookahead: Option<Fields>,
    header: RunHeader,
    block: Option<Block>,
    is_over: bool,
}

impl RunTrack {
    /// `open` must return a new reader at the start of the member each time.
    pub fn open(open: impl Fn() -> Result<Fields>) -> Result<RunTrack> {
        let mut fields = open()?;
        let header = RunHeader::read(&mut fields)?;
        let mut lookahead = None;
        if header.version == 1 {
            RunHeader::read(lookahead.insert(open()?))?;
        }
        Ok(RunTrack {
            fields,
            lookahead,
            header,
            block: None,
            is_over: false,
        })
    }

    fn start_block(&mut self) -> Result<Block> {
        let (position, end) = (self.fields.u64()?, self.fields.u64()?);
        let (level, run_bytes) = if let Some(lookahead) = &mut self.lookahead {
            self.fields.skip(V1_UNUSED_BYTES)?;
            let run_bytes = self.fields.u64()?;
            lookahead.skip(run_bytes.saturating_add(V1_BLOCK_HEADER_BYTES))?;
            (read_index(lookahead)?, run_bytes)
        } else {
            (self.fields.bytes::<2>()? != [0, 0], self.fields.u64()?)
        };
        if end < position
            || end > MAX_SAMPLE
            || self.block.is_some_and(|previous| position < previous.end)
        {
            return Err(self.fields.damaged("its blocks are out of order"));
        }
        Ok(Block {
            position,
            end,
            level,
            run_bytes,
        })
    }

    /// Reads a run length. It is stored less one, with six bits in the first byte and seven in each
    /// further one, and the highest bits first.
    fn run_length(&mut self, block: &mut Block) -> Result<u64> {
        let (mut value, mut more_flag) = (0_u64, MORE_IN_FIRST_BYTE);
        loop {
            let byte = self.fields.u8()?;
            let is_bad_first_byte = more_flag == MORE_IN_FIRST_BYTE && byte >> 7 != 0;
            let is_too_long = value >> MAX_BITS_BEFORE_LAST_BYTE != 0;
            if block.run_bytes == 0 || is_bad_first_byte || is_too_long {
                return Err(self.fields.damaged("a run length is malformed"));
            }
            block.run_bytes -= 1;
            value = value << 7 | u64::from(byte & (more_flag - 1));
            if byte & more_flag == 0 {
                return Ok(value + 1);
            }
            more_flag = MORE_IN_LATER_BYTE;
        }
    }

    /// The start, end and level of the next run.
    fn next_run(&mut self) -> Result<Option<(u64, u64, bool)>> {
        loop {
            match self.block {
                Some(mut block) if block.run_bytes > 0 => {
                    let (start, level) = (block.position, block.level);
                    block.position += self.run_length(&mut block)?;
                    block.level = !level;
                    if block.position > block.end
                        || (block.run_bytes == 0 && block.position != block.end)
                    {
                        return Err(self
                            .fields
                            .damaged("the runs of a block do not add up to its length"));
                    }
                    self.block = Some(block);
                    return Ok(Some((start, block.position, level)));
                }
                Some(_) if self.lookahead.is_some() => {
                    read_index(&mut self.fields)?;
                }
                _ => {}
            }
            if self.header.blocks_left == 0 {
                self.fields.expect_end()?;
                return Ok(None);
            }
            self.header.blocks_left -= 1;
            self.block = Some(self.start_block()?);
        }
    }
}

/// Reads past a version 1 block's index. Returns the block's first level, from the first entry.
fn read_index(fields: &mut Fields) -> Result<bool> {
    let Some(others) = fields.u64()?.checked_sub(1) else {
        return Err(fields.damaged("a block has no index"));
    };
    fields.skip(INDEX_OFFSETS_BYTES)?;
    let level = fields.u32()? != 0;
    fields.skip(others.saturating_mul(INDEX_ENTRY_BYTES))?;
    Ok(level)
}

impl Track for RunTrack {
    fn next(&mut self) -> Result<Option<(i64, Update)>> {
        if self.is_over {
            return Ok(None);
        }
        let (first, last) = self.header.kept.clone().into_inner();
        while let Some((start, end, level)) = self.next_run()? {
            if end > first && start <= last {
                return Ok(Some((start.max(first) as i64, Update::Level(level))));
            }
        }
        self.is_over = true;
        Ok(self
            .block
            .map(|block| (block.end.clamp(first, last) as i64, Update::NoChange)))
    }
}
