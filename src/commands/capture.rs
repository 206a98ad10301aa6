//! `keywire capture`

use std::path::PathBuf;

use keywire_decoders::Time;

use super::args::BusArgs;
use super::args::listing::OutputArgs;
use super::status::Status;
use crate::support::console::Console;
use crate::support::units::{Rate, parse_duration};

/// Record from a logic analyzer, and decode as the samples arrive (needs the libsigrok feature)
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The libsigrok driver, as in fx2lafw or ols:conn=COM3
    #[arg(short, long, value_name = "DRIVER[:conn=...]")]
    driver: Option<String>,

    /// List the drivers, or with -d that driver's devices
    #[arg(short = 'L', long, visible_aliases = ["list-drivers", "scan"])]
    list: bool,

    /// Play a .sr file through libsigrok, instead of using a device
    #[arg(long, value_name = "FILE.sr", conflicts_with_all = ["driver", "list"])]
    replay: Option<PathBuf>,

    /// The sample rate [default: 12MHz, or the nearest that the device supports]
    #[arg(long, value_name = "HZ", value_parser = Rate::parse)]
    rate: Option<Rate>,

    /// How long to record, as in 10s [default: until Ctrl-C]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    time: Option<Time>,

    /// The channels to record, separated by commas [default: all logic channels]
    #[arg(short = 'C', long, value_name = "LIST", value_delimiter = ',')]
    channels: Vec<String>,

    /// Also save the recording: .sr, .vcd or .csv
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    #[command(flatten)]
    buses: BusArgs,
    #[command(flatten)]
    events: OutputArgs,
    #[command(flatten)]
    levels: super::args::LevelArgs,
}

#[cfg(not(feature = "libsigrok"))]
impl Args {
    pub(super) fn run(self, _console: &Console) -> anyhow::Result<Status> {
        anyhow::bail!(
            "this build cannot drive an analyzer; install libsigrok-dev and build with \
             `cargo install --locked --path . --features libsigrok` (the binary is then GPL-3), \
             or use a pipe: sigrok-cli -d fx2lafw -c samplerate=24M -C D0,D1,D2,D3 --continuous \
             -O binary | keywire - --input-format raw --rate 24MHz"
        )
    }
}

#[cfg(feature = "libsigrok")]
mod with_libsigrok {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};

    use anyhow::{Context, bail};

    use super::{Args, Console, Status};
    use crate::capture::live::{self, Origin, Recording, Saver, Settings};
    use crate::capture::{Capture, write};
    use crate::commands::args::RangeArgs;
    use crate::commands::args::files::{Files, Input, Output};
    use crate::session::NoTraffic;
    use crate::support::console::OutputClosed;
    use crate::support::table;

    fn parse_driver(text: &str) -> anyhow::Result<Origin> {
        let mut parts = text.split(':');
        let driver = parts.next().unwrap_or_default().into();
        let (mut conn, mut serialcomm) = (None, None);
        for part in parts {
            match part.split_once('=') {
                Some(("conn", value)) => conn = Some(value.into()),
                Some(("serialcomm", value)) => serialcomm = Some(value.into()),
                _ => bail!("-d: expected conn= or serialcomm= after the driver, saw {part:?}"),
            }
        }
        Ok(Origin::Device {
            driver,
            conn,
            serialcomm,
        })
    }

    impl Args {
        pub(in crate::commands) fn run(self, console: &Console) -> anyhow::Result<Status> {
            let origin = match &self.driver {
                Some(driver) => Some(parse_driver(driver)?),
                None => self.replay.clone().map(Origin::Replay),
            };
            if self.list {
                let rows = match &origin {
                    Some(origin) => live::devices(origin)?,
                    None => live::drivers()?,
                };
                console.print(table::lines(&rows, &[]).join("\n") + "\n")?;
                return Ok(Status::Done);
            }
            let origin = origin
                .context("name the analyzer's driver, as in -d fx2lafw; --list shows them")?;
            if let Some(path) = &self.output {
                // Refuse an unknown file type before the recording starts.
                write::format_of(path)?;
                let replayed = self.replay.as_ref().map(|it| (Input::Capture, it));
                Files::reading(replayed)?.claim(Output::Recording, path)?;
            }
            let interrupted = Arc::new(AtomicBool::new(false));
            let flag = interrupted.clone();
            crate::support::interrupt::take_over(move || flag.store(true, Ordering::Relaxed))
                .context("cannot catch Ctrl-C")?;

            let name = origin.name();
            let settings = Settings {
                origin,
                rate: self.rate,
                time: self.time,
                channels: self.channels.clone(),
            };
            let Recording {
                rate,
                width,
                channels,
                notes,
                samples,
                ending,
            } = live::record(settings, interrupted)?;
            for note in notes {
                console.note(format_args!("{name}: {note}"));
            }
            let how_to_stop = match self.time {
                Some(_) => "",
                None => "; Ctrl-C ends it",
            };
            console.note(format_args!("{name}: recording at {rate}{how_to_stop}"));
            let saver = self
                .output
                .as_deref()
                .map(|path| Saver::create(path, &channels, rate, width))
                .transpose()?;
            let samples = match &saver {
                Some(saver) => saver.tap(samples),
                None => Box::new(samples),
            };
            let mut capture = Capture::from_samples(
                name,
                samples,
                rate,
                width,
                channels,
                self.levels.invert.clone(),
            );
            let plan = self.buses.plan(self.levels.glitch, &RangeArgs::default())?;
            let status = self.events.decode(&mut capture, &plan, console);
            let recorded = ending.finish();
            // The recording is saved even if it had no traffic or the output was closed. After any
            // other error, such as a mistake in -P, an empty recording must not replace the file.
            let should_save = match &status {
                Ok(_) => true,
                Err(error) => error.is::<NoTraffic>() || error.is::<OutputClosed>(),
            };
            if should_save && let Some(saver) = saver {
                saver.finish()?;
            }
            recorded.and(status)
        }
    }
}
