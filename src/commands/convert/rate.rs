//! Chooses the sample rate of the file that is written.

use anyhow::bail;
use keywire_decoders::Time;

use super::parts::{Part, Parts};
use crate::capture::Format;
use crate::capture::resolution::Grid;
use crate::support::console::Console;
use crate::support::units::{Rate, common_divisor};

/// A .sr with more samples is slow to write and to read, so a lower rate is chosen if possible.
pub(super) const MAX_SAMPLES: u64 = 2_000_000_000;
/// A .sr that would have more samples than this even at the lowest rate is refused.
const HARD_MAX_SAMPLES: u64 = 100 * MAX_SAMPLES;
/// The rates to try if the exact one would give too many samples.
const ROUND_RATES_MHZ: [u64; 6] = [1_000, 500, 200, 100, 50, 20];
/// The lowest rate that times are rounded to. It is still high enough for every protocol.
const MIN_ROUND_RATE_MHZ: u64 = 10;
const GIGAHERTZ: u64 = 1_000_000_000;

/// `given` is `--rate`. Only a .sr must have a rate.
pub(super) fn choose(
    parts: &mut Parts,
    given: Option<Rate>,
    format: Format,
    console: &Console,
) -> anyhow::Result<Option<Rate>> {
    if let Some(rate) = given.filter(|&rate| is_meant_for_join(rate, parts)) {
        for part in parts.0.iter().filter(|_| format != Format::Csv) {
            if let Some(own) = part.rate().filter(|&own| !rate.holds(own)) {
                console.note(format_args!(
                    "{}: its edges move to the nearest sample at {rate}; a multiple of {own} keeps them",
                    part.capture.name
                ));
            }
        }
        return Ok(Some(rate));
    }
    let common = Rate::from_hz(common_hz(parts))
        .filter(|_| parts.0.iter().all(|part| part.rate().is_some()));
    if common.is_some() && common == highest(parts) {
        Ok(common)
    } else if format == Format::Sr {
        for_samples(parts, console).map(Some)
    } else {
        Ok(common.filter(|&rate| rate <= Rate::GIGAHERTZ))
    }
}

/// `--rate` also gives its rate to a capture that states none, and must not then coarsen the others.
fn is_meant_for_join(given: Rate, parts: &Parts) -> bool {
    let is_needed = |part: &Part| part.capture.header.is_rate_given;
    parts.is_join() && (!parts.0.iter().any(is_needed) || Some(given) >= highest(parts))
}

fn highest(parts: &Parts) -> Option<Rate> {
    parts.0.iter().filter_map(Part::rate).max()
}

/// The lowest rate that holds every sample of the parts that have a rate, after their shift.
fn common_hz(parts: &Parts) -> u64 {
    let rated = || (parts.0.iter()).filter_map(|part| Some((part.rate()?, part.shift.abs())));
    let unshifted = rated().fold(1, |hz, (rate, _)| common_multiple(hz, rate.hz()));
    rated().fold(unshifted, |hz, (_, shift)| {
        let is_in_step = |rate: Rate| rate.time_of(rate.sample_at(shift)) == shift;
        if Rate::from_hz(hz).is_some_and(is_in_step) {
            return hz;
        }
        let step = common_divisor(shift.as_ns().unsigned_abs(), GIGAHERTZ);
        common_multiple(hz, GIGAHERTZ / step)
    })
}

fn common_multiple(one: u64, other: u64) -> u64 {
    (one / common_divisor(one, other)).saturating_mul(other)
}

/// The lowest rate that keeps every time exact, or a lower one if that would give too many samples.
fn for_samples(parts: &mut Parts, console: &Console) -> anyhow::Result<Rate> {
    let (length, step) = measure(parts, console)?;
    let exact_hz = common_multiple(common_hz(parts), GIGAHERTZ / step.as_ns().unsigned_abs());
    let samples = |hz| Rate::from_hz(hz).map_or(0, |rate| rate.sample_at(length));
    let fits = |hz| hz <= GIGAHERTZ && samples(hz) <= MAX_SAMPLES;
    let round_mhz = ROUND_RATES_MHZ
        .into_iter()
        .find(|mhz| fits(mhz * 1_000_000));
    let round_hz = round_mhz.unwrap_or(MIN_ROUND_RATE_MHZ) * 1_000_000;
    let hz = match highest(parts).map(Rate::hz) {
        _ if fits(exact_hz) || exact_hz <= round_hz => exact_hz,
        // The fastest capture has the least to spare, so its samples are kept.
        Some(fastest) => fastest * (round_hz / fastest).max(1),
        None => round_hz,
    };
    refuse_too_long(&parts.name(), length, samples(hz))?;
    let rate = Rate::from_hz(hz).unwrap_or(Rate::GIGAHERTZ);
    if hz != exact_hz {
        let reason = match highest(parts) {
            Some(_) => "no practical sample rate holds all of their edges",
            None => "no sample rate is stated",
        };
        console.note(format_args!(
            "{}: {reason}, so times are rounded to {rate}; --rate chooses another",
            parts.name()
        ));
    }
    Ok(rate)
}

/// Reads the parts, for their length and for the step that the edges of those with no rate lie on.
fn measure(parts: &mut Parts, console: &Console) -> anyhow::Result<(Time, Time)> {
    for part in &mut parts.0 {
        part.capture.make_rereadable()?;
    }
    let without_rate = (parts.channels().enumerate())
        .filter(|(_, (part, _))| part.rate().is_none())
        .fold(0, |bits, (index, _)| bits | 1_u64 << index);
    // These two times make the period divide a millisecond, so that the rate is whole kilohertz.
    let mut grid = Grid::from_iter([Time::ZERO, Time::ms(1)]);
    let (mut start, mut levels) = (None, None);
    let extents = parts.read(console, &mut |change| {
        start.get_or_insert(change.time);
        let before = levels.replace(change.levels).unwrap_or(!change.levels);
        if (before ^ change.levels) & without_rate != 0 {
            grid.add(change.time);
        }
        Ok(())
    })?;
    let end = parts.end(&extents);
    Ok((
        end - start.unwrap_or(end),
        grid.step().unwrap_or(Time::ns(1)),
    ))
}

/// Fails if a .sr of this `length` and so many `samples` would take too long to write.
pub(super) fn refuse_too_long(name: &str, length: Time, samples: u64) -> anyhow::Result<()> {
    if samples > HARD_MAX_SAMPLES {
        bail!(
            "{name}: {length} is too long to write as samples; \
             write a .vcd, or cut it with --from and --to"
        );
    }
    Ok(())
}
