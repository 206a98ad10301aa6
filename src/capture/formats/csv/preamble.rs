//! Finds the first row of a CSV file, its delimiter, and what the lines above it say.

use super::cells::{self, Splitter};
use super::clock;
use crate::capture::error::{CaptureError, NOT_A_CAPTURE, Place, Result};
use crate::capture::limits::{CSV_COLUMNS, PREAMBLE_BYTES};
use crate::capture::read::stray::{is_stray_line, meta_rate};
use crate::capture::read::text::{Window, decode};
use crate::support::units::Rate;

/// In order of precedence: a line with a semicolon may have decimal commas, but not the reverse.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// How many rows are looked at to tell what each column holds.
const SAMPLE_ROWS: usize = 200;

#[derive(Debug, Default)]
pub(super) struct Preamble {
    pub delimiter: u8,
    pub rate: Option<Rate>,
    /// From sigrok's `; Channels (2/8): SCL, SDA`.
    pub channel_names: Vec<String>,
    pub is_from_sigrok: bool,
    /// The last two lines of text above the rows, the nearest last.
    pub headings: Vec<Vec<String>>,
    pub sample: Vec<Vec<String>>,
}

/// The length of the first line, if all of it is there. A quoted name may hold a line break.
fn line_length(bytes: &[u8]) -> Option<usize> {
    let first = memchr::memchr2(b'\n', b'\r', bytes)?;
    let is_balanced = |end: &usize| {
        memchr::memchr_iter(b'"', &bytes[..*end])
            .count()
            .is_multiple_of(2)
    };
    let opens_a_cell = |pair: &[u8]| DELIMITERS[..4].contains(&pair[0]) && pair[1] == b'"';
    let is_quoted = bytes[..first].windows(2).any(opens_a_cell) && !bytes.starts_with(b"; ");
    Some(
        memchr::memchr2_iter(b'\n', b'\r', bytes)
            .take(8)
            .find(is_balanced)
            .filter(|_| is_quoted)
            .unwrap_or(first),
    )
}

/// Leaves the window at the first row.
pub(super) fn read(window: &mut Window) -> Result<Preamble> {
    let mut preamble = Preamble::default();
    let mut splitters = DELIMITERS.map(Splitter::new);
    let (mut above, mut length_so_far) = (Vec::<Vec<u8>>::new(), 0);
    let splitter = loop {
        let bytes = window.fill_until(|bytes| line_length(bytes).is_some())?;
        if bytes.is_empty() {
            return Err(no_rows(&above));
        }
        let length = line_length(bytes).unwrap_or(bytes.len());
        let (line, consumed) = (
            bytes[..length].trim_ascii().to_vec(),
            bytes.len().min(length + 1),
        );
        length_so_far += if is_stray_line(&line) { 0 } else { consumed };
        if length_so_far > PREAMBLE_BYTES {
            return Err(Place::File.error(
                "this text has no rows of levels near its start",
                NOT_A_CAPTURE,
            ));
        }
        if !preamble.take_comment(&line) && !cells::is_filler(&line) {
            refuse_decoded_results(&line, window)?;
            let Some(index) = delimiter_of(&line, above.last(), &mut splitters) else {
                return Err(window
                    .place(0)
                    .over_limit("the number of columns", CSV_COLUMNS));
            };
            let heading = above
                .last()
                .and_then(|heading| splitters[index].strings(heading))
                .unwrap_or_default();
            let is_first_row = |cells: Vec<String>| {
                (is_row(&cells) || lacks_only_its_time(&cells, &heading))
                    && cells != preamble.channel_names
            };
            if splitters[index].strings(&line).is_some_and(is_first_row) {
                break &mut splitters[index];
            }
            above.drain(..above.len().saturating_sub(1));
            above.push(line);
        }
        window.consume(consumed);
    };
    preamble.delimiter = splitter.delimiter;
    preamble.headings = above
        .iter()
        .filter_map(|line| splitter.strings(line))
        .collect();
    // A pipe is not kept waiting for more than the few rows that show whether time moves.
    let bytes =
        window.fill_until(|bytes| memchr::memchr2_iter(b'\n', b'\r', bytes).count() >= 6)?;
    let whole = match memchr::memrchr2(b'\n', b'\r', bytes) {
        Some(end) if line_length(bytes) < Some(end) || !window.is_at_end() => {
            &window.bytes()[..end]
        }
        _ => window.bytes(),
    };
    let lines = whole
        .split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !cells::is_filler(line));
    preamble.sample = lines
        .take(SAMPLE_ROWS)
        .filter_map(|line| splitter.strings(line.trim_ascii()))
        .collect();
    if preamble.sample.first().is_none_or(Vec::is_empty) {
        return Err(no_rows(&above));
    }
    Ok(preamble)
}

