//! Judges an adapter from a capture of both its sides.

use std::ops::Range;

use anyhow::bail;
use keywire_decoders::synth::Script;
use keywire_decoders::{
    Action, Config, Event, EventKind, Key, KeyEvent, Modifier, Protocol, Tally, Time,
};

use super::criteria::{Findings, Problem};
use super::pairing::{self, Press, is_faithful};
use crate::output::json::JsonEvent;
use crate::session::bus::{Bus, BusSpec};
use crate::support::english::counted;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// A release may take this much longer than the slowest press. It also covers the capture's end.
const GRACE: Time = Time::ms(100);
/// No keyboard repeats sooner than this.
const SOONEST_REPEAT: Time = Time::ms(190);
const MOST_FAULTS: usize = 20;

#[derive(Clone, Debug)]
pub struct Bridge {
    /// Each a bus's name or a protocol's: the way in, and the way out.
    pub sides: [String; 2],
    pub max_latency: Option<Time>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Fault {
    Dropped,
    Doubled,
    Wrong,
    Extra,
    Stuck,
    Slow,
}

impl Fault {
    fn name(self) -> &'static str {
        ["dropped", "doubled", "wrong", "extra", "stuck", "slow"][self as usize]
    }
}

fn describe(event: &KeyEvent) -> String {
    let held = event
        .modifiers
        .iter()
        .filter(|modifier| !modifier.is_lock())
        .map(|modifier| format!("{modifier}+"));
    let text = event
        .text
        .as_ref()
        .map(|text| format!(" {text:?}"))
        .unwrap_or_default();
    format!("{}{}{text}", held.collect::<String>(), event.key)
}

/// The comparison of two sides, as it is built.
struct Judgement<'a> {
    sent: Vec<Press<'a>>,
    received: Vec<Press<'a>>,
    output: &'a Config,
    shifted_keys: Vec<(Key, Key)>,
    end: Time,
    slowest: Time,
    faults: Vec<(Time, Fault, String)>,
    inexpressible: usize,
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

