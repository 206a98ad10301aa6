//! Decides which of a run of clock pulses make up a frame.
//!
//! Counting to eleven is not enough. A host's inhibit adds a fall, an aborted frame has too few
//! pulses, and keyboard emulators stretch single pulses. A regular frame is accepted at once.
//! Anything else waits until the pulses after it show where the next frame begins.
//!
//! Clock speeds differ between devices, so each phase (a low or a high period of the clock) is
//! compared with the usual width of such phases in the same run. The `_PERCENT` constants are
//! percentages of that width. They are heuristics, and come from no specification.

use std::cmp::Ordering;
use std::ops::Range;

use super::timing::{CLOCK_LOW, SHORTEST_HOLD};
use crate::model::Time;
use crate::wire::BitCell;
use crate::wire::clocked::word_from_lsb_first;

/// The clock pulses of one frame. A device sends a start bit, eight data bits, parity and a stop
/// bit. A host's start bit has no pulse, and the last pulse is for the device's acknowledgement.
pub(super) const PULSES: usize = 11;
/// How many pulses it takes to classify an irregular frame: enough to hold a whole second frame,
/// wherever in the first one it begins.
pub(super) const LOOKAHEAD_PULSES: usize = 2 * PULSES;
/// The bits after the start bit: eight data bits, parity and the stop bit.
const BITS_AFTER_START: usize = 10;
const STOP_BIT: u16 = 1 << 9;

/// A median of fewer widths than this says little, so the nominal width is used instead.
const MIN_WIDTHS_FOR_MEDIAN: usize = 3;

/// A phase shorter than this is a runt: it is noise, and too short to belong to a bit.
const RUNT_PERCENT: i64 = 25;
/// A high shorter than this, at the end of a frame, was cut short by the host pulling the clock
/// low as soon as the device released it.
pub(super) const CUT_SHORT_PERCENT: i64 = 50;
/// A low of at least this may be the host holding the clock. [`SHORTEST_HOLD`] alone would take
/// every low of a slow device for a hold.
const HOLD_PERCENT: i64 = 140;
/// A phase of at least this may be the pause between two frames.
const BOUNDARY_PERCENT: i64 = 150;
/// A phase of at least this is a gap in the frame. An emulator that serves an interrupt while it
/// sends stretches a phase too, but by less: about twice the usual width has been recorded.
const GAP_PERCENT: i64 = 250;
/// A missing pulse merges three phases into one, of about 300 %. So a gap that is shorter than
/// this looks like one missing pulse.
const MISSING_PULSE_MAX_PERCENT: i64 = 360;
/// A low longer than this is too long even for a missing pulse, so the frame ends there.
const ABORT_PERCENT: i64 = 350;
/// A fall that is further than this from where the device's next fall was due is off the beat.
const OFF_BEAT_PERCENT: i64 = 25;
/// A device pulls data low less than one high phase before its first fall. If data has been low
/// for longer than this, a whole clock period, the start bit's own pulse may be missing.
const MAX_START_SETUP_PERCENT: i64 = 200;

/// A phase between these two percentages is as long as the others, give or take a slow analyzer's
/// sample.
const EVEN_PERCENTS: [i64; 2] = [55, 170];
/// A frame with more uneven phases than this may be noise that happens to have valid bits.
const MAX_UNEVEN_PHASES: usize = 3;
/// So many pulses right after an untidy frame, which begin no other frame, show that it was noise.
/// Fewer can be a host's inhibit or its request to send.
const MIN_NOISE_PULSES: usize = 4;
/// A host makes up to so many pulses of its own between the device's frame and its next.
const MAX_HOST_PULSES: usize = 4;

/// Which parity a frame must have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Parity {
    Odd,
    /// No real device uses it, but some emulators do by mistake.
    Even,
}

impl Parity {
    pub fn of(bits: u16) -> Parity {
        if bits.count_ones().is_multiple_of(2) {
            Parity::Even
        } else {
            Parity::Odd
        }
    }

    pub fn name(self) -> &'static str {
        if self == Parity::Odd { "odd" } else { "even" }
    }
}

