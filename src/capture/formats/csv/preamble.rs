//! Finds the first row of a CSV file, its delimiter, and what the lines above it say.

use super::cells::{self, Splitter};
use super::{clock, tektronix};
use crate::capture::error::{CaptureError, NOT_A_CAPTURE, Place, Result};
use crate::capture::limits::{CSV_COLUMNS, PREAMBLE_BYTES};
use crate::capture::read::stray::{is_stray_line, meta_rate};
use crate::capture::read::text::Window;
use crate::support::text_file::decode;
use crate::support::units::Rate;

/// In order of precedence: a line with a semicolon may have decimal commas, but not the reverse.
const DELIMITERS: [u8; 5] = *b"\t;|, ";
/// The index of the comma in [`DELIMITERS`].
const COMMA: usize = 3;
/// How many rows are looked at to tell what each column holds.
const MAX_FIRST_ROWS: usize = 200;
/// A pipe is waited on only for this many line ends. Even with CRLF, that is enough rows to show
/// whether time moves.
const MIN_LINE_ENDS: usize = 6;
/// The closing quote of a name is looked for across this many line ends.
const MAX_QUOTED_LINE_ENDS: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Preamble {
    pub delimiter: u8,
    pub has_quoted_lines: bool,
    pub rate: Option<Rate>,
    /// From sigrok's `; Channels (2/8): SCL, SDA`.
    pub channel_names: Vec<String>,
    pub is_from_sigrok: bool,
    /// The last two lines of text above the rows, the nearest last.
    pub headings: Vec<Vec<String>>,
    /// The first rows of data, split into cells. There is at least one.
    pub first_rows: Vec<Vec<String>>,
    margin: usize,
}

/// The length of the first line, if all of it is there. A quoted name may hold a line break.
fn line_length(bytes: &[u8]) -> Option<usize> {
    let first = memchr::memchr2(b'\n', b'\r', bytes)?;
    let is_balanced = |end: &usize| {
        memchr::memchr_iter(b'"', &bytes[..*end])
            .count()
            .is_multiple_of(2)
    };
    let opens_a_cell =
        |pair: &[u8]| pair[0] != b' ' && DELIMITERS.contains(&pair[0]) && pair[1] == b'"';
    let is_quoted = bytes[..first].windows(2).any(opens_a_cell) && !bytes.starts_with(b"; ");
    if !is_quoted {
        return Some(first);
    }
    let mut line_ends = memchr::memchr2_iter(b'\n', b'\r', bytes).take(MAX_QUOTED_LINE_ENDS);
    Some(line_ends.find(is_balanced).unwrap_or(first))
}

/// Reads the lines above the first row, and leaves the window at that row.
pub(super) fn read(window: &mut Window) -> Result<Preamble> {
    let mut preamble = Preamble::default();
    let mut splitters = DELIMITERS.map(Splitter::new);
    let (mut above, mut length_so_far) = (Vec::<Vec<u8>>::new(), 0);
    let splitter = loop {
        let bytes = window.fill_until(|bytes| line_length(bytes).is_some())?;
        if bytes.is_empty() {
            return Err(no_rows_error(&above));
        }
        let length = line_length(bytes).unwrap_or(bytes.len());
        let line = bytes[..length].trim_ascii().to_vec();
        let consumed = bytes.len().min(length + 1);
        if !is_stray_line(&line) {
            length_so_far += consumed;
        }
        if length_so_far > PREAMBLE_BYTES {
            return Err(Place::File.error(
                format!("this text has no rows of levels within keywire's limit of {} MiB from its start", PREAMBLE_BYTES >> 20),
                NOT_A_CAPTURE,
            ));
        }
        if !preamble.read_comment(&line) && !cells::is_filler(&line) {
            refuse_decoded_results(&line, window)?;
            let above_it = above.last().map(Vec::as_slice);
            if let Some(index) =
                preamble.first_row_splitter(&line, above_it, &mut splitters, window)?
            {
                break &mut splitters[index];
            }
            // Only the last two lines can be headings.
            above.drain(..above.len().saturating_sub(1));
            above.push(line);
        }
        window.consume(consumed);
    };
    preamble.delimiter = splitter.delimiter;
    preamble.has_quoted_lines = splitter.has_quoted_lines;
    preamble.headings = above
        .iter()
        .filter_map(|line| splitter.strings(line))
        .collect();
    preamble.first_rows = peek_rows(window, splitter)?;
    if preamble.first_rows.first().is_none_or(Vec::is_empty) {
        return Err(no_rows_error(&above));
    }
    // A column with a name is a channel or a time that starts empty.
    let lines = preamble
        .first_rows
        .iter()
        .chain(preamble.headings.last().filter(|it| it.len() > 1));
    preamble.margin = lines
        .map(|cells| leading_empty_cells(cells))
        .min()
        .unwrap_or(0);
    Ok(preamble)
}

