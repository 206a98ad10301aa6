//! One pass over a capture: from the user's `-P` arguments to events.

use std::ops::{ControlFlow, RangeInclusive};

use anyhow::bail;
use keywire_decoders::{Change, Tally, Time};

use crate::bus::{Bus, BusSpec, Probe};
use crate::capture::{Capture, Consumer, Extent, Progress, Selection};
use crate::console::Console;
use crate::pipeline::{Observer, Pipeline};

/// No decoder holds an event back for longer, so reading can stop this far past `--to`.
const HINDSIGHT: Time = Time::ms(1_000);

/// What to decode.
#[derive(Clone, Debug)]
pub struct Plan {
    pub specs: Vec<BusSpec>,
    pub glitch: Option<Time>,
    /// Decoding always starts at the beginning, so that the state is right when this range begins.
    pub range: RangeInclusive<Time>,
}

pub struct Outcome {
    pub buses: Vec<(Bus, Tally)>,
    pub extent: Extent,
}

struct Session<'a> {
    pipeline: Pipeline<'a>,
    stop_at: Time,
    console: &'a Console,
    progress: Progress,
}

impl Session<'_> {
    fn verdict(&self, now: Time) -> ControlFlow<()> {
        if now > self.stop_at || self.pipeline.observer.is_done() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl Consumer for Session<'_> {
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.pipeline.feed(0, changes);
        self.verdict(changes.last().map_or(Time::MIN, |change| change.time))
    }

    fn reached(&mut self, now: Time) -> ControlFlow<()> {
        self.pipeline.advance(now);
        self.pipeline.observer.flush();
        self.console.show_progress(&self.progress);
        self.verdict(now)
    }
}

pub fn decode(
    capture: &mut Capture,
    plan: &Plan,
    observer: &mut dyn Observer,
    console: &Console,
) -> anyhow::Result<Outcome> {
    capture.header.notes.iter().for_each(|note| console.note(format_args!("{}: {note}", capture.name)));
    capture.require_time_base()?;
    let requests = plan.specs.iter().map(|spec| spec.resolve(capture)).collect::<anyhow::Result<Vec<_>>>()?;
    let lacks_a_channel = |request: &crate::bus::Request| {
        request
            .probes
            .iter()
            .zip(request.config.protocol().roles)
            .any(|(probe, role)| *probe == Probe::Unknown && !role.optional)
    };
    if requests.is_empty() || requests.iter().any(lacks_a_channel) {
        bail!("name the protocol and its channels, as in -P at:clk=D0:data=D1");
    }
    let mut channels: Vec<usize> =
        requests.iter().flat_map(|request| &request.probes).filter_map(|probe| probe.channel()).collect();
    channels.sort_unstable();
    channels.dedup();
    let mut pipeline = Pipeline::new(channels.clone(), observer);
    for mut request in requests {
        plan.glitch.into_iter().for_each(|width| request.config.set_glitch(width));
        pipeline.add(request.config, request.name, request.probes.iter().map(|probe| probe.channel()).collect());
    }
    let mut session =
        Session { pipeline, stop_at: *plan.range.end() + HINDSIGHT, console, progress: capture.progress() };
    let extent = capture.read(&Selection { channels, count_all: false }, &mut session)?;
    let buses = session.pipeline.finish(extent.end);
    console.hide_progress();
    extent.notes.iter().for_each(|note| console.note(format_args!("{}: {note}", capture.name)));
    Ok(Outcome { buses, extent })
}
