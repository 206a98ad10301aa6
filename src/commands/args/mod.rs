//! Flags that several commands share.

pub mod board;
pub mod criteria;
pub mod files;
pub mod keys;
pub mod limits;
pub mod listing;
pub mod typing;

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::bail;
use keywire_decoders::Time;

use crate::capture::{self, Capture, WIDEST};
use crate::session::Plan;
use crate::session::bus::BusSpec;
use crate::support::units::{Rate, femtoseconds, parse_duration, parse_time};

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputArgs {
    /// The capture's format, if it cannot be detected from the content
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    input_format: Option<capture::Format>,

    /// The sample rate of a file that states none, as in 24MHz
    #[arg(long, value_name = "HZ", value_parser = Rate::parse)]
    pub rate: Option<Rate>,

    /// How long one tick of a VCD is, whatever its header says, as in 1us or 41.667ns
    #[arg(long, value_name = "TIME", value_parser = parse_femtoseconds)]
    timescale: Option<u64>,

    /// Bytes per raw sample: 1 for up to 8 channels, 2 for up to 16 [default: 1]
    #[arg(
        long,
        visible_alias = "unitsize",
        value_name = "BYTES",
        value_parser = clap::value_parser!(u8).range(1..=WIDEST as i64)
    )]
    width: Option<u8>,

    /// The voltage above which an analog channel is high [default: halfway between its two levels]
    #[arg(long, value_name = "VOLTS", value_parser = parse_volts, allow_hyphen_values = true)]
    threshold: Option<f32>,

    #[command(flatten)]
    pub levels: LevelArgs,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Input")]
pub struct LevelArgs {
    /// Channels whose levels to invert, separated by commas
    #[arg(long, value_name = "CHANNELS", value_delimiter = ',')]
    pub invert: Vec<String>,

    /// Ignore pulses shorter than this, as in 250ns; 0 turns the filter off [default: depends on
    /// the protocol]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub glitch: Option<Time>,
}

fn parse_femtoseconds(text: &str) -> Result<u64, String> {
    let femtoseconds = femtoseconds(text).filter(|&it| it > 0);
    femtoseconds
        .ok_or_else(|| "expected a time from 1fs to 5 hours, with its unit, as in 1us".into())
}

fn parse_volts(text: &str) -> Result<f32, String> {
    let (number, unit) = crate::support::units::split_unit(text);
    let volts = match (number.parse::<f32>(), unit.to_ascii_lowercase().as_str()) {
        (Ok(volts), "" | "v") => Some(volts),
        (Ok(millivolts), "mv") => Some(millivolts * 0.001),
        _ => None,
    };
    volts
        .filter(|volts| volts.is_finite())
        .ok_or_else(|| "expected volts, such as 1.4 or 1.4V".into())
}

impl InputArgs {
    /// `mentioned` has the channel names that were given with other flags, such as `-P`.
    pub fn options(&self, mentioned: impl IntoIterator<Item = String>) -> capture::Options {
        capture::Options {
            format: self.input_format,
            rate: self.rate,
            is_rate_for_output: false,
            femtoseconds_per_tick: self.timescale,
            width: self.width.map(usize::from),
            threshold: self.threshold,
            invert: self.levels.invert.clone(),
            mentioned: mentioned
                .into_iter()
                .chain(self.levels.invert.clone())
                .collect(),
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct BusArgs {
    /// A bus to decode, as in ps2:clk=D3:data=D2:set=3; may be repeated. Whatever you leave out is
    /// detected; `keywire protocols NAME` lists the roles and options
    #[arg(short = 'P', long = "protocol", value_name = "BUS")]
    pub specs: Vec<BusSpec>,
}

impl BusArgs {
    pub fn open(&self, path: &Path, input: &InputArgs) -> anyhow::Result<Capture> {
        let channel_names = self
            .specs
            .iter()
            .flat_map(|spec| spec.channels.clone())
            .flatten();
        Capture::open(path, input.options(channel_names))
    }

    pub fn plan(&self, glitch: Option<Time>, range: &RangeArgs) -> anyhow::Result<Plan> {
        Ok(Plan {
            specs: self.specs.clone(),
            glitch,
            range: range.range()?,
            is_overview: false,
        })
    }
}

#[derive(Clone, Debug, Default, clap::Args)]
pub struct RangeArgs {
    /// Leave out everything before this time on the capture's own time axis, as in 1.5s
    #[arg(long, value_name = "TIME", value_parser = parse_time, allow_hyphen_values = true)]
    pub from: Option<Time>,

    /// Leave out everything after this time
    #[arg(long, value_name = "TIME", value_parser = parse_time, allow_hyphen_values = true)]
    pub to: Option<Time>,
}

impl RangeArgs {
    pub fn range(&self) -> anyhow::Result<RangeInclusive<Time>> {
        let (from, to) = (self.from.unwrap_or(Time::MIN), self.to.unwrap_or(Time::MAX));
        if from > to {
            bail!("--from {from} is later than --to {to}; swap them");
        }
        Ok(from..=to)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum TextOrJson {
    Text,
    Json,
}
