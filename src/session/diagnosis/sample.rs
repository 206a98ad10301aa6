//! Tries other wirings on a sample of the capture, and looks at its lines.

use keywire_decoders::detect::{Confidence, Finding, Scene};
use keywire_decoders::{Change, Config, PROTOCOLS, Protocol, Tally, Time};

use super::Hint;
use crate::capture::resolution::guess_rate;
use crate::capture::{Channel, ChannelId, Slot, Slots};
use crate::session::bus::{self, Bus, Line, Wiring};
use crate::session::pipeline::SAMPLE_CHANGES;
use crate::support::english::listed;
use crate::support::escape::shell_word;
use crate::support::units::Rate;

/// Each of the first so many channels that move is tried inverted on its own.
const MAX_SINGLE_INVERSIONS: usize = 16;

/// Whether a keyboard is heard, with at most one error for every three of its frames.
pub fn is_healthy(tally: &Tally) -> bool {
    tally.answers > 0 && tally.errors * 3 <= tally.answers.max(3)
}

/// Changes to try other wirings on.
pub struct Sample<'a> {
    pub changes: &'a [Change],
    pub end: Time,
    /// For each slot of the changes, its channel.
    pub slots: Vec<Option<ChannelId>>,
    pub channels: &'a [Channel],
    pub stated_rate: Option<Rate>,
}

/// A wiring that decodes once the `inverted` slots are inverted.
struct Remedy {
    protocol: &'static Protocol,
    finding: Finding,
    inverted: Slots,
}

