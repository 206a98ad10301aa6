//! `--bridge`: checks an adapter, given a capture of both its input and its output.
//!
//! This file finds the two buses, [`pairing`] matches each press that went in with the one that
//! came out, and [`comparison`] lists what the adapter did wrong.

mod comparison;
mod pairing;

use anyhow::{Context, bail};
use keywire_decoders::{Event, EventKind, Protocol, Tally, Time};

use super::findings::{Findings, Problem};
use crate::output::json::JsonEvent;
use crate::session::bus::{Bus, BusSpec};
use crate::support::english::counted;
use comparison::Comparison;

/// The value of `--bridge`. Each side is the name of a bus or of a protocol.
#[derive(Clone, Debug)]
pub struct Sides {
    input: String,
    output: String,
}

impl Sides {
    pub fn parse(text: &str) -> Result<Sides, String> {
        match text.split(':').collect::<Vec<_>>()[..] {
            [input, output] if !input.is_empty() && !output.is_empty() => Ok(Sides {
                input: input.into(),
                output: output.into(),
            }),
            _ => Err("expected the adapter's input and output, as in at:x1".into()),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Bridge {
    pub sides: Sides,
    pub max_latency: Option<Time>,
}

impl Bridge {
    /// Adds a bus for each side that names a protocol which no `-P` flag has asked for.
    pub fn add_missing_specs(&self, specs: &mut Vec<BusSpec>) -> anyhow::Result<()> {
        // Each `-P` can serve only one side, so `at:at` needs two.
        let mut unused = specs.clone();
        for side in [&self.sides.input, &self.sides.output] {
            let protocol = Protocol::named(side);
            let is_this_side = |spec: &BusSpec| {
                spec.name.as_ref() == Some(side) || Some(spec.protocol()) == protocol
            };
            if let Some(index) = unused.iter().position(is_this_side) {
                unused.remove(index);
            } else if let Some(protocol) = protocol {
                specs.push(BusSpec::of(protocol));
            } else {
                bail!(
                    "--bridge: {side:?} is neither a protocol nor a bus; \
                     use a protocol, or a name= from -P"
                );
            }
        }
        Ok(())
    }

    /// `capture_end` is where the capture, or the part of it that is checked, ends.
    pub(super) fn check(
        &self,
        buses: &[(Bus, Tally)],
        events: &[JsonEvent],
        capture_end: Time,
        findings: &mut Findings,
    ) -> anyhow::Result<()> {
        // If both sides use the same protocol, the input is the bus that has a key first.
        let mut candidates: Vec<&Bus> = buses.iter().map(|(bus, _)| bus).collect();
        candidates.sort_by_key(|bus| first_key_time(bus, events));
        let input = take_bus(&mut candidates, &self.sides.input)?;
        let output = take_bus(&mut candidates, &self.sides.output)?;

        let input_events: Vec<&Event> = events_of(input, events).collect();
        let output_events: Vec<&Event> = events_of(output, events).collect();
        let sent = pairing::presses(&input_events);
        let received = pairing::presses(&output_events);
        let shifted_keys = [input, output]
            .map(|bus| bus.protocol().shifted_keys)
            .concat();
        let pairs = pairing::pair(&sent, &received, &shifted_keys);
        let mut latencies: Vec<Time> = pairs
            .iter()
            .map(|pair| received[pair.received].time - sent[pair.sent].time)
            .collect();
        latencies.sort_unstable();

        let comparison = Comparison {
            sent: &sent,
            received: &received,
            output_config: &output.config,
            shifted_keys: &shifted_keys,
            capture_end,
            slowest_latency: latencies.last().copied().unwrap_or_default(),
            latency_limit: self.max_latency,
        };
        let mut defects = comparison.check_presses(&pairs);
        comparison.check_final_modifiers(&input_events, &output_events, &mut defects);

        let route = format!("{} to {}", input.name, output.name);
        let keys_sent = counted(sent.len(), "key");
        let mut remark = format!("{route}: {} of {keys_sent} came through", pairs.len());
        if defects.inexpressible_keys > 0 {
            let (count, protocol) = (defects.inexpressible_keys, output.protocol().name);
            remark += &format!(" ({count} that {protocol} cannot express)");
        }
        if let (Some(min), Some(max)) = (latencies.first(), latencies.last()) {
            let count = latencies.len();
            let median = (latencies[(count - 1) / 2] + latencies[count / 2]) / 2;
            remark += &format!("; latency min {min}, median {median}, max {max}");
        }
        findings.remarks.push(remark);

        if let Some(problem) = defects.into_problem() {
            findings.problems.push(problem);
        } else if pairs.is_empty() {
            let summary = format!("no key went from {route}");
            findings.problems.push(Problem::new(summary, []));
        }
        Ok(())
    }
}

fn events_of<'a>(bus: &Bus, events: &[JsonEvent<'a>]) -> impl Iterator<Item = &'a Event> {
    events
        .iter()
        .filter(|event| event.bus.id == bus.id)
        .map(|event| event.event)
}

fn first_key_time(bus: &Bus, events: &[JsonEvent]) -> Time {
    events_of(bus, events)
        .find(|event| matches!(event.kind, EventKind::Key(_)))
        .map_or(Time::MAX, |event| event.start)
}

/// Removes and returns the first bus that `side` names. A protocol's name always means the
/// protocol, even if some bus has been given the same name.
fn take_bus<'a>(candidates: &mut Vec<&'a Bus>, side: &str) -> anyhow::Result<&'a Bus> {
    let index = match Protocol::named(side) {
        Some(protocol) => candidates.iter().position(|bus| bus.protocol() == protocol),
        None => candidates.iter().position(|bus| bus.name == side),
    };
    let index =
        index.with_context(|| format!("--bridge: there is no bus {side:?}; name it with -P"))?;
    Ok(candidates.remove(index))
}
