//! Measures the timing parameters of one frame.

use super::frame::{PULSES, Pulse};
use super::timing;
use crate::engine::Out;
use crate::model::Time;

pub(super) fn measure(pulses: &[Pulse], out: &mut Out) {
    let first = pulses[0];
    if let Some(hold) = first.request {
        if hold > Time::ZERO {
            out.measure(
                &timing::REQUEST_HOLD,
                first.previous_rise - hold,
                first.previous_rise,
            );
        }
        out.measure(&timing::REQUEST_DELAY, first.previous_rise, first.fall);
        out.measure(
            &timing::HOST_FRAME,
            first.fall,
            pulses[pulses.len() - 1].fall,
        );
    } else if first.high() < Time::ms(1) && !first.opens_capture {
        out.measure(&timing::IDLE_BEFORE, first.previous_rise, first.fall);
    }
    for (index, pulse) in pulses.iter().enumerate() {
        // The host may take the clock during the last pulse, or make that fall itself.
        let is_last = index == PULSES - 1;
        if let Some(rise) = pulse.rise.filter(|_| !is_last && !pulse.opens_capture) {
            out.measure(&timing::CLOCK_LOW, pulse.fall, rise);
        }
        if is_last && pulse.high() * 2 < pulses[index - 1].high() {
            continue;
        }
        // Before the acknowledgement the device checks the byte, in its own time.
        if index > 0 && !(is_last && first.request.is_some()) {
            out.measure(&timing::CLOCK_HIGH, pulse.previous_rise, pulse.fall);
        }
        if let Some(change) = pulse.data_change.filter(|_| first.request.is_none()) {
            out.measure(&timing::DATA_SETUP, change, pulse.fall);
            if index > 0 {
                out.measure(&timing::DATA_HOLD, pulse.previous_rise, change);
            }
        }
    }
}
