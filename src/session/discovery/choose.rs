//! From each protocol's findings to the buses that will be decoded.

use std::cmp::Reverse;

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{Config, PROTOCOLS, Protocol, Role, Time};

use crate::session::bus::{Probe, Request, slots_of};

/// Why a search is made, which says how little evidence must do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    Routine,
    /// No more changes can be kept.
    Full,
    Final,
}

/// A bus, with the slot of each role.
#[derive(Clone, Debug)]
pub struct Choice {
    pub config: Config,
    pub name: Option<String>,
    pub lines: Vec<Option<usize>>,
    /// The roles that the signals did not settle.
    pub assumed: Vec<&'static str>,
    /// False if the user named every channel.
    pub is_inferred: bool,
}

impl Choice {
    fn new(request: &Request, lines: Vec<Option<usize>>, assumed: Vec<&'static str>) -> Choice {
        let is_inferred = lines != request.known();
        Choice {
            config: request.config.clone(),
            name: request.name.clone(),
            lines,
            assumed,
            is_inferred,
        }
    }
}

#[derive(Debug, Default)]
pub struct Verdict {
    pub choices: Vec<Choice>,
    /// The slots of buses that wait for more evidence.
    pub waiting: u64,
    /// The slots that look like part of a bus.
    pub promising: u64,
}

pub struct Chooser {
    /// The requests that have no bus yet, with slots for channels.
    requests: Vec<Request>,
    /// With no `-P`, every protocol is looked for, to the end.
    is_open_ended: bool,
    /// Each slot's name, in lower case.
    names: Vec<String>,
    /// Hosts that were seen to poll in vain.
    pub lonely_hosts: Vec<(&'static Protocol, Finding)>,
}

/// One request's findings, the best first.
struct Case<'a> {
    index: usize,
    request: &'a Request,
    findings: Vec<Finding>,
}

impl Chooser {
    pub fn new(requests: Vec<Request>, names: Vec<String>, glitch: Option<Time>) -> Chooser {
        let is_open_ended = requests.is_empty();
        let mut requests = if is_open_ended {
            PROTOCOLS
                .iter()
                .map(|protocol| Request::of(protocol))
                .collect()
        } else {
            requests
        };
        for request in &mut requests {
            glitch
                .into_iter()
                .for_each(|width| request.config.set_glitch(width));
        }
        Chooser {
            requests,
            is_open_ended,
            names: names.iter().map(|name| name.to_lowercase()).collect(),
            lonely_hosts: Vec::new(),
        }
    }

    /// The buses, if the user has left nothing to be found.
    pub fn take_if_all_named(&mut self) -> Vec<Choice> {
        if self
            .requests
            .iter()
            .any(|request| request.probes.contains(&Probe::Unknown))
        {
            return Vec::new();
        }
        self.requests
            .drain(..)
            .map(|request| Choice::new(&request, request.known(), Vec::new()))
            .collect()
    }

    /// The requests for which nothing has been found.
    pub fn unmet(&self) -> &[Request] {
        if self.is_open_ended {
            &[]
        } else {
            &self.requests
        }
    }

    /// Which of the `free` slots are still needed, with those that requests name.
    pub fn needed(&self, free: u64) -> u64 {
        let named = self
            .requests
            .iter()
            .fold(0, |slots, request| slots | slots_of(&request.known()));
        if self.requests.is_empty() {
            0
        } else {
            free | named
        }
    }

    /// The changes of `crowded` slots are about to be thinned out. While `is_patient`, an order of
    /// lines that the signals leave open waits for the keystroke that may settle it.
    pub fn choose(
        &mut self,
        scene: &Scene,
        urgency: Urgency,
        crowded: u64,
        is_patient: bool,
    ) -> Verdict {
        let mut verdict = Verdict::default();
        let case = |(index, request): (usize, _)| Case {
            index,
            request,
            findings: Request::find(request, scene),
        };
        let mut cases: Vec<Case> = self.requests.iter().enumerate().map(case).collect();
        let mut lonely_hosts = Vec::new();
        for case in &cases {
            for finding in &case.findings {
                verdict.promising |= slots_of(&finding.lines);
                lonely_hosts.extend(
                    (finding.confidence == Confidence::HostOnly)
                        .then(|| (case.request.config.protocol(), finding.clone())),
                );
            }
        }
        let named = self.needed(0);
        let (mut taken, mut chosen) = (0, Vec::new());
        loop {
            for case in &mut cases {
                let own = slots_of(&case.request.known());
                case.findings
                    .retain(|finding| slots_of(&finding.lines) & (taken | named) & !own == 0);
            }
            let offers = cases.iter().enumerate().filter_map(|(place, case)| {
                let rank = case
                    .findings
                    .first()
                    .map(|best| (best.confidence, best.strength));
                Some((
                    rank,
                    Reverse(place),
                    self.offer(case, urgency, crowded, taken | named)?,
                ))
            });
            let Some((_, Reverse(place), choice)) =
                offers.max_by_key(|&(rank, place, _)| (rank, place))
            else {
                break;
            };
            taken |= slots_of(&choice.lines);
            chosen.push((
                if self.is_open_ended {
                    choice.lines[0].unwrap_or(0)
                } else {
                    cases.remove(place).index
                },
                choice,
            ));
        }
        if !lonely_hosts.is_empty() {
            self.lonely_hosts = lonely_hosts;
        }
        // All buses wait together, so that their events come out interleaved.
        if is_patient && chosen.iter().any(|(_, choice)| !choice.assumed.is_empty()) {
            verdict.waiting = taken;
            return verdict;
        }
        chosen.sort_by_key(|(order, _)| *order);
        if !self.is_open_ended {
            chosen
                .iter()
                .rev()
                .for_each(|(index, _)| drop(self.requests.remove(*index)));
        }
        verdict.choices = chosen.into_iter().map(|(_, choice)| choice).collect();
        verdict
    }