/// Splits the first rows in the window, without consuming them.
fn peek_rows(window: &mut Window, splitter: &mut Splitter) -> Result<Vec<Vec<String>>> {
    window
        .fill_until(|bytes| memchr::memchr2_iter(b'\n', b'\r', bytes).count() >= MIN_LINE_ENDS)?;
    let bytes = window.bytes();
    // A last line without an end may be incomplete. It is used only if the file is very short.
    let whole_lines = match memchr::memrchr2(b'\n', b'\r', bytes) {
        Some(end) if line_length(bytes) < Some(end) || !window.is_at_end() => &bytes[..end],
        _ => bytes,
    };
    let rows = whole_lines
        .split(|byte| matches!(byte, b'\n' | b'\r'))
        .filter(|line| !cells::is_filler(line))
        .take(MAX_FIRST_ROWS)
        .filter_map(|line| splitter.strings(line.trim_ascii()));
    Ok(rows.collect())
}

/// The index in [`DELIMITERS`] of the one that `line` uses. `None` if the line has too many cells.
fn delimiter_of(
    line: &[u8],
    heading: Option<&[u8]>,
    splitters: &mut [Splitter; 5],
) -> Option<usize> {
    for (index, splitter) in splitters.iter_mut().enumerate() {
        // A title or a time with its unit has spaces too, so a line is not split at them if it has
        // other letters than those of exponents.
        let may_be_spaces = heading.is_none_or(|heading| heading.contains(&b' '))
            && !line
                .iter()
                .any(|byte| byte.is_ascii_alphabetic() && !b"eE".contains(byte));
        if !line.contains(&splitter.delimiter) || (splitter.delimiter == b' ' && !may_be_spaces) {
            continue;
        }
        if !splitter.split(line) {
            return None;
        }
        if splitter.cells().len() > 1 {
            return Some(index);
        }
    }
    Some(COMMA)
}

/// Whether these cells are data, which begins with a time or a level. Rigol's second heading has
/// numbers too, but not in its first cell.
fn is_row(cells: &[String]) -> bool {
    let is_value = |cell: &String| {
        let bytes = cell.as_bytes();
        cells::level(bytes).is_some()
            || cells::volts(bytes).is_some()
            || clock::is_time(cell)
            || cell.starts_with("0x")
    };
    match cells {
        [only] => {
            matches!(only.as_str(), "0" | "1")
                || (only.contains('.') && cells::volts(only.as_bytes()).is_some())
        }
        [first, rest @ ..] => {
            (clock::is_time(first) || cells::volts(first.as_bytes()).is_some_and(f32::is_infinite))
                && rest
                    .iter()
                    .any(|cell| is_value(cell) || cell.bytes().all(|byte| byte.is_ascii_hexdigit()))
        }
        [] => false,
    }
}

/// Whether this is a row of levels with a damaged time, under a heading that names a time. It must
/// count as a row, so that the damage is reported.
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

fn leading_empty_cells(cells: &[String]) -> usize {
    cells.iter().take_while(|cell| cell.is_empty()).count()
}

/// Whether `cells`, which would pass for a row, are a title or a heading. `next` is the line below.
fn is_title(cells: &[String], next: &[String]) -> bool {
    let is_above_heading = next.len() > 1
        && next
            .get(leading_empty_cells(next))
            .is_some_and(|it| !clock::is_time(it) && clock::label(it).is_some());
    let numbers = || cells.iter().map(|cell| cell.parse::<usize>().ok());
    let counts_from = |first: usize| numbers().eq((first..).map(Some).take(cells.len()));
    let numbers_channels = cells.len() > 2
        && (counts_from(0) || counts_from(1))
        && next.iter().all(|cell| matches!(cell.as_str(), "0" | "1"));
    is_above_heading || (numbers_channels && !next.is_empty())
}

