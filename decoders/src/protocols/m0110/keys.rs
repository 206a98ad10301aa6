//! Turns the replies to Inquiry and Instant into keys.
//!
//! Each operator of the keypad is sent as Shift and an arrow. Only time tells that from a real Shift,
//! so every Shift byte is held back until the next reply shows what it was.

use super::command::{NULL, TEST_FAILED, TEST_PASSED};
use super::keymap::{self, KEYPAD, OPERATORS, PREFIX, SHIFT_DOWN, SHIFT_UP, code_of};
use super::timing::FAKE_SHIFT_WINDOW;
use crate::engine::{Config, EventType, Out, Watermark};
use crate::keyboard::table::{KeyTable, RELEASE};
use crate::keyboard::{Mechanics, Stroke, Switches, layout};
use crate::model::{ErrorCode, Key, Severity, Span, Time, hex};

/// These set the codes behind the prefix, and behind a fake Shift too, apart from the others.
const KEYPAD_PAGE: u16 = 0x100;
const OPERATOR_PAGE: u16 = 0x200;
const SHIFT: u16 = code_of(SHIFT_DOWN) as u16;
/// The prefix is no key, so this byte can only be a damaged one.
const RELEASED_PREFIX: u8 = PREFIX | RELEASE;

#[derive(Debug)]
pub(super) struct Keys {
    switches: Switches,
    main_keys: &'static KeyTable,
    /// The Shift byte that is held back.
    shift: Option<(Span, u8)>,
    prefix: Option<Span>,
    /// Whether the latest Shift byte, real or fake, was a press. That is all that the Mac knows.
    is_shift_down_for_host: bool,
    /// Until a whole reply has come, a Shift byte may lie just before the capture.
    has_heard_a_code: bool,
    capture_start: Time,
}

impl Keys {
    pub fn new(config: &Config, capture_start: Time) -> Keys {
        Keys {
            switches: Switches::new(&layout::US, &Mechanics::LATCHING_CAPS),
            main_keys: keymap::main_keys(config),
            shift: None,
            prefix: None,
            is_shift_down_for_host: false,
            has_heard_a_code: false,
            capture_start,
        }
    }

    pub fn take(&mut self, span: Span, byte: u8, out: &mut Out) {
        let is_code = ![NULL, PREFIX, RELEASED_PREFIX, TEST_PASSED, TEST_FAILED].contains(&byte);
        if let Some(prefix) = self.prefix.take_if(|_| is_code) {
            self.take_keypad_code(prefix, span, byte, out);
            self.has_heard_a_code = true;
            return;
        }
        self.has_heard_a_code |= byte != PREFIX;
        self.abandon_prefix(Severity::Error, &format!("{byte:02X} came"), out);
        if byte != PREFIX || self.deadline().is_some_and(|end| span.start > end) {
            self.report_shift(out);
        }
        match byte {
            PREFIX => self.prefix = Some(span),
            SHIFT_DOWN | SHIFT_UP => {
                self.shift = Some((span, byte));
                self.is_shift_down_for_host = byte == SHIFT_DOWN;
            }
            NULL => self.compare_shifts(span, out),
            RELEASED_PREFIX | TEST_PASSED | TEST_FAILED => {
                let message = format!("expected a key or {NULL:02X}, saw {byte:02X}");
                out.error(span, ErrorCode::Unexpected, message);
            }
            _ => {
                self.compare_shifts(span, out);
                let code = code_of(byte);
                self.report(span, code.into(), self.main_keys.key(code), &[byte], out);
            }
        }
    }

    pub fn has_prefix(&self) -> bool {
        self.prefix.is_some()
    }

    fn report(&mut self, span: Span, code: u16, key: Key, bytes: &[u8], out: &mut Out) {
        let stroke = Stroke {
            span,
            code,
            key,
            is_down: bytes[bytes.len() - 1] & RELEASE == 0,
            bytes,
        };
        self.switches.report(stroke, out);
    }

