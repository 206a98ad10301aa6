//! Tells formats and text encodings apart by their first bytes.

use std::fmt;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};

use crate::capture::read::stray::is_stray_line;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// sigrok and PulseView session
    #[value(alias = "srzip")]
    Sr,
    /// Value change dump
    Vcd,
    /// Comma, semicolon or tab separated text
    Csv,
    /// Saleae Logic 2 session
    Sal,
    /// Saleae Logic 2 binary export
    Logic2,
    /// DSView session
    Dsl,
    /// Samples with no header; needs --rate
    #[value(alias = "binary")]
    Raw,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

pub const GZIP: &[u8] = &[0x1F, 0x8B, 0x08];
pub const UTF8_BOM: &[u8] = &[0xEF, 0xBB, 0xBF];
/// Enough to tell every magic number.
pub const MAGIC_BYTES: usize = 16;
const SAMPLE_BYTES: usize = 512;

fn is_plain(byte: u8) -> bool {
    byte.is_ascii_graphic() || byte.is_ascii_whitespace()
}

/// Raw samples can begin FF FE too, so a byte-order mark alone decides nothing.
pub fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head[..head.len().min(SAMPLE_BYTES)].as_chunks::<2>().0;
    let is_text = |low: usize| {
        let plain = units
            .iter()
            .filter(|unit| is_plain(unit[low]) && unit[1 - low] == 0)
            .count();
        plain * 2 > units.len() && units.iter().any(|unit| *unit != units[units.len() - 1])
    };
    [(UTF_16LE, 0), (UTF_16BE, 1)]
        .into_iter()
        .find(|&(_, low)| is_text(low))
        .map(|(encoding, _)| encoding)
}

/// Names may hold control characters or any code page, so text need only be mostly plain.
pub fn is_text(head: &[u8]) -> bool {
    let sample = &head[..head.len().min(SAMPLE_BYTES)];
    let plain = sample.iter().filter(|&&byte| is_plain(byte)).count();
    plain * 2 > sample.len() && sample.iter().filter(|&&byte| byte == 0).count() * 20 < sample.len()
}

/// The length of the lines that sigrok-cli put before its output.
pub fn stray_prefix(head: &[u8]) -> usize {
    let lines = head.split_inclusive(|&byte| byte == b'\n');
    lines
        .take_while(|line| line.ends_with(b"\n") && is_stray_line(line.trim_ascii()))
        .map(<[u8]>::len)
        .sum()
}

/// VCD or CSV; `None` until enough has been seen. A VCD may have a line or two above its header.
pub fn text_format(head: &[u8]) -> Option<Format> {
    const KEYWORDS: [&[u8]; 7] = [
        b"$date",
        b"$version",
        b"$comment",
        b"$timescale",
        b"$scope",
        b"$var",
        b"$attrbegin",
    ];
    let lines = head.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    let mut others = 0;
    for line in
        lines.filter(|line| !line.trim_ascii().is_empty() && !is_stray_line(line.trim_ascii()))
    {
        if KEYWORDS
            .iter()
            .any(|keyword| line.trim_ascii_start().starts_with(keyword))
        {
            return Some(Format::Vcd);
        }
        others += 1;
        if others > 3 {
            return Some(Format::Csv);
        }
    }
    None
}
