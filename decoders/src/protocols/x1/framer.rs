//! Turns low pulses into frames.
//!
//! Frames may follow each other with no gap, and a Mode B header is no wider than a stretched mark.
//! So pulses are collected up to silence or an unmistakable header, and then split into frames.

use super::burst::{Burst, DecodedFrame, EndedBy, StartBits};
use super::dialect::Dialect;
use super::labels::label_burst;
use super::timing::{MARK, MARK_LOW, MARK_OR_HEADER};
use super::{DATA, Mode, keymap};
use crate::engine::{Framer, Out, Watermark};
use crate::model::{Change, Direction, Edge, ErrorCode, Fields, Remark, Span, Time};
use crate::wire::Interpreter;

/// More marks than two frames have. This bounds the memory used on a line that never goes idle.
const MAX_MARKS: usize = 64;

/// What the framer hands on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Received {
    /// A Mode A frame, with its bytes as a real keyboard sends them.
    Character { span: Span, flags: u8, code: u8 },
    /// A Mode B frame: one bit for each game key.
    Game { span: Span, word: u32 },
}

#[derive(Debug)]
pub(super) struct X1Framer<I> {
    interpreter: I,
    dialect: Dialect,
    /// What to say of the dialect at the first character frame.
    remark: Option<Remark>,
    burst: Option<Burst>,
    /// When the line fell, while it is low.
    low_since: Option<Time>,
    capture_start: Time,
    start_bits: StartBits,
}

impl<I: Interpreter<Received>> X1Framer<I> {
    pub fn new(first: Change, dialect: Dialect, interpreter: I) -> Self {
        X1Framer {
            interpreter,
            dialect,
            remark: dialect.remark(),
            burst: None,
            low_since: (!DATA.is_high(first.levels)).then_some(first.time),
            capture_start: first.time,
            start_bits: StartBits::default(),
        }
    }

    /// Takes a low pulse that has just ended.
    fn pulse(&mut self, pulse: Span, out: &mut Out) {
        if pulse.length() < MARK.start {
            // This may be noise between two marks. It does not change the distance between them,
            // so the frame can still be decoded.
            if let Some(burst) = &mut self.burst {
                burst.add_runt(pulse);
            }
            return;
        }
        if pulse.length() >= MARK_OR_HEADER.end {
            self.close(EndedBy::Line, out);
        } else if self
            .burst
            .as_ref()
            .is_some_and(|burst| burst.marks.len() == MAX_MARKS)
        {
            self.close_first_frame(EndedBy::Line, out);
        }
        if let Some(burst) = &mut self.burst {
            burst.add_mark(pulse);
            return;
        }
        let is_at_capture_start = if pulse.length() >= MARK_OR_HEADER.end {
            // The line was already low when the capture began.
            pulse.start <= self.capture_start
        } else {
            // The mark before this one may have come before the capture began.
            pulse.start - self.capture_start < Mode::A.timing().max_cell_period()
        };
        let mut burst = Burst::new(pulse);
        burst.is_at_capture_start = is_at_capture_start;
        self.burst = Some(burst);
    }

    /// Ends the current burst, if there is one, and reports it as frames or errors.
    fn close(&mut self, ended_by: EndedBy, out: &mut Out) {
        while self.burst.is_some() {
            self.close_first_frame(ended_by, out);
        }
    }

    /// Reports the current burst up to the next header in it. The rest stays open.
    fn close_first_frame(&mut self, ended_by: EndedBy, out: &mut Out) {
        let Some(mut burst) = self.burst.take() else {
            return;
        };
        self.burst = burst.split_at_next_header(self.start_bits);
        let decoded = burst.decode(self.start_bits);
        if out.wants_labels(burst.span().start) {
            label_burst(&burst, decoded.as_ref().ok().copied(), self.dialect, out);
        }
        match decoded {
            Ok(frame) => {
                self.start_bits.note(frame);
                burst.measure(frame, out);
                burst.warn_of_bad_pulses(frame, out);
                self.deliver(burst.span(), frame, out);
            }
            Err(error) if self.burst.is_some() => burst.report_error(error, EndedBy::Line, out),
            Err(error) => burst.report_error(error, ended_by, out),
        }
    }

    fn deliver(&mut self, span: Span, frame: DecodedFrame, out: &mut Out) {
        let (mode, word) = (frame.header.mode, frame.word);
        let bytes = &mut word.to_be_bytes()[size_of::<u32>() - mode.frame_bytes()..];
        self.dialect.convert(bytes);
        let mut fields: Fields = vec![("mode", mode.name().into())];
        if mode == Mode::A {
            fields.push(("flags", keymap::Flags::from_wire(bytes[0]).names()));
            if let Some(remark) = self.remark.take() {
                out.remark(remark);
            }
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

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.interpreter.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        let Some(burst) = &self.burst else {
            return self.interpreter.deadline();
        };
        if let Some(fall) = self.low_since {
            // A low that lasts this long is the header of the next frame.
            return Some(fall + MARK_OR_HEADER.end);
        }
        Some(burst.deadline())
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
            let latest_rise = fall + MARK_OR_HEADER.end - Time::ns(1);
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
        let mut framer = X1Framer::new(drawing.first, Dialect::default(), Vec::new());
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
