//! Nothing here was published or measured. The bounds come from Catapult's firmware and its notes.

use crate::model::{Limit, Time};

pub(super) static FIRST_CLOCK: Limit = Limit::new(
    "first_clock",
    "IOBIT fall to the first clock fall",
    Time::us(13),
);
pub(super) static CLOCK_LOW: Limit =
    Limit::new("clock_low", "clock low in a transaction", Time::ns(400)).at_least(Time::ns(200));
pub(super) static CLOCK_PERIOD: Limit = Limit::new(
    "clock_period",
    "clock fall to fall in a transaction",
    Time::us(19),
)
.at_least(Time::us(13));
pub(super) static DATA_DELAY: Limit = Limit::new(
    "data_delay",
    "clock fall to the keyboard's next two bits",
    Time::us(5),
)
.at_most(Time::us(12));
pub(super) static POLL_PERIOD: Limit =
    Limit::new("poll_period", "one full read to the next", Time::us(16_640));

pub(super) static LIMITS: &[&Limit] = &[
    &FIRST_CLOCK,
    &CLOCK_LOW,
    &CLOCK_PERIOD,
    &DATA_DELAY,
    &POLL_PERIOD,
];

/// If the clock stops for this long, the host has abandoned the transaction.
pub(super) const STALL: Time = Time::ms(1);
/// Longer than any pause that a host makes within one read.
pub(super) const PAUSE: Time = Time::us(200);
