//! What is to be known of one board. The flags and the config file each give some of it.

use std::path::PathBuf;

use keywire_decoders::Time;

use crate::analysis::timing::UserLimit;
use crate::commands::args::board::{BoardArgs, parse_clock};
use crate::commands::args::keys::KeyArgs;
use crate::commands::args::typing::parse_start;
use crate::session::bus::BusSpec;
use crate::support::units::{Rate, parse_duration};

#[derive(Clone, Debug, Default, clap::Args)]
pub struct Settings {
    /// The firmware, as ELF or Intel HEX
    pub firmware: Option<PathBuf>,

    /// The chip, as in atmega328p, atmega32u4 or attiny85
    #[arg(long, value_name = "NAME")]
    pub mcu: Option<String>,

    /// Its clock, as in 16MHz
    #[arg(long, value_name = "HZ", value_parser = parse_clock)]
    pub clock: Option<Rate>,

    /// The keyboard and then the adapter's output, each with a pin for each role, as in
    /// at:clk=PD3:data=PD2. usb, with no pins, is the chip's own port
    #[arg(short = 'P', long = "protocol", value_name = "BUS")]
    pub specs: Vec<BusSpec>,

    #[command(flatten)]
    pub board: BoardArgs,

    #[command(flatten)]
    pub keys: KeyArgs,

    /// A remap that the adapter makes on purpose, as in CapsLock=ControlLeft or F12=none; may be
    /// repeated, or be @FILE with one on each line
    #[arg(long, value_name = "FROM=TO")]
    pub map: Vec<String>,

    /// Your own timing limit in place of the protocol's, as in xt.clock_low=20us..70us; an empty end
    /// is open, and =off waives the limit. May be repeated
    #[arg(long = "limit", value_name = "[BUS.]PARAMETER=MIN..MAX", value_parser = UserLimit::parse)]
    pub limits: Vec<UserLimit>,

    /// How long a key may wait in the adapter while its output is free [default: 15ms]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub max_stall: Option<Time>,

    /// How long the firmware takes to start [default: found by a trial, up to 10s]
    #[arg(long, value_name = "TIME", value_parser = parse_start)]
    pub start: Option<Time>,
}

#[cfg(feature = "simavr")]
impl Settings {
    /// These, and `base` for what they leave open. Lists are joined, but for the buses.
    pub fn over(self, base: Settings) -> Settings {
        fn joined<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
            first.extend(second);
            first
        }
        Settings {
            firmware: self.firmware.or(base.firmware),
            mcu: self.mcu.or(base.mcu),
            clock: self.clock.or(base.clock),
            specs: if self.specs.is_empty() {
                base.specs
            } else {
                self.specs
            },
            board: BoardArgs {
                ties: joined(base.board.ties, self.board.ties),
                invert: joined(base.board.invert, self.board.invert),
                mouse: self.board.mouse.or(base.board.mouse),
                strict: self.board.strict || base.board.strict,
                allow: joined(base.board.allow, self.board.allow),
            },
            keys: KeyArgs {
                keys: self.keys.keys.or(base.keys.keys),
            },
            map: joined(base.map, self.map),
            limits: joined(base.limits, self.limits),
            max_stall: self.max_stall.or(base.max_stall),
            start: self.start.or(base.start),
        }
    }
}
