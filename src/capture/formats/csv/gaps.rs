//! Follows the stretches in which a CSV file says that it has no data.

use keywire_decoders::Time;

use super::cells::{self, Level};
use super::clock::{self, Picoseconds};
use super::table::Column;
use crate::capture::error::Result;
use crate::capture::read::feed::Feed;

#[derive(Clone, Copy, Debug, Default)]
struct ChannelState {
    missing_since: Option<Time>,
    has_had_data: bool,
}

#[derive(Debug)]
pub(super) struct Gaps {
    /// One for each column.
    states: Vec<ChannelState>,
    /// The file is a series of waveforms, in which an empty cell has no data.
    has_waveforms: bool,
    /// The time of the previous row, and its time since the trigger.
    previous: Option<(Time, Picoseconds)>,
    /// Whether a row without an `X` can change anything here.
    needs_every_row: bool,
}

fn signal_of(column: Column) -> Option<usize> {
    match column {
        Column::Logic { signal } | Column::Analog { signal, .. } => Some(signal),
        _ => None,
    }
}

impl Gaps {
    pub fn new(columns: &[Column]) -> Gaps {
        Gaps {
            states: vec![ChannelState::default(); columns.len()],
            has_waveforms: columns.contains(&Column::SinceTrigger),
            previous: None,
            needs_every_row: true,
        }
    }

    /// Whether [`row`](Gaps::row) must see this `line`. Nearly all files have no gap.
    #[inline]
    pub fn needs(&self, line: &[u8]) -> bool {
        self.needs_every_row || memchr::memchr2(b'X', b'x', line).is_some()
    }

    pub fn row<'a>(
        &mut self,
        now: Time,
        columns: &[Column],
        cells: impl Iterator<Item = &'a [u8]>,
        feed: &mut Feed,
    ) -> Result<()> {
        let mut pause_start = None;
        for ((&column, cell), state) in columns.iter().zip(cells).zip(&mut self.states) {
            if column == Column::SinceTrigger {
                let since_trigger = clock::number(cell, 0).unwrap_or_default();
                let previous = self.previous.replace((now, since_trigger));
                pause_start = previous
                    .filter(|&(_, it)| since_trigger < it)
                    .map(|(time, _)| time);
            }
            let Some(signal) = signal_of(column) else {
                continue;
            };
            state.missing_since = state.missing_since.or(pause_start);
            if cells::level(cell) == Some(Level::Missing) || (self.has_waveforms && cell.is_empty())
            {
                state.missing_since.get_or_insert(now);
            } else if !cell.is_empty() {
                state.has_had_data = true;
                if let Some(start) = state.missing_since.take() {
                    feed.gap(signal, start, now)?;
                }
            }
        }
        let is_missing = |state: &ChannelState| state.missing_since.is_some();
        self.needs_every_row = self.has_waveforms || self.states.iter().any(is_missing);
        Ok(())
    }

    /// A channel that never has data is switched off, and an `X` in the last row only marks the end.
    pub fn finish(&self, end: Time, columns: &[Column], feed: &mut Feed) -> Result<()> {
        for (&column, state) in columns.iter().zip(&self.states) {
            if let Some((signal, start)) = signal_of(column).zip(state.missing_since)
                && state.has_had_data
            {
                feed.gap(signal, start, end)?;
            }
        }
        Ok(())
    }
}
