//! Wires a bus by its channels' names, where the signals leave that open.

use keywire_decoders::Role;
use keywire_decoders::detect::Finding;

use super::choose::Choice;
use crate::capture::{Slot, Slots};
use crate::session::bus::{Line, Request, Wiring};

/// The name of each slot's channel, in lower case.
pub struct SlotNames(Vec<String>);

impl SlotNames {
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> SlotNames {
        SlotNames(names.into_iter().map(str::to_lowercase).collect())
    }

    pub fn slots(&self) -> Slots {
        Slots::first(self.0.len())
    }

    /// Whether a word of the slot's name is one of the role's labels, or ends in one as `kbclk` does.
    fn is_named_for(&self, slot: Slot, role: &Role) -> bool {
        let mut words =
            self.0[slot.bit()].split(|character: char| !character.is_ascii_alphanumeric());
        words.any(|word| {
            role.labels
                .iter()
                .any(|label| word == *label || (label.len() > 2 && word.ends_with(label)))
        })
    }

    /// Chooses among the findings that are as good as the first. It takes one whose channels are all
    /// named for their roles, or else the first. Some matching names are not enough, because
    /// analyzers call their own channels D0 and up.
    pub(super) fn break_tie(&self, request: &Request<Slot>, findings: &[Finding]) -> Choice {
        let rank = |finding: &Finding| (finding.confidence, finding.strength);
        let tied: Vec<_> = findings
            .iter()
            .filter(|other| rank(other) == rank(&findings[0]))
            .map(Wiring::of)
            .collect();
        let protocol = request.protocol();
        let is_named = |wiring: &&Wiring<Slot>| {
            wiring.iter().all(|(line, slot)| {
                !request.is_unknown(line) || self.is_named_for(slot, line.role(protocol))
            })
        };
        let is_unsettled = |line: Line| {
            tied.iter()
                .any(|other| other.get(line) != tied[0].get(line))
        };
        let assumed = Line::all(protocol)
            .filter(|&(line, _)| is_unsettled(line))
            .map(|(_, role)| role.name);
        Choice::new(
            request,
            tied.iter().find(is_named).unwrap_or(&tied[0]).clone(),
            assumed.collect(),
        )
    }

    /// Wires a bus on which no keyboard was heard. Beside the lines that the user named or that the
    /// `host` drives, it takes the channels that are named for their roles, or else the only ones left.
    pub(super) fn guess(
        &self,
        request: &Request<Slot>,
        host: Option<&Finding>,
        taken: Slots,
    ) -> Option<Choice> {
        let (lines, known, host) = (
            Line::all(request.protocol()),
            request.known(),
            host.map(Wiring::of),
        );
        let mut wiring: Wiring<Slot> = lines
            .clone()
            .map(|(line, _)| known.get(line).or_else(|| host.as_ref()?.get(line)))
            .collect();
        let open: Vec<_> = lines
            .filter(|&(line, _)| wiring.get(line).is_none() && request.is_unknown(line))
            .collect();
        let required = || open.iter().filter(|(_, role)| !role.optional);
        let free = self.slots() - taken - wiring.slots();
        let named = |role: &Role| free.iter().find(|&slot| self.is_named_for(slot, role));
        if required().all(|(_, role)| named(role).is_some()) {
            for &(line, role) in &open {
                wiring.set(line, named(role));
            }
        } else if free.len() == required().count() {
            for (&(line, _), slot) in required().zip(free.iter()) {
                wiring.set(line, Some(slot));
            }
        } else {
            return None;
        }
        let assumed = open
            .iter()
            .filter(|&&(line, _)| wiring.get(line).is_some())
            .map(|(_, role)| role.name)
            .collect();
        Some(Choice::new(request, wiring, assumed))
    }
}
