//! What a search reports.

use crate::engine::Wiring;
use crate::model::{Slot, Slots};

/// How much a [`Finding`] can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Confidence {
    /// The lines move as this protocol's do, but nothing decodes, as when they are sampled too
    /// slowly.
    ShapeOnly = -2,
    /// One line looks like this protocol's clock, but no other carries its data. Only the clock's
    /// role has a line.
    ClockOnly = -1,
    /// The lines look like this protocol's host, but no keyboard answers. Only the host's roles
    /// have lines.
    HostOnly,
    /// Something decodes. That is enough if the protocol is known, but not enough to name it.
    Weak,
    /// No other traffic is likely to look like this.
    Sure,
}

/// One way in which the signals of a [`Scene`](super::Scene) could be a bus.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// For each role, the bit of the scene's changes that carries it.
    pub lines: Vec<Option<usize>>,
    /// How much it can be trusted.
    pub confidence: Confidence,
    /// About how many pulses it explains. The signals cannot choose between equally strong findings.
    pub strength: u64,
    /// Its traffic is not that of the device that is sought: it is a mouse's, say, where the options
    /// do not ask for a mouse.
    pub is_other_device: bool,
    /// Its traffic is surely a keyboard's, but another kind of keyboard could send the same.
    pub is_protocol_assumed: bool,
}

impl Finding {
    #[doc(hidden)]
    pub fn wiring(&self) -> Wiring<Slot> {
        self.lines.iter().map(|bit| bit.map(Slot)).collect()
    }

    #[doc(hidden)]
    pub fn slots(&self) -> Slots {
        self.lines.iter().flatten().map(|&bit| Slot(bit)).collect()
    }

    /// The higher of two findings is the better.
    #[doc(hidden)]
    pub fn rank(&self) -> (Confidence, u64) {
        (self.confidence, self.strength)
    }

    #[doc(hidden)]
    pub fn is_sure(&self) -> bool {
        self.confidence == Confidence::Sure
    }

    pub(crate) fn new(slots: &[Option<Slot>], confidence: Confidence, strength: usize) -> Finding {
        Finding {
            lines: slots.iter().map(|slot| slot.map(Slot::bit)).collect(),
            confidence,
            strength: strength as u64,
            is_other_device: false,
            is_protocol_assumed: false,
        }
    }

    /// A bus on which something decoded. It is `None` if `strength` is 0.
    pub(crate) fn decoded(slots: &[Option<Slot>], is_sure: bool, strength: u64) -> Option<Finding> {
        let confidence = [Confidence::Weak, Confidence::Sure][usize::from(is_sure)];
        (strength > 0).then(|| Finding::new(slots, confidence, strength as usize))
    }
}
