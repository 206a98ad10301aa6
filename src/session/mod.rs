//! Decodes a capture: from the user's `-P` flags, or none, to events and to hints afterwards.

pub mod bus;
mod diagnosis;
mod discovery;
mod observer;
mod pass;
mod pipeline;
#[cfg(test)]
mod testing;

use std::ops::RangeInclusive;

use keywire_decoders::{Tally, Time};

pub use observer::{Ignore, Observer};

use crate::capture::{Capture, ChannelId, Extent};
use crate::support::console::Console;
use crate::support::table;
use bus::{Bus, BusSpec, Line, Request};
use diagnosis::{Hint, Sample};
use discovery::EdgeBudget;
use pass::Pass;
use pipeline::Summary;

/// What to decode.
#[derive(Clone, Debug)]
pub struct Plan {
    pub specs: Vec<BusSpec>,
    pub glitch: Option<Time>,
    /// Decoding always starts at the beginning, so that the state is right when this range begins.
    pub range: RangeInclusive<Time>,
    /// For `info`: count the edges of every channel, and leave it to the caller to show the buses.
    pub is_survey: bool,
}

impl Plan {
    pub fn survey(glitch: Option<Time>) -> Plan {
        Plan {
            specs: Vec::new(),
            glitch,
            range: Time::MIN..=Time::MAX,
            is_survey: true,
        }
    }
}

/// The capture could be read, but nothing in it could be decoded.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {}", self.summary())]
pub struct NoTraffic {
    name: String,
    /// The protocol that the user asked for, or just "keyboard".
    what: String,
    /// What each channel looked like, a line each.
    pub channels: Vec<String>,
    pub hints: Vec<String>,
}

impl NoTraffic {
    pub fn summary(&self) -> String {
        format!("no {} traffic recognised", self.what)
    }
}

pub struct Outcome {
    pub buses: Vec<(Bus, Tally)>,
    pub extent: Extent,
    pub hints: Vec<String>,
    pub no_traffic: Option<NoTraffic>,
}

impl Outcome {
    /// Gives the hints, and fails if the capture was damaged or had no traffic.
    pub fn conclude(self, console: &Console) -> anyhow::Result<()> {
        self.hints.iter().for_each(|hint| console.hint(hint));
        self.extent
            .damage
            .or(self.no_traffic.map(Into::into))
            .map_or(Ok(()), Err)
    }
}

/// Hands the events of `capture` to `observer`.
pub fn decode(
    capture: &mut Capture,
    plan: &Plan,
    observer: &mut dyn Observer,
    console: &Console,
) -> anyhow::Result<Outcome> {
    for note in &capture.header.notes {
        console.note(format_args!("{}: {note}", capture.name));
    }
    capture.require_time_base()?;
    let requests = plan
        .specs
        .iter()
        .map(|spec| spec.resolve(capture))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let pass = search(capture, &requests, plan, observer, console)?;
    for note in pass.extent.notes_until(*plan.range.end()) {
        console.note(format_args!("{}: {note}", capture.name));
    }

    let mut hints = Vec::new();
    if !observer.is_done() && pass.extent.damage.is_none() {
        for summary in pass
            .buses
            .iter()
            .filter(|summary| !diagnosis::is_healthy(&summary.tally))
        {
            if let Some(hint) = hint_for_bus(capture, plan, summary, &pass, console) {
                hints.push(format!("{}: {hint}", summary.bus.name));
            }
        }
    }
    let no_traffic = if observer.is_done() {
        None
    } else {
        no_traffic_error(capture, plan, &pass, &mut hints, console)
    };
    let buses = pass
        .buses
        .into_iter()
        .map(|summary| (summary.bus, summary.tally))
        .collect();
    Ok(Outcome {
        buses,
        extent: pass.extent,
        hints,
        no_traffic,
    })
}

