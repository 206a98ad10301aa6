//! Saleae Logic 2: its .sal sessions and its binary exports.

pub mod export;
mod runs;
pub mod session;

use std::io::{self, BufReader, Read};

use crate::capture::error::{CaptureError, Place, Result};

pub const MAGIC: &[u8] = b"<SALEAE>";
const EXPORT_INSTEAD: &str = "in Logic 2, use File > Export Raw Data and choose CSV";

/// Reads the little-endian fields of one file or member, and names it in every error.
struct Fields {
    input: BufReader<Box<dyn Read>>,
    place: Place,
}

impl Fields {
    fn new(input: impl Read + 'static, place: Place) -> Fields {
        Fields {
            input: BufReader::new(Box::new(input)),
            place,
        }
    }

    fn bytes<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.input
            .read_exact(&mut bytes)
            .map_err(|error| self.place.clone().io(&error))?;
        Ok(bytes)
    }

    fn u8(&mut self) -> Result<u8> {
        self.bytes().map(u8::from_le_bytes)
    }

    fn u32(&mut self) -> Result<u32> {
        self.bytes().map(u32::from_le_bytes)
    }

    fn u64(&mut self) -> Result<u64> {
        self.bytes().map(u64::from_le_bytes)
    }

    fn f64(&mut self) -> Result<f64> {
        self.bytes().map(f64::from_le_bytes)
    }

    /// Skips up to `count` bytes and says how many there were.
    fn skip_up_to(&mut self, count: u64) -> Result<u64> {
        io::copy(&mut self.input.by_ref().take(count), &mut io::sink())
            .map_err(|error| self.place.clone().io(&error))
    }

    fn skip(&mut self, count: u64) -> Result<()> {
        if self.skip_up_to(count)? == count {
            Ok(())
        } else {
            Err(self.damaged("it ends too early"))
        }
    }

    /// Reads on to the end, which is where a member's checksum is verified.
    fn expect_end(&mut self) -> Result<()> {
        if self.skip_up_to(1)? == 0 {
            Ok(())
        } else {
            Err(self.damaged("there is more data than its header says"))
        }
    }

    /// Checks the magic number, and reads the two fields that follow it.
    fn version_and_type(&mut self) -> Result<(u32, u32)> {
        if self.bytes::<8>()? != MAGIC {
            return Err(self.damaged("it does not begin with <SALEAE>"));
        }
        Ok((self.u32()?, self.u32()?))
    }

    fn damaged(&self, problem: &str) -> CaptureError {
        self.place.clone().damaged(problem)
    }

    fn unknown_version(&self, version: u32) -> CaptureError {
        self.place.clone().error(
            format!("keywire does not know version {version} of this format"),
            EXPORT_INSTEAD,
        )
    }
}
