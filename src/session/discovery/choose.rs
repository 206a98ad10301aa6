//! From each protocol's findings to the buses that will be decoded.

use std::cmp::Reverse;

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{Config, PROTOCOLS, Protocol, Time};

use super::names::SlotNames;
use crate::capture::{Slot, Slots};
use crate::session::bus::{Line, Request, Wiring};

/// What a search must reckon with.
#[derive(Clone, Copy, Debug)]
pub struct Circumstances {
    /// No more evidence will come, or none can be kept, so weak evidence has to do.
    pub is_last_chance: bool,
    /// These slots are about to lose their older edges, so it is the last chance for them.
    pub crowded: Slots,
    /// Whether a bus may wait for the keystroke that settles the order of its lines.
    pub may_wait: bool,
}

/// A bus to decode.
#[derive(Clone, Debug)]
pub struct Choice {
    pub config: Config,
    pub name: Option<String>,
    pub wiring: Wiring<Slot>,
    /// The roles that the signals did not settle.
    pub assumed: Vec<&'static str>,
    /// False if the user named every channel.
    pub is_inferred: bool,
    /// It has another device than the one that the user is after, and will do only if no better bus
    /// turns up.
    pub is_stand_in: bool,
    /// The user named no protocol, and the traffic does not quite settle it.
    pub is_protocol_assumed: bool,
}

impl Choice {
    pub(super) fn new(
        request: &Request<Slot>,
        wiring: Wiring<Slot>,
        assumed: Vec<&'static str>,
    ) -> Choice {
        let is_inferred = wiring != request.known();
        Choice {
            config: request.config.clone(),
            name: request.name.clone(),
            wiring,
            assumed,
            is_inferred,
            is_stand_in: false,
            is_protocol_assumed: false,
        }
    }
}

/// What one search has decided.
#[derive(Debug, Default)]
pub struct Decision {
    pub choices: Vec<Choice>,
    /// The slots of buses that wait for more evidence.
    pub waiting: Slots,
    /// The slots that look like part of a bus.
    pub promising: Slots,
    /// The slots that look like the polls of a host whose keyboard has had nothing to say yet.
    pub polled: Slots,
    /// The slots of buses that only repeat a chosen one.
    pub copies: Slots,
}

pub struct Chooser {
    /// The requests that have no bus yet.
    requests: Vec<Request<Slot>>,
    /// With no `-P`, there is a request for every protocol, and each can find any number of buses.
    is_open_ended: bool,
    /// The protocols that the user asked for exactly once.
    asked_once: Vec<&'static Protocol>,
    /// The protocols whose request has a [stand-in](Choice::is_stand_in), and is still open.
    has_stand_in: Vec<&'static Protocol>,
    names: SlotNames,
}

/// What one request has found, the best first.
struct Candidates<'a> {
    /// Its place in the chooser's list.
    index: usize,
    request: &'a Request<Slot>,
    findings: Vec<Finding>,
}

impl Chooser {
    pub fn new(
        mut requests: Vec<Request<Slot>>,
        names: SlotNames,
        glitch: Option<Time>,
    ) -> Chooser {
        let is_open_ended = requests.is_empty();
        let count = |protocol| {
            requests
                .iter()
                .filter(|request| request.protocol() == protocol)
                .count()
        };
        let asked_once = PROTOCOLS
            .iter()
            .copied()
            .filter(|&protocol| count(protocol) == 1)
            .collect();
        if is_open_ended {
            requests = PROTOCOLS
                .iter()
                .map(|protocol| Request::of(protocol))
                .collect();
        }
        if let Some(width) = glitch {
            for request in &mut requests {
                request.config.set_glitch(width);
            }
        }
        Chooser {
            requests,
            is_open_ended,
            names,
            asked_once,
            has_stand_in: Vec::new(),
        }
    }

    /// The buses, if the user has left nothing to be found.
    pub fn take_if_all_named(&mut self) -> Vec<Choice> {
        if !self.requests.iter().all(Request::is_complete) {
            return Vec::new();
        }
        self.requests
            .drain(..)
            .map(|request| Choice::new(&request, request.known(), Vec::new()))
            .collect()
    }

    /// The user's requests for which nothing has been found.
    pub fn unmet(&self) -> Vec<&Request<Slot>> {
        let is_unmet = |request: &&Request<Slot>| {
            !self.is_open_ended && !self.has_stand_in.contains(&request.protocol())
        };
        self.requests.iter().filter(is_unmet).collect()
    }

    /// All slots that are being read.
    pub fn slots(&self) -> Slots {
        self.names.slots()
    }

    /// The slots that later searches need, when those that no bus has claimed are `free`.
    pub fn needed(&self, free: Slots) -> Slots {
        if self.requests.is_empty() {
            Slots::NONE
        } else {
            free | self.named_slots()
        }
    }

    fn named_slots(&self) -> Slots {
        self.requests
            .iter()
            .map(|request| request.known().slots())
            .collect()
    }

