//! One digital channel of a .sal: blocks of run lengths. Saleae does not document this layout.

use std::ops::RangeInclusive;

use super::Fields;
use crate::capture::error::Result;
use crate::capture::limits::MAX_SAMPLE;
use crate::capture::read::merge::{Track, Update};
use crate::support::units::Rate;

/// The type field of such a member.
pub(super) const TYPE: u32 = 100;
const INDEX_ENTRY_BYTES: u64 = 20;

#[derive(Clone, Debug)]
pub(super) struct RunHeader {
    version: u32,
    pub rate: Rate,
    /// A trimmed capture still stores data outside this range.
    kept: RangeInclusive<u64>,
    blocks: u64,
}

impl RunHeader {
    pub fn read(fields: &mut Fields) -> Result<RunHeader> {
        let (version, kind) = fields.preamble()?;
        if !(1..=3).contains(&version) || kind != TYPE {
            return Err(fields.unknown_version(version));
        }
        fields.skip(1)?;
        let rate = Rate::from_hz(fields.f64()?.round() as u64)
            .ok_or_else(|| fields.damaged("its sample rate is not positive"))?;
        fields.skip(16)?; // the time of day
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
            blocks: fields.u64()?,
        })
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Block {
    position: u64,
    end: u64,
    level: bool,
    run_bytes: u64,
}

pub(super) struct RunTrack {
    fields: Fields,
    /// Version 1 states a block's first level after its runs. A second reader goes ahead for it,
    /// so that no block has to be held.
    scout: Option<Fields>,
    header: RunHeader,
    block: Option<Block>,
    is_over: bool,
}

impl RunTrack {
    pub fn open(open: impl Fn() -> Result<Fields>) -> Result<RunTrack> {
        let mut fields = open()?;
        let header = RunHeader::read(&mut fields)?;
        let mut scout = (header.version == 1).then(open).transpose()?;
        scout.as_mut().map(RunHeader::read).transpose()?;
        Ok(RunTrack {
            fields,
            scout,
            header,
            block: None,
            is_over: false,
        })
    }

    fn start_block(&mut self) -> Result<Block> {
        let (position, end) = (self.fields.u64()?, self.fields.u64()?);
        let (level, run_bytes) = if let Some(scout) = &mut self.scout {
            self.fields.skip(24)?; // length, rate, and a 1
            let run_bytes = self.fields.u64()?;
            scout.skip(run_bytes.saturating_add(48))?;
            (read_index(scout)?, run_bytes)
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

    /// Six bits in the first byte and seven in each further one, the highest first.
    fn run_length(&mut self, block: &mut Block) -> Result<u64> {
        let (mut value, mut more_flag) = (0_u64, 0x40);
        loop {
            let byte = self.fields.u8()?;
            if block.run_bytes == 0 || (more_flag == 0x40 && byte >= 0x80) || value >> 55 != 0 {
                return Err(self.fields.damaged("a run length is malformed"));
            }
            block.run_bytes -= 1;
            value = value << 7 | u64::from(byte & (more_flag - 1));
            if byte & more_flag == 0 {
                return Ok(value + 1);
            }
            more_flag = 0x80;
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
                Some(_) if self.scout.is_some() => drop(read_index(&mut self.fields)?),
                _ => {}
            }
            if self.header.blocks == 0 {
                self.fields.expect_end()?;
                return Ok(None);
            }
            self.header.blocks -= 1;
            self.block = Some(self.start_block()?);
        }
    }
}

/// Passes over a version 1 block's index, whose first entry has the block's first level.
fn read_index(fields: &mut Fields) -> Result<bool> {
    let Some(others) = fields.u64()?.checked_sub(1) else {
        return Err(fields.damaged("a block has no index"));
    };
    fields.skip(16)?;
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
