//! `keywire synth`

mod bus_script;
mod mixer;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use anyhow::bail;
use keywire_decoders::Time;
use keywire_decoders::synth::{Encoder, Fault};

use super::Status;
use crate::capture::write;
use crate::output::event_file::EventFile;
use crate::session::bus::BusSpec;
use crate::support::console::Console;
use crate::support::units::{Rate, parse_duration};
use bus_script::BusScript;

/// Make a capture from text or from events, with faults if wanted
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub struct Args {
    /// The protocol with its options, as in at:layout=de; ROLE=NAME names a channel. Repeat it for
    /// several buses, and each sends the events that have its protocol and name
    #[arg(
        short = 'P',
        long = "protocol",
        value_name = "PROTOCOL",
        required = true
    )]
    specs: Vec<BusSpec>,

    /// The text to type
    #[arg(long, group = "source", allow_hyphen_values = true)]
    text: Option<String>,

    /// Events as `decode -f json` writes them, or - for standard input. If they include frames of
    /// this protocol, exactly those are sent; otherwise the keys and messages are sent
    #[arg(long, value_name = "FILE", group = "source")]
    events: Option<PathBuf>,

    /// The file to write: .sr, .vcd or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The sample rate [default: depends on the protocol]
    #[arg(long, value_name = "HZ", value_parser = Rate::parse)]
    rate: Option<Rate>,

    /// Send the whole text or event file this many times
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1,
        value_parser = clap::value_parser!(u64).range(1..)
    )]
    repeat: u64,

    /// A fault to inject; may be repeated. These affect the whole capture: jitter[=TIME],
    /// skew[=PERCENT], spikes[=TIME]. These affect one frame each: flip (a bit), drop (a pulse),
    /// cut (the frame short)
    #[arg(long = "fault", value_name = "KIND", value_delimiter = ',', value_parser = parse_fault)]
    faults: Vec<Fault>,

    /// The seed that decides where the faults occur; the same seed gives the same file
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

const DEFAULT_SKEW_PERCENT: i8 = 5;
const SKEW_PERCENT_RANGE: RangeInclusive<i8> = -90..=100;
/// The most that `jitter=` and `spikes=` take.
const MAX_FAULT_TIME: Time = Time::ms(1_000);

fn parse_fault(text: &str) -> Result<Fault, String> {
    let (kind, amount) = match text.split_once('=') {
        Some((kind, amount)) => (kind, Some(amount)),
        None => (text, None),
    };
    let kind = kind.to_ascii_lowercase().replace('_', "-");
    let time = || amount.map(parse_fault_time).transpose();
    match (kind.as_str(), amount) {
        ("jitter", _) => Ok(Fault::Jitter(time()?)),
        ("spikes" | "spike" | "glitch", _) => Ok(Fault::Spikes(time()?)),
        ("skew" | "clock-skew", None) => Ok(Fault::Skew(DEFAULT_SKEW_PERCENT)),
        ("skew" | "clock-skew", Some(percent)) => Ok(Fault::Skew(parse_skew(percent)?)),
        ("flip" | "flip-bit" | "flipped-bit" | "bit-flip" | "bitflip", None) => Ok(Fault::Flip),
        ("drop" | "drop-edge" | "dropped-edge", None) => Ok(Fault::Drop),
        ("cut" | "cut-off" | "cutoff" | "truncate", None) => Ok(Fault::Cut),
        _ => Err("use one of jitter[=TIME], skew[=PERCENT], spikes[=TIME], flip, drop, cut".into()),
    }
}

fn parse_fault_time(text: &str) -> Result<Time, String> {
    let time = parse_duration(text)?;
    if time > MAX_FAULT_TIME {
        return Err("expected a time of 1s at most".into());
    }
    Ok(time)
}

fn parse_skew(text: &str) -> Result<i8, String> {
    match text.trim_end_matches('%').parse() {
        Ok(percent) if SKEW_PERCENT_RANGE.contains(&percent) => Ok(percent),
        _ => Err("expected a whole percentage from -90 to 100, as in skew=-8".into()),
    }
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        // Refuse an unknown file type before doing any work.
        write::format_of(&self.output)?;
        let rate = self.choose_rate(console)?;
        let events = self.events.as_deref().map(EventFile::read).transpose()?;
        let text = self.text.as_deref().unwrap_or_default();
        let mut buses = Vec::new();
        for spec in &self.specs {
            let mut encoder = Encoder::new(&spec.config)
                .with_seed(self.seed)
                .with_repeat(self.repeat);
            for &fault in &self.faults {
                encoder = encoder.with_fault(fault);
            }
            buses.push(match &events {
                Some(events) => BusScript::from_events(spec, encoder, events)?,
                None => BusScript::from_text(spec, encoder, text)?,
            });
        }
        mixer::write(&buses, rate, &self.output)?;
        Ok(Status::Done)
    }

    fn choose_rate(&self, console: &Console) -> anyhow::Result<Rate> {
        let configs = || self.specs.iter().map(|spec| &spec.config);
        let recommended = configs()
            .filter_map(|config| Rate::from_hz(config.good_rate_hz()))
            .max();
        let rate = self.rate.or(recommended).unwrap_or(Rate::GIGAHERTZ);
        if rate > Rate::GIGAHERTZ {
            bail!("--rate {rate} is too high, as times are whole nanoseconds; use 1GHz at most");
        }
        for config in configs().filter(|config| rate.hz() < config.min_rate_hz()) {
            console.note(format_args!(
                "{rate} is too slow for {}, so this capture may not decode",
                config.protocol().name
            ));
        }
        Ok(rate)
    }
}
