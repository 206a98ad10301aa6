//! Commodore gives only rough times for the clock, so its bounds are wide.

use crate::model::{Limit, Time};

pub(super) static CLOCK_LOW: Limit = Limit::micros("clock_low", "clock low", [10, 20, 500]);
pub(super) static BIT_PERIOD: Limit =
    Limit::micros("bit_period", "one clock fall to the next", [30, 60, 1_000]);
pub(super) static DATA_SETUP: Limit =
    Limit::new("data_setup", "data change to clock fall", Time::us(20)).at_least(Time::us(5));
pub(super) static HANDSHAKE_DELAY: Limit = Limit::new(
    "handshake_delay",
    "a byte's last clock rise to its handshake",
    Time::us(50),
)
.at_most(TIMEOUT)
.specified();
pub(super) static HANDSHAKE_LOW: Limit = Limit::new(
    "handshake_low",
    "a handshake that does not merge with the last bit",
    Time::us(100),
)
.at_least(Time::us(85))
.specified();
pub(super) static RESET_HOLD: Limit =
    Limit::new("reset_hold", "clock held low for a reset", Time::ms(600))
        .at_least(Time::ms(500))
        .specified();

pub(super) static LIMITS: &[&Limit] = &[
    &CLOCK_LOW,
    &BIT_PERIOD,
    &DATA_SETUP,
    &HANDSHAKE_DELAY,
    &HANDSHAKE_LOW,
    &RESET_HOLD,
];

/// The keyboard waits this long for a handshake.
pub(super) const TIMEOUT: Time = Time::ms(143);
/// A clock pulse that comes this long after another is a sync bit, and no part of a slow byte.
pub(super) const EARLIEST_SYNC: Time = Time::ms(100);
/// If the clock does not change for this long, no byte is under way, unless all its bits are that slow.
pub(super) const PAUSE: Time = Time::ms(1);
/// A longer low of the clock is a reset.
pub(super) const SHORTEST_RESET: Time = Time::ms(100);
