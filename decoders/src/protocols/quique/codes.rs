//! The bytes that have a fixed meaning: commands, answers and packet lengths.

pub(super) const POLL: u8 = 0x00;
pub(super) const SPEAK: u8 = 0x05;
pub(super) const BOOT: u8 = 0x08;
pub(super) const PRINTER: u8 = 0x09;
pub(super) const SET_CLOCK: u8 = 0x0B;
pub(super) const READ_CLOCK: u8 = 0x0C;
pub(super) const PRINT_TEXT: u8 = 0x10;
pub(super) const PRINT_GRAPHICS: u8 = 0x11;
pub(super) const HAND_OVER: u8 = 0x14;

pub(super) const ACCEPT: u8 = 0x01;
pub(super) const GO_ON: u8 = 0x03;
pub(super) const REJECT: u8 = 0x04;
pub(super) const REFUSE: u8 = 0x06;
/// In place of [`ACCEPT`], from one emulator.
pub(super) const ODD_ACCEPT: u8 = 0x81;

/// A packet's length counts itself and the sum.
pub(super) const LENGTHS: std::ops::RangeInclusive<u8> = 0x03..=0x10;
pub(super) const LONGEST_KNOWN: u8 = 0x0E;

pub(super) fn is_command(byte: u8) -> bool {
    [
        POLL,
        SPEAK,
        BOOT,
        PRINTER,
        SET_CLOCK,
        READ_CLOCK,
        PRINT_TEXT,
        PRINT_GRAPHICS,
        HAND_OVER,
    ]
    .contains(&byte)
}

/// The length of the controller's packet, if `command` is a read.
pub(super) fn reply_length(command: u8) -> Option<u8> {
    [(POLL, 0x04), (READ_CLOCK, 0x0A)]
        .into_iter()
        .find(|entry| entry.0 == command)
        .map(|entry| entry.1)
}
