//! Judges an adapter from a capture of both its sides.

mod comparison;
mod pairing;

use anyhow::bail;
use keywire_decoders::{Event, EventKind, Protocol, Tally, Time};

use super::findings::{Findings, Problem};
use crate::output::json::JsonEvent;
use crate::session::bus::{Bus, BusSpec};
use crate::support::english::counted;
use comparison::Judgement;

#[derive(Clone, Debug)]
pub struct Bridge {
    /// Each a bus's name or a protocol's: the way in, and the way out.
    pub sides: [String; 2],
    pub max_latency: Option<Time>,
}

impl Bridge {
    /// Adds a `-P` for each side that names a protocol and has none.
    pub fn complete(&self, specs: &mut Vec<BusSpec>) -> anyhow::Result<()> {
        let mut unused: Vec<BusSpec> = specs.clone();
        for side in &self.sides {
            let is_meant = |spec: &BusSpec| {
                spec.name.as_ref() == Some(side) || Some(spec.protocol()) == Protocol::named(side)
            };
            match (unused.iter().position(is_meant), Protocol::named(side)) {
                (Some(index), _) => drop(unused.remove(index)),
                (None, Some(protocol)) => specs.push(BusSpec::of(protocol)),
                (None, None) => {
                    bail!(
                        "--bridge: {side:?} is no protocol and no bus; use a protocol, or a name= from -P"
                    )
                }
            }
        }
        Ok(())
    }

    fn buses<'a>(
        &self,
        buses: &'a [(Bus, Tally)],
        events: &[JsonEvent],
    ) -> anyhow::Result<[&'a Bus; 2]> {
        // Of two buses with one protocol, the way in is the one that speaks first.
        let mut free: Vec<&Bus> = buses.iter().map(|(bus, _)| bus).collect();
        let keys = || {
            events
                .iter()
                .filter(|event| matches!(event.event.kind, EventKind::Key(_)))
        };
        let first_key = |bus: &Bus| {
            keys()
                .find(|event| event.bus.id == bus.id)
                .map_or(Time::MAX, |event| event.event.start)
        };
        free.sort_by_key(|bus| first_key(bus));
        let mut take = |side: &String| {
            let named = free
                .iter()
                .position(|bus| bus.name == *side && Protocol::named(side).is_none());
            let index = named.or_else(|| {
                free.iter()
                    .position(|bus| Some(bus.protocol()) == Protocol::named(side))
            });
            index.map(|index| free.remove(index)).ok_or_else(|| {
                anyhow::anyhow!("--bridge: there is no bus {side:?}; name it with -P")
            })
        };
        Ok([take(&self.sides[0])?, take(&self.sides[1])?])
    }

    pub(super) fn check(
        &self,
        buses: &[(Bus, Tally)],
        events: &[JsonEvent],
        end: Time,
        findings: &mut Findings,
    ) -> anyhow::Result<()> {
        let [input, output] = self.buses(buses, events)?;
        let side = |bus: &Bus| -> Vec<&Event> {
            events
                .iter()
                .filter(|event| event.bus.id == bus.id)
                .map(|event| event.event)
                .collect()
        };
        let (sent, received) = (
            pairing::presses(side(input).into_iter()),
            pairing::presses(side(output).into_iter()),
        );
        let shifted_keys = [
            input.protocol().shifted_keys,
            output.protocol().shifted_keys,
        ]
        .concat();
        let pairs = pairing::pair(&sent, &received, &shifted_keys);
        let mut latencies: Vec<Time> = pairs
            .iter()
            .map(|&(from, to)| received[to].time - sent[from].time)
            .collect();
        latencies.sort_unstable();
        let slowest = latencies.last().copied().unwrap_or_default();
        let mut judgement = Judgement {
            sent,
            received,
            output: &output.config,
            shifted_keys,
            end,
            slowest,
            faults: Vec::new(),
            inexpressible: 0,
        };
        judgement.judge(&pairs, self.max_latency);
        judgement.judge_modifiers(&side(input), &side(output));

        let mut remark = format!(
            "{} to {}: {} of {} came through",
            input.name,
            output.name,
            pairs.len(),
            counted(judgement.sent.len(), "key")
        );
        if judgement.inexpressible > 0 {
            remark += &format!(
                " ({} that {} cannot express)",
                judgement.inexpressible,
                output.protocol().name
            );
        }
        if let (Some(fastest), count) = (latencies.first(), latencies.len()) {
            let median = (latencies[(count - 1) / 2] + latencies[count / 2]) / 2;
            remark += &format!("; latency min {fastest}, median {median}, max {slowest}");
        }
        findings.remarks.push(remark);
        let nothing = || Problem {
            summary: format!("no key went from {} to {}", input.name, output.name),
            details: Vec::new(),
        };
        findings
            .problems
            .extend(judgement.problem().or(pairs.is_empty().then(nothing)));
        Ok(())
    }
}