impl Sample<'_> {
    fn name(&self, slot: Slot) -> String {
        self.slots[slot.bit()]
            .map(|id| self.channels[id].flag_value(self.channels))
            .unwrap_or_default()
    }

    fn rate(&self) -> Option<Rate> {
        self.stated_rate.or_else(|| guess_rate(self.changes))
    }

    fn rate_too_low(&self, protocol: &'static Protocol) -> Option<Hint> {
        let rate = self
            .rate()
            .filter(|rate| rate.hz() < protocol.min_rate_hz)?;
        Some(Hint::RateTooLow { rate, protocol })
    }

    fn moving_slots(&self) -> Slots {
        self.changes
            .windows(2)
            .map(|pair| Slots::changed(pair[0].levels, pair[1].levels))
            .collect()
    }

    /// Whether some line changes twice within three samples, so that shorter pulses may be lost.
    fn has_pulses_at_the_limit(&self, rate: Rate) -> bool {
        let slots = Slots::first(self.slots.len());
        let scene = Scene::new(self.changes, self.end, slots.mask());
        slots.iter().any(|slot| {
            scene
                .edges(slot.bit())
                .windows(2)
                .any(|pair| pair[1] - pair[0] <= rate.period() * 3)
        })
    }

    /// The strongest bus with no line inverted, with one, or with all.
    fn remedy(&self) -> Option<Remedy> {
        let moving = self.moving_slots();
        let singles = moving.iter().take(MAX_SINGLE_INVERSIONS).map(Slots::from);
        let inversions = [Slots::NONE].into_iter().chain(singles).chain([moving]);
        let remedies = inversions.filter_map(|inverted| self.best_bus(moving, inverted));
        remedies.min_by_key(|remedy| std::cmp::Reverse(remedy.finding.strength))
    }

    fn best_bus(&self, moving: Slots, inverted: Slots) -> Option<Remedy> {
        let end = self
            .changes
            .get(SAMPLE_CHANGES)
            .map_or(self.end, |next| next.time);
        let invert = |change: &Change| Change {
            levels: change.levels ^ inverted.mask(),
            ..*change
        };
        let changes: Vec<_> = self
            .changes
            .iter()
            .take(SAMPLE_CHANGES)
            .map(invert)
            .collect();
        let scene = Scene::new(&changes, end, moving.mask());
        let best = |&protocol: &&'static Protocol| {
            let finding = scene.find(&Config::new(protocol), &[]).into_iter().next()?;
            let inverted = inverted & Wiring::of(&finding).slots();
            (finding.confidence == Confidence::Sure).then_some(Remedy {
                protocol,
                finding,
                inverted,
            })
        };
        PROTOCOLS
            .iter()
            .filter_map(best)
            .max_by_key(|remedy| remedy.finding.strength)
    }

    fn names(&self, slots: Slots) -> Vec<String> {
        slots.iter().map(|slot| self.name(slot)).collect()
    }

    fn flags(&self, remedy: &Remedy) -> String {
        let wiring = Wiring::of(&remedy.finding).map(|_, slot| self.slots[slot.bit()]);
        let bus = bus::flag(&Config::new(remedy.protocol), None, &wiring, self.channels);
        if remedy.inverted.is_empty() {
            return bus;
        }
        format!(
            "--invert {} {bus}",
            shell_word(&self.names(remedy.inverted).join(","))
        )
    }

    fn inversion(&self, remedy: &Remedy) -> Option<String> {
        let names = self.names(remedy.inverted);
        let verb = if names.len() == 1 { "is" } else { "are" };
        (!names.is_empty()).then(|| format!("{} {verb} inverted", listed(&names)))
    }

    /// For when no bus was found at all.
    pub fn hints_without_bus(
        &self,
        unanswered_hosts: &[(&'static Protocol, Finding)],
    ) -> Vec<Hint> {
        if let Some(remedy) = self.remedy()
            && let Some(inversion) = self.inversion(&remedy)
        {
            let cause = format!("{inversion}, as behind a transistor");
            return vec![Hint::OtherFlags {
                cause,
                flags: self.flags(&remedy),
            }];
        }
        let mut hints = Vec::new();
        if let Some((protocol, finding)) = unanswered_hosts
            .iter()
            .max_by_key(|(_, finding)| finding.strength)
        {
            if let Some(hint) = self.rate_too_low(protocol) {
                return vec![hint];
            }
            let channels = Wiring::of(finding)
                .iter()
                .map(|(_, slot)| self.name(slot))
                .collect();
            hints.push(Hint::UnansweredHost { protocol, channels });
        }
        if let Some(rate) = self.rate() {
            let protocols: Vec<_> = PROTOCOLS
                .iter()
                .copied()
                .filter(|protocol| rate.hz() < protocol.min_rate_hz)
                .collect();
            if !protocols.is_empty() && self.has_pulses_at_the_limit(rate) {
                hints.push(Hint::RateTooLowForSome { rate, protocols });
            }
        }
        if self.moving_slots().is_empty() {
            hints.push(Hint::NothingMoves);
        }
        hints
    }

    /// A wiring other than the bus's own that decodes. The sample's slots are the bus's lines.
    fn rewiring(&self, bus: &Bus) -> Option<Hint> {
        let (protocol, remedy) = (bus.protocol(), self.remedy()?);
        let found = Wiring::of(&remedy.finding);
        let moved: Vec<_> = Line::all(protocol)
            .filter(|(line, _)| {
                found
                    .get(*line)
                    .is_some_and(|slot| slot.bit() != line.index())
            })
            .map(|(_, role)| role.name)
            .collect();
        if remedy.protocol == protocol && remedy.inverted.is_empty() && moved.is_empty() {
            return None;
        }
        let mut causes = Vec::new();
        if remedy.protocol != protocol {
            causes.push(format!(
                "this is {}, not {}",
                remedy.protocol.name, protocol.name
            ));
        } else if moved.len() > 1 {
            causes.push(format!("{} are swapped", listed(&moved)));
        }
        causes.extend(self.inversion(&remedy));
        Some(Hint::OtherFlags {
            cause: causes.join(", and "),
            flags: self.flags(&remedy),
        })
    }

    /// For a bus that is not [healthy](is_healthy). The sample's slots are the bus's lines.
    pub fn hint_for(&self, bus: &Bus, tally: &Tally) -> Option<Hint> {
        if let Some(hint) = self.rewiring(bus) {
            return Some(hint);
        }
        let levels = self.changes.first().map_or(0, |first| first.levels);
        let still = Slots::first(self.slots.len()) - self.moving_slots();
        let mut stuck = Vec::new();
        for (line, role) in Line::all(bus.protocol()) {
            let slot = Slot::new(line.index());
            if still.contains(slot) && !role.optional {
                let level = if slot.is_high(levels) { "high" } else { "low" };
                stuck.push(format!(
                    "{} ({}) is stuck {level}",
                    role.name,
                    self.name(slot)
                ));
            }
        }
        // A line whose short pulses are never sampled looks stuck. But a line that is stuck also
        // makes a guessed rate too low, if it leaves only one line to guess from.
        let is_rate_credible =
            stuck.is_empty() || self.stated_rate.is_some() || self.moving_slots().len() > 1;
        if let Some(hint) = self
            .rate_too_low(bus.protocol())
            .filter(|_| is_rate_credible)
        {
            return Some(hint);
        }
        // A pad leaves some lines alone too, but it leaves them high.
        let are_still_lines_high = still.iter().all(|slot| slot.is_high(levels));
        match (tally.answers, tally.pad_answers, tally.unanswered) {
            (0, 1.., _) if are_still_lines_high => Some(Hint::OnlyPad),
            (0, 0, 1..) if tally.unanswered >= tally.errors => Some(Hint::NoAnswer { stuck }),
            _ if !stuck.is_empty() => Some(Hint::Stuck { stuck }),
            _ => None,
        }
    }
}
