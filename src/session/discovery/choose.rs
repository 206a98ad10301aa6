//! From each protocol's findings to the buses that will be decoded.

use std::cmp::Reverse;

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{Config, PROTOCOLS, Protocol, Time};

use super::names::SlotNames;
use crate::capture::{Slot, Slots};
use crate::session::bus::{Request, Wiring};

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
}

pub struct Chooser {
    /// The requests that have no bus yet.
    requests: Vec<Request<Slot>>,
    /// With no `-P`, there is a request for every protocol, and each can find any number of buses.
    is_open_ended: bool,
    names: SlotNames,
    /// Hosts that were seen to poll, with no keyboard to answer them.
    pub unanswered_hosts: Vec<(&'static Protocol, Finding)>,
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
            unanswered_hosts: Vec::new(),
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
    pub fn unmet(&self) -> &[Request<Slot>] {
        if self.is_open_ended {
            &[]
        } else {
            &self.requests
        }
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
            findings: Request::find(request, scene),
        };
        let all: Vec<Candidates> = self.requests.iter().enumerate().map(candidates).collect();
        let (mut decision, mut unanswered_hosts) = (Decision::default(), Vec::new());
        for candidates in &all {
            for finding in &candidates.findings {
                decision.promising |= Wiring::of(finding).slots();
                if finding.confidence == Confidence::HostOnly {
                    unanswered_hosts.push((candidates.request.protocol(), finding.clone()));
                }
            }
        }
        let mut chosen = self.share_out(all, circumstances);
        if !unanswered_hosts.is_empty() {
            self.unanswered_hosts = unanswered_hosts;
        }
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
        } else {
            chosen.sort_by_key(|&(index, _)| index);
            for &(index, _) in chosen.iter().rev() {
                self.requests.remove(index);
            }
        }
        decision.choices = chosen.into_iter().map(|(_, choice)| choice).collect();
        decision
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
                return Some(self.names.break_tie(request, &candidates.findings));
            }
            _ if self.is_open_ended => return None,
            Some(Confidence::Weak) => self.names.break_tie(request, &candidates.findings),
            _ => self.names.guess(request, best, taken)?,
        };
        let is_last_chance =
            circumstances.is_last_chance || choice.wiring.slots().overlaps(circumstances.crowded);
        (is_last_chance || request.is_complete()).then_some(choice)
    }
}
