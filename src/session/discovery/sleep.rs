//! Sets aside the channels that are busy without a pause, until they rest.
//!
//! No keyboard can be found on such a channel, and keeping and searching its edges is slow. But it
//! may be noise with a keyboard behind it, so the channel is still read.

use keywire_decoders::{Change, Time};

use crate::capture::{Slot, Slots};

/// A channel that has not changed for this long is at rest.
const REST: Time = Time::us(1_500);

/// Whether a channel with these edges has been busy from the first of them until `now`.
pub(super) fn is_restless(edges: &[Time], now: Time) -> bool {
    edges.last().is_some_and(|&last| now - last < REST)
        && edges.windows(2).all(|pair| pair[1] - pair[0] < REST)
}

#[derive(Debug)]
struct Sleeper {
    slot: Slot,
    last_edge: Time,
    /// After so many more edges the channel is given up.
    edges_left: u64,
}

#[derive(Debug, Default)]
pub(super) struct Sleepers {
    sleepers: Vec<Sleeper>,
    slots: Slots,
    /// The levels of all slots after the latest change.
    levels: u64,
    /// The levels at which the sleeping slots are held.
    held_levels: u64,
    /// The slots that have used up their edges.
    pub exhausted: Slots,
}

impl Sleepers {
    pub fn slots(&self) -> Slots {
        self.slots
    }

    pub fn add(&mut self, slot: Slot, now: Time, edges_left: u64) {
        let mask = Slots::from(slot).mask();
        self.held_levels = self.held_levels & !mask | self.levels & mask;
        self.slots |= slot.into();
        self.sleepers.push(Sleeper {
            slot,
            last_edge: now,
            edges_left,
        });
    }

    /// Forgets all but these slots.
    pub fn keep(&mut self, slots: Slots) {
        self.sleepers.retain(|sleeper| slots.contains(sleeper.slot));
        self.slots = self.slots & slots;
        self.exhausted = self.exhausted & slots;
    }

    /// Passes `change` on to `out` with the sleeping slots held still. Before it comes a change for
    /// each slot that has woken, which gives that slot its true level back.
    #[inline]
    pub fn filter(&mut self, change: Change, mut out: impl FnMut(Change)) {
        if !self.slots.is_empty() {
            while let Some(time) = self.wake_one(change.time) {
                out(Change {
                    time,
                    levels: self.shown_levels(),
                });
            }
            let changed = Slots::changed(self.levels, change.levels);
            for sleeper in &mut self.sleepers {
                if changed.contains(sleeper.slot) {
                    sleeper.last_edge = change.time;
                    sleeper.edges_left = sleeper.edges_left.saturating_sub(1);
                    if sleeper.edges_left == 0 {
                        self.exhausted |= sleeper.slot.into();
                    }
                }
            }
        }
        self.levels = change.levels;
        out(Change {
            levels: self.shown_levels(),
            ..change
        });
    }

    /// Wakes the slot that came to rest first before `now`, and returns when that was.
    #[inline]
    fn wake_one(&mut self, now: Time) -> Option<Time> {
        let first = self
            .sleepers
            .iter()
            .min_by_key(|sleeper| sleeper.last_edge)?;
        let (slot, time) = (first.slot, first.last_edge + REST);
        (time < now).then(|| {
            self.keep(self.slots - slot.into());
            time
        })
    }

    fn shown_levels(&self) -> u64 {
        self.levels & !self.slots.mask() | self.held_levels & self.slots.mask()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slot_is_held_still_until_it_has_rested_and_then_gets_its_level_back() {
        let (mut sleepers, mut seen) = (Sleepers::default(), Vec::new());
        sleepers.add(Slot::new(0), Time::ZERO, 100);
        for (us, levels) in [(10, 0b01), (20, 0b10), (30, 0b11), (5_000, 0b10)] {
            let change = Change {
                time: Time::us(us),
                levels,
            };
            sleepers.filter(change, |change| {
                seen.push((change.time.as_ns() / 1_000, change.levels))
            });
        }
        assert_eq!(
            seen,
            [
                (10, 0b00),
                (20, 0b10),
                (30, 0b10),
                (1_530, 0b11),
                (5_000, 0b10)
            ]
        );
        assert!(sleepers.slots().is_empty() && sleepers.exhausted.is_empty());
    }
}
