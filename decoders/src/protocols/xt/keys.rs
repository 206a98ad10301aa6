//! XT bytes: three status codes, and set 1 for the rest.

use crate::engine::Out;
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::Keys;
use crate::model::{Direction, MessageName, Span};

pub(super) fn interpret(keys: &mut Keys, span: Span, byte: u8, out: &mut Out) {
    let name = match byte {
        _ if keys.claims(byte) => return keys.push(span, byte, out),
        0xAA => MessageName::SelfTestPassed,
        0xFC => MessageName::SelfTestFailed,
        0xFF => return crate::keyboard::pc::report_overrun(span, byte, out),
        _ => return keys.push(span, byte, out),
    };
    keys.reset(ScanSet::One);
    out.message(span, Direction::Device, name, &[byte], Vec::new());
}