    fn offer(&self, case: &Case, urgency: Urgency, crowded: u64, taken: u64) -> Option<Choice> {
        let (request, best) = (case.request, case.findings.first());
        let (lines, assumed) = match best.filter(|best| best.confidence > Confidence::HostOnly) {
            Some(best) if best.confidence == Confidence::Sure => {
                self.break_tie(request, &case.findings)
            }
            _ if self.is_open_ended => return None,
            Some(_) => self.break_tie(request, &case.findings),
            None => self.guess(request, best, taken)?,
        };
        let is_sure = best.is_some_and(|best| best.confidence == Confidence::Sure);
        let is_last_chance = urgency > Urgency::Routine || slots_of(&lines) & crowded != 0;
        let is_due = is_sure || is_last_chance || !request.probes.contains(&Probe::Unknown);
        is_due.then(|| Choice::new(request, lines, assumed))
    }

    fn is_named_for(&self, slot: usize, role: &Role) -> bool {
        let mut words =
            self.names[slot].split(|character: char| !character.is_ascii_alphanumeric());
        words.any(|word| {
            role.labels
                .iter()
                .any(|label| word == *label || (label.len() > 2 && word.ends_with(label)))
        })
    }

    /// Among equally good findings, the one whose channels all bear their roles' names, or else
    /// the conventional one. Analyzers call their own channels D0 and up, so a part proves nothing.
    fn break_tie(
        &self,
        request: &Request,
        findings: &[Finding],
    ) -> (Vec<Option<usize>>, Vec<&'static str>) {
        let (roles, best) = (request.config.protocol().roles, &findings[0]);
        let equals = || {
            findings.iter().filter(|other| {
                (other.confidence, other.strength) == (best.confidence, best.strength)
            })
        };
        let is_open = |role: &usize| equals().any(|other| other.lines[*role] != best.lines[*role]);
        let bears_names = |finding: &&Finding| {
            let mut wired = roles
                .iter()
                .zip(&finding.lines)
                .zip(&request.probes)
                .filter(|(_, probe)| **probe == Probe::Unknown);
            wired.all(|((role, line), _)| line.is_none_or(|line| self.is_named_for(line, role)))
        };
        let assumed = (0..roles.len())
            .filter(is_open)
            .map(|role| roles[role].name)
            .collect();
        (
            equals().find(bears_names).unwrap_or(best).lines.clone(),
            assumed,
        )
    }

    /// With no keyboard to go by: the channels that bear the roles' names, or else the only ones left.
    fn guess(
        &self,
        request: &Request,
        host: Option<&Finding>,
        taken: u64,
    ) -> Option<(Vec<Option<usize>>, Vec<&'static str>)> {
        let roles = request.config.protocol().roles;
        let known = request.known();
        let mut lines: Vec<_> = (0..roles.len())
            .map(|role| known[role].or(host.and_then(|host| host.lines[role])))
            .collect();
        let open: Vec<usize> = (0..roles.len())
            .filter(|&role| lines[role].is_none() && request.probes[role] == Probe::Unknown)
            .collect();
        let mut free: Vec<usize> = (0..self.names.len())
            .filter(|slot| (taken | slots_of(&lines)) >> slot & 1 == 0)
            .collect();
        let required: Vec<usize> = open
            .iter()
            .copied()
            .filter(|&role| !roles[role].optional)
            .collect();
        let named = |role: usize| {
            free.iter()
                .copied()
                .find(|&slot| self.is_named_for(slot, &roles[role]))
        };
        if required.iter().all(|&role| named(role).is_some()) {
            open.iter().for_each(|&role| lines[role] = named(role));
        } else if free.len() == required.len() {
            required
                .iter()
                .rev()
                .for_each(|&role| lines[role] = free.pop());
        } else {
            return None;
        }
        let assumed = open
            .into_iter()
            .filter(|&role| lines[role].is_some())
            .map(|role| roles[role].name)
            .collect();
        Some((lines, assumed))
    }
}
