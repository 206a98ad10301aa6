//! Goes through a capture, with the watcher finding buses and the pipeline decoding them.
//!
//! On a pipe the two work side by side. A file is [scouted](super::scout) first.

use std::ops::ControlFlow;
use std::rc::Rc;

use keywire_decoders::{Change, Time};

use super::Plan;
use super::bus::Request;
use super::discovery::{self, Choice, Chooser, Discovery, Input, SlotNames, Watcher};
use super::observer::Observer;
use super::pipeline::{Pipeline, Summary};
use super::remarks::Remarks;
use super::scout::{Scouting, scout};
use crate::capture::{Capture, Channel, ChannelId, Consumer, Extent, Gap, Selection, Slots};
use crate::support::console::Console;
use crate::support::progress::Progress;
use crate::support::units::Rate;

/// The results of one pass.
pub(super) struct Pass {
    pub buses: Vec<Summary>,
    pub extent: Extent,
    pub selection: Selection,
    pub watcher: Watcher,
    pub remarks: Vec<String>,
}

/// A pass that is under way.
struct Run<'a> {
    pipeline: Pipeline<'a>,
    watcher: Watcher,
    /// False for a file, whose buses are all known before decoding begins.
    is_watching: bool,
    selection: &'a Selection,
    plan: &'a Plan,
    console: &'a Console,
    progress: Progress,
    channels: Rc<[Channel]>,
    rate: Option<Rate>,
    /// The first gaps of a pipe, for the buses that are found after them.
    gaps: Vec<Gap>,
    /// What has been told of the decoders' remarks.
    remarks: Vec<String>,
}

impl Pass {
    pub fn run(
        capture: &mut Capture,
        requests: &[Request<ChannelId>],
        plan: &Plan,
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
        let choices = chooser.take_if_all_named();
        let input = if capture.is_live() {
            Input::Pipe
        } else {
            Input::File
        };
        let mut watcher = Watcher::new(chooser, input);
        let Scouting { choices, recording } = if input == Input::File && choices.is_empty() {
            scout(capture, &selection, &mut watcher, plan, console)?
        } else {
            Scouting {
                choices,
                recording: None,
            }
        };
        let mut run = Run {
            pipeline: Pipeline::new(selection.clone(), observer),
            watcher,
            is_watching: input == Input::Pipe,
            selection: &selection,
            plan,
            console,
            progress: capture.progress(),
            channels,
            rate: capture.header.rate,
            gaps: Vec::new(),
            remarks: Vec::new(),
        };
        let (changes, extent) = recording.unzip();
        run.start(Discovery {
            choices,
            changes: changes.unwrap_or_default(),
        });
        let extent = match extent {
            Some(extent) => extent,
            None => capture.read(&selection, &mut run)?,
        };
        if run.is_watching
            && let Some(discovery) = run.watcher.finish(extent.end)
        {
            run.start(discovery);
        }
        run.tell_omissions();
        run.pipeline.advance(extent.end);
        run.tell_remarks();
        let Run {
            pipeline,
            watcher,
            remarks,
            ..
        } = run;
        let buses = pipeline.finish(extent.end);
        console.hide_progress();
        Ok(Pass {
            buses,
            extent,
            selection,
            watcher,
            remarks,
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
            mut config,
            name,
            wiring,
            assumed,
            is_protocol_assumed,
            ..
        } in choices
        {
            if let Some(rate) = self.rate {
                config.set_sample_rate_hz(rate.hz());
            }
            let bus = self.pipeline.add(config, name, &wiring, assumed);
            flags.push(bus.flag(&self.channels));
            if let Some(remark) = bus.remark() {
                remarks += &format!(" ({remark})");
            }
            if is_protocol_assumed {
                let name = bus.protocol().name;
                remarks += &format!(
                    " ({name} assumed: without its computer's line, the bytes show only some keyboard)"
                );
            }
        }
        if is_inferred && !self.plan.is_survey {
            self.pipeline.observer.flush();
            self.console
                .note(format_args!("decoding with {}{remarks}", flags.join(" ")));
        }
        self.tell_omissions();
        let mut rest = &changes[..];
        for &gap in &self.gaps {
            let before;
            (before, rest) = rest.split_at(rest.partition_point(|change| change.time < gap.end));
            self.pipeline.feed(first, before);
            self.pipeline.gap(first, gap);
        }
        self.pipeline.feed(first, rest);
    }

    fn tell_omissions(&mut self) {
        for omission in self.watcher.take_omissions() {
            let name =
                |slot| self.channels[self.selection.channel(slot)].flag_value(&self.channels);
            self.pipeline.observer.flush();
            self.console.note(omission.describe(name));
        }
    }

    fn tell_remarks(&mut self) {
        if self.plan.is_survey {
            return;
        }
        for note in self.pipeline.take_remarks(Remarks::take_assumptions) {
            self.pipeline.observer.flush();
            self.console.note(&note);
            self.remarks.push(note);
        }
        // A pipe may never end, so its hints cannot wait for that.
        if self.is_watching {
            for hint in self.pipeline.take_remarks(Remarks::take_hints) {
                self.pipeline.observer.flush();
                self.console.hint(&hint);
                self.remarks.push(hint);
            }
        }
    }

    fn should_go_on(&self, now: Time) -> ControlFlow<()> {
        let is_past_range = now > self.plan.last_needed() && self.pipeline.bus_count() > 0;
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
            let count = if self.is_watching {
                self.watcher.take(changes)
            } else {
                changes.len()
            };
            let (taken, rest) = changes.split_at(count);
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
        self.tell_omissions();
        self.pipeline.advance(now);
        self.pipeline.observer.flush();
        if self.is_watching {
            self.tell_remarks();
        }
        self.console.show_progress(&self.progress);
        self.should_go_on(now)
    }

    fn gap(&mut self, gap: Gap) {
        const MAX_KEPT_GAPS: usize = 1_024;
        if self.is_watching && self.gaps.len() < MAX_KEPT_GAPS {
            self.gaps.push(gap);
        }
        self.pipeline.gap(0, gap);
    }

    fn wanted(&self) -> Slots {
        let watched = if self.is_watching {
            self.watcher.slots()
        } else {
            Slots::NONE
        };
        self.pipeline.used_slots() | watched
    }
}
