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

pub const GZIP_MAGIC: &[u8] = &[0x1F, 0x8B, 0x08];
pub const UTF8_BOM: &[u8] = &[0xEF, 0xBB, 0xBF];
/// With times in microseconds, and in nanoseconds.
const PCAP_MAGICS: [u32; 2] = [0xA1B2_C3D4, 0xA1B2_3C4D];
const PCAPNG_SECTION: u32 = 0x0A0D_0D0A;
const PCAPNG_BYTE_ORDER: u32 = 0x1A2B_3C4D;
/// How many bytes it takes to recognise any of the magic numbers.
pub const MAGIC_BYTES: usize = 16;
/// How many bytes are looked at to decide whether a file is text.
const TEXT_TEST_BYTES: usize = 512;
/// In text, fewer than one byte in this many is a NUL.
const TEXT_BYTES_PER_NUL: usize = 20;
/// A VCD may have a title above its header. With more lines than this, the file is taken for CSV.
const MAX_LINES_ABOVE_VCD: usize = 3;

fn is_ascii_text(byte: u8) -> bool {
    byte.is_ascii_graphic() || byte.is_ascii_whitespace()
}

/// Whether this is a session file of Saleae Logic 1.
pub fn is_logicdata(head: &[u8]) -> bool {
    head.starts_with(b"\x7F") && memchr::memmem::find(head, b"Data save").is_some()
}

/// The format's name, if this is one of Wireshark's files of packets. Either byte order is in use.
pub fn packet_format(head: &[u8]) -> Option<&'static str> {
    let has = |offset: usize, magic: u32| {
        let forms = [magic.to_le_bytes(), magic.to_be_bytes()];
        let word = head.get(offset..offset + 4);
        forms.iter().any(|form| word == Some(form))
    };
    if has(0, PCAPNG_SECTION) && has(8, PCAPNG_BYTE_ORDER) {
        return Some("pcapng");
    }
    PCAP_MAGICS
        .iter()
        .any(|&magic| has(0, magic))
        .then_some("pcap")
}

/// The byte order, if this is UTF-16 text. Raw samples can begin with FF FE too, so a byte-order
/// mark decides nothing. Instead, most characters must be ASCII, and they must not all be the same.
pub fn utf16(head: &[u8]) -> Option<&'static Encoding> {
    let units = head[..head.len().min(TEXT_TEST_BYTES)].as_chunks::<2>().0;
    let varies = units.iter().any(|unit| Some(unit) != units.last());
    for (encoding, low, high) in [(UTF_16LE, 0, 1), (UTF_16BE, 1, 0)] {
        let ascii = units
            .iter()
            .filter(|unit| is_ascii_text(unit[low]) && unit[high] == 0);
        if varies && ascii.count() * 2 > units.len() {
            return Some(encoding);
        }
    }
    None
}

/// Names may hold control characters or use any code page, so text only has to be mostly ASCII.
pub fn is_text(head: &[u8]) -> bool {
    let head = &head[..head.len().min(TEXT_TEST_BYTES)];
    let ascii = head.iter().filter(|&&byte| is_ascii_text(byte)).count();
    let nuls = head.iter().filter(|&&byte| byte == 0).count();
    ascii * 2 > head.len() && nuls * TEXT_BYTES_PER_NUL < head.len()
}

/// The length in bytes of the stray lines that sigrok-cli put before its output.
pub fn stray_prefix(head: &[u8]) -> usize {
    let lines = head.split_inclusive(|&byte| byte == b'\n');
    lines
        .take_while(|line| line.ends_with(b"\n") && is_stray_line(line.trim_ascii()))
        .map(<[u8]>::len)
        .sum()
}

/// Tells VCD from CSV. Returns `None` if `head` is too short to decide.
pub fn text_format(head: &[u8]) -> Option<Format> {
    const VCD_KEYWORDS: [&[u8]; 7] = [
        b"$date",
        b"$version",
        b"$comment",
        b"$timescale",
        b"$scope",
        b"$var",
        b"$attrbegin",
    ];
    let lines = head.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    let mut other_lines = 0;
    for line in lines.map(<[u8]>::trim_ascii) {
        if line.is_empty() || is_stray_line(line) {
            continue;
        }
        if VCD_KEYWORDS.iter().any(|keyword| line.starts_with(keyword)) {
            return Some(Format::Vcd);
        }
        other_lines += 1;
        if other_lines > MAX_LINES_ABOVE_VCD {
            return Some(Format::Csv);
        }
    }
    None
}
