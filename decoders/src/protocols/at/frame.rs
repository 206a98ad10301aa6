//! Finds frames in a run of clock pulses.
//!
//! Counting to eleven is not enough. A host's inhibit adds a fall, an abort leaves a stub, and
//! emulators stretch single pulses. A regular frame is taken at once; anything else waits until
//! the pulses after it show where the next frame begins.

use super::timing::SHORTEST_HOLD;
use crate::model::Time;

pub(super) const PULSES: usize = 11;

/// One low period of the clock, with the high period before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pulse {
    pub previous_rise: Time,
    pub fall: Time,
    /// `None` while the clock is still low.
    pub rise: Option<Time>,
    /// When data last changed, if it did since the previous fall.
    pub data_change: Option<Time>,
    pub data_at_fall: bool,
    pub data_at_rise: bool,
    /// Data was low just before or just after the fall.
    pub acknowledges: bool,
    /// The length of the host's hold, if that asked to send and this pulse answers it.
    pub request: Option<Time>,
    /// The capture began too shortly before it to rule out that a frame was under way.
    pub opens_capture: bool,
}

impl Pulse {
    pub fn high(&self) -> Time {
        self.fall - self.previous_rise
    }
}

/// What the pulses at the head of the queue are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FrameStatus {
    /// Eleven pulses that belong together, whatever their parity.
    Whole,
    /// So many pulses of a frame that the host broke off.
    Aborted(usize),
    /// So many pulses that are not a frame.
    Damaged(usize),
}

/// The bits of a frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bits {
    pub byte: u8,
    pub parity_is_odd: bool,
    pub stop: bool,
}

impl Bits {
    /// Needs eleven pulses of a device's frame, or ten of a host's.
    pub fn read(pulses: &[Pulse]) -> Option<Bits> {
        let word = if pulses.first()?.request.is_some() {
            // The host may change data in the very sample of a fall, so its bits are read at the rises.
            pulses
                .get(..10)?
                .iter()
                .rev()
                .fold(0, |word, pulse| word << 1 | u16::from(pulse.data_at_rise))
        } else {
            pulses
                .get(1..PULSES)?
                .iter()
                .rev()
                .fold(0, |word, pulse| word << 1 | u16::from(pulse.data_at_fall))
        };
        Some(Bits {
            byte: word as u8,
            parity_is_odd: (word & 0x1FF).count_ones() % 2 == 1,
            stop: word >> 9 == 1,
        })
    }

    pub fn are_sound(self) -> bool {
        self.parity_is_odd && self.stop
    }
}

/// Pulses that begin with a start bit, measured against their own usual widths.
pub(super) struct Run<'a> {
    pulses: &'a [Pulse],
    now: Time,
    usual_low: Time,
    usual_high: Time,
}

fn median(widths: impl Iterator<Item = Time>) -> Time {
    let mut sorted = [Time::ZERO; PULSES];
    let count = sorted
        .iter_mut()
        .zip(widths)
        .map(|(slot, width)| *slot = width)
        .count();
    sorted[..count].sort_unstable();
    if count < 3 {
        super::timing::CLOCK_LOW.nominal
    } else {
        sorted[(count - 1) / 2]
    }
}

