//! Finds what an adapter did wrong, once the presses on its two sides have been paired.

use std::ops::Range;

use keywire_decoders::synth::Script;
use keywire_decoders::{Action, Config, Event, EventKind, Key, KeyEvent, Modifier, Time};

use super::pairing::{self, Press, is_faithful};
use crate::commands::check::findings::Problem;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// A release may take this much longer than the slowest press. It also covers the capture's end.
const GRACE: Time = Time::ms(100);
/// No keyboard repeats sooner than this.
const SOONEST_REPEAT: Time = Time::ms(190);
const MOST_FAULTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Fault {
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
pub(super) struct Judgement<'a> {
    pub sent: Vec<Press<'a>>,
    pub received: Vec<Press<'a>>,
    pub output: &'a Config,
    pub shifted_keys: Vec<(Key, Key)>,
    pub end: Time,
    pub slowest: Time,
    pub faults: Vec<(Time, Fault, String)>,
    pub inexpressible: usize,
}

impl Judgement<'_> {
    pub fn judge(&mut self, pairs: &[(usize, usize)], max_latency: Option<Time>) {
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
    pub fn judge_modifiers(&mut self, sent: &[&Event], received: &[&Event]) {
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

    pub fn problem(mut self) -> Option<Problem> {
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
