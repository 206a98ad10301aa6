//! XT bytes: three status codes, and set 1 for the rest.

use crate::pc::keymap::ScanSet;
use crate::pc::keys::Keys;
use crate::sink::Out;
use crate::time::Span;
use crate::{Direction, MessageName};

pub(super) fn interpret(keys: &mut Keys, span: Span, byte: u8, out: &mut Out) {
    let name = match byte {
        _ if keys.claims(byte) => return keys.push(span, byte, out),
        0xAA => MessageName::SelfTestPassed,
        0xFC => MessageName::SelfTestFailed,
        0xFF => return crate::pc::report_overrun(span, byte, out),
        _ => return keys.push(span, byte, out),
    };
    keys.reset(ScanSet::One);
    out.message(span, Direction::Device, name, &[byte], Vec::new());
}
