//! Reads a capture once, with the watcher finding buses and the pipeline decoding them.

use std::ops::ControlFlow;
use std::rc::Rc;

use keywire_decoders::{Change, Time};

use super::Plan;
use super::bus::Request;
use super::discovery::{self, Choice, Chooser, Discovery, EdgeBudget, SlotNames, Watcher};
use super::observer::Observer;
use super::pipeline::{Pipeline, Summary};
use crate::capture::{Capture, Channel, ChannelId, Consumer, Extent, Selection, Slots};
use crate::support::console::Console;
use crate::support::progress::Progress;

/// No decoder holds a key back for longer than this, so reading can stop this far past `--to`.
const MAX_EVENT_DELAY: Time = Time::ms(1_000);

/// The results of one pass.
pub(super) struct Pass {
    pub buses: Vec<Summary>,
    pub extent: Extent,
    pub selection: Selection,
    pub watcher: Watcher,
}

/// A pass that is under way.
struct Run<'a> {
    pipeline: Pipeline<'a>,
    watcher: Watcher,
    plan: &'a Plan,
    console: &'a Console,
    progress: Progress,
    channels: Rc<[Channel]>,
}

impl Pass {
    pub fn run(
        capture: &mut Capture,
        requests: &[Request<ChannelId>],
        plan: &Plan,
        budget: EdgeBudget,
        observer: &mut dyn Observer,
        console: &Console,
    ) -> anyhow::Result<Pass> {
        let mut named = Vec::new();
        for request in requests {
            named.extend(request.known().iter().map(|(_, channel)| channel));
        }
        named.sort_unstable();
        named.dedup();
        let needs_search = requests.is_empty() || !requests.iter().all(Request::is_complete);
        let selected = if needs_search {
            discovery::worth_watching(capture, &named)?
        } else {
            named.clone()
        };
        let has_spare_channels = selected.len() > named.len();
        let selection = Selection {
            channels: selected,
            count_all: plan.is_survey,
        };

        let channels = capture.header.channels.clone();
        let names = SlotNames::new(
            selection
                .channels
                .iter()
                .map(|&id| channels[id].short_name()),
        );
        let requests = requests
            .iter()
            .map(|request| request.in_slots(&selection, has_spare_channels))
            .collect();
        let mut chooser = Chooser::new(requests, names, plan.glitch);
        let all_named = chooser.take_if_all_named();
        let mut run = Run {
            pipeline: Pipeline::new(selection.clone(), observer),
            watcher: Watcher::new(chooser, capture.is_live(), budget),
            plan,
            console,
            progress: capture.progress(),
            channels,
        };
        run.start(Discovery {
            choices: all_named,
            changes: Vec::new(),
        });
        let extent = capture.read(&selection, &mut run)?;
        if let Some(discovery) = run.watcher.finish(extent.end) {
            run.start(discovery);
        }
        let buses = run.pipeline.finish(extent.end);
        console.hide_progress();
        Ok(Pass {
            buses,
            extent,
            selection,
            watcher: run.watcher,
        })
    }
}

impl Run<'_> {
    /// Announces new buses, and feeds them the changes that they have missed.
    fn start(&mut self, Discovery { choices, changes }: Discovery) {
        let (first, is_inferred) = (
            self.pipeline.bus_count(),
            choices.iter().any(|choice| choice.is_inferred),
        );
        let (mut flags, mut remarks) = (Vec::new(), String::new());
        for Choice {
            config,
            name,
            wiring,
            assumed,
            ..
        } in choices
        {
            let bus = self.pipeline.add(config, name, &wiring, assumed);
            flags.push(bus.flag(&self.channels));
            if let Some(remark) = bus.remark() {
                remarks += &format!(" ({remark})");
            }
        }
        if is_inferred && !self.plan.is_survey {
            self.pipeline.observer.flush();
            self.console
                .note(format_args!("decoding with {}{remarks}", flags.join(" ")));
        }
        self.pipeline.feed(first, &changes);
    }

    fn should_go_on(&self, now: Time) -> ControlFlow<()> {
        let is_past_range =
            now > *self.plan.range.end() + MAX_EVENT_DELAY && self.pipeline.bus_count() > 0;
        if is_past_range || self.pipeline.observer.is_done() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}

impl Consumer for Run<'_> {
    fn changes(&mut self, mut changes: &[Change]) -> ControlFlow<()> {
        let last = changes.last().map_or(Time::MIN, |change| change.time);
        loop {
            let (taken, rest) = changes.split_at(self.watcher.take(changes));
            self.pipeline.feed(0, taken);
            let Some(next) = rest.first() else {
                return self.should_go_on(last);
            };
            // Events that are due go out before a new bus is announced. Otherwise their order would
            // depend on how the input was cut.
            self.pipeline.advance(next.time);
            if let Some(discovery) = self.watcher.search(next.time) {
                self.start(discovery);
            }
            changes = rest;
        }
    }

    fn reached(&mut self, now: Time) -> ControlFlow<()> {
        if let Some(discovery) = self.watcher.pause(now) {
            self.start(discovery);
        }
        self.pipeline.advance(now);
        self.pipeline.observer.flush();
        self.console.show_progress(&self.progress);
        self.should_go_on(now)
    }

    fn wanted(&self) -> Slots {
        self.pipeline.used_slots() | self.watcher.slots()
    }
}
