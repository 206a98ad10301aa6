//! The bytes that have a fixed meaning: commands, answers and packet lengths.

// The commands, with which the host opens a transaction.
pub(super) const POLL: u8 = 0x00;
pub(super) const SPEAK: u8 = 0x05;
pub(super) const BOOT_CARTRIDGE: u8 = 0x08;
pub(super) const PRINTER_STATUS: u8 = 0x09;
pub(super) const SET_CLOCK: u8 = 0x0B;
pub(super) const READ_CLOCK: u8 = 0x0C;
pub(super) const PRINT_TEXT: u8 = 0x10;
pub(super) const PRINT_GRAPHICS: u8 = 0x11;
/// Switches the link over to the laptop's external socket.
pub(super) const HAND_OVER: u8 = 0x14;

/// From either side: the packet, or the count of the handshake, arrived intact.
pub(super) const ACCEPT: u8 = 0x01;
/// From the controller, during a write: send the next byte.
pub(super) const GO_ON: u8 = 0x03;
/// From the host: the reply timed out, or had a bad length or checksum.
pub(super) const REJECT: u8 = 0x04;
/// From the controller, in place of [`GO_ON`]: it does not take this write.
pub(super) const REFUSE: u8 = 0x06;
/// The host has been seen to send this in place of [`ACCEPT`], but only in one emulator.
pub(super) const EMULATOR_ACCEPT: u8 = 0x81;

/// The values that the emulated controllers put on SIN while the host sends. The echo then shows
/// them on SOUT in the following byte.
pub(super) const FILLERS: [u8; 2] = [0x00, 0xFF];

/// A packet's length counts two bytes besides the payload: the length itself and the checksum.
pub(super) const PACKET_OVERHEAD: usize = 2;
/// The length of the reply to [`POLL`], whose payload is the flags and a key code.
pub(super) const POLL_REPLY_LENGTH: u8 = 0x04;
/// The length of the reply to [`READ_CLOCK`], whose payload is the clock's eight fields.
const CLOCK_REPLY_LENGTH: u8 = 0x0A;
/// The packet lengths that the decoder accepts.
pub(super) const VALID_LENGTHS: std::ops::RangeInclusive<u8> = 0x03..=0x10;
/// No known host sends or accepts a longer packet, so a longer one gets a warning.
pub(super) const MAX_KNOWN_LENGTH: u8 = 0x0E;

pub(super) fn is_command(byte: u8) -> bool {
    [
        POLL,
        SPEAK,
        BOOT_CARTRIDGE,
        PRINTER_STATUS,
        SET_CLOCK,
        READ_CLOCK,
        PRINT_TEXT,
        PRINT_GRAPHICS,
        HAND_OVER,
    ]
    .contains(&byte)
}

/// Whether the host sends a packet after `command`.
pub(super) fn is_write(command: u8) -> bool {
    matches!(command, SPEAK | SET_CLOCK | PRINT_TEXT | PRINT_GRAPHICS)
}

/// The length of the controller's packet, if `command` is a read.
pub(super) fn reply_length(command: u8) -> Option<u8> {
    match command {
        POLL => Some(POLL_REPLY_LENGTH),
        READ_CLOCK => Some(CLOCK_REPLY_LENGTH),
        _ => None,
    }
}
