//! Counts each bus's events, so that no view of a capture hides that it had errors.

use std::ops::RangeInclusive;

use keywire_decoders::{ErrorCode, Event, EventKind, Severity, Time};

use crate::session::Outcome;
use crate::session::bus::Bus;
use crate::support::console::Console;
use crate::support::english::counted;

#[derive(Clone, Copy, Debug, Default)]
struct BusCounts {
    frames: u64,
    keys: u64,
    messages: u64,
    errors: u64,
    warnings: u64,
}

impl std::fmt::Display for BusCounts {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = [
            (self.frames, "frame"),
            (self.keys, "key event"),
            (self.messages, "message"),
            (self.errors, "error"),
            (self.warnings, "warning"),
        ];
        f.write_str(&counts.map(|(count, noun)| counted(count, noun)).join(", "))
    }
}

/// The events between `--from` and `--to`, whether or not they are shown.
pub struct EventCounts {
    range: RangeInclusive<Time>,
    buses: Vec<BusCounts>,
    /// Data is missing from the capture, so keys may have been lost.
    has_gap: bool,
}

impl EventCounts {
    pub fn new(range: RangeInclusive<Time>) -> EventCounts {
        EventCounts {
            range,
            buses: Vec::new(),
            has_gap: false,
        }
    }

    /// Returns how many events of this kind the bus has had now, or `None` if it is out of range.
    pub fn add(&mut self, bus: &Bus, event: &Event) -> Option<u64> {
        if !self.range.contains(&event.start) {
            return None;
        }
        self.has_gap |= matches!(&event.kind, EventKind::Error(it) if it.code == ErrorCode::Gap);
        let counts = bus.entry(&mut self.buses);
        let counter = match &event.kind {
            EventKind::Frame(_) => &mut counts.frames,
            EventKind::Key(_) => &mut counts.keys,
            EventKind::Error(error) if error.severity == Severity::Error => &mut counts.errors,
            EventKind::Error(_) => &mut counts.warnings,
            _ => &mut counts.messages,
        };
        *counter += 1;
        Some(*counter)
    }

    /// Whether there was an error or a gap.
    pub fn has_errors(&self) -> bool {
        self.has_gap || self.buses.iter().any(|counts| counts.errors > 0)
    }

    /// Writes a line to standard error for every bus.
    pub fn say_all(&self, outcome: &Outcome, console: &Console) {
        self.say(outcome, console, |_| true);
    }

    /// Writes that line only for the buses with errors or warnings.
    pub fn say_troubled(&self, outcome: &Outcome, console: &Console) {
        self.say(outcome, console, |it| it.errors + it.warnings > 0);
    }

    fn say(&self, outcome: &Outcome, console: &Console, is_wanted: fn(&BusCounts) -> bool) {
        if outcome.diagnosis.no_traffic.is_some() {
            return;
        }
        for bus in &outcome.buses {
            let counts = self.buses.get(bus.id).copied().unwrap_or_default();
            if is_wanted(&counts) {
                console.say(format_args!("{}: {counts}", bus.name));
            }
        }
    }
}