    fn take_keypad_code(&mut self, prefix: Span, last: Span, byte: u8, out: &mut Out) {
        let (code, is_press) = (u16::from(code_of(byte)), byte & RELEASE == 0);
        let key = KEYPAD.key(code_of(byte));
        let operator = OPERATORS.iter().find(|pair| pair.0 == key).map(|it| it.1);
        let [is_arrow_down, is_operator_down] =
            [KEYPAD_PAGE, OPERATOR_PAGE].map(|page| self.switches.is_down(page | code));
        let may_be_operator = match self.shift {
            None if self.has_heard_a_code => false,
            None => !is_press || prefix.start - self.capture_start < FAKE_SHIFT_WINDOW,
            Some((_, shift)) => {
                !is_press && shift == SHIFT_UP && is_arrow_down && !self.switches.is_down(SHIFT)
            }
        };
        if may_be_operator && operator.is_some() {
            warn_of_operator(prefix.through(last), "an arrow", out);
        }
        if self.shift.is_none() {
            self.compare_shifts(prefix, out);
        }
        // People let go of Shift and an arrow together, and that Shift is real.
        let fake_shift = self.shift.take_if(|&mut (_, shift)| {
            operator.is_some()
                && is_press == (shift == SHIFT_DOWN)
                && (is_press || is_operator_down || !is_arrow_down)
        });
        self.report_shift(out);
        let span = prefix.through(last);
        match (operator, fake_shift) {
            (Some(operator), Some((first, shift))) => {
                let (span, bytes) = (first.through(last), [shift, PREFIX, byte]);
                self.report(span, OPERATOR_PAGE | code, operator, &bytes, out);
            }
            (Some(operator), None) if !is_press && is_operator_down && !is_arrow_down => {
                self.report(span, OPERATOR_PAGE | code, operator, &[PREFIX, byte], out);
            }
            _ => self.report(span, KEYPAD_PAGE | code, key, &[PREFIX, byte], out),
        }
    }

    /// Reports the Shift byte that is held back as a real one, unless it changes nothing.
    pub fn report_shift(&mut self, out: &mut Out) {
        if let Some((span, byte)) = self.shift.take()
            && (byte == SHIFT_DOWN) != self.switches.is_down(SHIFT)
        {
            self.report(span, SHIFT, Key::ShiftLeft, &[byte], out);
        }
    }

    /// Once all operators are up, their fake Shifts must have left the Mac's Shift as the real one is.
    fn compare_shifts(&mut self, span: Span, out: &mut Out) {
        let is_down = self.switches.is_down(SHIFT);
        let is_held = |pair: &(Key, Key)| self.switches.keyboard.is_held(pair.1);
        if is_down == self.is_shift_down_for_host || OPERATORS.iter().any(is_held) {
            return;
        }
        let message = if is_down {
            format!(
                "expected no {SHIFT_UP:02X} with an operator's release while Shift is down, since \
                 the Mac takes that for the release of Shift"
            )
        } else {
            let stroke = Stroke {
                span,
                code: SHIFT,
                key: Key::ShiftLeft,
                is_down: true,
                bytes: &[SHIFT_DOWN],
            };
            self.switches.infer(stroke, out);
            format!(
                "expected {SHIFT_UP:02X} with an operator's release, saw none: Shift is still \
                 down, and may have been real, with an arrow"
            )
        };
        self.is_shift_down_for_host = true;
        out.warning(span, ErrorCode::Unexpected, message);
    }

    /// Gives up a keypad code that lacks its last byte. A Shift before it was most likely a fake.
    pub fn abandon_prefix(&mut self, severity: Severity, reason: &str, out: &mut Out) {
        let Some(prefix) = self.prefix.take() else {
            return;
        };
        let (span, bytes) = match self.shift.take() {
            Some((first, shift)) => (first.through(prefix), vec![shift, PREFIX]),
            None => (prefix, vec![PREFIX]),
        };
        self.is_shift_down_for_host = self.switches.is_down(SHIFT);
        let message = format!("expected a keypad code after {}, but {reason}", hex(&bytes));
        out.problem(span, severity, ErrorCode::Truncated, message);
    }

    /// The capture ends, so nothing will show whether a press of Shift that is held back is real.
    pub fn finish(&mut self, out: &mut Out) {
        if let Some((span, SHIFT_DOWN)) = self.shift.filter(|_| self.prefix.is_none()) {
            warn_of_operator(span, "Shift", out);
        }
    }

    /// Declares the bytes that may yet be reported as an incomplete code.
    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        let first = self.shift.map(|(span, _)| span).or(self.prefix);
        watermark.lower(EventType::Error, first.map(|span| span.start));
    }

    /// When a Shift byte that nothing has followed is known to be real.
    pub fn deadline(&self) -> Option<Time> {
        let (shift, _) = self.shift.filter(|_| self.prefix.is_none())?;
        Some(shift.start + FAKE_SHIFT_WINDOW)
    }

    pub fn reset(&mut self) {
        self.switches.reset();
        self.has_heard_a_code = true;
        self.is_shift_down_for_host = false;
    }
}

fn warn_of_operator(span: Span, key: &str, out: &mut Out) {
    let message = format!(
        "expected a whole keystroke, saw a part that is {key} or an operator of the keypad"
    );
    out.warning(span, ErrorCode::Truncated, message);
}
