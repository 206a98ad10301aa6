//! Notices noise and lost reads. A read has no checksum, so only the shape of its edges can show
//! that it is damaged.

use std::fmt;

use super::timing::CLOCK_PERIOD;
use super::transaction::{CLOCKS_PER_BYTE, Clock, HEADER_CLOCKS, IDLE_DIBIT, Transaction};
use super::{DATA0, DATA1, IOBIT, pad};
use crate::model::{Edge, Span, Time};

/// A clock period is too short if the usual one is this many times as long, which is so for one of
/// the two parts into which a stray pulse cuts a period.
const SHORT_FACTOR: i64 = 2;
/// A period of this many percent of the usual one may hide a pulse that was lost. Hosts take up to
/// 175 % between two fields.
const GAP_PERCENT: i64 = 190;
/// The clocks, counted from 0, before which IOBIT may both fall and rise. Catapult's tester does
/// that before the LED flag, and a slow host has that flag one clock earlier.
const LED_FLAG_INDEXES: [usize; 2] = [3, 4];
/// The keyboard's ID pulls DATA1 low at this many clocks. A pad or a mouse never does.
const MIN_DATA1_LOWS: usize = 2;

/// How often the lines have changed since the last clock.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Changes {
    data: [u8; 2],
    iobit: u8,
}

impl Changes {
    fn is_data_restless(self) -> bool {
        self.data.iter().any(|&count| count > 1)
    }

    pub fn count(&mut self, edge: Edge) {
        let [data0, data1] = &mut self.data;
        for (count, line) in [(data0, DATA0), (data1, DATA1), (&mut self.iobit, IOBIT)] {
            *count = count.saturating_add(edge.changed(line).into());
        }
    }
}

/// Why the bytes and flags of a transaction cannot be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Noise {
    RestlessData,
    RestlessIobit,
    ShortPeriod,
    SurplusClocks,
}

impl fmt::Display for Noise {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(match self {
            Noise::RestlessData => {
                "expected a data line to change once between two clocks, saw more"
            }
            Noise::RestlessIobit => "expected IOBIT to change once between two clocks, saw more",
            Noise::ShortPeriod => "expected an even clock, saw a stray pulse",
            Noise::SurplusClocks => "expected the read to end with its last byte, saw more data",
        })
    }
}

fn periods(clocks: &[Clock]) -> impl Iterator<Item = Time> {
    clocks.windows(2).map(|pair| pair[1].rise - pair[0].rise)
}

fn usual_period(clocks: &[Clock]) -> Option<Time> {
    let mut sorted: Vec<Time> = periods(clocks).collect();
    sorted.sort_unstable();
    sorted.get(sorted.len() / 2).copied()
}

pub(super) fn find(transaction: &Transaction) -> Option<Noise> {
    let all = &transaction.clocks;
    let (own, surplus) = all.split_at(
        transaction
            .total_clocks()
            .unwrap_or(usize::MAX)
            .min(all.len()),
    );
    // Before the first clock, the data may pass through a pair that a slow host misses.
    for (index, clock) in own.iter().enumerate().skip(1) {
        if clock.changes.is_data_restless() {
            return Some(Noise::RestlessData);
        }
        let allowed = if LED_FLAG_INDEXES.contains(&index) && clock.iobit {
            2
        } else {
            1
        };
        if index <= HEADER_CLOCKS && clock.changes.iobit > allowed {
            return Some(Noise::RestlessIobit);
        }
    }
    // Noise that began just before the last clock shows only after it.
    if transaction.trailing_changes.is_data_restless() {
        return Some(Noise::RestlessData);
    }
    if let Some(shortest) = periods(own).min()
        && Some(shortest) < CLOCK_PERIOD.min
        && Some(shortest * SHORT_FACTOR) <= usual_period(own)
    {
        return Some(Noise::ShortPeriod);
    }
    // After a slow host's read, the last pair stays on the lines for the first clock of a pad read.
    let leftover = usize::from(surplus.len() >= pad::CLOCKS);
    let has_more_data = surplus[leftover..]
        .iter()
        .any(|clock| clock.dibit != IDLE_DIBIT);
    has_more_data.then_some(Noise::SurplusClocks)
}

/// How many of the `clocks` come before the first place at which a pulse may have been lost.
pub(super) fn clocks_before_gap(clocks: &[Clock]) -> usize {
    let usual = usual_period(clocks).unwrap_or_default();
    let gap = periods(clocks).position(|period| period * 100 >= usual * GAP_PERCENT);
    gap.map_or(clocks.len(), |index| index + 1)
}

/// A run of clocks that gave no valid transaction, and may have carried the keyboard's bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct UnreadClocks {
    pub span: Span,
    count: usize,
    /// The count up to the last clock at which a data line was low.
    pub busy_count: usize,
    data1_lows: usize,
    /// An error has been reported for the start of the run.
    pub is_reported: bool,
}

impl UnreadClocks {
    pub fn add(&mut self, clock: &Clock) {
        if self.count == 0 {
            self.span.start = clock.fall;
        }
        self.span.end = clock.rise;
        self.count += 1;
        self.data1_lows += usize::from(clock.is_data1_low());
        if clock.dibit != IDLE_DIBIT {
            self.busy_count = self.count;
        }
    }

    pub fn is_like_keyboard(&self) -> bool {
        self.data1_lows >= MIN_DATA1_LOWS
    }

    /// How many bytes the run had room for, if it was a read.
    pub fn byte_count(&self) -> usize {
        self.busy_count
            .saturating_sub(HEADER_CLOCKS)
            .div_ceil(CLOCKS_PER_BYTE)
    }
}

/// The pace of the host's reads. It tells noise between two reads from noise that destroyed one.
#[derive(Debug, Default)]
pub(super) struct Schedule {
    last_read: Option<Time>,
    shortest_period: Option<Time>,
}

impl Schedule {
    pub fn forget_last_read(&mut self) {
        self.last_read = None;
    }

    /// Takes the start of an intact read, and returns whether another may have come before it.
    pub fn may_have_missed_read(&mut self, start: Time) -> bool {
        let Some(last) = self.last_read.replace(start) else {
            return true;
        };
        let (period, usual) = (start - last, self.shortest_period);
        self.shortest_period = Some(usual.map_or(period, |usual| usual.min(period)));
        // Halfway between one period and two.
        usual.is_none_or(|usual| period * 2 > usual * 3)
    }
}
