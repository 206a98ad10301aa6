//! Reads a capture again, once its buses are known, together with its other channels.

use std::ops::ControlFlow;

use keywire_decoders::{Change, Time};

use super::observer::Observer;
use super::pipeline::Pipeline;
use crate::capture::{Capture, ChannelId, Consumer, Gap, Selection, Slots};
use crate::session::bus::Bus;
use crate::session::channels::worth_watching;
use crate::session::note::Listener;
use crate::session::plan::Plan;
use crate::support::progress::Progress;

pub struct Replay<'a> {
    capture: &'a mut Capture,
    buses: &'a [&'a Bus],
    /// The channels of the buses, and as many others as can be read at once.
    pub selection: Selection,
    last_needed: Time,
    listener: &'a dyn Listener,
}

struct Replaying<'a> {
    pipeline: Pipeline<'a>,
    wires: &'a mut dyn Consumer,
    last_needed: Time,
    listener: &'a dyn Listener,
    progress: Progress,
}

impl<'a> Replay<'a> {
    /// `buses` are all that [`decode`](crate::session::decode()) has found. A pipe must have
    /// [kept a copy](Capture::keep_copy).
    pub fn new(
        capture: &'a mut Capture,
        buses: &'a [&'a Bus],
        plan: &Plan,
        listener: &'a dyn Listener,
    ) -> anyhow::Result<Replay<'a>> {
        capture.rewind()?;
        let lines = buses.iter().flat_map(|bus| bus.wiring.iter());
        let mut named: Vec<ChannelId> = lines.map(|(_, channel)| channel).collect();
        named.sort_unstable();
        named.dedup();
        let selection = Selection {
            channels: worth_watching(capture, &named)?,
            count_all: false,
        };
        Ok(Replay {
            capture,
            buses,
            selection,
            last_needed: plan.last_needed(),
            listener,
        })
    }

    /// `wires` gets the changes of the whole selection. Notes and damage are not told again.
    pub fn run(
        &mut self,
        observer: &mut dyn Observer,
        wires: &mut dyn Consumer,
    ) -> anyhow::Result<()> {
        let mut pipeline = Pipeline::new(self.selection.clone(), observer);
        for bus in self.buses {
            let slots = bus.in_slots(&self.selection);
            let name = Some(bus.name.clone());
            pipeline.add(bus.config.clone(), name, &slots, bus.assumed.clone());
        }
        let mut run = Replaying {
            pipeline,
            wires,
            last_needed: self.last_needed,
            listener: self.listener,
            progress: self.capture.progress(),
        };
        let extent = self.capture.read(&self.selection, &mut run)?;
        run.pipeline.finish(extent.end);
        self.listener.reading_ended();
        Ok(())
    }
}

impl Replaying<'_> {
    fn should_go_on(&self, now: Time) -> ControlFlow<()> {
        if now > self.last_needed || self.wanted().is_empty() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl Consumer for Replaying<'_> {
    fn changes(&mut self, changes: &[Change]) -> ControlFlow<()> {
        self.pipeline.feed(0, changes);
        self.wires.changes(changes)?;
        self.should_go_on(changes.last().map_or(Time::MIN, |change| change.time))
    }

    fn reached(&mut self, now: Time) -> ControlFlow<()> {
        self.pipeline.advance(now);
        self.listener.progress("drawing ", &self.progress);
        self.should_go_on(now)
    }

    fn gap(&mut self, gap: Gap) {
        self.pipeline.gap(0, gap);
        self.wires.gap(gap);
    }

    fn wanted(&self) -> Slots {
        self.pipeline.used_slots() | self.wires.wanted()
    }
}
