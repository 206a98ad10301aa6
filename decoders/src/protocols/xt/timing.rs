//! Timing limits. IBM specifies only the length of a reset. The other limits are wide enough for
//! the keyboards that have been measured.

use crate::model::{Limit, Time};

pub(super) static FIRST_LOW: Limit =
    Limit::new("first_low", "clock low for IBM's leading 0", Time::us(113))
        .within(Time::us(20), Time::us(250));
pub(super) static CLOCK_LOW: Limit = Limit::new(
    "clock_low",
    "clock low, but for the last pulse",
    Time::us(30),
)
.within(Time::us(20), Time::us(60));
pub(super) static CLOCK_HIGH: Limit =
    Limit::new("clock_high", "clock high within a frame", Time::us(65))
        .within(Time::us(30), Time::us(100));
pub(super) static DATA_SETUP: Limit =
    Limit::new("data_setup", "data change to clock fall", Time::us(70)).at_least(Time::us(2));
pub(super) static RESET_HOLD: Limit = Limit::new(
    "reset_hold",
    "clock held low by the host for a reset",
    Time::ms(20),
)
.at_least(Time::us(12_500))
.specified();

pub(super) static LIMITS: &[&Limit] = &[
    &FIRST_LOW,
    &CLOCK_LOW,
    &CLOCK_HIGH,
    &DATA_SETUP,
    &RESET_HOLD,
];

/// If the clock does not change for this long, no frame is under way. It is less than the 770 us
/// that a Model M leaves between bytes.
pub(super) const STALL: Time = Time::us(600);
/// A low of at least this is taken for a reset, even if it is shorter than the specification asks.
pub(super) const SHORTEST_RESET: Time = Time::ms(5);
