//! What XT bytes mean: three status codes, and scan code set 1 for the rest.

use super::framer::Received;
use crate::engine::{Config, Out};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::Keys;
use crate::keyboard::pc::{layout, report_overrun};
use crate::model::{Direction, MessageName, Span, Time};
use crate::wire::Interpreter;

const SELF_TEST_PASSED: u8 = 0xAA;
const SELF_TEST_FAILED: u8 = 0xFC;
const OVERRUN: u8 = 0xFF;

#[derive(Debug)]
pub(super) struct XtKeys {
    keys: Keys,
}

impl XtKeys {
    pub fn new(config: &Config, capture_start: Time) -> XtKeys {
        XtKeys {
            keys: Keys::new(ScanSet::One, layout(config), capture_start),
        }
    }

    fn take_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        match byte {
            _ if self.keys.claims(byte) => self.keys.push(span, byte, out),
            SELF_TEST_PASSED => self.report_self_test(span, MessageName::SelfTestPassed, byte, out),
            SELF_TEST_FAILED => self.report_self_test(span, MessageName::SelfTestFailed, byte, out),
            OVERRUN => report_overrun(span, byte, out),
            _ => self.keys.push(span, byte, out),
        }
    }

    fn report_self_test(&mut self, span: Span, result: MessageName, byte: u8, out: &mut Out) {
        self.keys.reset(ScanSet::One);
        out.message(span, Direction::Device, result, &[byte], Vec::new());
    }
}

impl Interpreter<Received> for XtKeys {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(span, byte) => self.take_byte(span, byte, out),
            Received::Lost(span) => {
                self.keys.count_damage(span);
                self.keys.lose(span, None);
            }
            Received::Reset(span) => {
                out.message(span, Direction::Host, MessageName::Reset, &[], Vec::new());
                self.keys.reset(ScanSet::One);
            }
        }
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.keys.finish(out);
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
