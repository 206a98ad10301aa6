//! `keywire convert`

mod parts;
mod pcap;

use std::path::PathBuf;

use anyhow::bail;
use keywire_decoders::{Change, Time};

use super::args::files::{Files, Input, Output};
use super::args::{BusArgs, InputArgs, RangeArgs};
use super::status::Status;
use crate::capture::resolution::Grid;
use crate::capture::write::{self, Writer};
use crate::capture::{Capture, Extent, Format};
use crate::support::console::Console;
use crate::support::units::{Rate, parse_time, seconds};
use parts::Parts;

/// A .sr with more samples is slow to write and to read, so a lower rate is chosen if possible.
const MAX_SAMPLES: u64 = 2_000_000_000;
/// A .sr that would have more samples than this even at the lowest rate is refused.
const HARD_MAX_SAMPLES: u64 = 100 * MAX_SAMPLES;
/// The sample periods to try if the exact one would give too many samples.
const ROUND_PERIODS_NS: [i64; 5] = [2, 5, 10, 20, 50];
/// The longest period that times are rounded to. It is still short enough for every protocol.
const MAX_ROUNDED_PERIOD: Time = Time::ns(100);

/// Write a capture, a part of it, or several joined, as .sr, VCD or CSV; or its USB packets as pcap
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input; several are put side by side on one time axis
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<PathBuf>,

    /// The file to write: .sr, .vcd or .csv, or .pcap for the packets of the USB bus that -P names
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The channels to keep, in this order, separated by commas [default: all]
    #[arg(short = 'C', long, value_name = "LIST", value_delimiter = ',')]
    channels: Vec<String>,

    /// Move every capture but the first later by this time, or earlier if it is negative
    #[arg(long, value_name = "TIME", value_parser = parse_time, allow_hyphen_values = true)]
    shift: Option<Time>,

    #[command(flatten)]
    buses: BusArgs,
    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let mut files = Files::reading(self.captures.iter().map(|it| (Input::Capture, it)))?;
        files.claim(Output::Conversion, &self.output)?;
        let is_in_place = files.is_input(&self.output);
        if pcap::is_pcap(&self.output) {
            self.write_packets(console)?;
        } else {
            self.write_levels(console)?;
        }
        if is_in_place {
            console.note(format_args!(
                "{}: the new file has replaced the capture that it was made from",
                self.output.display()
            ));
        }
        Ok(Status::Done)
    }

    fn write_levels(&self, console: &Console) -> anyhow::Result<()> {
        if !self.buses.specs.is_empty() {
            bail!(
                "-P chooses the bus for a .pcap; for other formats, choose channels with --channels"
            );
        }
        let format = write::format_of(&self.output)?;
        let mut parts = self.open(console)?;
        let rate = match parts.rate() {
            None if format == Format::Sr => Some(choose_rate(&mut parts, console)?),
            rate => rate,
        };
        let names = parts.channel_names();
        let names: Vec<&str> = names.iter().map(String::as_str).collect();
        let mut writer = Writer::create(&self.output, &names, rate)?;

        let (name, mut origin) = (parts.name(), None);
        let mut previous = None;
        let mut has_moved_edges = false;
        let extents = parts.read(console, &mut |change| {
            let origin = *origin.get_or_insert_with(|| self.origin(format, change.time, rate));
            if format == Format::Sr
                && let Some(rate) = rate
            {
                // A sample holds only one change, so the writer has to move a second one.
                let sample = rate.sample_at(change.time - origin);
                refuse_too_long(&name, change.time - origin, sample)?;
                let is_shared = |(earlier, time)| earlier == sample && time != change.time;
                has_moved_edges |= sample > 0 && previous.is_some_and(is_shared);
                previous = Some((sample, change.time));
            }
            writer.change(Change {
                time: change.time - origin,
                ..change
            })
        })?;
        let end = parts.end(&extents);
        review(&parts, extents, end, console)?;
        let Some(origin) = origin else {
            bail!(
                "{}: nothing of the capture lies between --from and --to; \
                 `keywire info` shows its time range",
                parts.name()
            );
        };
        if let Some(rate) = rate.filter(|_| format == Format::Sr) {
            refuse_too_long(&name, end - origin, rate.sample_at(end - origin))?;
        }
        let first_lost_pulse = writer.first_lost_pulse;
        writer.finish(end - origin)?;
        if let Some(time) = first_lost_pulse {
            console.note(format_args!(
                "{}: a pulse at {} s is shorter than a sample and was lost, and perhaps others; \
                 a higher --rate, or none, keeps them",
                self.output.display(),
                seconds(time, 9)
            ));
        }
        if has_moved_edges {
            console.note(format_args!(
                "{}: some edges are less than a sample apart and were moved; \
                 a higher --rate keeps their times",
                self.output.display()
            ));
        }
        if origin != Time::ZERO {
            console.note(format_args!(
                "{}: its time 0 is {origin} in the original, since this format starts at 0",
                self.output.display()
            ));
        }
        Ok(())
    }

    fn write_packets(&self, console: &Console) -> anyhow::Result<()> {
        let ([path], [], None) = (&self.captures[..], &self.channels[..], self.shift) else {
            bail!(
                "a .pcap is made from one capture, without --channels or --shift; choose its bus with -P"
            );
        };
        let plan = self.buses.plan(self.input.levels.glitch, &self.range)?;
        let mut capture = self.buses.open(path, &self.input)?;
        pcap::write(&mut capture, plan, &self.output, console)
    }

    fn open(&self, console: &Console) -> anyhow::Result<Parts> {
        if self.shift.is_some() && self.captures.len() == 1 {
            bail!("--shift moves the captures after the first; give a second, or leave it out");
        }
        let range = self.range.range()?;
        let mut captures = Vec::new();
        for path in &self.captures {
            let capture = Capture::open(path, self.input.options(self.channels.clone()))?;
            for note in &capture.header.notes {
                console.note(format_args!("{}: {note}", capture.name));
            }
            capture.require_time_base()?;
            captures.push(capture);
        }
        let (glitch, shift) = (self.input.levels.glitch, self.shift.unwrap_or_default());
        Parts::new(captures, &self.channels, &range, glitch, shift)
    }

    /// The time in the capture that becomes time 0 in the output. Times are kept where possible,
    /// but .sr and VCD have no negative times. A .sr also stores every sample from time 0 on, so it
    /// is shifted if `--from` is meant to cut those, or if there would be too many.
    fn origin(&self, format: Format, start: Time, rate: Option<Rate>) -> Time {
        let starts_very_late = rate.is_some_and(|rate| rate.sample_at(start) > MAX_SAMPLES);
        match format {
            Format::Sr if self.range.from.is_some() || starts_very_late => start,
            Format::Sr | Format::Vcd => start.min(Time::ZERO),
            _ => Time::ZERO,
        }
    }
}

