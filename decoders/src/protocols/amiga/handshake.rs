//! Waits for the computer's answer to a byte.
//!
//! Both ends pull the same line, so a low has to be told from the keyboard's own: its last bit, the
//! first bit of its next byte, and the pulse with which some keyboards announce one.

use std::ops::RangeInclusive;

use super::timing::{EARLIEST_SYNC, HANDSHAKE_DELAY, HANDSHAKE_LOW, TIMEOUT};
use crate::engine::Out;
use crate::model::{ErrorCode, Severity, Span, Time};

/// The width of that announcement, and how long before the clock's first fall it ends.
const ANNOUNCEMENT_WIDTHS: RangeInclusive<Time> = Time::us(15)..=Time::us(30);
const ANNOUNCEMENT_LEADS: RangeInclusive<Time> = Time::us(90)..=Time::us(160);
/// A keyboard's own timer may be this late for its first sync bit.
const PATIENCE: Time = Time::ms(170);
/// The keyboard holds a bit for less than the clock's high, before and after its pulse, give or take this.
const HOLD_MARGIN: Time = Time::us(10);

#[derive(Debug)]
pub(super) struct Handshake {
    byte: Span,
    code: u8,
    /// A low that lasts longer than this before or after a clock pulse is not the keyboard's.
    longest_hold: Time,
    is_last_bit_low: bool,
    low_since: Option<Time>,
    /// A pulse that is the answer, unless the clock follows it as it does an announcement.
    doubtful: Option<Span>,
    is_over: bool,
}

impl Handshake {
    /// `clock_high` is the time between two pulses of that byte.
    pub fn new(byte: Span, code: u8, clock_high: Time, is_last_bit_low: bool) -> Handshake {
        Handshake {
            byte,
            code,
            longest_hold: clock_high + HOLD_MARGIN,
            is_last_bit_low,
            low_since: is_last_bit_low.then_some(byte.end),
            doubtful: None,
            is_over: false,
        }
    }

    pub fn byte_start(&self) -> Time {
        self.byte.start
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    fn accept(&mut self, pulse: Span, out: &mut Out) {
        out.measure(&HANDSHAKE_DELAY, self.byte.end, pulse.start);
        out.measure(&HANDSHAKE_LOW, pulse.start, pulse.end);
        self.is_over = true;
    }

    pub fn data_changed(&mut self, now: Time, out: &mut Out) {
        let Some(since) = self.low_since.take() else {
            self.low_since = Some(now);
            return;
        };
        let low = Span::new(since, now);
        if self.is_last_bit_low && since == self.byte.end {
            self.is_over = low.length() > self.longest_hold;
        } else if let Some(earlier) = self.doubtful {
            self.accept(earlier, out);
        } else if ANNOUNCEMENT_WIDTHS.contains(&low.length()) {
            self.doubtful = Some(low);
        } else {
            self.accept(low, out);
        }
    }

    /// The keyboard goes on, or its time is up. `clock_fell` says which.
    pub fn end(mut self, now: Time, clock_fell: bool, out: &mut Out) {
        let is_announcement =
            |low: &Span| clock_fell && ANNOUNCEMENT_LEADS.contains(&(now - low.end));
        if let Some(pulse) = self.doubtful.filter(|low| !is_announcement(low)) {
            return self.accept(pulse, out);
        }
        if self
            .low_since
            .is_some_and(|since| now - since > self.longest_hold)
        {
            return;
        }
        let mut message = format!(
            "expected a handshake for {:02X} within {TIMEOUT}, saw none",
            self.code
        );
        let is_resynchronising = clock_fell && now - self.byte.end >= EARLIEST_SYNC;
        let severity = if self.is_last_bit_low && !is_resynchronising {
            message += ", though a short one may be hidden in the last bit";
            Severity::Warning
        } else {
            out.tally().unanswered += 1;
            Severity::Error
        };
        out.problem(self.byte, severity, ErrorCode::NoAck, message);
    }

    pub fn deadline(&self) -> Time {
        self.byte.end + PATIENCE
    }
}
