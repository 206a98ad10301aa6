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
use queue::{QueueLimit, SampleReceiver, SampleSender, StopReason};
pub use saver::Saver;
use sigrok::{Device, Library, Session};

/// Enough for over a second at 24 MHz. The queue only grows while the reader falls behind.
const MAX_QUEUED_BYTES: usize = 32 << 20;
/// Tried in turn if no rate is given. The first suits every protocol and the cheapest analyzers.
const DEFAULT_RATES_MHZ: [u64; 9] = [12, 10, 16, 20, 25, 8, 5, 4, 1];
/// How long to wait for a device to stop.
const STOP_TIMEOUT: Duration = Duration::from_secs(2);

/// Where the samples come from.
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
    /// How long to record. Without it, recording goes on until it is interrupted.
    pub time: Option<Time>,
    /// The names of the channels to record. If it is empty, all logic channels are recorded.
    pub channels: Vec<String>,
}

/// A recording that is under way.
pub struct Recording {
    pub rate: Rate,
    /// Bytes in a sample.
    pub width: usize,
    pub channels: Vec<Channel>,
    pub samples: SampleReceiver,
    pub ending: StopHandle,
}

/// Ends a recording, and fetches its outcome from the device's thread.
pub struct StopHandle {
    interrupted: Arc<AtomicBool>,
    outcome: Receiver<anyhow::Result<()>>,
}

impl StopHandle {
    /// Stops the device. Returns the error that ended the recording, if there was one.
    pub fn finish(self) -> anyhow::Result<()> {
        self.interrupted.store(true, Ordering::Relaxed);
        self.outcome.recv_timeout(STOP_TIMEOUT).unwrap_or_else(|_| {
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
        let devices = devices.context("no such driver; `keywire capture --list` shows them")?;
        if devices.is_empty() {
            bail!(
                "no device was found; check that it is plugged in, that its firmware package is \
                 installed, and that you have permission to use it"
            );
        }
        Ok(devices)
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

/// A table row for each driver: its name and its description.
pub fn drivers() -> anyhow::Result<Vec<Vec<String>>> {
    Ok(Library::new()?
        .drivers()
        .into_iter()
        .map(|(name, about)| vec![name, about])
        .collect())
}

/// A table row for each device of one driver: its `-d` argument, what it is, and its channels.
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

/// Starts the device, and returns once its first samples have arrived.
pub fn record(settings: Settings, interrupted: Arc<AtomicBool>) -> anyhow::Result<Recording> {
    let queue_limit = QueueLimit {
        bytes: MAX_QUEUED_BYTES,
        can_wait: matches!(settings.origin, Origin::Replay(_)),
    };
    let (sender, mut samples) = queue::new(queue_limit, &interrupted);
    let (setup_sender, setup) = channel();
    let (outcome_sender, outcome) = channel();
    let name = settings.origin.name();
    std::thread::spawn(move || {
        let outcome = run_device(&settings, sender, &setup_sender);
        outcome_sender.send(outcome.with_context(|| settings.origin.name()))
    });
    let ending = StopHandle {
        interrupted,
        outcome,
    };
    // The device's thread sends the setup before any samples, so there is no need to wait for it.
    let (Some(width), Ok(Setup { rate, mut channels })) = (samples.next_packet(), setup.try_recv())
    else {
        ending.finish()?;
        bail!("{name}: no samples arrived; check that the device has logic channels");
    };
    channels.retain(|channel: &Channel| channel.signal < width * 8);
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

/// What the device is going to record, once it has been configured.
struct Setup {
    rate: Rate,
    channels: Vec<Channel>,
}

/// The device's logic channels that have these names, or all of them if no name is given.
fn choose_channels(device: Device, names: &[String]) -> anyhow::Result<Vec<Channel>> {
    let mut channels: Vec<Channel> = device
        .logic_channels()
        .into_iter()
        .map(|(bit, name)| Channel::logic(name, bit))
        .collect();
    if !names.is_empty() {
        let mut chosen = Vec::new();
        for name in names {
            chosen.push(channels[..][capture::find_channel(&channels, name)?].signal);
        }
        channels.retain(|channel| chosen.contains(&channel.signal));
    }
    Ok(channels)
}

/// Sets the given rate, or else the first default rate that the device accepts. If it accepts none
/// of the defaults, it keeps the rate that it has.
fn set_rate(session: &Session, given: Option<Rate>) -> anyhow::Result<()> {
    if let Some(rate) = given {
        return session
            .set_rate(rate.hz())
            .with_context(|| format!("the device does not support {rate}; try another --rate"));
    }
    for megahertz in DEFAULT_RATES_MHZ {
        if session.set_rate(megahertz * 1_000_000).is_ok() {
            break;
        }
    }
    Ok(())
}

/// The body of the device's thread.
fn run_device(
    settings: &Settings,
    mut sender: SampleSender,
    setup_sender: &Sender<Setup>,
) -> anyhow::Result<()> {
    let library = Library::new()?;
    let session = settings.origin.open(&library)?;
    let is_device = matches!(settings.origin, Origin::Device { .. });
    let channels = choose_channels(session.device(), &settings.channels)?;
    if is_device {
        let bits: Vec<usize> = channels.iter().map(|channel| channel.signal).collect();
        session.enable_only(&bits)?;
        set_rate(&session, settings.rate)?;
    }
    let rate = session
        .rate()
        .ok()
        .and_then(Rate::from_hz)
        .or(settings.rate)
        .context("no sample rate is known; give it with --rate")?;
    let limit = settings.time.map(|time| rate.sample_at(time).max(1));
    sender.sample_limit = limit;
    if is_device && !session.can_stream() {
        let limit = limit.context("this device cannot stream; give --time")?;
        session
            .set_sample_limit(limit)
            .context("the device cannot hold that much; lower --time or --rate")?;
    }
    setup_sender.send(Setup { rate, channels })?;
    session
        .run(&mut |bytes, width| sender.push(bytes, width))
        .context("the recording failed")?;
    let length = rate.time_of(sender.sample_count);
    match sender.stop_reason {
        Some(StopReason::Overrun) => bail!(
            "overrun after {length}: samples came faster than they could be processed; lower \
             --rate, or record fewer channels with --channels"
        ),
        None if is_device => bail!(
            "the device stopped after {length}: it was unplugged, or USB could not keep up; \
             check the connection, or lower --rate"
        ),
        _ => Ok(()),
    }
}
