//! The causes that a diagnosis can name, and their words.

use std::fmt;

use keywire_decoders::Protocol;

use crate::support::english::listed;
use crate::support::units::Rate;

#[derive(Clone, Debug)]
pub enum Hint {
    /// Other flags were tried, and they decode.
    OtherFlags {
        cause: String,
        flags: String,
    },
    RateTooLow {
        rate: Rate,
        protocol: &'static Protocol,
    },
    /// No bus was found, and the rate is too low for these protocols.
    RateTooLowForSome {
        rate: Rate,
        protocols: Vec<&'static Protocol>,
    },
    /// No bus was found, but these channels look like a host that polls.
    UnansweredHost {
        protocol: &'static Protocol,
        channels: Vec<String>,
    },
    NothingMoves,
    OnlyPad,
    /// The host of a named bus polls. `stuck` describes each line that never moves.
    NoAnswer {
        stuck: Vec<String>,
    },
    Stuck {
        stuck: Vec<String>,
    },
}

impl Hint {
    /// Whether it names flags that are known to decode, so that there is no need to look further.
    pub fn has_flags(&self) -> bool {
        matches!(self, Hint::OtherFlags { .. })
    }
}

fn needs(protocol: &Protocol) -> String {
    format!(
        "{} needs {}",
        protocol.name,
        Rate::from_hz(protocol.min_rate_hz).unwrap_or(Rate::GIGAHERTZ)
    )
}

const CHECK_PROBES: &str = "check the probes and the ground clip, and type while recording";

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Hint::OtherFlags { cause, flags } => write!(f, "{cause}; try {flags}"),
            Hint::RateTooLow { rate, protocol } => {
                write!(
                    f,
                    "a sample rate of {rate} is too low: {} or more; record again, faster",
                    needs(protocol)
                )
            }
            Hint::RateTooLowForSome { rate, protocols } => {
                let needs = listed(
                    &protocols
                        .iter()
                        .map(|protocol| needs(protocol))
                        .collect::<Vec<_>>(),
                );
                write!(
                    f,
                    "a sample rate of {rate} is too low for some protocols: {needs}; record again, faster"
                )
            }
            Hint::UnansweredHost { protocol, channels } => write!(
                f,
                "the host of {} polls on {}, but no keyboard answers: only a pad or nothing is \
                 plugged in, or a probe is off",
                protocol.name,
                listed(channels)
            ),
            Hint::NothingMoves => write!(f, "no channel moves; {CHECK_PROBES}"),
            Hint::OnlyPad => {
                f.write_str("only a game pad is plugged in, or a multitap: no keyboard answers")
            }
            Hint::NoAnswer { stuck } => {
                f.write_str("the host polls and nothing answers")?;
                if !stuck.is_empty() {
                    write!(f, ": {}", listed(stuck))?;
                }
                f.write_str("; check the keyboard's plug and supply, and the probes")
            }
            Hint::Stuck { stuck } => write!(f, "{}; {CHECK_PROBES}", listed(stuck)),
        }
    }
}
