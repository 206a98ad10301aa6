//! The causes that a diagnosis can name, and their words.

use std::fmt;

use keywire_decoders::Protocol;

use super::sample::Level;
use crate::session::plausibility::Doubt;
use crate::support::english::listed;
use crate::support::units::Rate;

#[derive(Clone, Copy, Debug)]
pub enum SampleRate {
    Stated(Rate),
    /// The file states none, but its edges lie on this grid.
    Guessed(Rate),
}

impl SampleRate {
    pub fn rate(self) -> Rate {
        let (SampleRate::Stated(rate) | SampleRate::Guessed(rate)) = self;
        rate
    }
}

/// `stuck` describes each line of a bus that never moves, and `still` each such channel that may
/// belong to one. `needs` has protocols with their lowest sample rates in hertz.
#[derive(Clone, Debug)]
pub enum Hint {
    /// Other flags were tried, and they decode cleanly.
    OtherFlags {
        cause: String,
        flags: String,
    },
    RateTooLow {
        rate: SampleRate,
        needs: Vec<(&'static str, u64)>,
    },
    /// No bus was found, so it is not known whether the capture has one of these protocols.
    RateMayBeTooLow {
        rate: SampleRate,
        needs: Vec<(&'static str, u64)>,
    },
    /// No bus was found, but these channels look like a host that polls.
    UnansweredHost {
        protocol: &'static Protocol,
        channels: Vec<String>,
        still: Vec<String>,
    },
    /// No bus was found, but this channel looks like a keyboard's clock.
    NoData {
        protocol: &'static Protocol,
        channels: Vec<String>,
        still: Vec<String>,
    },
    OneChannel {
        channel: String,
        still: Vec<String>,
    },
    NothingMoves,
    /// These channels would decode if all their times were shorter, or longer.
    WrongSpeed {
        protocol: &'static Protocol,
        channels: Vec<String>,
        is_slow: bool,
    },
    /// These channels move with each key of another bus.
    FollowsKeys {
        channels: Vec<String>,
    },
    MayBeStuck {
        channel: String,
        level: Level,
    },
    OnlyPad {
        stuck: Vec<String>,
    },
    /// The host of a named bus polls.
    NoAnswer {
        stuck: Vec<String>,
    },
    /// The same, where an idle keyboard does not answer either.
    IdleOrAbsent,
    Stuck {
        stuck: Vec<String>,
    },
    /// The keys make no sense, and no other settings were found under which they do.
    Implausible(Doubt),
}

impl Hint {
    /// Whether it names flags that are known to decode, so that there is no need to look further.
    pub fn has_flags(&self) -> bool {
        matches!(self, Hint::OtherFlags { .. })
    }
}

impl fmt::Display for SampleRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            SampleRate::Stated(rate) => write!(f, "a sample rate of {rate}"),
            SampleRate::Guessed(rate) => write!(
                f,
                "the file states no sample rate, but its edges suggest {rate}; if that is right, it"
            ),
        }
    }
}

fn list_needs(needs: &[(&str, u64)]) -> String {
    let one = |&(name, hz): &(&str, u64)| {
        format!(
            "{name} needs {}",
            Rate::from_hz(hz).unwrap_or(Rate::GIGAHERTZ)
        )
    };
    listed(&needs.iter().map(one).collect::<Vec<_>>())
}

/// The items in brackets after a space, or nothing if there are none.
fn aside(items: &[String]) -> String {
    if items.is_empty() {
        String::new()
    } else {
        format!(" ({})", listed(items))
    }
}

fn why_silent(protocol: &Protocol) -> &'static str {
    if protocol.takes_pads {
        "only a pad or nothing is plugged in"
    } else if protocol.is_silent_when_idle {
        "no key was pressed, nothing is plugged in"
    } else {
        "nothing is plugged in"
    }
}

const ONLY_PAD: &str = "only a game pad is plugged in, or a multitap: no keyboard answers";
const CHECK_PROBES: &str = "check the probes and the ground clip, and type while recording";

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Hint::OtherFlags { cause, flags } => write!(f, "{cause}; try {flags}"),
            Hint::RateTooLow { rate, needs } => {
                write!(
                    f,
                    "{rate} is too low: {} or more; record again, faster",
                    list_needs(needs)
                )
            }
            Hint::RateMayBeTooLow { rate, needs } => write!(
                f,
                "{rate} is too low for some protocols: {}; if this is one of them, record it faster",
                list_needs(needs)
            ),
            Hint::UnansweredHost {
                protocol,
                channels,
                still,
            } => write!(
                f,
                "the host of {} polls on {}, but no keyboard answers: {}, or a probe is off or \
                 noisy{}",
                protocol.name,
                listed(channels),
                why_silent(protocol),
                aside(still)
            ),
            Hint::NoData {
                protocol,
                channels,
                still,
            } => write!(
                f,
                "{} looks like the clock of {}, but no channel carries its data{}; check the probe \
                 on the data line",
                listed(channels),
                protocol.name,
                aside(still)
            ),
            Hint::OneChannel { channel, still } => write!(
                f,
                "only {channel} moves{}; if this keyboard has a clock line, check the probe on that",
                aside(still)
            ),
            Hint::FollowsKeys { channels } => write!(
                f,
                "the pulses on {} go with the keys, but are not recognised; name that bus with -P \
                 to decode it",
                listed(channels)
            ),
            Hint::WrongSpeed {
                protocol,
                channels,
                is_slow,
            } => write!(
                f,
                "the pulses on {} have the shape of {}, but are too {} to be read; check the \
                 sender's clock",
                listed(channels),
                protocol.name,
                if *is_slow { "slow" } else { "fast" }
            ),
            Hint::NothingMoves => write!(f, "no channel moves; {CHECK_PROBES}"),
            Hint::MayBeStuck { channel, level } => write!(
                f,
                "{channel} never moves; if it is one of a keyboard's lines, it is stuck {level}, so check its probe"
            ),
            Hint::OnlyPad { stuck } if stuck.is_empty() => f.write_str(ONLY_PAD),
            Hint::OnlyPad { stuck } => write!(
                f,
                "{ONLY_PAD}; if one is plugged in after all, {}",
                listed(stuck)
            ),
            Hint::NoAnswer { stuck } => {
                f.write_str("the host polls and nothing answers")?;
                if !stuck.is_empty() {
                    write!(f, ": {}", listed(stuck))?;
                }
                f.write_str("; check the keyboard's plug and supply, and the probes")
            }
            Hint::IdleOrAbsent => f.write_str(
                "the host polls and nothing answers, as an idle keyboard does not either; type while \
                 recording, and if you did, check the keyboard's plug and supply",
            ),
            Hint::Stuck { stuck } => write!(f, "{}; {CHECK_PROBES}", listed(stuck)),
            Hint::Implausible(doubt) => write!(
                f,
                "{doubt}; unless that is what was sent, the keys are wrong, so check the probes \
                 and the protocol"
            ),
        }
    }
}
