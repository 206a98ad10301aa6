//! Turns low pulses into frames.
//!
//! Frames may follow each other with no gap, so only the width of the next low pulse tells a
//! header from one more cell. A frame is therefore decoded once that pulse, or silence, has come.

use super::timing::{MARK, MARK_LOW};
use super::{DATA, Mode, keymap};
use crate::engine::{Framer, Out};
use crate::model::{Change, Direction, Edge, ErrorCode, Fields, Span, Time};
use crate::wire::Interpreter;

/// More marks than any frame has. This bounds the memory used on a line that never goes idle.
const MAX_MARKS: usize = 64;

/// What the framer hands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// A Mode A frame, with its flags as they are on the wire.
    Character { span: Span, flags: u8, code: u8 },
    /// A Mode B frame: one bit for each game key.
    Game { span: Span, word: u32 },
}

#[derive(Clone, Copy, Debug)]
struct Header {
    mode: Mode,
    low: Span,
}

impl Header {
    /// The header that a low pulse is, or `None` if it is short enough for a mark.
    fn from_pulse(low: Span) -> Option<Header> {
        let width = low.length();
        if width < MARK.end {
            return None;
        }
        let is_mode_b = Mode::B.timing().accepted_header_low.contains(&width);
        let mode = if is_mode_b { Mode::B } else { Mode::A };
        Some(Header { mode, low })
    }

    fn is_too_long(self) -> bool {
        self.low.length() >= Mode::A.timing().accepted_header_low.end
    }
}

/// The low pulses from one header up to the next header or to silence. They may form a frame.
#[derive(Debug)]
struct Burst {
    header: Option<Header>,
    marks: Vec<Span>,
    /// The width of the first low pulse that was too short for a mark.
    runt: Option<Time>,
    span: Span,
    /// The time from which the wait for the next mark is counted.
    waiting_since: Time,
    /// It is so close to the start of the capture that its own start may be missing.
    is_at_capture_start: bool,
}

/// A burst that was decoded as a frame.
#[derive(Clone, Copy)]
struct DecodedFrame {
    header: Header,
    word: u32,
    /// An extra 0 came before the data. It is not part of `word`.
    has_start_bit: bool,
}

/// Why a burst is not a valid frame.
struct FrameError {
    code: ErrorCode,
    message: String,
}

/// What ended a burst.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum EndedBy {
    /// Silence, the next header, or too many marks.
    Line,
    EndOfCapture,
}

impl Burst {
    /// Each cell, from the fall of one mark to the fall of the next.
    fn cells(&self) -> impl ExactSizeIterator<Item = Span> {
        self.marks
            .windows(2)
            .map(|pair| Span::new(pair[0].start, pair[1].start))
    }

    fn decode(&self) -> Result<DecodedFrame, FrameError> {
        let error = |code, message| Err(FrameError { code, message });
        let Some(header) = self.header else {
            let count = self.marks.len();
            let message = format!("expected a header, saw {count} short pulses without one");
            return error(ErrorCode::Framing, message);
        };
        let (timing, name) = (header.mode.timing(), header.mode.name());
        if let Some(first_mark) = self.marks.first() {
            let high = first_mark.start - header.low.end;
            if !timing.accepted_header_high.contains(&high) {
                let usual = timing.header.nominal - timing.header_low.nominal;
                let message = format!("expected {usual} high in a Mode {name} header, saw {high}");
                return error(ErrorCode::Timing, message);
            }
        }
        let mut word = 0_u64;
        for period in self.cells().map(Span::length) {
            let Some(bit) = timing.bit_of_cell(period) else {
                let [zero, one] = timing.cells.map(|cell| cell.nominal);
                let message =
                    format!("expected Mode {name} cells of {zero} or {one}, saw one of {period}");
                return error(ErrorCode::Timing, message);
            };
            word = word << 1 | bit as u64;
        }
        let (cells, expected) = (self.cells().len(), header.mode.frame_bytes() * 8);
        let has_start_bit = cells == expected + 1 && word >> expected == 0;
        if cells == expected || has_start_bit {
            return Ok(DecodedFrame {
                header,
                word: word as u32,
                has_start_bit,
            });
        }
        // A pulse that was too short to count is the likely reason for a wrong number of cells.
        if let Some(runt) = self.runt {
            return error(ErrorCode::Timing, runt_message(runt));
        }
        let code = if cells < expected {
            ErrorCode::Truncated
        } else {
            ErrorCode::Framing
        };
        let message = format!("expected {expected} cells after a Mode {name} header, saw {cells}");
        error(code, message)
    }

