//! The facts that a protocol declares about its wire, so that nothing else need know it by name.

use crate::model::Time;

/// How a receiver tells one bit from the next.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Signalling {
    /// A line of its own says when to read each bit.
    Clocked,
    /// Each bit is a pulse or a pause, and its length is its value.
    PulseLengths,
    /// The bits are plain levels of this length, as a UART's are. Any line at that rate decodes, and a
    /// sender that is some percent off does not.
    FixedRate(Time),
    /// Two lines move against each other, and carry [`Packet`](crate::Packet)s.
    DifferentialPackets,
}

/// What shows that the keyboard's data arrived as it was sent.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Integrity {
    /// Nothing does, so wrong wiring can give wrong keys and no error.
    Unchecked,
    Parity,
    Checksum,
}

/// Whether the computer polls, and what it means if no keyboard answers.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Polling {
    /// The keyboard sends when it likes.
    Unpolled,
    /// A keyboard answers every poll.
    AlwaysAnswered,
    /// Only a device with news answers, so an idle one looks like none.
    AnsweredWithNews,
    /// The port also takes a game pad, which is polled in the same way.
    SharedWithPads,
}

/// How many devices one bus can carry.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Devices {
    /// A bus with a mouse has no keyboard.
    One,
    /// A mouse can share the bus with a keyboard.
    Several,
}
