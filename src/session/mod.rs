//! From the user's `-P` arguments, or none, to events; and what to tell the user afterwards.

pub mod bus;
mod diagnosis;
mod discovery;
mod pass;
pub mod pipeline;

use std::ops::RangeInclusive;

use keywire_decoders::{Change, Event, Tally, Time};

use crate::capture::{Capture, Extent};
use crate::session::bus::{Bus, BusSpec, Request};
use crate::session::diagnosis::Sample;
use crate::session::discovery::Patience;
use crate::session::pipeline::{Observer, Summary};
use crate::support::console::Console;
use crate::support::table;
use pass::Pass;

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
    what: String,
    /// What each channel looked like, a line each.
    pub looks: Vec<String>,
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

/// For a run whose events nobody needs.
pub struct Ignore;

impl Observer for Ignore {
    fn event(&mut self, _bus: &Bus, _event: Event) {}
}

pub fn decode(
    capture: &mut Capture,
    plan: &Plan,
    observer: &mut dyn Observer,
    console: &Console,
) -> anyhow::Result<Outcome> {
    capture
        .header
        .notes
        .iter()
        .for_each(|note| console.note(format_args!("{}: {note}", capture.name)));
    capture.require_time_base()?;
    let requests = plan
        .specs
        .iter()
        .map(|spec| spec.resolve(capture))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let pass = search(capture, &requests, plan, observer, console)?;
    pass.extent
        .notes
        .iter()
        .for_each(|note| console.note(format_args!("{}: {note}", capture.name)));

    let mut hints = Vec::new();
    if !observer.is_done() && pass.extent.damage.is_none() {
        for summary in pass
            .buses
            .iter()
            .filter(|summary| !diagnosis::is_healthy(&summary.tally))
        {
            hints.extend(
                explain(capture, plan, summary, &pass, console)
                    .map(|hint| format!("{}: {hint}", summary.bus.name)),
            );
        }
    }
    let no_traffic = (!observer.is_done())
        .then(|| complain(capture, plan, &pass, &mut hints, console))
        .flatten();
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
    requests: &[Request],
    plan: &Plan,
    observer: &mut dyn Observer,
    console: &Console,
) -> anyhow::Result<Pass> {
    let patience = if capture.is_live() {
        Patience::Long
    } else {
        Patience::Short
    };
    let pass = Pass::run(capture, requests, plan, patience, observer, console)?;
    if pass.buses.is_empty() && pass.watcher.gave_up && !capture.is_live() {
        // The channel that was given up may have been a keyboard's, behind long power-up noise.
        return Pass::run(capture, requests, plan, Patience::Long, observer, console);
    }
    Ok(pass)
}

fn sample<'a>(
    capture: &'a Capture,
    changes: &'a [Change],
    slots: &'a [Option<usize>],
    end: Time,
) -> Sample<'a> {
    Sample {
        changes,
        end,
        slots,
        channels: &capture.header.channels,
        stated_rate: capture.header.rate,
    }
}

fn explain(
    capture: &mut Capture,
    plan: &Plan,
    summary: &Summary,
    pass: &Pass,
    console: &Console,
) -> Option<String> {
    let Summary {
        bus,
        tally,
        opening,
    } = summary;
    let hint = sample(capture, opening, &bus.channels, pass.extent.end).hint_for(bus, tally);
    let is_settled = hint.as_ref().is_some_and(|hint| hint.contains("; try "))
        || tally.answers + tally.pad_answers > 0;
    (!is_settled)
        .then(|| bus_elsewhere(capture, plan, pass, console))
        .flatten()
        .or(hint)
}

/// Searches all channels for all protocols, where the user's `-P` kept the first pass from that.
fn bus_elsewhere(
    capture: &mut Capture,
    plan: &Plan,
    first: &Pass,
    console: &Console,
) -> Option<String> {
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
            .all(|old| old.bus.channels != bus.channels || old.bus.protocol() != bus.protocol())
    };
    let bus = pass.buses.iter().map(|summary| &summary.bus).find(is_new)?;
    Some(format!(
        "the capture has a bus of {}; try {}",
        bus.protocol().name,
        bus.argument(&capture.header.channels)
    ))
}

fn complain(
    capture: &mut Capture,
    plan: &Plan,
    pass: &Pass,
    hints: &mut Vec<String>,
    console: &Console,
) -> Option<NoTraffic> {
    let unmet = pass.watcher.chooser().unmet();
    if unmet.is_empty()
        && pass
            .buses
            .iter()
            .any(|summary| summary.tally != Tally::default())
    {
        return None;
    }
    let mut looks = Vec::new();
    if pass.buses.is_empty() || !unmet.is_empty() {
        let slots: Vec<_> = pass.selection.iter().copied().map(Some).collect();
        hints.extend(bus_elsewhere(capture, plan, pass, console));
        if hints.is_empty() && pass.buses.is_empty() {
            let sample = sample(capture, pass.watcher.changes(), &slots, pass.extent.end);
            hints.extend(sample.hints_without_bus(&pass.watcher.chooser().lonely_hosts));
        }
        let row = |(&index, look): (&usize, _)| {
            vec![
                capture.header.channels[index].name.to_string(),
                format!("{look}"),
            ]
        };
        looks = table::lines(
            &pass
                .selection
                .iter()
                .zip(&pass.watcher.looks)
                .map(row)
                .collect::<Vec<_>>(),
            &[],
        );
    }
    let what = unmet
        .first()
        .map_or("keyboard", |request| request.config.protocol().name)
        .to_owned();
    Some(NoTraffic {
        name: capture.name.clone(),
        what,
        looks,
        hints: std::mem::take(hints),
    })
}