/// Compares `width` with `percent` % of `usual`, without rounding or overflow.
pub(super) fn compare_width(width: Time, percent: i64, usual: Time) -> Ordering {
    let scaled = |time: Time, factor: i64| i128::from(time.as_ns()) * i128::from(factor);
    scaled(width, 100).cmp(&scaled(usual, percent))
}

/// One low phase of the clock, with the high phase before it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pulse {
    pub previous_rise: Time,
    pub fall: Time,
    /// `None` while the clock is still low.
    pub rise: Option<Time>,
    /// When data last changed, if it did since the previous fall.
    pub data_change: Option<Time>,
    pub cell: BitCell,
    pub data_at_fall: bool,
    pub data_at_rise: bool,
    /// Data was low just before or just after the fall. On the last pulse of a host's frame, that
    /// is the device's acknowledgement.
    pub acknowledges: bool,
    /// If this pulse answers a host's request to send, how long the host held the clock low for
    /// that request. It is zero if the hold came before the capture began.
    pub request_hold: Option<Time>,
    /// The pulse comes so soon after the start of the capture that a frame may have been under way.
    pub is_at_capture_start: bool,
}

impl Pulse {
    /// The width of the high phase before the fall.
    pub fn high(&self) -> Time {
        self.fall - self.previous_rise
    }

    /// The width of the low phase, once it is over.
    fn finished_low(&self) -> Option<Time> {
        Some(self.rise? - self.fall)
    }

    pub fn starts_host_frame(&self) -> bool {
        self.request_hold.is_some()
    }
}

/// What the first pulses of a [`Run`] turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum FrameStatus {
    /// Eleven pulses that belong together. Their parity may still be wrong.
    Whole,
    /// The start of a frame that the host aborted by holding the clock low.
    Aborted { pulses: usize },
    /// Pulses that make no valid frame, for any other reason.
    Damaged { pulses: usize },
}

impl FrameStatus {
    /// How many pulses of the run this accounts for.
    pub fn pulse_count(self) -> usize {
        match self {
            FrameStatus::Whole => PULSES,
            FrameStatus::Aborted { pulses } | FrameStatus::Damaged { pulses } => pulses,
        }
    }
}

/// The bits of a frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bits {
    pub byte: u8,
    pub parity: Parity,
    pub stop: bool,
}

impl Bits {
    /// Returns `None` with fewer than eleven pulses of a device's frame, or ten of a host's.
    pub fn read(pulses: &[Pulse]) -> Option<Bits> {
        let word = if pulses.first()?.starts_host_frame() {
            // The host may change data in the same sample as a fall, so read its bits at the rises.
            let pulses = pulses.get(..BITS_AFTER_START)?;
            word_from_lsb_first(pulses.iter().map(|pulse| pulse.data_at_rise))
        } else {
            let pulses = pulses.get(1..=BITS_AFTER_START)?;
            word_from_lsb_first(pulses.iter().map(|pulse| pulse.data_at_fall))
        };
        let data_and_parity = word & !STOP_BIT;
        Some(Bits {
            byte: word as u8,
            parity: Parity::of(data_and_parity),
            stop: word & STOP_BIT != 0,
        })
    }

    pub fn are_valid(self, expected: Parity) -> bool {
        self.parity == expected && self.stop
    }
}

/// The median of the first eleven `widths`.
fn usual_width(widths: impl Iterator<Item = Time>) -> Time {
    let mut sorted = [Time::ZERO; PULSES];
    let mut count = 0;
    for width in widths.take(PULSES) {
        sorted[count] = width;
        count += 1;
    }
    if count < MIN_WIDTHS_FOR_MEDIAN {
        // The nominal high is as long as the nominal low.
        return CLOCK_LOW.nominal;
    }
    sorted[..count].sort_unstable();
    sorted[(count - 1) / 2]
}

/// Pulses that begin with a start bit, and the usual widths of their phases. The first pulses are
/// the frame to classify, and any others are what came after it.
pub(super) struct Run<'a> {
    pulses: &'a [Pulse],
    now: Time,
    parity: Parity,
    usual_low: Time,
    usual_high: Time,
    /// In how many of a device's bits the data line changed more than once.
    pub data_spikes: usize,
}

