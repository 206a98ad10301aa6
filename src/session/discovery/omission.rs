//! What a search has left out, which the user must be told.

use keywire_decoders::Time;

use crate::capture::{Slot, Slots};
use crate::support::english::listed;
use crate::support::units::seconds;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Omission {
    /// This channel is not searched after this time.
    GivenUp {
        slot: Slot,
        time: Time,
        is_clock: bool,
    },
    /// A bus was found on a pipe, after its edges before this time had been dropped.
    LateStart { slots: Slots, time: Time },
    /// These channels repeat a bus that is being decoded.
    Copy { slots: Slots },
}

impl Omission {
    pub fn describe(self, name: impl Fn(Slot) -> String) -> String {
        let names = |slots: Slots| listed(&slots.iter().map(&name).collect::<Vec<_>>());
        match self {
            Omission::GivenUp {
                slot,
                time,
                is_clock,
            } => {
                let reason = if is_clock {
                    "is a steady clock"
                } else {
                    "fits no protocol"
                };
                format!(
                    "{} {reason}, and is not searched after {} s; if a keyboard is on it, name the \
                     bus with -P",
                    name(slot),
                    seconds(time, 3)
                )
            }
            Omission::LateStart { slots, time } => format!(
                "the edges of {} before {} s were dropped before the bus was recognised; to decode \
                 them too, name it with -P or read a file",
                names(slots),
                seconds(time, 3)
            ),
            Omission::Copy { slots } => format!(
                "the bus on {} begins as a copy of another, and is left out; name it with -P to \
                 decode it too",
                names(slots)
            ),
        }
    }
}