/// The index of the delimiter; `None` if it makes too many cells.
fn delimiter_of(
    line: &[u8],
    heading: Option<&Vec<u8>>,
    splitters: &mut [Splitter; 5],
) -> Option<usize> {
    const COMMA: usize = 3;
    for (index, splitter) in splitters.iter_mut().enumerate() {
        // A single time with its unit, or a title, has spaces too.
        let may_be_spaces = heading.is_none_or(|heading| heading.contains(&b' '))
            && !line.iter().any(u8::is_ascii_alphabetic);
        if line.contains(&splitter.delimiter) && (splitter.delimiter != b' ' || may_be_spaces) {
            match splitter.split(line) {
                false => return None,
                true if splitter.cells().len() > 1 => return Some(index),
                true => {}
            }
        }
    }
    Some(COMMA)
}

/// A row begins with a time or a level. Rigol's second heading has numbers too, but not first.
fn is_row(cells: &[String]) -> bool {
    let is_value = |cell: &String| {
        cells::level(cell.as_bytes()).is_some() || clock::is_time(cell) || cell.starts_with("0x")
    };
    match cells {
        [only] => {
            matches!(only.as_str(), "0" | "1")
                || (only.contains('.') && cells::volts(only.as_bytes()).is_some())
        }
        [first, rest @ ..] => {
            clock::is_time(first)
                && rest
                    .iter()
                    .any(|cell| is_value(cell) || cell.bytes().all(|byte| byte.is_ascii_hexdigit()))
        }
        [] => false,
    }
}

/// Levels under a heading with a time are a row, however damaged that time is.
fn lacks_only_its_time(cells: &[String], heading: &[String]) -> bool {
    cells.len() == heading.len().max(2)
        && heading
            .first()
            .is_some_and(|name| clock::label(name).is_some())
        && clock::label(&cells[0]).is_none()
        && cells[1..]
            .iter()
            .all(|cell| matches!(cell.as_str(), "0" | "1"))
}

impl Preamble {
    /// True if `line` is a comment. A spreadsheet may have split and quoted it like a row.
    fn take_comment(&mut self, line: &[u8]) -> bool {
        let text = decode(line).replace('"', "");
        let text = text.trim_end_matches([',', ';', '\t', ' ']);
        self.rate = self.rate.or(meta_rate(text.as_bytes()));
        let Some(comment) = text.strip_prefix([';', '#']) else {
            return false;
        };
        self.is_from_sigrok |= comment.to_lowercase().contains("generated by libsigrok ");
        if let Some((label, value)) = comment.split_once(':') {
            let label = label.trim().to_lowercase().replace(' ', "");
            if label == "samplerate" {
                self.rate = Rate::parse(&value.replace(',', ".")).ok();
            } else if label.starts_with("channels(") {
                self.channel_names = value
                    .split([',', ';', '\t'])
                    .map(|name| name.trim().to_owned())
                    .collect();
            }
        }
        true
    }
}

fn refuse_decoded_results(line: &[u8], window: &Window) -> Result<()> {
    const SIGNS: [&str; 6] = [
        "start_time",
        "parityerror",
        "framingerror",
        "packetid",
        "analyzername",
        "decodedprotocol",
    ];
    let text = decode(line).to_lowercase().replace(' ', "");
    if SIGNS.iter().any(|sign| text.contains(sign)) {
        Err(decoded_results(window.place(0)))
    } else {
        Ok(())
    }
}

pub(super) fn decoded_results(place: Place) -> CaptureError {
    let fix = "export the raw data instead (in Logic 2: File > Export Raw Data)";
    place.error(
        "this is an export of decoded results, not of the levels on the wires",
        fix,
    )
}

fn no_rows(above: &[Vec<u8>]) -> CaptureError {
    match above.last() {
        Some(line)
            if decode(line)
                .trim_start_matches('"')
                .to_lowercase()
                .starts_with("time") =>
        {
            Place::File.error(
                "the file has a heading and no rows",
                "export the capture again",
            )
        }
        _ => Place::File.error(
            "this is not a capture file: it has no rows of times or levels",
            NOT_A_CAPTURE,
        ),
    }
}
