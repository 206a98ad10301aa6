//! Recognises a busy serial line, which need not be tried as anything's clock.
//!
//! On such a line, the pulses away from the idle level are whole numbers of bits, in no order. That
//! has to be proven of all its edges. A signal that leaves any doubt is searched in full.

use super::sample;
use crate::model::Time;

/// A signal with fewer edges is quick to search, and shows too little.
const MIN_EDGES: usize = 256;
/// A start bit, eight zeros and a parity bit.
const MAX_BITS: u32 = 10;
/// So many pulses in a row that are no whole number of bits could be a frame of something else.
const MAX_MISFITS_IN_A_ROW: usize = 3;
const MAX_MISFIT_PERCENT: usize = 2;
/// So many equal pulses in a row could be a clock's.
const CLOCK_PULSES: usize = 8;
/// Random bytes have about 4 % of their pulses in such runs.
const MAX_CLOCK_PERCENT: usize = 10;
/// This share must have three bits or more. A clock that is sampled too slowly has only one or two.
const MIN_LONG_PERCENT: usize = 12;

/// The length of its bits, if these are the edges of a busy serial line.
pub(super) fn serial_bit(edges: &[Time]) -> Option<Time> {
    let later = edges.get(1..).filter(|_| edges.len() >= MIN_EDGES)?;
    let polarities = [(edges, later), (later, edges)].into_iter();
    let mut varying = polarities.filter(|(active, idle)| vary(idle) && vary(active));
    varying.find_map(|(active, _)| {
        let bit_time = bit_time(active).filter(|&bit_time| are_bits(active, bit_time))?;
        Some(Time::ns(bit_time as i64))
    })
}

/// The widths of the pulses that begin at the first of `edges`, the third, and so on.
fn widths(edges: &[Time]) -> impl ExactSizeIterator<Item = i64> {
    let (pairs, _) = edges.as_chunks();
    pairs.iter().map(|&[start, end]| (end - start).as_ns())
}

/// Whether a good part of those pulses differ from the next. A clock's do not, at one level at least.
fn vary(edges: &[Time]) -> bool {
    let pairs = || sample(edges.as_chunks::<4>().0.iter());
    let differ = |four: &&[Time; 4]| {
        let (one, next) = (four[1] - four[0], four[3] - four[2]);
        (one - next).abs() * 4 > one.min(next)
    };
    pairs().filter(differ).count() * 3 > pairs().count()
}

/// The length of a bit in nanoseconds, going by the shorter pulses.
fn bit_time(edges: &[Time]) -> Option<f64> {
    let mut widths: Vec<f64> = sample(widths(edges)).map(|ns| ns as f64).collect();
    widths.sort_by(f64::total_cmp);
    // The very shortest may be a spike.
    let rough = *widths.get(2).filter(|&&width| width > 0.0)?;
    widths.retain(|&width| width < 4.5 * rough);
    let bits: f64 = widths.iter().map(|width| (width / rough).round()).sum();
    Some(widths.iter().sum::<f64>() / bits)
}

fn are_bits(edges: &[Time], bit_time: f64) -> bool {
    let quarters_per_ns = (4.0 / bit_time) as f32;
    let (mut misfits, mut misfits_in_a_row, mut long) = (0, 0, 0);
    let (mut previous, mut equal_in_a_row, mut in_equal_runs) = (0, 0, 0);
    for width in widths(edges) {
        // A pulse fits if it is within a quarter of a bit of a whole number of them.
        let quarters = (width as f32 * quarters_per_ns + 1.0) as u32;
        let bits = quarters / 4;
        if quarters % 4 < 2 && (1..=MAX_BITS).contains(&bits) {
            misfits_in_a_row = 0;
        } else if misfits_in_a_row == MAX_MISFITS_IN_A_ROW {
            return false;
        } else {
            (misfits, misfits_in_a_row) = (misfits + 1, misfits_in_a_row + 1);
        }
        // Whether two pulses are equal is a toss-up, so a branch on it would be slow.
        equal_in_a_row = std::hint::select_unpredictable(bits == previous, equal_in_a_row + 1, 1);
        match equal_in_a_row {
            ..CLOCK_PULSES => {}
            CLOCK_PULSES => in_equal_runs += CLOCK_PULSES,
            _ => in_equal_runs += 1,
        }
        long += usize::from(bits >= 3);
        previous = bits;
    }
    let count = widths(edges).len();
    misfits * 100 <= count * MAX_MISFIT_PERCENT
        && in_equal_runs * 100 <= count * MAX_CLOCK_PERCENT
        && long * 100 >= count * MIN_LONG_PERCENT
}

#[cfg(test)]
mod tests {
    use super::*;

    fn is_serial(edges: &[Time]) -> bool {
        serial_bit(edges).is_some()
    }

    /// The edges of these pulses and the gaps after them, in nanoseconds, as sampled at `period`.
    fn edges(pulses: impl Iterator<Item = i64>, period: i64) -> Vec<Time> {
        let advance = |now: &mut i64, width: i64| {
            *now += width;
            Some(Time::ns(*now / period * period))
        };
        [0].into_iter().chain(pulses).scan(0, advance).collect()
    }

    /// 8N1, with a pause of no whole number of bits after some bytes.
    fn uart(bytes: &[u8], baud: i64) -> Vec<i64> {
        let (bit, mut widths, mut level) = (1_000_000_000 / baud, Vec::new(), 1);
        for (index, &byte) in (0..).zip(bytes) {
            for next in (0..10).map(|place| (u16::from(byte) << 1 | 0x200) >> place & 1) {
                match widths.last_mut() {
                    Some(width) if next == level => *width += bit,
                    _ => widths.push(bit),
                }
                level = next;
            }
            *widths.last_mut().unwrap() += index % 3 * 777_777;
        }
        widths
    }

    fn log(baud: i64) -> Vec<i64> {
        let line = b"$GPGGA,123519,4807.038,N,01131.000,E,1,08,0.9,545.4,M*47 boot: ok\r\n";
        uart(&line.repeat(20), baud)
    }

    /// AT frames with the host's inhibit after each.
    fn clock(half_period: i64, frames: usize) -> Vec<i64> {
        let frame = [vec![half_period; 22], vec![half_period * 3, 9_000_000]];
        frame.concat().repeat(frames)
    }

    #[test]
    fn text_and_random_bytes_are_serial_either_way_up() {
        let mut random = fastrand::Rng::with_seed(1);
        let bytes: Vec<u8> = (0..2_000).map(|_| random.u8(..)).collect();
        for baud in [1_200, 9_600, 115_200] {
            for widths in [log(baud), uart(&bytes, baud)] {
                let edges = edges(widths.into_iter(), 1_000);
                assert!(is_serial(&edges) && is_serial(&edges[1..]), "{baud}");
            }
        }
    }

    #[test]
    fn a_clock_is_never_serial_however_slowly_it_is_sampled() {
        for period in (1_000..=40_000).step_by(500) {
            let edges = edges(clock(40_000, 100).into_iter(), period);
            assert!(!is_serial(&edges), "sampled every {period} ns");
        }
    }

    #[test]
    fn a_few_frames_after_a_log_leave_a_doubt() {
        // The second clock's pulses are just five bits long.
        for (half_period, frames) in [(40_000, 1), (43_400, 45)] {
            let widths = log(115_200).into_iter().chain(clock(half_period, frames));
            assert!(!is_serial(&edges(widths, 1)), "{half_period}");
        }
    }
}