impl<'a> Run<'a> {
    pub fn new(pulses: &'a [Pulse], now: Time, parity: Parity) -> Run<'a> {
        let mut run = Run {
            pulses,
            now,
            parity,
            usual_low: usual_width(pulses.iter().filter_map(Pulse::finished_low)),
            // The high before the first pulse is idle time.
            usual_high: usual_width(pulses.iter().skip(1).map(Pulse::high)),
            data_spikes: 0,
        };
        run.data_spikes = run.count_data_spikes();
        run
    }

    /// Whether the first eleven pulses are a frame, whatever comes after them.
    pub fn is_certainly_whole(&self) -> bool {
        if !self.is_regular() || !self.is_tidy() || self.may_lack_first_pulse() {
            return false;
        }
        if self.has_valid_bits() {
            return true;
        }
        // The bits are wrong, so make sure that the pulses cannot be grouped in another way.
        let may_be_two_frames = self.inner_indices().any(|index| self.is_boundary(index));
        !may_be_two_frames && !self.may_have_extra_pulses()
    }

    /// Classifies a frame that is not [certainly whole](Run::is_certainly_whole). The run must
    /// have [`LOOKAHEAD_PULSES`] pulses, or all that will come before a pause. Noise has valid bits
    /// now and then, so a frame is not believed between two stretches of damage, or if it is untidy
    /// and beside one.
    pub fn classify(&self, follows_damage: bool) -> FrameStatus {
        let status = self.group();
        // It takes two of these three signs to give up a frame.
        let signs = || [!self.is_tidy(), follows_damage, self.is_followed_by_noise()];
        if status == FrameStatus::Whole && signs().into_iter().filter(|&sign| sign).count() >= 2 {
            return FrameStatus::Damaged { pulses: PULSES };
        }
        status
    }

    /// Whether nearly all phases of the frame are even, and its data has no more than one spike.
    pub fn is_tidy(&self) -> bool {
        let is_uneven = |width: Time, usual: Time| {
            let [least, most] = EVEN_PERCENTS.map(|percent| compare_width(width, percent, usual));
            least.is_lt() || most.is_gt()
        };
        let uneven_before = |index: usize| {
            usize::from(is_uneven(self.low(index - 1), self.usual_low))
                + usize::from(is_uneven(self.pulses[index].high(), self.usual_high))
        };
        self.inner_indices().map(uneven_before).sum::<usize>() <= MAX_UNEVEN_PHASES
            && self.data_spikes <= 1
    }

    fn is_followed_by_noise(&self) -> bool {
        let is_frame_at = |index: usize| {
            let rest = self.from(index);
            !self.pulses[index].data_at_fall
                && rest.is_tidy()
                && (rest.pulses.len() < PULSES || rest.has_valid_bits())
        };
        // The lookahead may end inside the next frame, which then gets the benefit of the doubt.
        let starts_next = |index: usize| {
            // A host may pull the clock low several times before its request to send.
            let may_start = if index < PULSES + 2 {
                self.is_boundary(index)
            } else {
                let are_hosts = self.pulses[PULSES..index]
                    .iter()
                    .all(|pulse| pulse.data_at_fall);
                are_hosts && self.pulses[index].starts_host_frame()
            };
            may_start && is_frame_at(index)
        };
        let has_next_frame =
            || (PULSES..self.pulses.len().min(PULSES + MAX_HOST_PULSES + 1)).any(starts_next);
        self.pulses.len() >= PULSES + MIN_NOISE_PULSES && !has_next_frame()
    }

    /// The run from pulse `index` on.
    fn from(&self, index: usize) -> Run<'a> {
        Run::new(&self.pulses[index..], self.now, self.parity)
    }

    fn count_data_spikes(&self) -> usize {
        if self.pulses.first().is_none_or(Pulse::starts_host_frame) {
            return 0;
        }
        self.inner_indices()
            .filter(|&index| {
                self.pulses[index]
                    .cell
                    .has_spike(self.usual_low, self.usual_low + self.usual_high)
            })
            .count()
    }

