//! Mega Duck laptop (Super QuiQue, Super Junior Computer): a Game Boy style serial link between
//! the CPU and the controller of the keyboard, clock, speech and printer.
//!
//! The CPU is the host, and sends on SOUT. The controller sends on SIN. Whichever side is sending
//! drives the clock, and no wire says which side that is. Activity on a data line does not say it
//! either: while the controller sends, SOUT repeats the previous byte of SIN (the "echo"), and
//! while the host sends, SIN carries a meaningless value (the "filler"). So the direction of each
//! byte has to be worked out from its place in a transaction.
//!
//! [`framer`] turns edges into bytes, and [`conversation`] queues them. [`grammar`], [`handshake`]
//! and [`printer`] parse the front of that queue as a transaction, and [`meaning`] turns each
//! transaction into keys and messages.
//!
//! References: bbbbbr's disassembly of the system ROM, GBDK-2020, SuperJuniorSameDuck, MiSTer.

mod byte;
mod clock;
mod codes;
mod conversation;
mod cursor;
mod detect;
mod encode;
mod framer;
mod grammar;
mod handshake;
mod keymap;
mod keys;
mod meaning;
mod printer;
mod skipped;
mod timing;

use crate::engine::{
    Config, Integrity, KeyFrames, KeyReporting, Locks, Polling, Protocol, ProtocolOption, Role,
};
use crate::model::{Line, MessageName, Time};

const CLOCK: Line = Line(0);
const SIN: Line = Line(1);
const SOUT: Line = Line(2);

pub(crate) const PROTOCOL: Protocol = Protocol {
    name: "quique",
    aliases: &["megaduck"],
    title: "Mega Duck Super QuiQue and Super Junior Computer",
    roles: &[
        Role::required("clk", &["sck", "clk", "clock"]),
        Role::required("sin", &["sin", "miso"]),
        Role::optional("sout", &["sout", "mosi"]),
    ],
    options: &[ProtocolOption::one_of(
        "layout",
        &["es", "de"],
        "the model's language (default: es)",
    )],
    limits: timing::LIMITS,
    // The CPU accepts a controller's clock of up to 500 kHz, whose pulses are 1 us wide.
    glitch: Time::ns(500),
    min_rate_hz: 100_000,
    good_rate_hz: 4_000_000,
    integrity: Integrity::Checksum,
    polling: Polling::AlwaysAnswered,
    frame_fields: &["dir_guessed"],
    time_of_day_messages: &[MessageName::RtcRead],
    key_reporting: KeyReporting {
        repeats: false,
        frames: KeyFrames::NewestKey,
        locks: Locks::Latching,
        poll_wait: timing::POLL_PERIOD.nominal,
        ..KeyReporting::MAKE_AND_BREAK
    },
    framer: |config, first| {
        Box::new(framer::QuiqueFramer::new(
            first,
            conversation::Conversation::new(config),
        ))
    },
    sender: |config| Box::new(encode::QuiqueSender::new(config)),
    detect: detect::detect,
    ..Protocol::DEFAULT
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Language {
    Spanish,
    German,
}

impl Language {
    fn from_config(config: &Config) -> Language {
        if config.option("layout") == Some("de") {
            Language::German
        } else {
            Language::Spanish
        }
    }
}
