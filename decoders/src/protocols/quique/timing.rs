//! The host's figures are from its ROM and from GBDK. The controller's have never been measured.

use crate::model::{Limit, Time};

/// The host's bit rate is its CPU clock of 4,194,304 Hz divided by 512.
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

/// A byte that follows this much silence is likely to be a command from the host.
pub(super) const COMMAND_GAP: Time = Time::ms(10);
/// Hosts wait about 100 ms for a byte of a reply, and this is just under that. A byte that comes
/// this late may be from a host that has given up.
pub(super) const HOST_READ_TIMEOUT: Time = Time::ms(95);
/// The same for the acknowledgements in a write, for which hosts wait about 200 ms.
pub(super) const HOST_WRITE_TIMEOUT: Time = Time::ms(190);
/// After this much silence, the decoder gives up on a transaction. It outlasts the hosts' timeouts.
pub(super) const TRANSACTION_TIMEOUT: Time = Time::ms(250);
/// How long the decoder waits for the answer to the host's count in the handshake. It is so long
/// because the ROM has no timeout there.
pub(super) const HANDSHAKE_TIMEOUT: Time = Time::ms(5_000);
/// If the clock stays low for this long, the power is off and the low is no clock pulse.
pub(super) const MAX_CLOCK_LOW: Time = Time::ms(10);
