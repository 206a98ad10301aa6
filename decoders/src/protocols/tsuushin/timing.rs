//! The timing of the original keyboard is unknown, so the bounds follow from what hosts need.

use crate::model::{Limit, Time};

/// How long after an edge of SEL a typical host reads the data.
const READ_DELAY: Time = Time::ns(1_900);

pub(super) static CLR_HIGH: Limit =
    Limit::new("clr_high", "CLR high", Time::ns(1_300)).at_least(Time::ns(500));
pub(super) static SEL_HIGH: Limit =
    Limit::new("sel_high", "SEL high, for a high nibble", Time::ns(2_800)).at_least(READ_DELAY);
pub(super) static SEL_LOW: Limit =
    Limit::new("sel_low", "SEL low between two slots", Time::ns(6_300)).at_least(READ_DELAY);
pub(super) static DATA_DELAY: Limit =
    Limit::new("data_delay", "SEL edge to settled data", Time::ns(300)).at_most(READ_DELAY);
pub(super) static POLL_PERIOD: Limit =
    Limit::new("poll_period", "one scan to the next", Time::us(33_400));

pub(super) static LIMITS: &[&Limit] = &[&CLR_HIGH, &SEL_HIGH, &SEL_LOW, &DATA_DELAY, &POLL_PERIOD];

/// No edge follows a scan's last nibble, so it is read this long after SEL fell.
pub(super) const SETTLED: Time = Time::us(20);
/// If SEL stops for this long, a scan of fewer than all slots is over. This is less than a video
/// frame, so it comes before the next frame's scan.
pub(super) const STALL: Time = Time::ms(10);
/// If all lines are low for this long, the power is off. A host polls several times as often.
pub(super) const POWER_OFF: Time = Time::ms(100);
