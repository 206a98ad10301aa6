//! PC Engine Tsuushin keyboard: the console scans it through the pad port, a nibble at a time.
//!
//! The device has a row of bytes, called its slots, and shows half of one on the data lines: the
//! high nibble while SEL is high, and the low nibble while it is low. SEL rising moves on to the
//! next slot, and CLR goes back to slot 0. A scan of all slots is a snapshot of every key.
//!
//! Pads and multitaps answer the same scan, so only its content says what is plugged in.
//! The keyboard was never sold. References: Mednafen, and pce-devel's adapter.

mod detect;
mod encode;
mod framer;
mod keymap;
mod keys;
mod noise;
mod pad;
mod sorter;
mod timing;

use crate::engine::{KeyFrames, KeyReporting, Locks, Polling, Protocol, Role};
use crate::model::{Line, Time};

const SEL: Line = Line(0);
const CLR: Line = Line(1);
const DATA: [Line; 4] = [Line(2), Line(3), Line(4), Line(5)];

/// The slots that hold keys, one for each row of the matrix. They start at slot 1.
const KEY_SLOTS: usize = 16;
/// The slots of a whole scan: those with keys, between two that hold [`MARKER`].
const SLOTS: usize = KEY_SLOTS + 2;
const LAST_SLOT: usize = SLOTS - 1;
const MARKER: u8 = 0x02;
/// A slot in which nothing is pressed, since a pressed key or button is low.
const NOTHING_PRESSED: u8 = 0xFF;

pub(crate) const PROTOCOL: Protocol = Protocol {
    name: "tsuushin",
    title: "PC Engine Tsuushin keyboard",
    roles: &[
        Role::required("sel", &["sel", "select"]),
        Role::required("clr", &["clr", "clear", "oe"]),
        Role::required("d0", &["d0", "data0"]),
        Role::required("d1", &["d1", "data1"]),
        Role::required("d2", &["d2", "data2"]),
        Role::required("d3", &["d3", "data3"]),
    ],
    limits: timing::LIMITS,
    // The shortest real pulse is that of CLR, at 1.3 us.
    glitch: Time::ns(400),
    min_rate_hz: 4_000_000,
    good_rate_hz: 10_000_000,
    polling: Polling::SharedWithPads,
    key_reporting: KeyReporting {
        repeats: false,
        frames: KeyFrames::HeldKeys,
        locks: Locks::Latching,
        poll_wait: timing::POLL_PERIOD.nominal,
        ..KeyReporting::MAKE_AND_BREAK
    },
    framer: |_, first| {
        Box::new(framer::TsuushinFramer::new(
            first,
            sorter::DeviceSorter::default(),
        ))
    },
    sender: |_| Box::new(encode::TsuushinSender::default()),
    computer: Some(|_| Box::new(encode::console())),
    detect: detect::detect,
    ..Protocol::DEFAULT
};
