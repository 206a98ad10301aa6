//! One reading of a capture, with the watcher finding buses and the pipeline decoding them.

use std::ops::ControlFlow;
use std::rc::Rc;

use keywire_decoders::{Change, Time};

use super::Plan;
use super::bus::{Probe, Request};
use super::discovery::{self, Choice, Chooser, Discovery, Patience, Watcher};
use super::pipeline::{Observer, Pipeline, Summary};
use crate::capture::{Capture, Channel, Consumer, Extent, Selection};
use crate::support::console::Console;
use crate::support::progress::Progress;

/// No decoder holds a key back for longer, so reading can stop this far past `--to`.
const HINDSIGHT: Time = Time::ms(1_000);

pub(super) struct Pass {
    pub buses: Vec<Summary>,
    pub extent: Extent,
    /// For each slot, its index among the capture's channels.
    pub selection: Vec<usize>,
    pub watcher: Watcher,
}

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
        requests: &[Request],
        plan: &Plan,
        patience: Patience,
        observer: &mut dyn Observer,
        console: &Console,
    ) -> anyhow::Result<Pass> {
        let probes = || requests.iter().flat_map(|request| &request.probes);
        let mut selection: Vec<usize> = probes().filter_map(|probe| probe.channel()).collect();
        selection.sort_unstable();
        selection.dedup();
        let named = selection.len();
        if requests.is_empty() || probes().any(|probe| *probe == Probe::Unknown) {
            selection = discovery::worth_watching(capture, &selection)?;
        }
        let channels = &capture.header.channels;
        let names = selection
            .iter()
            .map(|&index| channels[index].short_name().to_owned())
            .collect();
        let requests = requests
            .iter()
            .map(|request| request.in_slots(&selection, selection.len() > named))
            .collect();
        let mut chooser = Chooser::new(requests, names, plan.glitch);
        let ready = chooser.take_if_all_named();
        let mut run = Run {
            pipeline: Pipeline::new(selection.clone(), observer),
            watcher: Watcher::new(chooser, selection.len(), capture.is_live(), patience),
            plan,
            console,
            progress: capture.progress(),
            channels: channels.clone(),
        };
        run.start(Some(Discovery {
            choices: ready,
            changes: Vec::new(),
        }));
        let extent = capture.read(
            &Selection {
                channels: selection.clone(),
                count_all: plan.is_survey,
            },
            &mut run,
        )?;
        let discovery = run.watcher.finish(extent.end);
        run.start(discovery);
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
    fn start(&mut self, discovery: Option<Discovery>) {
        let Some(Discovery { choices, changes }) = discovery else {
            return;
        };
        let (first, is_inferred) = (
            self.pipeline.bus_count(),
            choices.iter().any(|choice| choice.is_inferred),
        );
        let (mut arguments, mut remarks) = (Vec::new(), String::new());
        for Choice {
            config,
            name,
            lines,
            assumed,
            ..
        } in choices
        {
            let bus = self.pipeline.add(config, name, &lines, assumed);
            arguments.push(bus.argument(&self.channels));
            remarks.extend(bus.remark().map(|remark| format!(" ({remark})")));
        }
        if is_inferred && !self.plan.is_survey {
            self.pipeline.observer.flush();
            self.console.note(format_args!(
                "decoding with {}{remarks}",
                arguments.join(" ")
            ));
        }
        self.pipeline.feed(first, &changes);
    }

    fn verdict(&self, now: Time) -> ControlFlow<()> {
        let is_past = now > *self.plan.range.end() + HINDSIGHT && self.pipeline.bus_count() > 0;
        if is_past || self.pipeline.observer.is_done() {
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
                return self.verdict(last);
            };
            // What is due comes out first, however the input was cut.
            self.pipeline.advance(next.time);
            let discovery = self.watcher.search(next.time);
            self.start(discovery);
            changes = rest;
        }
    }

    fn reached(&mut self, now: Time) -> ControlFlow<()> {
        let discovery = self.watcher.pause(now);
        self.start(discovery);
        self.pipeline.advance(now);
        self.pipeline.observer.flush();
        self.console.show_progress(&self.progress);
        self.verdict(now)
    }

    fn wanted(&self) -> u64 {
        self.pipeline.used_slots() | self.watcher.slots()
    }
}
