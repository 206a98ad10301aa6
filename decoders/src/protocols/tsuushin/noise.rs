//! Notices noise in a scan. A scan has no checksum, so only the shape of its edges can show it.

use std::fmt;

use super::timing::DATA_DELAY;
use crate::model::Time;

/// A data line is late if it takes this many times as long to settle as it did for slot 0.
const LATE_FACTOR: i64 = 2;
/// A phase of SEL is too short if the scan's usual one is this many times as long. An interrupt in
/// the host can only make phases longer.
const SHORT_FACTOR: i64 = 2;

/// Why the slots of a scan cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Noise {
    RestlessData,
    LateData,
    ShortPhase,
    EarlyClr,
    /// SEL ran while the device's slot was unknown, so no slot was read.
    MissedScan,
}

impl fmt::Display for Noise {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Noise::RestlessData => {
                "expected a data line to change once in a phase of SEL, saw more"
            }
            Noise::LateData => "expected the data to change just after SEL, saw a late change",
            Noise::ShortPhase => "expected even pulses of SEL, saw a much shorter one",
            Noise::EarlyClr => "expected CLR between two scans, saw it inside a slot",
            Noise::MissedScan => "expected CLR to open a scan, saw SEL run without one",
        })
    }
}

/// Watches the edges of one scan.
#[derive(Debug, Default)]
pub(super) struct NoiseWatch {
    found: Option<Noise>,
    /// Noise in the current slot. It does not count until the slot is complete, because a host may
    /// leave SEL high after its last slot, and the data is then free to change.
    in_slot: Option<Noise>,
    /// A 1 for each data line that has changed in this phase.
    changed_lines: u8,
    /// The longest time that the data took to settle in slot 0.
    first_delay: Time,
    /// The lengths of the phases with SEL low, and of those with SEL high.
    phases: [Vec<Time>; 2],
}

impl NoiseWatch {
    pub fn note(&mut self, noise: Noise) {
        self.in_slot.get_or_insert(noise);
    }

    pub fn keep_slot(&mut self) {
        self.found = self.found.or(self.in_slot.take());
    }

    pub fn start_phase(&mut self) {
        self.changed_lines = 0;
    }

    pub fn end_low_phase(&mut self, length: Time) {
        self.phases[0].push(length);
    }

    pub fn end_high_phase(&mut self, length: Time) {
        self.phases[1].push(length);
    }

    /// `lines` has a 1 for each data line that changed, `delay` after the start of its phase.
    pub fn data_changed(&mut self, lines: u8, slot: usize, delay: Time) {
        if lines & self.changed_lines != 0 {
            self.note(Noise::RestlessData);
        }
        self.changed_lines |= lines;
        if slot == 0 {
            self.first_delay = self.first_delay.max(delay);
        } else if delay > DATA_DELAY.longest().max(self.first_delay * LATE_FACTOR) {
            self.note(Noise::LateData);
        }
    }

    /// Returns what was wrong with the scan, and gets ready for the next.
    pub fn end_scan(&mut self) -> Option<Noise> {
        for lengths in &mut self.phases {
            lengths.sort_unstable();
            if let Some(&usual) = lengths.get(lengths.len() / 2)
                && lengths[0] * SHORT_FACTOR < usual
            {
                self.found.get_or_insert(Noise::ShortPhase);
            }
            lengths.clear();
        }
        self.first_delay = Time::ZERO;
        self.in_slot = None;
        self.found.take()
    }
}
