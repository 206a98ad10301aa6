//! Low pulses to frames.
//!
//! Frames may follow each other with no gap, so only the width of the next low pulse tells a
//! header from one more cell. A frame is therefore judged when that pulse, or silence, has come.

use super::timing::{MARK, MARK_LOW};
use super::{DATA, Mode, keymap};
use crate::engine::{Framer, Out};
use crate::model::{Change, Direction, Edge, ErrorCode, Fields, Span, Time};
use crate::wire::Interpreter;

/// More than any frame has. It bounds what is held of a line that never rests.
const MOST_MARKS: usize = 64;

/// What the framer hands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// A Mode A frame, with its flags as they are on the wire.
    Character { span: Span, flags: u8, code: u8 },
    /// A Mode B frame: one bit for each game key.
    Game { span: Span, word: u32 },
}

/// The low pulses from one header to the next.
#[derive(Debug)]
struct Burst {
    header: Option<(Mode, Span)>,
    marks: Vec<Span>,
    /// The first low that was too short for a mark.
    runt: Option<Time>,
    span: Span,
    last_fall: Time,
    opens_capture: bool,
}

/// Why a burst is no frame.
struct Fault(ErrorCode, String);

impl Burst {
    /// The cells as a word, and whether a start bit was taken off it.
    fn read(&self) -> Result<(Mode, u32, bool), Fault> {
        let Some((mode, header)) = self.header else {
            let message = format!(
                "expected a header, saw {} short pulses without one",
                self.marks.len()
            );
            return Err(Fault(ErrorCode::Framing, message));
        };
        let (shape, name) = (mode.shape(), mode.name());
        let high = self.marks.first().map(|mark| mark.start - header.end);
        if let Some(high) = high.filter(|high| !shape.header_highs.contains(high)) {
            let usual = shape.header.nominal - shape.header_low.nominal;
            return Err(Fault(
                ErrorCode::Timing,
                format!("expected {usual} high in a Mode {name} header, saw {high}"),
            ));
        }
        let mut word = 0_u64;
        for period in self
            .marks
            .windows(2)
            .map(|pair| pair[1].start - pair[0].start)
        {
            let Some(bit) = shape
                .periods
                .iter()
                .position(|window| window.contains(&period))
            else {
                let [zero, one] = shape.cells.map(|cell| cell.nominal);
                let message =
                    format!("expected Mode {name} cells of {zero} or {one}, saw one of {period}");
                return Err(Fault(ErrorCode::Timing, message));
            };
            word = word << 1 | bit as u64;
        }
        let (cells, wanted) = (self.marks.len().saturating_sub(1), mode.bytes() * 8);
        if (cells == wanted || cells == wanted + 1) && word >> wanted == 0 {
            return Ok((mode, word as u32, cells > wanted));
        }
        Err(match self.runt {
            Some(runt) => Fault(ErrorCode::Timing, expected_mark(runt)),
            None => Fault(
                if cells < wanted {
                    ErrorCode::Truncated
                } else {
                    ErrorCode::Framing
                },
                format!("expected {wanted} cells after a Mode {name} header, saw {cells}"),
            ),
        })
    }

    fn measure(&self, mode: Mode, header: Span, out: &mut Out) {
        let shape = mode.shape();
        if !self.opens_capture {
            out.measure(shape.header_low, header.start, header.end);
            out.measure(shape.header, header.start, self.marks[0].start);
        }
        self.marks
            .iter()
            .for_each(|mark| out.measure(&MARK_LOW, mark.start, mark.end));
        for pair in self.marks.windows(2) {
            let is_one = shape.periods[1].contains(&(pair[1].start - pair[0].start));
            out.measure(
                shape.cells[usize::from(is_one)],
                pair[0].start,
                pair[1].start,
            );
        }
    }
}

