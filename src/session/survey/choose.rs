//! From each protocol's findings to the buses that will be decoded.
//!
//! Each channel goes to one bus at most, the strongest finding first. Without `-P`, only what is sure
//! is taken. With `-P` a weak finding will do, but only when no more evidence can come, and after that
//! the channels' names. Where findings are equally good, the roles in which they differ are assumed.

use std::cmp::Reverse;

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{PROTOCOLS, Protocol, Time};

use super::names::Choice;
use crate::capture::{Slot, Slots};
use crate::session::bus::{Line, Request, Wiring};
use crate::session::channels::Selected;

/// What one search has decided.
#[derive(Debug, Default)]
pub struct Decision {
    pub choices: Vec<Choice>,
    /// The slots of buses that wait for more evidence.
    pub waiting: Slots,
    /// The slots that look like part of a bus.
    pub promising: Slots,
    /// The slots of buses that only repeat a chosen one.
    pub copies: Slots,
}

/// What a request that has no bus yet is looking for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Goal {
    /// The user named no protocol, so it takes every bus that is sure.
    EveryBus,
    /// The user asked for this protocol once, so it takes a keyboard rather than a mouse.
    TheKeyboard,
    /// The same, after it has taken a mouse as a [stand-in](Choice::is_stand_in).
    BetterDevice,
    /// The user asked for this protocol several times.
    OneOfSeveral,
}

struct Search {
    request: Request<Slot>,
    goal: Goal,
}

impl Search {
    /// What it could take in `scene`, the best first.
    fn findings(&self, scene: &Scene) -> Vec<Finding> {
        let config = &self.request.config;
        let mut findings = scene.find(config, &self.request.known().bits());
        let is_sought = |finding: &Finding| finding.is_sure() && !finding.is_other_device;
        // Several requests with no options say nothing about which is to be the keyboard.
        let mut options = config.protocol().options.iter();
        let has_options = options.any(|it| config.option_text(it.name).is_some());
        let has_preference = has_options || self.goal == Goal::TheKeyboard;
        if self.goal == Goal::BetterDevice || (has_preference && findings.iter().any(is_sought)) {
            findings.retain(is_sought);
        }
        findings
    }

    /// The findings that are as good as the first, and are not a second keyboard that gets its own bus.
    fn rivals(&self, findings: &[Finding]) -> Vec<Wiring<Slot>> {
        let is_required = |line: Line| !line.role(self.request.protocol()).optional;
        let required = |it: &Finding| it.wiring().map(|line, at| is_required(line).then_some(at));
        let (best, own) = (findings[0].rank(), required(&findings[0]).slots());
        let is_same_bus = |it| self.goal == Goal::TheKeyboard || required(it).slots().overlaps(own);
        let equals = findings.iter().filter(|it| it.rank() == best);
        equals
            .filter(|it| is_same_bus(it))
            .map(Finding::wiring)
            .collect()
    }

    /// The bus that it would take now, if any. Weak evidence has to do only on the slots for which this
    /// is the `last_chance`.
    fn offer(
        &self,
        findings: &[Finding],
        free: Slots,
        last_chance: Slots,
        channels: &Selected,
    ) -> Option<Choice> {
        let request = &self.request;
        let choice = match findings.first() {
            Some(best) if best.is_sure() => {
                let is_free_to_choose =
                    self.goal == Goal::TheKeyboard && request.known().slots().is_empty();
                return Some(Choice {
                    is_stand_in: best.is_other_device && is_free_to_choose,
                    is_protocol_assumed: best.is_protocol_assumed && self.goal == Goal::EveryBus,
                    ..Choice::among(request, &self.rivals(findings), channels)
                });
            }
            _ if matches!(self.goal, Goal::EveryBus | Goal::BetterDevice) => return None,
            Some(best) if best.confidence == Confidence::Weak => {
                Choice::among(request, &self.rivals(findings), channels)
            }
            host => Choice::guess(request, host, free, channels)?,
        };
        (choice.wiring.slots().overlaps(last_chance) || request.is_complete()).then_some(choice)
    }
}

pub struct Chooser {
    /// In the order of the user's flags.
    searches: Vec<Search>,
}

