//! The pulses of one frame once they have been classified, and the words for what is wrong with them.

use super::frame::{Bits, FrameStatus, PULSES, Pulse, Run};
use crate::model::{Direction, ErrorCode, Span};

/// How the messages about a wrong number of pulses begin.
pub(super) const EXPECTED_PULSES: &str = "expected 11 clock pulses from the device";

/// The pulses of one frame, good or bad, once they have been classified.
pub(super) struct PulseGroup<'a> {
    pub status: FrameStatus,
    pub pulses: &'a [Pulse],
    /// The run that begins with `pulses`.
    pub run: &'a Run<'a>,
    /// The capture ended too soon after these pulses to rule out that more belong to them.
    pub is_at_capture_end: bool,
}

impl PulseGroup<'_> {
    pub fn direction(&self) -> Direction {
        if self.pulses[0].starts_host_frame() {
            Direction::Host
        } else {
            Direction::Device
        }
    }

    pub fn span(&self) -> Span {
        Span::new(self.pulses[0].fall, self.pulses[self.pulses.len() - 1].fall)
    }

    /// The bits, if the pulses are good enough to take a byte from.
    pub fn usable_bits(&self) -> Option<Bits> {
        let bits = Bits::read(self.pulses)?;
        // Zenith's Z-150 gives no eleventh pulse to a host's frame.
        let lacks_only_ack = self.status == FrameStatus::Damaged { pulses: PULSES - 1 }
            && self.run.has_valid_parity(bits)
            && bits.stop
            && self.run.is_tidy()
            && self.run.first_gap(self.pulses.len()).is_none()
            && !self.is_at_capture_end;
        (self.status == FrameStatus::Whole || lacks_only_ack).then_some(bits)
    }

    /// The error for a damaged frame that came right after `stray_count` stray pulses.
    pub fn describe_damage(&self, stray_count: usize) -> (ErrorCode, String) {
        let seen = stray_count + self.pulses.len();
        let has_low_stop_bit = Bits::read(self.pulses).is_some_and(|bits| !bits.stop);
        if stray_count > 0 && seen >= PULSES {
            let message = "expected a start bit of 0, saw 1";
            (ErrorCode::Framing, message.into())
        } else if let Some(runt) = self.run.first_runt(self.pulses.len()) {
            let message = format!("expected clock phases of 30 to 50 us, saw one of {runt}");
            (ErrorCode::Timing, message)
        } else if self.direction() == Direction::Host && has_low_stop_bit {
            let message = "expected a stop bit of 1 from the host, saw 0";
            (ErrorCode::Framing, message.into())
        } else if seen >= PULSES {
            let message =
                format!("{EXPECTED_PULSES} at an even pace, saw {seen} with a break in them");
            (ErrorCode::Timing, message)
        } else {
            let message = format!("{EXPECTED_PULSES}, saw {seen}");
            (ErrorCode::Truncated, message)
        }
    }

    /// The warnings about flaws that leave a frame's byte usable.
    pub fn flaws(&self, bits: Bits) -> Vec<(ErrorCode, String)> {
        let (mut flaws, byte) = (Vec::new(), bits.byte);
        if !bits.stop {
            let message = format!("expected a stop bit of 1 after {byte:02X}, saw 0");
            flaws.push((ErrorCode::Framing, message));
        }
        if let Some(index) = self.run.first_gap(self.pulses.len()) {
            let longest = self.run.low(index - 1).max(self.pulses[index].high());
            let message =
                format!("expected clock phases of 30 to 50 us in {byte:02X}, saw one of {longest}");
            flaws.push((ErrorCode::Timing, message));
        }
        if self.run.data_spikes > 1 {
            let spikes = self.run.data_spikes;
            let message =
                format!("expected steady data in {byte:02X}, saw spikes in {spikes} bits");
            flaws.push((ErrorCode::Timing, message));
        }
        let eleventh = self.pulses.get(PULSES - 1);
        let is_acknowledged = eleventh.is_some_and(|pulse| pulse.acknowledges);
        if self.direction() == Direction::Host && !is_acknowledged {
            let message = format!(
                "expected the device to pull data low for pulse 11 of {byte:02X}, saw no such pulse"
            );
            flaws.push((ErrorCode::NoAck, message));
        }
        flaws
    }
}
