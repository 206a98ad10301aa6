//! Faults of timing that keep a bus from being read: a wrong clock, and slow edges.

use keywire_decoders::detect::Track;
use keywire_decoders::internal::{Polling, Signalling};
use keywire_decoders::{PROTOCOLS, Protocol, Time};

/// The lengths to try, as percentages of the proper ones. A decoder that has no fixed bit rate accepts
/// a range that is wider than one step.
const LENGTHS_PERCENT: [i64; 10] = [160, 63, 250, 40, 400, 25, 630, 16, 1_000, 10];
/// A bit rate is measured on this many pulses, of which none is longer than a byte.
const MEASURED_PULSES: usize = 48;
const LONGEST_PULSE_BITS: i64 = 11;
/// After the right correction, a typical pulse is within this part of a bit of a whole number of them.
const MAX_MISFIT: f64 = 0.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Retiming {
    /// Every time is this percentage of the proper one.
    Stretch(i64),
    /// Every rise is this late. If it is negative, the falls are late.
    LateRises(Time),
}

impl Retiming {
    pub const NONE: Retiming = Retiming::Stretch(100);

    /// The faults that these tracks may have, each with the protocols that it may hide.
    pub fn worth_trying(tracks: &[&Track]) -> Vec<(Retiming, Vec<&'static Protocol>)> {
        let (mut faults, mut others) = (Vec::new(), Vec::new());
        for &protocol in PROTOCOLS {
            if let Signalling::FixedRate(bit) = protocol.signalling {
                let measured = tracks.iter().flat_map(|track| measured(track, bit));
                faults.extend(measured.map(|fault| (fault, vec![protocol])));
            } else if protocol.polling != Polling::SharedWithPads {
                // On a pad's port the console sets the pace, so a keyboard has no speed of its own.
                others.push(protocol);
            }
        }
        faults.dedup();
        faults.extend(LENGTHS_PERCENT.map(|percent| (Retiming::Stretch(percent), others.clone())));
        faults
    }

    /// When an edge would have come without this fault.
    pub fn proper_time(self, time: Time, is_rise: bool) -> Time {
        match self {
            Retiming::NONE => time,
            Retiming::Stretch(percent) => time * 100 / percent,
            Retiming::LateRises(delay) if is_rise == (delay > Time::ZERO) => time - delay.abs(),
            Retiming::LateRises(_) => time,
        }
    }

    pub fn proper_length(self, length: Time) -> Time {
        self.proper_time(length, true) - self.proper_time(Time::ZERO, true)
    }

    pub fn undo(self, starts_high: bool, edges: &[Time]) -> Track {
        let (mut is_rise, mut previous) = (starts_high, Time::MIN);
        let correct = |&edge: &Time| {
            is_rise = !is_rise;
            previous = self.proper_time(edge, is_rise).max(previous + Time::ns(1));
            previous
        };
        Track::new(starts_high, edges.iter().map(correct).collect())
    }
}

/// The wrong clock and the delay that would make the pulses of `track` whole bits, if they are not.
/// Each can be partly undone by the other, so a trial alone cannot tell them apart.
fn measured(track: &Track, bit: Time) -> Vec<Retiming> {
    // A lone pulse may be a poll, which has a width of its own.
    let is_in_byte = |three: &[Time]| three[2] - three[0] < bit * LONGEST_PULSE_BITS;
    let levels = [track.starts_high, !track.starts_high].into_iter().cycle();
    let in_bytes = track
        .edges
        .windows(3)
        .zip(levels)
        .filter(|it| is_in_byte(it.0));
    let pulses = in_bytes.map(|(three, is_high)| (three[2] - three[1], is_high));
    let pulses: Vec<(Time, bool)> = pulses.take(MEASURED_PULSES).collect();
    let misfit = |fault: Retiming| {
        let off = |&(width, is_high): &(Time, bool)| {
            let width = fault.proper_time(width, !is_high) - fault.proper_time(Time::ZERO, is_high);
            let bits = width.as_ns() as f64 / bit.as_ns() as f64;
            (bits - bits.round().max(1.0)).abs().min(0.5)
        };
        // Some pulses have a width of their own, as a pause between bytes or after a poll has.
        let mut offs: Vec<f64> = pulses.iter().map(off).collect();
        offs.sort_by(f64::total_cmp);
        offs.truncate(offs.len() - offs.len() / 4);
        offs.iter().sum::<f64>() / offs.len() as f64
    };
    let best = |faults: Vec<Retiming>| {
        let fits = faults.into_iter().map(|fault| (misfit(fault), fault));
        fits.min_by(|one, other| one.0.total_cmp(&other.0))
    };
    let delays = (-9..=9).map(|twentieths| Retiming::LateRises(bit * twentieths / 20));
    let kinds = [
        (84..=118).map(Retiming::Stretch).collect(),
        delays.collect(),
    ];
    let limit = MAX_MISFIT.min(misfit(Retiming::NONE) * 0.8);
    let fitting = kinds.into_iter().filter_map(best).filter(|it| it.0 < limit);
    fitting.map(|(_, fault)| fault).collect()
}