    /// Measures a burst that was decoded as a frame.
    fn measure(&self, header: Header, out: &mut Out) {
        let timing = header.mode.timing();
        if !self.is_at_capture_start {
            out.measure(timing.header_low, header.low.start, header.low.end);
            out.measure(timing.header, header.low.start, self.marks[0].start);
        }
        for mark in &self.marks {
            out.measure(&MARK_LOW, mark.start, mark.end);
        }
        for cell in self.cells() {
            if let Some(bit) = timing.bit_of_cell(cell.length()) {
                out.measure(timing.cells[bit], cell.start, cell.end);
            }
        }
    }

    /// Warns of pulses with a wrong width that did not prevent decoding.
    fn warn_of_bad_pulses(&self, header: Header, out: &mut Out) {
        if header.is_too_long() {
            let (usual, low) = (header.mode.timing().header_low.nominal, header.low.length());
            let message = format!("expected a header {usual} low, saw {low}");
            out.warning(self.span, ErrorCode::Timing, message);
        }
        if let Some(runt) = self.runt {
            out.warning(self.span, ErrorCode::Timing, runt_message(runt));
        }
    }

    fn report_error(&self, error: FrameError, ended_by: EndedBy, out: &mut Out) {
        // A very long low on its own means that the power was off or the keyboard unplugged.
        if self.header.is_some_and(Header::is_too_long) && self.marks.is_empty() {
            return;
        }
        let FrameError { code, message } = error;
        if self.is_at_capture_start {
            out.begins_inside(self.span);
        } else if ended_by == EndedBy::EndOfCapture {
            out.warning(self.span, code, message + ", and the capture ends");
        } else if self.header.is_none() && self.marks.len() == 1 {
            let message = "expected an idle line or a header, saw one short pulse";
            out.warning(self.span, ErrorCode::Framing, message);
        } else {
            out.error(self.span, code, message);
        }
    }
}

fn runt_message(seen: Time) -> String {
    format!(
        "expected low pulses of {}, saw one of {seen}",
        MARK_LOW.nominal
    )
}

#[derive(Debug)]
pub(super) struct X1Framer<I> {
    interpreter: I,
    burst: Option<Burst>,
    /// When the line fell, while it is low.
    low_since: Option<Time>,
    capture_start: Time,
}

impl<I: Interpreter<Received>> X1Framer<I> {
    pub fn new(first: Change, interpreter: I) -> Self {
        X1Framer {
            interpreter,
            burst: None,
            low_since: (!DATA.is_high(first.levels)).then_some(first.time),
            capture_start: first.time,
        }
    }

    /// Takes a low pulse that has just ended.
    fn pulse(&mut self, pulse: Span, out: &mut Out) {
        if pulse.length() < MARK.start {
            // This may be noise between two marks. It does not change the distance between them,
            // so the frame can still be decoded.
            if let Some(burst) = &mut self.burst {
                burst.runt.get_or_insert(pulse.length());
            }
            return;
        }
        let header = Header::from_pulse(pulse);
        let is_full = self
            .burst
            .as_ref()
            .is_some_and(|burst| burst.marks.len() == MAX_MARKS);
        if header.is_some() || is_full {
            self.close(EndedBy::Line, out);
        }
        let is_at_capture_start = match header {
            // The line was already low when the capture began.
            Some(_) => pulse.start <= self.capture_start,
            // The mark before this one may have come before the capture began.
            None => pulse.start - self.capture_start < Mode::A.timing().max_cell_period(),
        };
        let burst = self.burst.get_or_insert(Burst {
            header,
            marks: Vec::new(),
            runt: None,
            span: pulse,
            waiting_since: pulse.start,
            is_at_capture_start,
        });
        burst.span.end = pulse.end;
        if header.is_some() {
            // A header's low may be of any length, so the wait is counted from its end.
            burst.waiting_since = pulse.end;
        } else {
            burst.marks.push(pulse);
            burst.waiting_since = pulse.start;
        }
    }

