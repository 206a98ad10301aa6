//! The layout of a CSV file: its columns, its channels and its clock.

use super::clock::Clock;
use crate::capture::{Channel, Kind};

/// Logic 1 and WaveForms can export all channels as one number. No device of theirs has more.
pub(super) const PACKED_BITS: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Column {
    Time,
    /// The time since the trigger, in a Saleae MSO's file. It starts again with each waveform.
    SinceTrigger,
    Logic {
        signal: usize,
    },
    Analog {
        signal: usize,
        volts_per_unit: f32,
    },
    /// All channels as one number, in which bit `n` is signal `n`.
    Packed {
        radix: u32,
    },
    Ignored,
}

pub(super) struct Table {
    pub columns: Vec<Column>,
    pub channels: Vec<Channel>,
    pub clock: Clock,
    pub notes: Vec<String>,
}

impl Table {
    pub fn new(clock: Clock) -> Table {
        Table {
            columns: Vec::new(),
            channels: Vec::new(),
            clock,
            notes: Vec::new(),
        }
    }

    /// Whether some channels have a time column of their own, so that a row is not one instant.
    pub fn has_separate_times(&self) -> bool {
        self.columns
            .iter()
            .filter(|&&column| column == Column::Time)
            .count()
            > 1
    }

    pub fn add_channel(&mut self, name: String, kind: Kind, volts_per_unit: f32) {
        let signal = self.channels.len();
        self.columns.push(match kind {
            Kind::Analog => Column::Analog {
                signal,
                volts_per_unit,
            },
            _ => Column::Logic { signal },
        });
        self.channels.push(Channel::new(name, signal, signal, kind));
    }
}