    /// Whether noise on the data line may have flipped two bits, which parity cannot show. A device
    /// keeps each bit steady for a whole period, and all through the low.
    pub fn has_unreliable_bits(&self) -> bool {
        let is_unsteady = |pulse: &Pulse| {
            pulse
                .cell
                .was_sampled_in_spike(self.usual_low, self.usual_low + self.usual_high)
                || pulse.data_at_fall != pulse.data_at_rise
        };
        self.data_spikes > 1
            && self.pulses[1..]
                .iter()
                .take(BITS_AFTER_START - 1)
                .any(is_unsteady)
    }

    pub fn has_valid_parity(&self, bits: Bits) -> bool {
        bits.parity == self.parity
    }

    /// Finds where the first frame ends, by the timing and the bits of the pulses.
    fn group(&self) -> FrameStatus {
        let restart = self
            .inner_indices()
            .find(|&index| self.new_frame_starts_at(index));
        // A hold with a valid frame after it is an abort and the second attempt, even if the first
        // eleven pulses happen to have valid bits too.
        let restarts_after_hold = restart.is_some_and(|index| self.is_hold(index - 1));
        if !restarts_after_hold && self.is_plausible_frame() {
            return FrameStatus::Whole;
        }

        let after_abort = self
            .inner_indices()
            .find(|&index| self.is_too_long_for_a_frame(index - 1));
        if let Some(length) = [after_abort, restart].into_iter().flatten().min() {
            return self.status_of_bad_frame(length);
        }

        // Nothing splits the pulses, so if their timing is good, only their bits are wrong.
        if self.is_regular() && !self.may_lack_first_pulse() && !self.may_have_extra_pulses() {
            return FrameStatus::Whole;
        }

        // The frame may have lost a pulse or gained some. Get back in step at the first pause
        // after its tenth pulse.
        let count = self.pulses.len();
        let next_frame = (PULSES - 1..count).find(|&index| self.is_boundary(index));
        self.status_of_bad_frame(next_frame.unwrap_or(count))
    }

    /// The first `length` pulses are an aborted frame if they are good up to a hold that ends them.
    fn status_of_bad_frame(&self, length: usize) -> FrameStatus {
        let is_aborted = length < PULSES
            && self.is_hold(length - 1)
            && self.first_gap(length).is_none()
            && self.first_runt(length - 1).is_none();
        if is_aborted {
            FrameStatus::Aborted { pulses: length }
        } else {
            FrameStatus::Damaged { pulses: length }
        }
    }

    /// Whether the first eleven pulses can be trusted as a frame, even if their timing is uneven.
    fn is_plausible_frame(&self) -> bool {
        self.pulses.len() >= PULSES
            && self.first_runt(PULSES).is_none()
            && self.has_valid_bits()
            && self.ends_after_eleven_pulses()
            && !self.last_pulse_may_be_inhibit()
    }

    /// Whether the eleventh pulse is followed by nothing, by a pause, by the host's inhibit or by
    /// another frame.
    fn ends_after_eleven_pulses(&self) -> bool {
        let Some(twelfth) = self.pulses.get(PULSES) else {
            return true;
        };
        self.is_boundary(PULSES)
            || self.is_hold(PULSES)
            || compare_width(twelfth.high(), CUT_SHORT_PERCENT, self.usual_high).is_lt()
            || self.is_valid_frame_at(PULSES)
    }

    /// Whether the frame may have lost a pulse, so that the host's inhibit counts as the eleventh.
    ///
    /// A long eleventh pulse does not show that by itself, because some hosts begin their inhibit
    /// during that pulse. It must also be off the beat, or the frame must have a gap that fits.
    fn last_pulse_may_be_inhibit(&self) -> bool {
        let last = PULSES - 1;
        let deviation = (self.pulses[last].high() - self.usual_high).abs();
        let is_off_beat = compare_width(deviation, OFF_BEAT_PERCENT, self.usual_high).is_gt();
        let lacks_a_pulse = (1..PULSES).any(|index| {
            self.is_stretched(index, GAP_PERCENT)
                && !self.is_stretched(index, MISSING_PULSE_MAX_PERCENT)
        });
        self.is_hold(last) && (is_off_beat || lacks_a_pulse)
    }