fn search(
    capture: &mut Capture,
    requests: &[Request<ChannelId>],
    plan: &Plan,
    observer: &mut dyn Observer,
    console: &Console,
) -> anyhow::Result<Pass> {
    let budget = if capture.is_live() {
        EdgeBudget::Large
    } else {
        EdgeBudget::Small
    };
    let pass = Pass::run(capture, requests, plan, budget, observer, console)?;
    if pass.buses.is_empty() && pass.watcher.gave_up && !capture.is_live() {
        // The channel that was given up may have been a keyboard's, behind long power-up noise.
        return Pass::run(
            capture,
            requests,
            plan,
            EdgeBudget::Large,
            observer,
            console,
        );
    }
    Ok(pass)
}

fn hint_for_bus(
    capture: &mut Capture,
    plan: &Plan,
    summary: &Summary,
    pass: &Pass,
    console: &Console,
) -> Option<Hint> {
    let Summary {
        bus,
        tally,
        first_changes,
    } = summary;
    let sample = Sample {
        changes: first_changes,
        end: pass.extent.end,
        slots: Line::all(bus.protocol())
            .map(|(line, _)| bus.wiring.get(line))
            .collect(),
        channels: &capture.header.channels,
        stated_rate: capture.header.rate,
    };
    let hint = sample.hint_for(bus, tally);
    if hint.as_ref().is_some_and(Hint::has_flags) || tally.answers + tally.pad_answers > 0 {
        return hint;
    }
    bus_elsewhere(capture, plan, pass, console).or(hint)
}

/// Searches all channels for all protocols, where the user's `-P` kept the first pass from that.
fn bus_elsewhere(
    capture: &mut Capture,
    plan: &Plan,
    first: &Pass,
    console: &Console,
) -> Option<Hint> {
    if plan.specs.is_empty() || capture.is_live() {
        return None;
    }
    let pass = search(
        capture,
        &[],
        &Plan::survey(plan.glitch),
        &mut Ignore,
        console,
    )
    .ok()?;
    let is_new = |bus: &&Bus| {
        first
            .buses
            .iter()
            .all(|old| old.bus.wiring != bus.wiring || old.bus.protocol() != bus.protocol())
    };
    let bus = pass.buses.iter().map(|summary| &summary.bus).find(is_new)?;
    let cause = format!("the capture has a bus of {}", bus.protocol().name);
    Some(Hint::OtherFlags {
        cause,
        flags: bus.flag(&capture.header.channels),
    })
}

/// The error for a pass that decoded nothing, or that missed a bus which the user asked for. It
/// takes the `hints` with it.
fn no_traffic_error(
    capture: &mut Capture,
    plan: &Plan,
    pass: &Pass,
    hints: &mut Vec<String>,
    console: &Console,
) -> Option<NoTraffic> {
    let chooser = pass.watcher.chooser();
    let unmet = chooser.unmet();
    if unmet.is_empty()
        && pass
            .buses
            .iter()
            .any(|summary| summary.tally != Tally::default())
    {
        return None;
    }
    let mut channels = Vec::new();
    if pass.buses.is_empty() || !unmet.is_empty() {
        hints.extend(
            bus_elsewhere(capture, plan, pass, console)
                .as_ref()
                .map(Hint::to_string),
        );
        if hints.is_empty() && pass.buses.is_empty() {
            let sample = Sample {
                changes: pass.watcher.changes(),
                end: pass.extent.end,
                slots: pass.selection.channels.iter().copied().map(Some).collect(),
                channels: &capture.header.channels,
                stated_rate: capture.header.rate,
            };
            hints.extend(
                sample
                    .hints_without_bus(&chooser.unanswered_hosts)
                    .iter()
                    .map(Hint::to_string),
            );
        }
        let row = |slot| {
            let name = &capture.header.channels[pass.selection.channel(slot)].name;
            vec![name.to_string(), pass.watcher.stats(slot).to_string()]
        };
        channels = table::lines(
            &pass.selection.slots().iter().map(row).collect::<Vec<_>>(),
            &[],
        );
    }
    let what = unmet
        .first()
        .map_or("keyboard", |request| request.protocol().name)
        .to_owned();
    Some(NoTraffic {
        name: capture.name.clone(),
        what,
        channels,
        hints: std::mem::take(hints),
    })
}
