//! Records from a logic analyzer through libsigrok, which runs on a thread of its own.

#[cfg(test)]
mod layout_test;
mod queue;
mod saver;
mod sigrok;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use keywire_decoders::Time;

use super::Channel;
use crate::capture;
use crate::support::units::Rate;
use queue::{Bounds, Inlet, Outlet, Stop};
pub use saver::Saver;
use sigrok::{Device, Library, Session};

/// Over a second at 24 MHz. Only a reader that falls behind ever uses it.
const QUEUED_BYTES: usize = 32 << 20;
/// Tried in turn if no rate is given. The first suits every protocol and the cheapest analyzers.
const USUAL_MEGAHERTZ: [u64; 9] = [12, 10, 16, 20, 25, 8, 5, 4, 1];
/// How long a device gets to wind down.
const FAREWELL: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub enum Origin {
    Device {
        driver: String,
        conn: Option<String>,
        serialcomm: Option<String>,
    },
    /// A session file, through libsigrok's own loader.
    Replay(PathBuf),
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub origin: Origin,
    pub rate: Option<Rate>,
    pub time: Option<Time>,
    pub channels: Vec<String>,
}

/// A recording that is under way.
pub struct Recording {
    pub rate: Rate,
    /// Bytes in a sample.
    pub width: usize,
    pub channels: Vec<Channel>,
    pub samples: Outlet,
    pub ending: Ending,
}

pub struct Ending {
    interrupted: Arc<AtomicBool>,
    outcome: Receiver<anyhow::Result<()>>,
}

impl Ending {
    /// Stops the device, and says whether the recording had ended in a failure.
    pub fn finish(self) -> anyhow::Result<()> {
        self.interrupted.store(true, Ordering::Relaxed);
        self.outcome.recv_timeout(FAREWELL).unwrap_or_else(|_| {
            Err(anyhow!(
                "the device does not answer; unplug it and plug it in again"
            ))
        })
    }
}

impl Origin {
    pub fn name(&self) -> String {
        match self {
            Origin::Device { driver, .. } => driver.clone(),
            Origin::Replay(path) => path.display().to_string(),
        }
    }

    fn scan<'a>(&self, library: &'a Library) -> anyhow::Result<Vec<Device<'a>>> {
        let Origin::Device {
            driver,
            conn,
            serialcomm,
        } = self
        else {
            return Ok(Vec::new());
        };
        let devices = library.scan(driver, conn.as_deref(), serialcomm.as_deref())?;
        match devices.context("no such driver; `keywire capture --list` shows them")? {
            devices if devices.is_empty() => {
                bail!(
                    "no device was found; check its plug, its firmware package and your right to use it"
                )
            }
            devices => Ok(devices),
        }
    }

    fn open<'a>(&self, library: &'a Library) -> anyhow::Result<Session<'a>> {
        if let Origin::Replay(path) = self {
            return library
                .load(&path.to_string_lossy())
                .context("cannot load it; give a sigrok .sr file");
        }
        match self.scan(library)?[..] {
            [device] => library
                .open(device)
                .context("cannot open the device; close any other program that uses it"),
            _ => bail!("there are several such devices; --list shows them, and :conn= chooses one"),
        }
    }
}

/// Each driver with its description.
pub fn drivers() -> anyhow::Result<Vec<Vec<String>>> {
    Ok(Library::new()?
        .drivers()
        .into_iter()
        .map(|(name, about)| vec![name, about])
        .collect())
}

/// Each device of one driver: its `-d` argument, what it is, and its channels.
pub fn devices(origin: &Origin) -> anyhow::Result<Vec<Vec<String>>> {
    let describe = |device: Device| {
        let [vendor, model, conn] = device.description();
        let names: Vec<String> = device
            .logic_channels()
            .into_iter()
            .map(|(_, name)| name)
            .collect();
        let argument = if conn.is_empty() {
            origin.name()
        } else {
            format!("{}:conn={conn}", origin.name())
        };
        vec![
            argument,
            format!("{vendor} {model}").trim().into(),
            names.join(" "),
        ]
    };
    Ok(origin
        .scan(&Library::new()?)
        .with_context(|| origin.name())?
        .into_iter()
        .map(describe)
        .collect())
}

