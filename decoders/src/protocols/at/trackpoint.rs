//! Follows a TrackPoint's extended commands far enough to know which of the host's bytes are their
//! operands. Those can have any value, and must not be taken for commands such as FF or FE.
//!
//! The codes are those of Linux's trackpoint.h, which has them from IBM's engineering specification.

/// Every extended command begins with this.
const PREFIX: u8 = 0xE2;
const TOGGLE: u8 = 0x47;
const READ_MEMORY: u8 = 0x80;
const WRITE_MEMORY: u8 = 0x81;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum ExtendedCommand {
    #[default]
    None,
    AwaitsCode,
    AwaitsOperands(u8),
}

impl ExtendedCommand {
    /// Whether the host's next byte belongs to an extended command.
    pub fn is_open(self) -> bool {
        self != ExtendedCommand::None
    }

    /// The state once the device has acknowledged the host's `byte`.
    #[must_use]
    pub fn after(self, byte: u8) -> ExtendedCommand {
        use ExtendedCommand::*;
        match (self, byte) {
            (None, PREFIX) => AwaitsCode,
            // An address, and then a value or a mask.
            (AwaitsCode, WRITE_MEMORY | TOGGLE) => AwaitsOperands(2),
            (AwaitsCode, READ_MEMORY) | (AwaitsOperands(2), _) => AwaitsOperands(1),
            _ => None,
        }
    }
}