fn expected_mark(seen: Time) -> String {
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

    fn pulse(&mut self, pulse: Span, out: &mut Out) {
        let width = pulse.length();
        if width < MARK.start {
            // It may be noise between two marks, whose distance it leaves alone.
            self.burst
                .iter_mut()
                .for_each(|burst| burst.runt = burst.runt.or(Some(width)));
            return;
        }
        let header = (width >= MARK.end).then(|| {
            (
                if Mode::B.shape().header_lows.contains(&width) {
                    Mode::B
                } else {
                    Mode::A
                },
                pulse,
            )
        });
        if header.is_some()
            || self
                .burst
                .as_ref()
                .is_some_and(|burst| burst.marks.len() == MOST_MARKS)
        {
            self.close(false, out);
        }
        let lead_in = pulse.start - self.capture_start;
        let opens_capture = lead_in
            < if header.is_some() {
                Time::ns(1)
            } else {
                Mode::A.shape().periods[1].end
            };
        let burst = self.burst.get_or_insert(Burst {
            header,
            marks: Vec::new(),
            runt: None,
            span: pulse,
            last_fall: pulse.start,
            opens_capture,
        });
        burst.marks.extend(header.is_none().then_some(pulse));
        burst.span.end = pulse.end;
        // A header's rest is counted from its rise, since its low may be of any length.
        burst.last_fall = if header.is_some() {
            pulse.end
        } else {
            pulse.start
        };
    }

    fn close(&mut self, ends_capture: bool, out: &mut Out) {
        let Some(burst) = self.burst.take() else {
            return;
        };
        let span = burst.span;
        let overlong = burst
            .header
            .map(|(_, header)| header.length())
            .filter(|&low| low >= Mode::A.shape().header_lows.end);
        match burst.read() {
            Ok((mode, word, has_start_bit)) => {
                burst
                    .header
                    .into_iter()
                    .for_each(|(_, header)| burst.measure(mode, header, out));
                if let Some(low) = overlong {
                    let usual = mode.shape().header_low.nominal;
                    out.warning(
                        span,
                        ErrorCode::Timing,
                        format!("expected a header {usual} low, saw {low}"),
                    );
                }
                burst
                    .runt
                    .into_iter()
                    .for_each(|runt| out.warning(span, ErrorCode::Timing, expected_mark(runt)));
                self.deliver(span, mode, word, has_start_bit, out);
            }
            // The power was off, or the plug out.
            Err(_) if overlong.is_some() && burst.marks.is_empty() => {}
            Err(_) if burst.opens_capture => out.begins_inside(span),
            Err(Fault(code, message)) if ends_capture => {
                out.warning(span, code, message + ", and the capture ends")
            }
            Err(_) if burst.header.is_none() && burst.marks.len() == 1 => {
                out.warning(
                    span,
                    ErrorCode::Framing,
                    "expected an idle line or a header, saw one short pulse",
                );
            }
            Err(Fault(code, message)) => out.error(span, code, message),
        }
    }

    fn deliver(&mut self, span: Span, mode: Mode, word: u32, has_start_bit: bool, out: &mut Out) {
        let bytes = &word.to_be_bytes()[4 - mode.bytes()..];
        let mut fields: Fields = vec![("mode", mode.name().into())];
        fields.extend(
            (mode == Mode::A).then(|| ("flags", keymap::Flags::from_wire(bytes[0]).names())),
        );
        if has_start_bit {
            fields.push(("start_bit", true.into()));
            let cells = mode.bytes() * 8;
            let message = format!(
                "expected {cells} cells, saw {} with a leading 0; an X1 takes such a start bit for data",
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
        let mode = burst.header.map_or(Mode::A, |(mode, _)| mode);
        Some(
            self.low_since
                .map_or(burst.last_fall + mode.shape().periods[1].end, |fall| {
                    fall + MARK.end
                }),
        )
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.burst.is_some() {
            self.close(false, out)
        } else {
            self.interpreter.expire(now, out)
        }
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        // The closing pulse has said all it has to say when it falls.
        if let Some(fall) = self.low_since.filter(|_| self.burst.is_some()) {
            self.pulse(
                Span::new(
                    fall,
                    end.max(fall + MARK_LOW.nominal)
                        .min(fall + MARK.end - Time::ns(1)),
                ),
                out,
            );
        }
        self.close(true, out);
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