/// Fails if a .sr of this `length` and so many `samples` would take too long to write.
fn refuse_too_long(name: &str, length: Time, samples: u64) -> anyhow::Result<()> {
    if samples > HARD_MAX_SAMPLES {
        bail!(
            "{name}: {length} is too long to write as samples; \
             write a .vcd, or cut it with --from and --to"
        );
    }
    Ok(())
}

/// Gives the notes on each part, and fails if one is damaged. `end` is that of the last.
fn review(parts: &Parts, extents: Vec<Extent>, end: Time, console: &Console) -> anyhow::Result<()> {
    for (part, extent) in parts.0.iter().zip(extents) {
        let (name, own_end) = (&part.capture.name, extent.end + part.shift);
        for note in extent.notes_until(*part.excerpt.range.end()) {
            console.note(format_args!("{name}: {note}"));
        }
        if let Some(damage) = extent.damage {
            bail!(
                "{damage:#} (nothing was written; --to {}ns keeps what can be read)",
                (own_end - Time::ns(1)).as_ns()
            );
        }
        if own_end < end {
            console.note(format_args!(
                "{name} ends at {} s, and its channels keep their last levels until {} s",
                seconds(own_end, 6),
                seconds(end, 6)
            ));
        }
    }
    Ok(())
}

/// Chooses the sample rate of a .sr for a capture that states none. This is the lowest rate that
/// keeps every time exact, or a lower, round rate if that would give too many samples.
fn choose_rate(parts: &mut Parts, console: &Console) -> anyhow::Result<Rate> {
    for part in &mut parts.0 {
        part.capture.make_rereadable()?;
    }
    // These two times make the period divide a millisecond, so that the rate is whole kilohertz.
    let mut grid = Grid::from_iter([Time::ZERO, Time::ms(1)]);
    let mut start = None;
    let extents = parts.read(console, &mut |change| {
        start.get_or_insert(change.time);
        grid.add(change.time);
        Ok(())
    })?;
    let exact_period = grid.step().unwrap_or(Time::ns(1));
    let end = parts.end(&extents);
    let length = end - start.unwrap_or(end);
    let sample_count = |period: Time| (length.as_ns() / period.as_ns()).unsigned_abs();
    let round_periods = ROUND_PERIODS_NS
        .map(Time::ns)
        .into_iter()
        .filter(|&period| period > exact_period);
    let period = std::iter::once(exact_period)
        .chain(round_periods)
        .find(|&period| sample_count(period) <= MAX_SAMPLES)
        .unwrap_or(exact_period.max(MAX_ROUNDED_PERIOD));
    refuse_too_long(&parts.name(), length, sample_count(period))?;
    let hz = 1_000_000_000 / period.as_ns().unsigned_abs();
    let rate = Rate::from_hz(hz).unwrap_or(Rate::GIGAHERTZ);
    if period != exact_period {
        console.note(format_args!(
            "{}: no sample rate is stated, so times are rounded to {rate}; --rate chooses another",
            parts.name()
        ));
    }
    Ok(rate)
}
