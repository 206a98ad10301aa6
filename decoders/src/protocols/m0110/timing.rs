//! Apple gives only nominal times for the clock, and a real M0110A is far from them. So its bounds
//! are wide enough for both.

use crate::model::{Limit, Time};

pub(super) static COMMAND_LOW: Limit =
    Limit::micros("command_low", "clock low in a command", [90, 180, 300]);
pub(super) static COMMAND_HIGH: Limit =
    Limit::micros("command_high", "clock high in a command", [90, 220, 300]);
pub(super) static REPLY_LOW: Limit =
    Limit::micros("reply_low", "clock low in a reply", [90, 160, 300]);
pub(super) static REPLY_HIGH: Limit =
    Limit::micros("reply_high", "clock high in a reply", [90, 170, 300]);
pub(super) static REQUEST: Limit = Limit::micros(
    "request",
    "the host's request to the first clock fall",
    [100, 840, 500_000],
);
pub(super) static DATA_HOLD: Limit = Limit::new(
    "data_hold",
    "a command's last clock rise to the release of data",
    Time::us(200),
)
.at_least(Time::us(80))
.specified();
pub(super) static REPLY_WAIT: Limit = Limit::new(
    "reply_wait",
    "a command's last clock rise to its reply",
    Time::us(330),
)
.at_most(TIMEOUT)
.specified();

pub(super) static LIMITS: &[&Limit] = &[
    &COMMAND_LOW,
    &COMMAND_HIGH,
    &REPLY_LOW,
    &REPLY_HIGH,
    &REQUEST,
    &DATA_HOLD,
    &REPLY_WAIT,
];

/// The Mac gives up on a request or a command after this long.
pub(super) const TIMEOUT: Time = Time::ms(500);
/// With no keyboard, a Mac Plus begins its request anew this often.
pub(super) const RETRY_PERIOD: Time = Time::ms(532);
/// Other hosts give up sooner. A real keyboard has never left a request waiting this long.
pub(super) const SHORTEST_PATIENCE: Time = Time::ms(100);
/// Data that has been low for longer than this at a byte's first fall is a request.
pub(super) const LONGEST_SETUP: Time = Time::us(100);
/// The keyboard sets each bit this long before the clock falls.
pub(super) const REPLY_SETUP: Time = Time::us(40);
/// If the clock does not change for this long, no byte is under way.
pub(super) const PAUSE: Time = Time::us(600);
/// How long a real M0110A with nothing to say keeps an Inquiry waiting.
pub(super) const INQUIRY_WAIT: Time = Time::ms(234);
/// From the end of a reply to the Mac's next request.
pub(super) const REQUEST_DELAY: Time = Time::us(100);
/// The longest time from one prompt reply to the next, as a Mac Plus with an M0110A was recorded.
pub(super) const SLOWEST_EXCHANGE: Time = Time::ms(27);
/// A Shift byte may be a fake only if the keypad's prefix begins within this time of its start.
pub(super) const FAKE_SHIFT_WINDOW: Time = Time::ms(40);
