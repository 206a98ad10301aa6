//! Names the likely cause when decoding fails or is full of errors.
//!
//! A hint about wiring is given only if the changed wiring was tried, and decoded.

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{Change, Config, PROTOCOLS, Protocol, Tally, Time};

use super::bus::{Bus, argument, first_slots, slots_of};
use super::pipeline::SAMPLE_CHANGES;
use crate::capture::Channel;
use crate::capture::resolution::guess_rate;
use crate::support::english::listed;
use crate::support::escape::shell_word;
use crate::support::units::Rate;

/// Whether a keyboard is heard, with no more errors than a fault here and there explains.
pub fn is_healthy(tally: &Tally) -> bool {
    tally.answers > 0 && tally.errors * 3 <= tally.answers.max(3)
}

/// Changes to try other wirings on.
pub struct Sample<'a> {
    pub changes: &'a [Change],
    pub end: Time,
    /// For each bit of the changes, its index among `channels`.
    pub slots: &'a [Option<usize>],
    pub channels: &'a [Channel],
    pub stated_rate: Option<Rate>,
}

/// A wiring that decodes, with `inverted` slots upside down.
struct Cure {
    protocol: &'static Protocol,
    finding: Finding,
    inverted: u64,
}

impl Sample<'_> {
    fn name(&self, slot: usize) -> String {
        self.slots[slot]
            .map(|index| self.channels[index].word(self.channels))
            .unwrap_or_default()
    }

    fn rate(&self) -> Option<Rate> {
        self.stated_rate.or_else(|| guess_rate(self.changes))
    }

    fn slowness(&self, protocol: &Protocol) -> Option<String> {
        let (rate, name) = (
            self.rate()
                .filter(|rate| rate.hz() < protocol.min_rate_hz)?,
            protocol.name,
        );
        Some(format!(
            "a sample rate of {rate} is too low: {name} needs {} or more; record again, faster",
            least_rate(protocol)
        ))
    }

    fn moving_slots(&self) -> u64 {
        self.changes
            .windows(2)
            .fold(0, |slots, pair| slots | (pair[0].levels ^ pair[1].levels))
    }

    /// Whether some line changes twice within three samples, so that shorter pulses may be lost.
    fn has_pulses_at_the_limit(&self, rate: Rate) -> bool {
        let scene = Scene::new(self.changes, self.end, first_slots(self.slots.len()));
        (0..self.slots.len()).any(|slot| {
            scene
                .edges(slot)
                .windows(2)
                .any(|pair| pair[1] - pair[0] <= rate.period() * 3)
        })
    }

    fn cure(&self) -> Option<Cure> {
        let moving = self.moving_slots();
        let singles = (0..self.slots.len())
            .map(|slot| 1 << slot)
            .filter(|slot| moving & slot != 0)
            .take(16);
        let tried = [0]
            .into_iter()
            .chain(singles)
            .chain([moving])
            .filter_map(|inverted| {
                let changes = &self.changes[..self.changes.len().min(SAMPLE_CHANGES)];
                let end = self
                    .changes
                    .get(SAMPLE_CHANGES)
                    .map_or(self.end, |next| next.time);
                let changes: Vec<_> = changes
                    .iter()
                    .map(|change| Change {
                        levels: change.levels ^ inverted,
                        ..*change
                    })
                    .collect();
                let scene = Scene::new(&changes, end, moving);
                let best = |&protocol: &&'static Protocol| {
                    let finding = scene.find(&Config::new(protocol), &[]).into_iter().next()?;
                    let inverted = inverted & slots_of(&finding.lines);
                    (finding.confidence == Confidence::Sure).then_some(Cure {
                        protocol,
                        finding,
                        inverted,
                    })
                };
                PROTOCOLS
                    .iter()
                    .filter_map(best)
                    .max_by_key(|cure| cure.finding.strength)
            });
        tried.min_by_key(|cure| std::cmp::Reverse(cure.finding.strength))
    }

    fn inverted_names(&self, cure: &Cure) -> Vec<String> {
        (0..self.slots.len())
            .filter(|slot| cure.inverted >> slot & 1 != 0)
            .map(|slot| self.name(slot))
            .collect()
    }

    fn flags(&self, cure: &Cure) -> String {
        let wiring: Vec<_> = cure
            .finding
            .lines
            .iter()
            .map(|slot| self.slots[(*slot)?])
            .collect();
        let bus = argument(&Config::new(cure.protocol), None, &wiring, self.channels);
        match self.inverted_names(cure).join(",") {
            names if names.is_empty() => bus,
            names => format!("--invert {} {bus}", shell_word(&names)),
        }
    }

    fn inversion(&self, cure: &Cure) -> Option<String> {
        let names = self.inverted_names(cure);
        (!names.is_empty()).then(|| {
            format!(
                "{} {} inverted",
                listed(&names),
                if names.len() == 1 { "is" } else { "are" }
            )
        })
    }

    /// For when no bus was found at all.
    pub fn hints_without_bus(&self, lonely_hosts: &[(&'static Protocol, Finding)]) -> Vec<String> {
        if let Some((cure, inversion)) = self
            .cure()
            .and_then(|cure| Some((self.flags(&cure), self.inversion(&cure)?)))
        {
            return vec![format!("{inversion}, as behind a transistor; try {cure}")];
        }
        let host = lonely_hosts
            .iter()
            .max_by_key(|(_, finding)| finding.strength);
        if let Some(slowness) = host.and_then(|(protocol, _)| self.slowness(protocol)) {
            return vec![slowness];
        }
        let host = host.map(|(protocol, finding)| {
            let names: Vec<_> = finding.lines.iter().flatten().map(|&slot| self.name(slot)).collect();
            format!(
                "the host of {} polls on {}, but no keyboard answers: only a pad or nothing is plugged in, or a probe is off",
                protocol.name,
                listed(&names)
            )
        });
        let rate = self.rate();
        let too_fast =
            |protocol: &&&Protocol| rate.is_some_and(|rate| rate.hz() < protocol.min_rate_hz);
        let needs: Vec<_> = PROTOCOLS
            .iter()
            .filter(too_fast)
            .map(|protocol| format!("{} needs {}", protocol.name, least_rate(protocol)))
            .collect();
        let rate = rate.filter(|&rate| !needs.is_empty() && self.has_pulses_at_the_limit(rate)).map(|rate| {
            format!("a sample rate of {rate} is too low for some protocols: {}; record again, faster", listed(&needs))
        });
        let silence = (self.moving_slots() == 0).then(|| {
            "no channel moves; check the probes and the ground clip, and type while recording"
                .to_owned()
        });
        [host, rate, silence].into_iter().flatten().collect()
    }

    /// For a bus that is not [healthy](is_healthy). The slots are its roles.
    pub fn hint_for(&self, bus: &Bus, tally: &Tally) -> Option<String> {
        let protocol = bus.protocol();
        let own: Vec<_> = (0..bus.channels.len())
            .map(|role| bus.channels[role].map(|_| role))
            .collect();
        let is_different = |cure: &Cure| {
            cure.protocol != protocol
                || cure.inverted != 0
                || cure
                    .finding
                    .lines
                    .iter()
                    .zip(&own)
                    .any(|(new, old)| new.is_some() && new != old)
        };
        if let Some(cure) = self.cure().filter(is_different) {
            let moved = protocol
                .roles
                .iter()
                .zip(&own)
                .zip(&cure.finding.lines)
                .filter(|((_, old), new)| new.is_some() && old != new);
            let moved: Vec<_> = moved.map(|((role, _), _)| role.name).collect();
            let wiring = match moved.len() {
                _ if cure.protocol != protocol => Some(format!(
                    "this is {}, not {}",
                    cure.protocol.name, protocol.name
                )),
                0 | 1 => None,
                _ => Some(format!("{} are swapped", listed(&moved))),
            };
            let causes: Vec<_> = wiring.into_iter().chain(self.inversion(&cure)).collect();
            return Some(format!(
                "{}; try {}",
                causes.join(", and "),
                self.flags(&cure)
            ));
        }
        let levels = self.changes.first().map_or(0, |first| first.levels);
        let still = first_slots(self.slots.len()) & !self.moving_slots();
        let is_stuck = |role: &usize| still >> role & 1 != 0 && !protocol.roles[*role].optional;
        let stuck = (0..self.slots.len()).filter(is_stuck).map(|role| {
            let level = if levels >> role & 1 != 0 {
                "high"
            } else {
                "low"
            };
            format!(
                "{} ({}) is stuck {level}",
                protocol.roles[role].name,
                self.name(role)
            )
        });
        let stuck = listed(&stuck.collect::<Vec<_>>());
        // A short pulse that is never sampled looks like a stuck line, but a stuck one also makes
        // the rest look coarse.
        if let Some(slowness) = self.slowness(protocol).filter(|_| {
            stuck.is_empty() || self.stated_rate.is_some() || self.moving_slots().count_ones() > 1
        }) {
            return Some(slowness);
        }
        // A pad leaves lines alone too, but none of them low.
        match (tally.answers, tally.pad_answers, tally.unanswered) {
            (0, 1.., _) if still & !levels == 0 => {
                Some("only a game pad is plugged in, or a multitap: no keyboard answers".into())
            }
            (0, 0, 1..) if tally.unanswered >= tally.errors => Some(format!(
                "the host polls and nothing answers{}{stuck}; check the keyboard's plug and supply, and the probes",
                if stuck.is_empty() { "" } else { ": " }
            )),
            _ if !stuck.is_empty() => Some(format!(
                "{stuck}; check the probes and the ground clip, and type while recording"
            )),
            _ => None,
        }
    }
}

fn least_rate(protocol: &Protocol) -> Rate {
    Rate::from_hz(protocol.min_rate_hz).unwrap_or(Rate::GIGAHERTZ)
}