impl Preamble {
    /// The index of the splitter for `line`, if that is the first row. It is at the window's start.
    fn first_row_splitter(
        &self,
        line: &[u8],
        above: Option<&[u8]>,
        splitters: &mut [Splitter; 5],
        window: &mut Window,
    ) -> Result<Option<usize>> {
        let unquoted = cells::unquote(line);
        for (inner, is_quoted) in [(Some(line), false), (unquoted.as_deref(), true)] {
            let Some(inner) = inner else { continue };
            splitters
                .iter_mut()
                .for_each(|it| it.has_quoted_lines = is_quoted);
            let index = delimiter_of(inner, above, splitters).ok_or_else(|| {
                window
                    .place(0)
                    .over_limit("the number of columns", CSV_COLUMNS)
            })?;
            let splitter = &mut splitters[index];
            let heading = above
                .and_then(|it| splitter.strings(it))
                .unwrap_or_default();
            let cells = splitter.strings(line).unwrap_or_default();
            // A spreadsheet may have left its first columns empty, and then in the heading too.
            let margin = match above {
                Some(_) if heading.len() > 1 => {
                    leading_empty_cells(&heading).min(leading_empty_cells(&cells))
                }
                _ => leading_empty_cells(&cells),
            };
            let is_data = is_row(&cells[margin..])
                || lacks_only_its_time(&cells, &heading)
                || tektronix::is_first_row(&cells);
            // One quoted cell may be a number with a decimal comma, but not if the heading has more.
            let is_unsplit = !is_quoted
                && unquoted.is_some()
                && (line.iter().filter(|&&it| it == b',').count() > 1
                    || above
                        .and_then(cells::unquote)
                        .is_some_and(|it| it.contains(&b',')));
            if is_data && !is_unsplit && cells != self.channel_names {
                let rows = peek_rows(window, splitter)?;
                let is_title = is_title(&cells, rows.get(1).map_or(&[], Vec::as_slice));
                return Ok((!is_title).then_some(index));
            }
        }
        Ok(None)
    }

    /// How many columns at the left are empty in all of the first rows.
    pub fn margin(&self) -> usize {
        self.margin
    }

    /// The cells of column `index` in the first rows.
    pub fn column(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.first_rows
            .iter()
            .filter_map(move |row| row.get(index))
            .map(String::as_str)
    }

    /// Notes the rate or the channel names that `line` states, and returns whether it is a comment.
    /// A spreadsheet may have split and quoted the comment like a row.
    fn read_comment(&mut self, line: &[u8]) -> bool {
        let text = decode(line).replace('"', "");
        let text = text.trim_end_matches([',', ';', '\t', ' ']);
        self.rate = self.rate.or(meta_rate(text.as_bytes()));
        let Some(comment) = text.strip_prefix([';', '#']) else {
            return false;
        };
        let has_empty_first_cell =
            text.starts_with(';') && !comment.starts_with(' ') && comment.contains(';');
        if has_empty_first_cell || is_row_with_error(text) {
            return false;
        }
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

/// Whether `line` is a row of numbers whose first cell a spreadsheet has filled with an error, such as
/// `#DIV/0!`, or with `#####` for lack of room.
fn is_row_with_error(line: &str) -> bool {
    let Some((first, rest)) = line.split_once([',', ';', '\t']) else {
        return false;
    };
    let is_error = |name: &str| {
        !name.is_empty() && !name.contains(|it: char| it.is_lowercase() || " :=".contains(it))
    };
    first.strip_prefix('#').is_some_and(is_error)
        && rest
            .chars()
            .all(|it| it.is_ascii_digit() || ",;\t .+-eE".contains(it))
}

/// Fails if `line` is the heading of a protocol decoder's output.
fn refuse_decoded_results(line: &[u8], window: &Window) -> Result<()> {
    const DECODER_HEADINGS: [&str; 6] = [
        "start_time",
        "parityerror",
        "framingerror",
        "packetid",
        "analyzername",
        "decodedprotocol",
    ];
    let text = decode(line).to_lowercase().replace(' ', "");
    if DECODER_HEADINGS
        .iter()
        .any(|heading| text.contains(heading))
    {
        Err(decoded_results_error(window.place(0)))
    } else {
        Ok(())
    }
}

pub(super) fn decoded_results_error(place: Place) -> CaptureError {
    let fix = "export the raw data instead (in Logic 2: File > Export Raw Data)";
    place.error(
        "this is an export of decoded results, not of the levels on the wires",
        fix,
    )
}

fn no_rows_error(above: &[Vec<u8>]) -> CaptureError {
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