impl<'a> Run<'a> {
    pub fn new(pulses: &'a [Pulse], now: Time) -> Run<'a> {
        let usual_low = median(
            pulses
                .iter()
                .filter_map(|pulse| Some(pulse.rise? - pulse.fall)),
        );
        let usual_high = median(pulses.iter().skip(1).map(Pulse::high));
        Run {
            pulses,
            now,
            usual_low,
            usual_high,
        }
    }

    pub fn low(&self, index: usize) -> Time {
        let pulse = &self.pulses[index];
        pulse.rise.unwrap_or(self.now) - pulse.fall
    }

    /// Whether one of the two phases before pulse `index` lasts so many tenths of its usual width.
    fn is_stretched(&self, index: usize, tenths: i64) -> bool {
        let reaches = |width: Time, usual: Time| {
            i128::from(width.as_ns()) * 10 >= i128::from(usual.as_ns()) * i128::from(tenths)
        };
        reaches(self.low(index - 1), self.usual_low)
            || reaches(self.pulses[index].high(), self.usual_high)
    }

    /// Whether a new frame could begin at pulse `index`.
    fn is_seam(&self, index: usize) -> bool {
        self.is_stretched(index, 15)
    }

    /// The first pulse of the frame that is later than an emulator's interrupt explains.
    pub fn first_break(&self, length: usize) -> Option<usize> {
        (1..length.min(self.pulses.len())).find(|&index| self.is_stretched(index, 25))
    }

    /// The first phase of the frame that is too short to be a bit's.
    pub fn first_runt(&self, length: usize) -> Option<Time> {
        let pulses = &self.pulses[..length.min(self.pulses.len()).min(PULSES - 1)];
        let lows = pulses
            .iter()
            .filter(|pulse| !pulse.opens_capture)
            .filter_map(|p| Some(p.rise? - p.fall));
        let highs = pulses.iter().skip(1).map(Pulse::high);
        lows.filter(|&low| low * 4 < self.usual_low)
            .chain(highs.filter(|&high| high * 4 < self.usual_high))
            .next()
    }

    fn is_hold(&self, index: usize) -> bool {
        self.low(index) >= SHORTEST_HOLD && self.low(index) * 5 >= self.usual_low * 7
    }

    /// Whether the start bit's own pulse may be missing.
    fn starts_doubtfully(&self) -> bool {
        let first = &self.pulses[0];
        let set_up = first
            .data_change
            .map_or(Time::ZERO, |change| first.fall - change);
        first.opens_capture || (first.request.is_none() && set_up > self.usual_high * 2)
    }

    fn is_regular(&self) -> bool {
        self.pulses.len() >= PULSES
            && self.first_break(PULSES).is_none()
            && self.first_runt(PULSES).is_none()
    }

    fn is_sound(&self) -> bool {
        Bits::read(self.pulses).is_some_and(Bits::are_sound)
    }

    fn restarts_at(&self, index: usize) -> bool {
        let rest = Run::new(&self.pulses[index..], self.now);
        self.is_seam(index)
            && !self.pulses[index].data_at_fall
            && rest.is_regular()
            && rest.is_sound()
    }

    /// Whether an irregular frame can be believed after all: it checks out, it stops after eleven
    /// pulses, and the eleventh is not a host's inhibit standing in for a lost one.
    fn holds_together(&self) -> bool {
        if self.pulses.len() < PULSES || self.first_runt(PULSES).is_some() || !self.is_sound() {
            return false;
        }
        let last = PULSES - 1;
        let is_off_beat = (self.pulses[last].high() - self.usual_high).abs() * 4 > self.usual_high;
        let lacks_a_pulse =
            (1..PULSES).any(|index| self.is_stretched(index, 25) && !self.is_stretched(index, 36));
        let stops = self.pulses.len() == PULSES
            || self.is_seam(PULSES)
            || self.is_hold(PULSES)
            || self.pulses[PULSES].high() * 2 < self.usual_high;
        stops && !(self.is_hold(last) && (is_off_beat || lacks_a_pulse))
    }

    /// `None` while later pulses could change the answer. With `is_over`, none will come.
    pub fn judge(&self, is_over: bool) -> Option<FrameStatus> {
        let count = self.pulses.len();
        let is_host = self.pulses[0].request.is_some();
        let may_restart = || (1..count.min(PULSES)).any(|index| self.is_seam(index));
        // A device keeps clocking while a host's stop bit is low.
        let may_go_on = is_host && Bits::read(self.pulses).is_some_and(|bits| !bits.stop);
        if self.is_regular()
            && !self.starts_doubtfully()
            && (self.is_sound() || !(may_restart() || may_go_on))
        {
            return Some(FrameStatus::Whole);
        }
        if !is_over && count < 2 * PULSES {
            return None;
        }
        let inside = 1..count.min(PULSES);
        let restart = inside.clone().find(|&index| self.restarts_at(index));
        if restart.is_none_or(|index| !self.is_hold(index - 1)) && self.holds_together() {
            return Some(FrameStatus::Whole);
        }
        let is_clear_abort = |&index: &usize| self.low(index - 1) * 2 > self.usual_low * 7;
        let length = match inside
            .clone()
            .find(is_clear_abort)
            .into_iter()
            .chain(restart)
            .min()
        {
            Some(length) => length,
            None if self.is_regular() && !self.starts_doubtfully() && !may_go_on => {
                return Some(FrameStatus::Whole);
            }
            None => (PULSES - 1..count)
                .find(|&index| self.is_seam(index))
                .unwrap_or(count),
        };
        let is_cut_by_host = length < PULSES
            && self.is_hold(length - 1)
            && self.first_break(length).is_none()
            && self.first_runt(length - 1).is_none();
        Some(if is_cut_by_host {
            FrameStatus::Aborted(length)
        } else {
            FrameStatus::Damaged(length)
        })
    }
}
