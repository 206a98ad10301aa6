//! `keywire convert`

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::bail;

use super::Status;
use super::args::{InputArgs, RangeArgs};
use crate::capture::excerpt::{self, Excerpt};
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::resolution::Grid;
use crate::capture::write::{self, Writer};
use crate::capture::{Capture, ChannelId, Format, Selection};
use crate::support::console::Console;
use crate::support::units::Rate;
use keywire_decoders::{Change, Time};

/// A .sr with more samples is slow to write and to read.
const MOST_SAMPLES: u64 = 2_000_000_000;
/// Fine enough for every protocol.
const COARSEST_STEP: Time = Time::ns(100);

/// Write a capture, or a part of it, as .sr, VCD or CSV
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,

    /// The file to write: .sr, .vcd or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The channels to keep, in this order, separated by commas [default: all]
    #[arg(short = 'C', long, value_name = "LIST", value_delimiter = ',')]
    channels: Vec<String>,

    #[command(flatten)]
    range: RangeArgs,
    #[command(flatten)]
    input: InputArgs,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let format = write::format_of(&self.output)?;
        let range = self.range.range()?;
        let mut capture = Capture::open(&self.capture, self.input.options(self.channels.clone()))?;
        capture
            .header
            .notes
            .iter()
            .for_each(|note| console.note(format_args!("{}: {note}", capture.name)));
        capture.require_time_base()?;
        let selection = Selection {
            channels: self.choose_channels(&capture)?,
            count_all: false,
        };
        let excerpt = Excerpt {
            selection,
            range,
            glitch: self.input.levels.glitch,
        };
        let rate = match capture.header.rate {
            None if format == Format::Sr => Some(choose_rate(&mut capture, &excerpt, console)?),
            rate => rate,
        };
        let names = names(&capture, &excerpt.selection.channels);
        let mut writer = Writer::create(
            &self.output,
            &names.iter().map(String::as_str).collect::<Vec<_>>(),
            rate,
        )?;

        let (mut origin, mut written) = (None, Ok(()));
        let (mut previous, mut is_crowded) = (None, false);
        let extent = excerpt::read(&mut capture, &excerpt, console, &mut |change| {
            let origin = *origin.get_or_insert_with(|| self.origin(format, change.time, rate));
            let sample = rate
                .filter(|_| format == Format::Sr)
                .map(|rate| rate.sample_at(change.time - origin));
            is_crowded |=
                sample.is_some_and(|sample| sample > 0 && previous.replace(sample) == Some(sample));
            written = writer.change(Change {
                time: change.time - origin,
                ..change
            });
            if written.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        written?;
        extent
            .notes
            .iter()
            .for_each(|note| console.note(format_args!("{}: {note}", capture.name)));
        if let Some(damage) = extent.damage {
            bail!(
                "{damage:#} (nothing was written; --to {}ns keeps what can be read)",
                (extent.end - Time::ns(1)).as_ns()
            );
        }
        let Some(origin) = origin else {
            bail!(
                "{}: nothing of the capture lies between --from and --to; `keywire info` shows its time",
                capture.name
            );
        };
        writer.finish(extent.end - origin)?;
        if is_crowded {
            console.note(format_args!(
                "{}: some edges are less than a sample apart and were moved; a higher --rate keeps their times",
                self.output.display()
            ));
        }
        if origin != Time::ZERO {
            console.note(format_args!(
                "{}: its time 0 is {origin} in the original, since this format starts at 0",
                self.output.display()
            ));
        }
        Ok(Status::Done)
    }

    fn choose_channels(&self, capture: &Capture) -> anyhow::Result<Vec<ChannelId>> {
        let channels = &capture.header.channels;
        let mut lines = HashSet::new();
        let mut chosen = match self.channels.is_empty() {
            true => ChannelId::all(channels).collect(),
            false => self
                .channels
                .iter()
                .map(|name| capture.find(name))
                .collect::<anyhow::Result<Vec<_>>>()?,
        };
        chosen.retain(|&id| lines.insert(channels[id].signal));
        if chosen.len() > CHANNELS_AT_ONCE {
            let (name, count) = (&capture.name, chosen.len());
            bail!(
                "{name}: {count} channels are over the limit of {CHANNELS_AT_ONCE} at once; choose some with --channels"
            );
        }
        Ok(chosen)
    }

    /// The time that becomes 0. Times are kept wherever the format can, and that does not mean
    /// writing out the idle samples that `--from` is meant to cut.
    fn origin(&self, format: Format, start: Time, rate: Option<Rate>) -> Time {
        let is_far = rate.is_some_and(|rate| rate.sample_at(start) > MOST_SAMPLES);
        match format {
            Format::Sr if self.range.from.is_some() || is_far => start,
            Format::Sr | Format::Vcd => start.min(Time::ZERO),
            _ => Time::ZERO,
        }
    }
}

/// Names lose their VCD scopes where that leaves them distinct.
fn names(capture: &Capture, chosen: &[ChannelId]) -> Vec<String> {
    let channels = || chosen.iter().map(|&id| &capture.header.channels[id]);
    let is_distinct = channels()
        .map(|channel| channel.short_name())
        .collect::<HashSet<_>>()
        .len()
        == chosen.len();
    let unscopes = is_distinct && capture.header.format == Format::Vcd;
    channels()
        .map(|channel| {
            if unscopes {
                channel.short_name()
            } else {
                &channel.name
            }
            .to_owned()
        })
        .collect()
}

/// The lowest rate that keeps every time, or else a round one that keeps the file in bounds.
fn choose_rate(
    capture: &mut Capture,
    excerpt: &Excerpt,
    console: &Console,
) -> anyhow::Result<Rate> {
    capture.make_rereadable()?;
    let (mut grid, mut start) = (Grid::from_iter([Time::ZERO, Time::ms(1)]), None);
    let extent = excerpt::read(capture, excerpt, console, &mut |change| {
        start.get_or_insert(change.time);
        grid.add(change.time);
        ControlFlow::Continue(())
    })?;
    let exact = grid.step().unwrap_or(Time::ns(1));
    let length = extent.end - start.unwrap_or(extent.end);
    let fits = |step: &Time| (length.as_ns() / step.as_ns()).unsigned_abs() <= MOST_SAMPLES;
    let round = [2, 5, 10, 20, 50]
        .map(Time::ns)
        .into_iter()
        .filter(|&step| step > exact);
    let step = [exact]
        .into_iter()
        .chain(round)
        .find(fits)
        .unwrap_or(exact.max(COARSEST_STEP));
    if length.as_ns() / step.as_ns() > 100 * MOST_SAMPLES as i64 {
        bail!(
            "{}: {length} is too long to write as samples; write a .vcd, or cut it with --from and --to",
            capture.name
        );
    }
    let rate =
        Rate::from_hz(1_000_000_000 / step.as_ns().unsigned_abs()).unwrap_or(Rate::GIGAHERTZ);
    if step != exact {
        console.note(format_args!(
            "{}: no sample rate is stated, so times are rounded to {rate}; --rate chooses another",
            capture.name
        ));
    }
    Ok(rate)
}
