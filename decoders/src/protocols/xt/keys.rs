//! What XT bytes mean: three status codes, and scan code set 1 for the rest.

use super::framer::Received;
use crate::engine::{Config, Out, Watermark};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::Keys;
use crate::keyboard::pc::{layout, report_overrun};
use crate::model::{Direction, MessageName, Severity, Span, Time};
use crate::wire::Interpreter;

pub(super) const SELF_TEST_PASSED: u8 = 0xAA;
const SELF_TEST_FAILED: u8 = 0xFC;
const OVERRUN: u8 = 0xFF;
/// Without a reset, a self-test needs the power to go off and on. That takes longer than this.
const SHORTEST_SELF_TEST: Time = Time::ms(300);

#[derive(Debug)]
pub(super) struct XtKeys {
    keys: Keys,
    last_byte_end: Time,
    last_key_end: Option<Time>,
    /// There has been no AA and no reset yet.
    may_hold_shift: bool,
}

impl XtKeys {
    pub fn new(config: &Config, capture_start: Time) -> XtKeys {
        XtKeys {
            keys: Keys::new(ScanSet::One, layout(config), capture_start),
            last_byte_end: capture_start,
            last_key_end: None,
            may_hold_shift: true,
        }
    }

    fn take_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.last_byte_end = span.end;
        // Left Shift may have gone down before the capture began.
        let is_shift_release = byte == SELF_TEST_PASSED
            && self.may_hold_shift
            && self
                .last_key_end
                .is_some_and(|end| span.start - end < SHORTEST_SELF_TEST);
        self.may_hold_shift &= byte != SELF_TEST_PASSED;
        match byte {
            _ if self.keys.claims(byte) || is_shift_release => self.take_key_byte(span, byte, out),
            SELF_TEST_PASSED => self.report_self_test(span, MessageName::SelfTestPassed, byte, out),
            SELF_TEST_FAILED => self.report_self_test(span, MessageName::SelfTestFailed, byte, out),
            OVERRUN => report_overrun(span, byte, out),
            _ => self.take_key_byte(span, byte, out),
        }
    }

    fn take_key_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.last_key_end = Some(span.end);
        self.keys.push(span, byte, out);
    }

    fn report_self_test(&mut self, span: Span, result: MessageName, byte: u8, out: &mut Out) {
        self.keys.reset(ScanSet::One, out);
        out.message(span, Direction::Device, result, &[byte], Vec::new());
    }
}

impl Interpreter<Received> for XtKeys {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(span, byte) => self.take_byte(span, byte, out),
            Received::Lost(span) => {
                self.keys.count_damage(span);
                self.keys.lose(span, None, out);
            }
            Received::Reset(span) => {
                self.may_hold_shift = false;
                out.message(span, Direction::Host, MessageName::Reset, &[], Vec::new());
                self.keys.reset(ScanSet::One, out);
            }
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.keys.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        self.keys.code_deadline(self.last_byte_end)
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.keys.abandon(Severity::Error, "none came", out);
    }

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.keys.finish(end, out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocols::xt::PROTOCOL;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn a_reset_lets_go_of_left_shift_so_that_aa_is_the_self_test() {
        let bytes = [
            Received::Byte(at_ms(0), 0x2A),
            Received::Reset(at_ms(10)),
            Received::Byte(at_ms(20), 0xAA),
        ];
        let keys = XtKeys::new(&Config::new(&PROTOCOL), Time::ZERO);
        assert_eq!(
            interpret(keys, bytes),
            ["down ShiftLeft", "reset", "self_test_passed"]
        );
    }
}
