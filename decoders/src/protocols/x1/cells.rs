//! Reads the bits of a frame from the lengths of its cells.
//!
//! A sender's clock may be so far off that its 1 is as long as another sender's 0. But a 1 is
//! always twice as long as a 0, so the cells are measured against the frame's own 0, its "unit".

use std::ops::RangeInclusive;

use super::Mode;
use crate::model::Time;

/// The units that a frame may have, in percent of the nominal one.
const UNIT_PERCENT: RangeInclusive<i64> = 50..=160;
/// A cell fits a unit if it is within this many percent of that unit from a 0 or a 1.
const FIT_PERCENT: i64 = 20;
/// A unit is the frame's own if this many percent of the cells fit it. The others may have been
/// stretched by the sender's interrupts.
const MIN_FITTING_PERCENT: usize = 75;
/// If all cells are alike, and have this length in percent of a nominal 0, they may as well be slow
/// zeros as fast ones.
const AMBIGUOUS_PERCENT: RangeInclusive<i64> = 137..=170;
/// Cells that are all alike and shorter than this have nothing to show that they are cells at all.
const MIN_ALIKE_PERCENT: i64 = 65;

pub(super) struct Bits {
    /// The last cell is bit 0.
    pub word: u64,
    /// Most cells fit one unit.
    pub has_steady_unit: bool,
    /// All of them do.
    pub is_regular: bool,
}

/// How many units a cell is nearest to: 1 or 2.
fn units_in(period: Time, unit: Time) -> i64 {
    if period * 2 < unit * 3 { 1 } else { 2 }
}

/// How much longer a cell is than the 0 or 1 that it is nearest to.
fn excess(period: Time, unit: Time) -> Time {
    period - unit * units_in(period, unit)
}

fn fits(period: Time, unit: Time) -> bool {
    excess(period, unit).abs() * 100 <= unit * FIT_PERCENT
}

/// The unit that most of the cells fit, if there is one.
fn own_unit(periods: &[Time], nominal: Time) -> Option<Time> {
    let fitting = |unit| periods.iter().filter(move |&&period| fits(period, unit));
    if fitting(nominal).count() == periods.len() {
        return Some(nominal);
    }
    let (count, rough) = periods
        .iter()
        .flat_map(|&period| [period, period / 2])
        .filter(|&unit| UNIT_PERCENT.contains(&percent_of(unit, nominal)))
        .map(|unit| (fitting(unit).count(), unit))
        .max()?;
    if count * 100 < periods.len() * MIN_FITTING_PERCENT {
        return None;
    }
    let (mut total, mut units) = (Time::ZERO, 0);
    for &period in fitting(rough) {
        total += period;
        units += units_in(period, rough);
    }
    Some(total / units)
}

fn percent_of(time: Time, whole: Time) -> i64 {
    time.as_ns() * 100 / whole.as_ns()
}

/// Reads the cells with the accepted windows scaled to `unit`. The error is a cell outside them.
fn word_with_unit(periods: &[Time], mode: Mode, unit: Time) -> Result<u64, Time> {
    let timing = mode.timing();
    periods.iter().try_fold(0, |word, &period| {
        let scaled = period * timing.cells[0].nominal.as_ns() / unit.as_ns();
        let bit = timing.bit_of_cell(scaled).ok_or(period)?;
        Ok(word << 1 | bit as u64)
    })
}

/// A cell that shows that noise has moved a mark: it is too short, and its neighbour is off too.
/// An interrupt in the sender can only make cells longer.
fn cell_beside_moved_mark(periods: &[Time], unit: Time) -> Option<Time> {
    periods
        .windows(2)
        .filter(|pair| pair.iter().all(|&period| !fits(period, unit)))
        .flatten()
        .copied()
        .find(|&period| excess(period, unit) < Time::ZERO)
}

/// Reads cells that have no unit of their own, with the accepted windows as they are.
fn read_uneven(periods: &[Time], mode: Mode) -> Result<Bits, Time> {
    let nominal = mode.timing().cells[0].nominal;
    let word = word_with_unit(periods, mode, nominal)?;
    // Without one clear 1, the long cells may be the ones of a sender that is too fast.
    if let Some(&longest) = periods.iter().max()
        && percent_of(longest, nominal) <= *AMBIGUOUS_PERCENT.end()
        && periods
            .iter()
            .any(|&period| units_in(longest, period) == 2 && period < nominal)
    {
        return Err(longest);
    }
    Ok(Bits {
        word,
        has_steady_unit: false,
        is_regular: false,
    })
}

/// The error is the length of a cell that cannot be read with confidence.
pub(super) fn read(periods: &[Time], mode: Mode) -> Result<Bits, Time> {
    let nominal = mode.timing().cells[0].nominal;
    let Some(unit) = own_unit(periods, nominal) else {
        return read_uneven(periods, mode);
    };
    let word = match word_with_unit(periods, mode, unit) {
        Ok(word) => word,
        // The other cells may fit the unit only by chance. But the nominal windows would turn a
        // fast sender's ones into zeros, so for a short unit it takes a cell that is far too long.
        Err(period) if unit > nominal || period > unit * 3 => return read_uneven(periods, mode),
        Err(period) => return Err(period),
    };
    let misfit = periods.iter().copied().find(|&period| !fits(period, unit));
    if let Some(period) = misfit
        && word_with_unit(periods, mode, nominal).is_ok_and(|other| other != word)
    {
        return Err(period);
    }
    if let Some(period) = cell_beside_moved_mark(periods, unit) {
        return Err(period);
    }
    let are_all_alike = word == 0 || word.count_ones() as usize == periods.len();
    if are_all_alike && let Some(&first) = periods.first() {
        let length = unit * units_in(first, unit);
        let percent = percent_of(length, nominal);
        if percent < MIN_ALIKE_PERCENT || AMBIGUOUS_PERCENT.contains(&percent) {
            return Err(first);
        }
    }
    Ok(Bits {
        word,
        has_steady_unit: true,
        is_regular: misfit.is_none(),
    })
}