    /// Ends the current burst, if there is one, and reports it as a frame or as an error.
    fn close(&mut self, ended_by: EndedBy, out: &mut Out) {
        let Some(burst) = self.burst.take() else {
            return;
        };
        match burst.decode() {
            Ok(frame) => {
                burst.measure(frame.header, out);
                burst.warn_of_bad_pulses(frame.header, out);
                self.deliver(burst.span, frame, out);
            }
            Err(error) => burst.report_error(error, ended_by, out),
        }
    }

    fn deliver(&mut self, span: Span, frame: DecodedFrame, out: &mut Out) {
        let (mode, word) = (frame.header.mode, frame.word);
        let bytes = &word.to_be_bytes()[size_of::<u32>() - mode.frame_bytes()..];
        let mut fields: Fields = vec![("mode", mode.name().into())];
        if mode == Mode::A {
            fields.push(("flags", keymap::Flags::from_wire(bytes[0]).names()));
        }
        if frame.has_start_bit {
            fields.push(("start_bit", true.into()));
            let cells = mode.frame_bytes() * 8;
            let message = format!(
                "expected {cells} cells, saw {} with a leading 0; \
                 an X1 takes such a start bit for data",
                cells + 1
            );
            out.warning(span, ErrorCode::Framing, message);
        }
        out.tally().answers += 1;
        out.frame(span, Direction::Device, bytes, fields);
        let received = match *bytes {
            [flags, code] => Received::Character { span, flags, code },
            _ => Received::Game { span, word },
        };
        self.interpreter.take(received, out);
    }
}

impl<I: Interpreter<Received>> Framer for X1Framer<I> {
    fn edge(&mut self, edge: Edge, out: &mut Out) {
        if edge.fell(DATA) {
            self.low_since = Some(edge.time);
        } else if let Some(fall) = self.low_since.take() {
            self.pulse(Span::new(fall, edge.time), out);
        }
    }

    fn deadline(&self) -> Option<Time> {
        let Some(burst) = &self.burst else {
            return self.interpreter.deadline();
        };
        if let Some(fall) = self.low_since {
            // A low that lasts this long is the header of the next frame.
            return Some(fall + MARK.end);
        }
        let mode = burst.header.map_or(Mode::A, |header| header.mode);
        Some(burst.waiting_since + mode.timing().max_cell_period())
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.burst.is_some() {
            self.close(EndedBy::Line, out);
        } else {
            self.interpreter.expire(now, out);
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        // Only the fall of the last mark carries information. So if the capture ends during that
        // mark, it is given a valid width and the frame is still decoded.
        if self.burst.is_some()
            && let Some(fall) = self.low_since
        {
            let latest_rise = fall + MARK.end - Time::ns(1);
            let rise = end.max(fall + MARK_LOW.nominal).min(latest_rise);
            self.pulse(Span::new(fall, rise), out);
        }
        self.close(EndedBy::EndOfCapture, out);
        self.interpreter.finish(end, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::Drawing;

    #[test]
    fn a_long_header_and_sixteen_cells_are_a_character() {
        let mut drawing = Drawing::new(1);
        drawing.hold(DATA, false, 1_000).hold(DATA, true, 700);
        // The last digit only draws the closing pulse.
        for bit in "10111111011000010".chars() {
            drawing
                .hold(DATA, false, 250)
                .hold(DATA, true, if bit == '1' { 1_750 } else { 750 });
        }
        let mut framer = X1Framer::new(drawing.first, Vec::new());
        drawing.feed(&mut framer);
        let span = Span::new(Time::ms(50), Time::us(77_950));
        assert_eq!(
            framer.interpreter,
            [Received::Character {
                span,
                flags: 0xBF,
                code: 0x61
            }]
        );
    }
}
