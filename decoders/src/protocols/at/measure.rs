//! Measures the timing parameters of one frame.

use super::frame::{CUT_SHORT_PERCENT, PULSES, Pulse, compare_width};
use super::timing;
use crate::engine::Out;
use crate::model::Time;

/// Idle time is measured only if it is shorter than this. Its limit is a minimum, and the long
/// pauses between keystrokes would swamp the values of interest.
const MAX_MEASURED_IDLE: Time = Time::ms(1);

pub(super) fn measure_frame(pulses: &[Pulse], out: &mut Out) {
    let first = pulses[0];
    if let Some(hold) = first.request_hold {
        let release = first.previous_rise;
        // A hold of zero came before the capture began.
        if hold > Time::ZERO {
            out.measure(&timing::REQUEST_HOLD, release - hold, release);
        }
        out.measure(&timing::REQUEST_DELAY, release, first.fall);
        let last = pulses[pulses.len() - 1];
        out.measure(&timing::HOST_FRAME, first.fall, last.fall);
    } else if first.high() < MAX_MEASURED_IDLE && !first.is_at_capture_start {
        out.measure(&timing::IDLE_BEFORE, first.previous_rise, first.fall);
    }
    measure_pulses(pulses, out);
}

fn measure_pulses(pulses: &[Pulse], out: &mut Out) {
    let is_from_host = pulses[0].starts_host_frame();
    for (index, pulse) in pulses.iter().enumerate() {
        let is_first = index == 0;
        let is_last = index == PULSES - 1;
        // The host may begin an inhibit during the last pulse, which makes that low longer.
        if let Some(rise) = pulse.rise
            && !is_last
            && !pulse.is_at_capture_start
        {
            out.measure(&timing::CLOCK_LOW, pulse.fall, rise);
        }
        // If the last fall comes early, the host made it, so it says nothing about the device.
        let is_hosts_fall = is_last
            && compare_width(pulse.high(), CUT_SHORT_PERCENT, pulses[index - 1].high()).is_lt();
        if is_hosts_fall {
            continue;
        }
        // The device checks a host's byte before it acknowledges it, so that high may be longer.
        let is_acknowledgement = is_last && is_from_host;
        if !is_first && !is_acknowledgement {
            out.measure(&timing::CLOCK_HIGH, pulse.previous_rise, pulse.fall);
        }
        if !is_from_host && let Some(change) = pulse.data_change {
            out.measure(&timing::DATA_SETUP, change, pulse.fall);
            if !is_first {
                out.measure(&timing::DATA_HOLD, pulse.previous_rise, change);
            }
        }
    }
}