    /// Whether pulse `index` comes after a pause, and is the start bit of a regular, valid frame.
    fn new_frame_starts_at(&self, index: usize) -> bool {
        self.is_boundary(index) && self.is_valid_frame_at(index)
    }

    fn is_valid_frame_at(&self, index: usize) -> bool {
        let rest = self.from(index);
        !self.pulses[index].data_at_fall && rest.is_regular() && rest.has_valid_bits()
    }

    /// Whether the start bit's own pulse may have been lost, or have come before the capture.
    fn may_lack_first_pulse(&self) -> bool {
        let first = &self.pulses[0];
        let setup = first
            .data_change
            .map_or(Time::ZERO, |change| first.fall - change);
        let is_early = compare_width(setup, MAX_START_SETUP_PERCENT, self.usual_high).is_gt();
        // A host's start bit is always early, because it waits for the device to begin clocking.
        first.is_at_capture_start || (is_early && !first.starts_host_frame())
    }

    /// If a host's stop bit is low, the device keeps clocking until data goes high.
    fn may_have_extra_pulses(&self) -> bool {
        self.pulses[0].starts_host_frame() && Bits::read(self.pulses).is_some_and(|bits| !bits.stop)
    }

    /// Whether there are eleven pulses, with no gap and no runt among them.
    fn is_regular(&self) -> bool {
        self.pulses.len() >= PULSES
            && self.first_gap(PULSES).is_none()
            && self.first_runt(PULSES).is_none()
    }

    fn has_valid_bits(&self) -> bool {
        Bits::read(self.pulses).is_some_and(|bits| bits.are_valid(self.parity))
    }

    /// The index of the first pulse that comes after a gap, among the first `length` pulses.
    pub fn first_gap(&self, length: usize) -> Option<usize> {
        (1..length.min(self.pulses.len())).find(|&index| self.is_stretched(index, GAP_PERCENT))
    }

    /// The width of the first runt low among the first `length` pulses, or else of the first runt
    /// high.
    pub fn first_runt(&self, length: usize) -> Option<Time> {
        // The host may cut into the eleventh pulse, so that one is not checked.
        let pulses = &self.pulses[..length.min(self.pulses.len()).min(PULSES - 1)];
        let is_runt = |width, usual| compare_width(width, RUNT_PERCENT, usual).is_lt();
        // The capture may have missed the beginning of its first low.
        let mut lows = pulses
            .iter()
            .filter(|pulse| !pulse.is_at_capture_start)
            .filter_map(Pulse::finished_low);
        let mut highs = pulses.iter().skip(1).map(Pulse::high);
        lows.find(|&low| is_runt(low, self.usual_low))
            .or_else(|| highs.find(|&high| is_runt(high, self.usual_high)))
    }

    /// The width of the low phase of pulse `index`, so far.
    pub fn low(&self, index: usize) -> Time {
        let pulse = &self.pulses[index];
        pulse.rise.unwrap_or(self.now) - pulse.fall
    }

    /// Whether the low of pulse `index` may be the host holding the clock.
    fn is_hold(&self, index: usize) -> bool {
        let low = self.low(index);
        low >= SHORTEST_HOLD && compare_width(low, HOLD_PERCENT, self.usual_low).is_ge()
    }

    /// Whether the low of pulse `index` is so long that the frame cannot go on after it.
    fn is_too_long_for_a_frame(&self, index: usize) -> bool {
        compare_width(self.low(index), ABORT_PERCENT, self.usual_low).is_gt()
    }

    /// Whether pulse `index` comes late enough to be the first of a new frame.
    fn is_boundary(&self, index: usize) -> bool {
        self.is_stretched(index, BOUNDARY_PERCENT)
    }

    /// Whether the low or the high just before the fall of pulse `index` lasts at least `percent` %
    /// of its usual width.
    fn is_stretched(&self, index: usize, percent: i64) -> bool {
        compare_width(self.low(index - 1), percent, self.usual_low).is_ge()
            || compare_width(self.pulses[index].high(), percent, self.usual_high).is_ge()
    }

    /// The indices of the second to the eleventh pulse, as far as there are any.
    fn inner_indices(&self) -> Range<usize> {
        1..self.pulses.len().min(PULSES)
    }
}