impl Judgement<'_> {
    fn judge(&mut self, pairs: &[(usize, usize)], max_latency: Option<Time>) {
        let mut previous = None;
        for (index, &(from, to)) in pairs
            .iter()
            .chain(&[(self.sent.len(), self.received.len())])
            .enumerate()
        {
            let (first_sent, first_received) =
                previous.map_or((0, 0), |(from, to)| (from + 1, to + 1));
            self.judge_unpaired(
                previous.map(|(from, _)| from),
                first_sent..from,
                first_received..to,
            );
            if from < self.sent.len() {
                self.judge_pair(
                    from,
                    to..pairs
                        .get(index + 1)
                        .map_or(self.received.len(), |next| next.1),
                    max_latency,
                );
            }
            previous = Some((from, to));
        }
    }

    /// What lies between two pairs. `last` is the press sent in the first of them.
    fn judge_unpaired(
        &mut self,
        mut last: Option<usize>,
        sent: Range<usize>,
        received: Range<usize>,
    ) {
        let (mut waiting, mut copies) = (sent, 0);
        for output in &self.received[received] {
            let echoed = last
                .map(|last| &self.sent[last])
                .filter(|input| is_faithful(input.event, output.event, &self.shifted_keys));
            if let Some(input) = echoed {
                // Some adapters send a fresh press for each auto-repeat.
                copies += 1;
                if copies > input.repeats.len() {
                    self.faults.push((
                        output.time,
                        Fault::Doubled,
                        format!("{} came out again", describe(output.event)),
                    ));
                }
                continue;
            }
            let cause = waiting.clone().rev().find(|&from| {
                (Time::ZERO..pairing::LONGEST_LATENCY)
                    .contains(&(output.time - self.sent[from].time))
            });
            let Some(cause) = cause else {
                self.faults.push((
                    output.time,
                    Fault::Extra,
                    format!(
                        "{} came out, and no such key went in",
                        describe(output.event)
                    ),
                ));
                continue;
            };
            let lost = self.losses(waiting.start..cause);
            (self.inexpressible, last, waiting.start) =
                (self.inexpressible + lost.0, None, cause + 1);
            self.faults.extend(lost.1);
            let input = &self.sent[cause];
            if can_express(self.output, input.event) {
                self.faults.push((
                    input.time,
                    Fault::Wrong,
                    format!(
                        "{} came out as {}",
                        describe(input.event),
                        describe(output.event)
                    ),
                ));
            } else {
                self.inexpressible += 1;
            }
        }
        let lost = self.losses(waiting);
        self.inexpressible += lost.0;
        self.faults.extend(lost.1);
    }

    /// Of presses that never came out: how many could not have, and the faults.
    fn losses(&self, sent: Range<usize>) -> (usize, Vec<(Time, Fault, String)>) {
        let (lost, excused): (Vec<&Press>, Vec<&Press>) = self.sent[sent]
            .iter()
            .partition(|input| can_express(self.output, input.event));
        let overdue = lost
            .into_iter()
            .filter(|input| input.time + self.slowest + GRACE / 2 < self.end);
        (
            excused.len(),
            overdue
                .map(|input| {
                    (
                        input.time,
                        Fault::Dropped,
                        format!("{} never came out", describe(input.event)),
                    )
                })
                .collect(),
        )
    }

    /// `to` is its partner, and whatever else came out before the next pair.
    fn judge_pair(&mut self, from: usize, to: Range<usize>, max_latency: Option<Time>) {
        let (input, output) = (&self.sent[from], &self.received[to.start]);
        let (name, latency) = (describe(output.event), output.time - input.time);
        if let Some(limit) = max_latency.filter(|&limit| latency > limit) {
            self.faults.push((
                input.time,
                Fault::Slow,
                format!("{name} has a latency of {latency}, over the limit of {limit}"),
            ));
        }
        // Where a second make code reads as a repeat, only its haste gives it away.
        if let Some(&again) = output
            .repeats
            .first()
            .filter(|&&again| input.repeats.is_empty() && again - output.time < SOONEST_REPEAT)
        {
            self.faults
                .push((again, Fault::Doubled, format!("{name} came out again")));
        }
        let let_go = input
            .release
            .map(|(time, _)| time)
            .or((input.event.action == Action::Tap).then_some(input.time + GRACE));
        let Some(let_go) = let_go.filter(|_| output.event.action == Action::Down) else {
            return;
        };
        let output = self.received[to]
            .iter()
            .rfind(|copy| copy.event.key == output.event.key)
            .unwrap_or(output);
        let sends_releases = || {
            self.received
                .iter()
                .any(|press| press.release.is_some_and(|(_, release)| !release.inferred))
        };
        let next_sent = self.sent.get(from + 1).map_or(Time::MAX, |next| next.time);
        let is_stuck = match output.release {
            // Only the next key ended it, though it had been let go before that one was pressed.
            Some((_, release))
                if release.inferred
                    && input.release.is_some()
                    && let_go < next_sent
                    && sends_releases() =>
            {
                true
            }
            release => {
                release.map_or(self.end, |(time, _)| time)
                    > let_go
                        + self.slowest
                        + GRACE / 2
                        + if release.is_some() {
                            GRACE / 2
                        } else {
                            Time::ZERO
                        }
            }
        };
        if is_stuck {
            let until = output.release.map_or("the end".into(), |(time, _)| {
                format!("{} s", seconds(time, 6))
            });
            self.faults.push((
                let_go,
                Fault::Stuck,
                format!("{name} was let go, and stayed down until {until}"),
            ));
        }
    }

    /// While keys pass, a stuck modifier makes them wrong. This finds one that is left at the end.
    fn judge_modifiers(&mut self, sent: &[&Event], received: &[&Event]) {
        let last = |events: &[&Event]| {
            events.iter().rev().find_map(|event| {
                if let EventKind::Key(key) = &event.kind {
                    Some((event.start, key.modifiers))
                } else {
                    None
                }
            })
        };
        let Some(((time, held), (_, left))) = last(sent).zip(last(received)) else {
            return;
        };
        let is_holding = held.iter().any(|modifier| !modifier.is_lock());
        if !is_holding && time + self.slowest + GRACE / 2 < self.end {
            let stuck = left
                .iter()
                .filter(|modifier: &Modifier| !modifier.is_lock());
            self.faults.extend(stuck.map(|modifier| {
                (
                    time,
                    Fault::Stuck,
                    format!("{modifier} was let go, and stayed down until the end"),
                )
            }));
        }
    }

    fn problem(mut self) -> Option<Problem> {
        self.faults.sort();
        let mut kinds: Vec<Fault> = self.faults.iter().map(|fault| fault.1).collect();
        kinds.sort();
        let counts: Vec<_> = kinds
            .chunk_by(|a, b| a == b)
            .map(|same| format!("{} {}", same.len(), same[0].name()))
            .collect();
        let rows = self
            .faults
            .iter()
            .take(MOST_FAULTS)
            .map(|(time, fault, text)| vec![seconds(*time, 6), fault.name().into(), text.clone()]);
        let mut details = table::lines(&rows.collect::<Vec<_>>(), &[Align::Right]);
        details.extend(
            (kinds.len() > MOST_FAULTS).then(|| format!("and {} more", kinds.len() - MOST_FAULTS)),
        );
        (!kinds.is_empty()).then(|| Problem {
            summary: format!("keys through the adapter: {}", counts.join(", ")),
            details,
        })
    }
}

/// An adapter is free to drop or remap a key that its output has no way to say.
fn can_express(output: &Config, event: &KeyEvent) -> bool {
    let keys = output.keys();
    let has = |modifier: Modifier| keys.iter().any(|key| key.modifier() == Some(modifier));
    match &event.text {
        Some(text) => Script::typing(output, text).is_ok(),
        None => {
            keys.contains(&event.key)
                && event
                    .modifiers
                    .iter()
                    .filter(|modifier| !modifier.is_lock())
                    .all(has)
        }
    }
}