/// Starts the device, and returns when its first samples are there.
pub fn record(settings: Settings, interrupted: Arc<AtomicBool>) -> anyhow::Result<Recording> {
    let bounds = Bounds {
        queued_bytes: QUEUED_BYTES,
        can_wait: matches!(settings.origin, Origin::Replay(_)),
    };
    let (inlet, mut samples) = queue::new(bounds, &interrupted);
    let ((announce, announced), (conclude, outcome)) = (channel(), channel());
    let name = settings.origin.name();
    std::thread::spawn(move || {
        conclude.send(run(&settings, inlet, &announce).with_context(|| settings.origin.name()))
    });
    let ending = Ending {
        interrupted,
        outcome,
    };
    let Some((width, (rate, mut channels))) = samples.next_packet().zip(announced.try_recv().ok())
    else {
        ending.finish()?;
        bail!("{name}: no sample came; check that the device has logic channels");
    };
    channels.retain(|channel: &Channel| channel.line < width * 8);
    if width > capture::WIDEST {
        bail!(
            "{name}: its samples have more than {} channels; choose fewer with --channels",
            capture::WIDEST * 8
        );
    }
    Ok(Recording {
        rate,
        width,
        channels,
        samples,
        ending,
    })
}

fn run(
    settings: &Settings,
    mut inlet: Inlet,
    announce: &Sender<(Rate, Vec<Channel>)>,
) -> anyhow::Result<()> {
    let library = Library::new()?;
    let session = settings.origin.open(&library)?;
    let is_device = matches!(settings.origin, Origin::Device { .. });
    let mut channels: Vec<Channel> = session
        .device()
        .logic_channels()
        .into_iter()
        .map(|(bit, name)| Channel::logic(name, bit))
        .collect();
    if !settings.channels.is_empty() {
        let chosen = settings
            .channels
            .iter()
            .map(|name| Ok(channels[..][capture::find_channel(&channels, name)?].line));
        let chosen: Vec<usize> = chosen.collect::<anyhow::Result<_>>()?;
        channels.retain(|channel| chosen.contains(&channel.line));
    }
    if is_device {
        session.enable_only(
            &channels
                .iter()
                .map(|channel| channel.line)
                .collect::<Vec<_>>(),
        )?;
        match settings.rate {
            Some(rate) => session
                .set_rate(rate.hz())
                .with_context(|| format!("the device does not take {rate}; try another --rate"))?,
            None => drop(
                USUAL_MEGAHERTZ
                    .iter()
                    .find(|&megahertz| session.set_rate(megahertz * 1_000_000).is_ok()),
            ),
        }
    }
    let rate = session
        .rate()
        .ok()
        .and_then(Rate::from_hz)
        .or(settings.rate)
        .context("no sample rate is known; give it with --rate")?;
    let limit = settings.time.map(|time| rate.sample_at(time).max(1));
    inlet.limit = limit;
    if is_device && !session.can_stream() {
        let limit = limit.context("this device cannot stream; give --time")?;
        session
            .set_sample_limit(limit)
            .context("the device cannot hold that much; lower --time or --rate")?;
    }
    announce.send((rate, channels))?;
    session
        .run(&mut |bytes, width| inlet.push(bytes, width))
        .context("the recording failed")?;
    let length = rate.time_of(inlet.samples);
    match inlet.stop {
        Some(Stop::Overrun) => bail!(
            "overrun after {length}: samples came faster than they were taken; lower --rate, or choose --channels"
        ),
        None if is_device => bail!(
            "the device stopped after {length}: it was unplugged, or USB could not keep up; check it, or lower --rate"
        ),
        _ => Ok(()),
    }
}