impl Chooser {
    pub fn new(requests: Vec<Request<Slot>>, glitch: Option<Time>) -> Chooser {
        let of_all = PROTOCOLS.iter().filter(|_| requests.is_empty());
        let mut searches = Vec::new();
        for mut request in of_all.map(|it| Request::of(it)).chain(requests.clone()) {
            let is_alike = |it: &&Request<Slot>| it.protocol() == request.protocol();
            let goal = match requests.iter().filter(is_alike).count() {
                0 => Goal::EveryBus,
                1 => Goal::TheKeyboard,
                _ => Goal::OneOfSeveral,
            };
            glitch.inspect(|&width| request.config.set_glitch(width));
            searches.push(Search { request, goal });
        }
        Chooser { searches }
    }

    /// The buses, if the user has left nothing to be found.
    pub fn take_if_all_named(&mut self) -> Vec<Choice> {
        let is_all_named = self.searches.iter().all(|it| it.request.is_complete());
        let choose = |it: Search| Choice::new(&it.request, it.request.known(), |_| false);
        Vec::from_iter(self.searches.extract_if(.., |_| is_all_named).map(choose))
    }

    /// The first protocol that the user asked for, and that has not been found.
    pub fn unmet(&self) -> Option<&'static Protocol> {
        let is_unmet = |it: &&Search| matches!(it.goal, Goal::TheKeyboard | Goal::OneOfSeveral);
        Some(self.searches.iter().find(is_unmet)?.request.protocol())
    }

    /// The slots that later searches need, when those that no bus has claimed are `free`.
    pub fn needed(&self, free: Slots) -> Slots {
        let needs = |search: &Search| free | search.request.known().slots();
        self.searches.iter().map(needs).collect()
    }

    /// Gives each `open` slot to one bus at most, the strongest first. If it `may_wait`, it chooses nothing
    /// until a keystroke has settled the order of each bus's lines.
    pub fn choose(
        &mut self,
        scene: &Scene,
        channels: &Selected,
        open: Slots,
        last_chance: Slots,
        may_wait: bool,
    ) -> Decision {
        let all = self.searches.iter().map(|it| (it, it.findings(scene)));
        let (mut all, mut decision) = (Vec::from_iter(all.enumerate()), Decision::default());
        let findings = all.iter().flat_map(|(_, (_, findings))| findings);
        decision.promising = findings.map(Finding::slots).collect();
        let (mut taken, mut chosen) = (self.needed(Slots::NONE), Vec::new());
        loop {
            let free = open - taken;
            let offers = all.iter_mut().filter_map(|(index, (search, findings))| {
                let taken_by_others = taken - search.request.known().slots();
                findings.retain(|it| !it.slots().overlaps(taken_by_others));
                let choice = search.offer(findings, free, last_chance, channels)?;
                let choice = choice.with_simulated_lines(&search.request, free, channels);
                Some((findings.first().map(Finding::rank), *index, choice))
            });
            let best = offers.max_by_key(|&(rank, index, _)| (rank, Reverse(index)));
            let Some((_, index, choice)) = best else {
                break;
            };
            taken |= choice.wiring.slots();
            chosen.push((index, choice));
            all.retain(|(other, (search, _))| *other != index || search.goal == Goal::EveryBus);
        }
        // All buses wait together, so that their events come out interleaved.
        if may_wait && chosen.iter().any(|(_, choice)| !choice.assumed.is_empty()) {
            decision.waiting = chosen.iter().map(|(_, it)| it.wiring.slots()).collect();
            return decision;
        }
        // Buses come in the order of the user's flags, or else in the order of their channels.
        chosen.sort_by_key(|(index, choice)| match self.searches[*index].goal {
            Goal::EveryBus => (0, choice.wiring.iter().next()),
            _ => (*index, None),
        });
        for (index, choice) in chosen.into_iter().rev() {
            match self.searches[index].goal {
                Goal::EveryBus => {
                    // Spare probes on a bus's wires would double every key.
                    let later = &mut decision.choices;
                    let copies = later.extract_if(.., |it| is_copy(it, &choice, scene));
                    decision.copies |= copies.map(|it| it.wiring.slots()).collect();
                }
                _ if choice.is_stand_in => self.searches[index].goal = Goal::BetterDevice,
                _ => drop(self.searches.remove(index)),
            }
            decision.choices.insert(0, choice);
        }
        decision
    }
}

fn is_copy(copy: &Choice, original: &Choice, scene: &Scene) -> bool {
    let is_copied = |(line, slot): (Line, Slot)| {
        let is_same = |other: Slot| scene.is_copy(slot.bit(), other.bit(), copy.config.glitch());
        original.wiring.get(line).is_some_and(is_same)
    };
    copy.config.protocol() == original.config.protocol() && copy.wiring.iter().all(is_copied)
}
