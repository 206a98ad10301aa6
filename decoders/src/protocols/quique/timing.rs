//! The host's figures are from its ROM and from GBDK. The controller's have never been measured.

use crate::model::{Limit, Time};

/// 4,194,304 Hz divided by 512.
pub(super) static HOST_BIT: Limit =
    Limit::new("host_bit", "the host's clock period", Time::ns(122_070))
        .within(Time::us(116), Time::us(128));
pub(super) static CONTROLLER_BIT: Limit = Limit::new(
    "controller_bit",
    "the controller's clock period",
    Time::ns(122_070),
)
.within(Time::us(2), Time::us(250));
pub(super) static REPLY_DELAY: Limit = Limit::new(
    "reply_delay",
    "any byte to the controller's next",
    Time::ms(2),
)
.at_most(Time::ms(100));
/// A real controller can lock up when it is polled faster.
pub(super) static POLL_PERIOD: Limit =
    Limit::new("poll_period", "one key poll to the next", Time::us(33_500)).at_least(Time::ms(20));

pub(super) static LIMITS: &[&Limit] = &[&HOST_BIT, &CONTROLLER_BIT, &REPLY_DELAY, &POLL_PERIOD];

/// A byte after this much silence is likely to be a command.
pub(super) const PAUSE: Time = Time::ms(10);
/// Just under the hosts' shorter time-out: a byte this late may be the host giving up.
pub(super) const SHORT_PATIENCE: Time = Time::ms(95);
/// Just under their longer one.
pub(super) const LONG_PATIENCE: Time = Time::ms(190);
/// With this much silence, no transaction is under way.
pub(super) const SILENCE: Time = Time::ms(250);
/// The ROM waits for ever for the answer to its count. This stands in for that.
pub(super) const HANDSHAKE_SILENCE: Time = Time::ms(5_000);
