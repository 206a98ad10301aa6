//! Lines to cells, on the `csv` crate's parser, and cells to plain numbers.

use std::borrow::Cow;

use csv_core::{ReadRecordResult, ReaderBuilder};

use crate::capture::limits::CSV_COLUMNS;
use crate::capture::read::stray::is_stray_line;
use crate::capture::read::text::decode;

/// Splits one line at a time, so that the caller can skip lines without splitting them.
pub(super) struct Splitter {
    pub delimiter: u8,
    parser: csv_core::Reader,
    text: Vec<u8>,
    ends: Vec<usize>,
    count: usize,
}

impl Splitter {
    pub fn new(delimiter: u8) -> Splitter {
        // Lines arrive without their ends. A terminator that no text holds keeps a quoted one whole.
        let parser = ReaderBuilder::new()
            .delimiter(delimiter)
            .terminator(csv_core::Terminator::Any(0))
            .build();
        Splitter {
            delimiter,
            parser,
            text: Vec::new(),
            ends: vec![0; CSV_COLUMNS],
            count: 0,
        }
    }

    /// False if the line has too many cells.
    pub fn split(&mut self, line: &[u8]) -> bool {
        self.parser.reset();
        self.text.resize(self.text.len().max(line.len() + 1), 0);
        let (result, _, written, cells) =
            self.parser
                .read_record(line, &mut self.text, &mut self.ends);
        self.count = cells;
        match result {
            ReadRecordResult::InputEmpty => {
                let (result, _, _, last) = self.parser.read_record(
                    &[],
                    &mut self.text[written..],
                    &mut self.ends[cells..],
                );
                self.count += last;
                result != ReadRecordResult::OutputEndsFull
            }
            result => result != ReadRecordResult::OutputEndsFull,
        }
    }

    /// The cells of the last line, trimmed.
    pub fn cells(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        (0..self.count).map(|index| {
            let start = index
                .checked_sub(1)
                .map_or(0, |previous| self.ends[previous]);
            // The parser takes a quote after a space for part of the cell.
            match self.text[start..self.ends[index]].trim_ascii() {
                [b'"', inner @ .., b'"'] => inner.trim_ascii(),
                cell => cell,
            }
        })
    }

    /// The cells of `line` as text, without the empty ones that spreadsheets leave at the end.
    pub fn strings(&mut self, line: &[u8]) -> Option<Vec<String>> {
        self.split(line).then(|| {
            let mut cells: Vec<String> = self
                .cells()
                .map(|cell| decode(cell).trim().to_owned())
                .collect();
            cells.truncate(
                cells
                    .iter()
                    .rposition(|cell| !cell.is_empty())
                    .map_or(0, |last| last + 1),
            );
            cells
        })
    }
}

/// Whether `line` holds no row: it is blank, a comment, or one of sigrok-cli's stray lines.
pub(super) fn is_filler(line: &[u8]) -> bool {
    let is_padding =
        |byte: &u8| matches!(byte, b',' | b';' | b'"' | 0x1A) || byte.is_ascii_whitespace();
    let Some(last) = line.iter().rposition(|byte| !is_padding(byte)) else {
        return true;
    };
    let text = line[..=last].strip_prefix(b"\"").unwrap_or(&line[..=last]);
    match text {
        [b'0'..=b'9' | b'-' | b'+', ..] if !text.contains(&b':') => false,
        // Not `;1;0`, a row that lacks its time, nor a spreadsheet's `#VALUE!`.
        [b';' | b'#', b' ', rest @ ..] => rest.iter().any(u8::is_ascii_alphabetic),
        _ => is_stray_line(text),
    }
}

/// A number as a spreadsheet or ScanaStudio may spell it, with a decimal point and nothing between
/// its digits. Of `.` and `,` the last is the decimal mark, unless it repeats or `is_integer`.
pub(super) fn plain_number(cell: &[u8], is_integer: bool) -> Cow<'_, [u8]> {
    let is_mark = |byte: &u8| matches!(byte, b'.' | b',');
    let marks = cell.iter().filter(|byte| is_mark(byte)).count();
    let is_plain = cell
        .iter()
        .all(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'-' | b'+'));
    if is_plain && (marks == 0 || (marks == 1 && !is_integer)) {
        return cell.into();
    }
    let text = decode(cell)
        .replace('\u{2212}', "-")
        .replace([' ', '\'', '’', '\u{A0}', '\u{202F}'], "");
    let Some(last) = text.rfind(['.', ',']) else {
        return text.into_bytes().into();
    };
    let (whole, fraction) = (&text[..last], &text[last + 1..]);
    let is_grouping = fraction.len() == 3 && (is_integer || whole.contains(&text[last..=last]));
    if whole
        .split(['.', ','])
        .skip(1)
        .any(|group| group.len() != 3)
    {
        return cell.into();
    }
    format!(
        "{}{}{fraction}",
        whole.replace(['.', ','], ""),
        if is_grouping { "" } else { "." }
    )
    .into_bytes()
    .into()
}

pub(super) fn volts(cell: &[u8]) -> Option<f32> {
    std::str::from_utf8(&plain_number(cell, false))
        .ok()?
        .parse()
        .ok()
}

/// `Some(None)` for a cell that holds the level: empty, or `X` for a gap.
pub(super) fn level(cell: &[u8]) -> Option<Option<bool>> {
    match cell {
        b"0" => Some(Some(false)),
        b"1" => Some(Some(true)),
        b"" | b"X" | b"x" => Some(None),
        _ => {
            let is_any = |words: [&str; 3]| {
                words
                    .iter()
                    .any(|word| word.as_bytes().eq_ignore_ascii_case(cell))
            };
            let (is_high, is_low) = (is_any(["true", "high", "h"]), is_any(["false", "low", "l"]));
            (is_high || is_low).then_some(Some(is_high))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_lose_their_grouping_and_keep_their_value() {
        let plain =
            |cell: &str| String::from_utf8(plain_number(cell.as_bytes(), false).into()).unwrap();
        assert_eq!(
            ["0,5", "1.234,5", "1,234.5", "1,234,567", "4.860 530", "−2"].map(plain),
            ["0.5", "1234.5", "1234.5", "1234567", "4.860530", "-2"]
        );
        assert_eq!(&*plain_number(b"42,991", true), b"42991");
        assert_eq!(plain("1.2.3"), "1.2.3");
    }

    #[test]
    fn damaged_rows_are_not_taken_for_comments() {
        assert!(
            [
                &b";;;"[..],
                b"",
                b"; a note",
                b"A0: -10.0000 V DC,,",
                b"FRAME-END"
            ]
            .into_iter()
            .all(is_filler)
        );
        assert!(
            ![&b";1;0"[..], b"#VALUE!,1,0", b"0,1"]
                .into_iter()
                .any(is_filler)
        );
    }
}
