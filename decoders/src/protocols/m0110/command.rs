//! The four commands, and the replies that are not keys.

pub(super) const NULL: u8 = 0x7B;
pub(super) const TEST_PASSED: u8 = 0x7D;
pub(super) const TEST_FAILED: u8 = 0x77;
/// The model byte of an M0110A.
pub(super) const M0110A: u8 = 0x0B;
/// A keypad passes a command with this bit on to the keyboard behind it.
pub(super) const PASS_ON: u8 = 0x40;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    /// Waits for a key.
    Inquiry = 0x10,
    /// Takes a key only if there is one.
    Instant = 0x14,
    /// Resets the keyboard, and asks which it is.
    Model = 0x16,
    Test = 0x36,
}

impl Command {
    pub fn of(byte: u8) -> Option<Command> {
        use Command::*;
        let mut all = [Inquiry, Instant, Model, Test].into_iter();
        all.find(|&command| command as u8 == byte & !PASS_ON)
    }
}

/// What a model byte stands for. Apple and the keyboards disagree on bit 7.
pub(super) fn model_name(byte: u8) -> Option<&'static str> {
    Some(match byte & 0x7F {
        0x03 | 0x09 => "M0110",
        M0110A => "M0110A",
        0x11 => "M0120",
        0x13 | 0x19 => "M0120 with M0110",
        0x1B => "M0120 with M0110A",
        _ => return None,
    })
}
