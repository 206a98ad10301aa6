//! PC Engine Tsuushin keyboard: the console scans it through the pad port, a nibble at a time.
//!
//! CLR resets the device to slot 0, SEL chooses the nibble, and SEL rising moves on. A scan is a
//! snapshot of every key. Pads and multitaps answer the same scan, so only its content says what
//! is plugged in. The keyboard was never sold. References: Mednafen, and pce-devel's adapter.

mod detect;
mod encode;
mod framer;
mod keymap;
mod keys;
mod pad;
mod sorter;
mod timing;

use crate::engine::{Protocol, Role};
use crate::model::{Line, Time};

const SEL: Line = Line(0);
const CLR: Line = Line(1);
const DATA: [Line; 4] = [Line(2), Line(3), Line(4), Line(5)];

/// The slots of a whole scan: sixteen with keys, between two that hold [`MARKER`].
const SLOTS: usize = 18;
const MARKER: u8 = 0x02;

pub(crate) static PROTOCOL: Protocol = Protocol {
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
    // CLR is high for 1.3 us.
    glitch: Time::ns(400),
    min_rate_hz: 4_000_000,
    good_rate_hz: 10_000_000,
    framer: |_, first| {
        Box::new(framer::TsuushinFramer::new(
            first,
            sorter::Sorter::default(),
        ))
    },
    sender: |_| Box::new(encode::TsuushinSender::default()),
    detect: detect::detect,
    ..Protocol::DEFAULT
};
