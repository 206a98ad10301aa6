//! Mega Duck laptop (Super QuiQue, Super Junior Computer): a Game Boy style serial link between
//! the CPU and the controller of the keyboard, clock, speech and printer.
//!
//! Whoever sends makes the clock, and no wire says who that is. The unused data line is not quiet
//! either: SOUT replays the byte before. So direction comes from the grammar of the transactions.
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
mod timing;

use crate::engine::{Config, Protocol, ProtocolOption, Role};
use crate::model::{Line, MessageName, Time};

const CLOCK: Line = Line(0);
const SIN: Line = Line(1);
const SOUT: Line = Line(2);

pub(crate) static PROTOCOL: Protocol = Protocol {
    name: "quique",
    aliases: &["megaduck"],
    title: "Mega Duck laptop: Super QuiQue and Super Junior Computer",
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
    // The CPU takes a controller's clock of up to 500 kHz.
    glitch: Time::ns(500),
    min_rate_hz: 100_000,
    good_rate_hz: 4_000_000,
    frame_fields: &["dir_guessed"],
    time_of_day_messages: &[MessageName::RtcRead],
    // The handshake is 515 bytes, which is 8,240 edges of the clock.
    longest_burst: 9_000,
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
    fn of(config: &Config) -> Language {
        if config.option("layout") == Some("de") {
            Language::German
        } else {
            Language::Spanish
        }
    }
}
