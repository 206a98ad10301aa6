//! `keywire synth`

mod mixer;
mod part;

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
use part::Part;

/// Make a capture from text or from events, with faults if wanted
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("source").required(true))]
pub struct Args {
    /// The protocol with its options, as in at:layout=de; a role's value names its channel. May be
    /// repeated for several buses, each of which sends the events of its own protocol or name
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

    /// Events as `decode -f json` writes them, or - for standard input. Frames of this protocol
    /// are sent as they are; if there are none, keys and messages are
    #[arg(long, value_name = "FILE", group = "source")]
    events: Option<PathBuf>,

    /// The file to write: .sr, .vcd or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The sample rate [default: to suit the protocol]
    #[arg(long, value_name = "HZ", value_parser = Rate::parse)]
    rate: Option<Rate>,

    /// Send it all so many times
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    repeat: u64,

    /// Something to go wrong; may be repeated. All through the capture: jitter[=TIME],
    /// skew[=PERCENT], spikes[=TIME]. In one frame each: flip (a bit), drop (a pulse), cut
    #[arg(long = "fault", value_name = "KIND", value_delimiter = ',', value_parser = parse_fault)]
    faults: Vec<Fault>,

    /// Chooses where the faults fall; the same seed gives the same file
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

const DEFAULT_SKEW: i8 = 5;

fn parse_fault(text: &str) -> Result<Fault, String> {
    let (kind, amount) = text
        .split_once('=')
        .map_or((text, None), |(kind, amount)| (kind, Some(amount)));
    let time = || match amount.map(parse_duration).transpose()? {
        Some(time) if time > Time::ms(1_000) => Err("expected a time of 1s at most".to_owned()),
        time => Ok(time),
    };
    let percent = |amount: &str| {
        amount
            .trim_end_matches('%')
            .parse()
            .ok()
            .filter(|percent| (-90..=100).contains(percent))
    };
    Ok(
        match (kind.to_ascii_lowercase().replace('_', "-").as_str(), amount) {
            ("jitter", _) => Fault::Jitter(time()?),
            ("spikes" | "spike" | "glitch", _) => Fault::Spikes(time()?),
            ("skew" | "clock-skew", _) => Fault::Skew(
                amount
                    .map_or(Some(DEFAULT_SKEW), percent)
                    .ok_or("expected whole percent from -90 to 100, as in skew=-8")?,
            ),
            ("flip" | "flip-bit" | "flipped-bit" | "bit-flip" | "bitflip", None) => Fault::Flip,
            ("drop" | "drop-edge" | "dropped-edge", None) => Fault::Drop,
            ("cut" | "cut-off" | "cutoff" | "truncate", None) => Fault::Cut,
            _ => {
                return Err(
                    "use one of jitter[=TIME], skew[=PERCENT], spikes[=TIME], flip, drop, cut"
                        .into(),
                );
            }
        },
    )
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        write::format_of(&self.output)?;
        let rate = self.choose_rate(console)?;
        let events = self.events.as_deref().map(EventFile::read).transpose()?;
        let encoder = |spec: &BusSpec| {
            let encoder = Encoder::new(&spec.config)
                .with_seed(self.seed)
                .with_repeat(self.repeat);
            self.faults
                .iter()
                .fold(encoder, |encoder, &fault| encoder.with_fault(fault))
        };
        let part = |spec| match &events {
            Some(events) => Part::from_events(spec, encoder(spec), events),
            None => Part::from_text(
                spec,
                encoder(spec),
                self.text.as_deref().unwrap_or_default(),
            ),
        };
        let parts: Vec<Part> = self.specs.iter().map(part).collect::<anyhow::Result<_>>()?;
        mixer::write(&parts, rate, &self.output)?;
        Ok(Status::Done)
    }

    fn choose_rate(&self, console: &Console) -> anyhow::Result<Rate> {
        let configs = || self.specs.iter().map(|spec| &spec.config);
        let suitable = configs()
            .filter_map(|config| Rate::from_hz(config.good_rate_hz()))
            .max();
        let rate = self.rate.or(suitable).unwrap_or(Rate::GIGAHERTZ);
        if rate > Rate::GIGAHERTZ {
            bail!("--rate {rate} is finer than keywire's nanoseconds; use 1GHz at most");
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