    pub fn choose(&mut self, scene: &Scene, circumstances: Circumstances) -> Decision {
        let candidates = |(index, request): (usize, _)| Candidates {
            index,
            request,
            findings: self.findings(request, scene),
        };
        let all: Vec<Candidates> = self.requests.iter().enumerate().map(candidates).collect();
        let mut decision = Decision::default();
        for candidates in &all {
            for finding in &candidates.findings {
                decision.promising |= Wiring::of(finding).slots();
                if candidates.request.protocol().is_silent_when_idle {
                    decision.polled |= Wiring::of(finding).slots();
                }
            }
        }
        let mut chosen = self.share_out(all, circumstances);
        // All buses wait together, so that their events come out interleaved.
        if circumstances.may_wait && chosen.iter().any(|(_, choice)| !choice.assumed.is_empty()) {
            decision.waiting = chosen
                .iter()
                .map(|(_, choice)| choice.wiring.slots())
                .collect();
            return decision;
        }
        // Buses come in the order of the user's flags, or else in the order of their channels.
        if self.is_open_ended {
            chosen.sort_by_key(|(_, choice)| choice.wiring.iter().next());
            decision.copies = remove_copies(&mut chosen, scene);
        } else {
            chosen.sort_by_key(|&(index, _)| index);
            for (index, choice) in chosen.iter().rev() {
                if choice.is_stand_in {
                    self.has_stand_in.push(choice.config.protocol());
                } else {
                    self.requests.remove(*index);
                }
            }
        }
        decision.choices = chosen.into_iter().map(|(_, choice)| choice).collect();
        decision
    }

    /// What `request` could take in `scene`, the best first.
    fn findings(&self, request: &Request<Slot>, scene: &Scene) -> Vec<Finding> {
        let (protocol, mut findings) = (request.protocol(), request.find(scene));
        let is_sought =
            |finding: &Finding| finding.confidence == Confidence::Sure && !finding.is_other_device;
        // Several requests with no options say nothing about which is to be the keyboard.
        let has_options = protocol
            .options
            .iter()
            .any(|option| request.config.option_text(option.name).is_some());
        let has_preference = has_options || self.asked_once.contains(&protocol);
        if self.has_stand_in.contains(&protocol)
            || (has_preference && findings.iter().any(is_sought))
        {
            findings.retain(is_sought);
        }
        findings
    }

    /// Gives each slot to one bus at most, the strongest first. Each bus comes with its request's index.
    fn share_out(
        &self,
        mut all: Vec<Candidates>,
        circumstances: Circumstances,
    ) -> Vec<(usize, Choice)> {
        let (mut taken, mut chosen) = (self.named_slots(), Vec::new());
        loop {
            for candidates in &mut all {
                let taken_by_others = taken - candidates.request.known().slots();
                candidates
                    .findings
                    .retain(|finding| !Wiring::of(finding).slots().overlaps(taken_by_others));
            }
            let offers = all.iter().enumerate().filter_map(|(place, candidates)| {
                let rank = candidates
                    .findings
                    .first()
                    .map(|best| (best.confidence, best.strength));
                Some((rank, place, self.offer(candidates, circumstances, taken)?))
            });
            let Some((_, place, choice)) =
                offers.max_by_key(|&(rank, place, _)| (rank, Reverse(place)))
            else {
                return chosen;
            };
            taken |= choice.wiring.slots();
            chosen.push((all[place].index, choice));
            if !self.is_open_ended {
                all.remove(place);
            }
        }
    }

    /// The bus that a request would take now, if it is ready to take one.
    fn offer(
        &self,
        candidates: &Candidates,
        circumstances: Circumstances,
        taken: Slots,
    ) -> Option<Choice> {
        let (request, best) = (candidates.request, candidates.findings.first());
        let choice = match best.map(|best| best.confidence) {
            Some(Confidence::Sure) => {
                let is_stand_in = best.is_some_and(|best| best.is_other_device)
                    && self.asked_once.contains(&request.protocol())
                    && request.known().slots().is_empty();
                return Some(Choice {
                    is_stand_in,
                    is_protocol_assumed: self.is_open_ended
                        && best.is_some_and(|best| best.is_protocol_assumed),
                    ..self.names.break_tie(request, &candidates.findings)
                });
            }
            _ if self.is_open_ended || self.has_stand_in.contains(&request.protocol()) => {
                return None;
            }
            Some(Confidence::Weak) => self.names.break_tie(request, &candidates.findings),
            _ => self.names.guess(request, best, taken)?,
        };
        let is_last_chance =
            circumstances.is_last_chance || choice.wiring.slots().overlaps(circumstances.crowded);
        (is_last_chance || request.is_complete()).then_some(choice)
    }
}

/// Removes the buses that have the same signals as an earlier one, and returns their slots. Spare
/// probes on a bus's wires would otherwise double every key.
fn remove_copies(chosen: &mut Vec<(usize, Choice)>, scene: &Scene) -> Slots {
    let repeats = |copy: &Choice, original: &Choice| {
        let is_copied = |(line, slot): (Line, Slot)| {
            let is_same =
                |other: Slot| scene.is_copy(slot.bit(), other.bit(), copy.config.glitch());
            original.wiring.get(line).is_some_and(is_same)
        };
        copy.config.protocol() == original.config.protocol() && copy.wiring.iter().all(is_copied)
    };
    let mut copies = Slots::NONE;
    for place in (0..chosen.len()).rev() {
        if chosen[..place]
            .iter()
            .any(|(_, original)| repeats(&chosen[place].1, original))
        {
            copies |= chosen.remove(place).1.wiring.slots();
        }
    }
    copies
}
