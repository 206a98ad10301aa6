//! Apple's limits, and the wider windows that the decoder accepts.

use std::ops::RangeInclusive;

use crate::model::{Limit, Time};

pub(super) static HOST_CELL: Limit =
    Limit::micros("host_cell", "a cell from the host", [97, 100, 103]).specified();
pub(super) static DEVICE_CELL: Limit =
    Limit::micros("device_cell", "a cell from a device", [70, 100, 130]).specified();
pub(super) static ONE_LOW: Limit = Limit::micros(
    "one_low",
    "low of a 1, scaled to a cell of 100 us",
    [30, 35, 40],
)
.specified();
pub(super) static ZERO_LOW: Limit = Limit::micros(
    "zero_low",
    "low of a 0, scaled to a cell of 100 us",
    [60, 65, 70],
)
.specified();
pub(super) static ATTENTION: Limit =
    Limit::micros("attention", "low before a command", [776, 800, 824]).specified();
pub(super) static SYNC: Limit = Limit::micros("sync", "high after the attention", [55, 65, 80]);
pub(super) static STOP_LOW: Limit = Limit::micros("stop_low", "low of a stop bit", [45, 70, 91]);
pub(super) static SRQ_LOW: Limit = Limit::micros(
    "srq_low",
    "a stop bit with a service request",
    [210, 300, 390],
);
pub(super) static GAP: Limit = Limit::micros(
    "gap",
    "high between a command and its packet",
    [140, 200, 260],
)
.specified();
pub(super) static RESET_HOLD: Limit = Limit::new("reset_hold", "low of a reset", Time::ms(3))
    .at_least(Time::us(2_800))
    .specified();

pub(super) static LIMITS: &[&Limit] = &[
    &HOST_CELL,
    &DEVICE_CELL,
    &ONE_LOW,
    &ZERO_LOW,
    &ATTENTION,
    &SYNC,
    &STOP_LOW,
    &SRQ_LOW,
    &GAP,
    &RESET_HOLD,
];

/// How often a Macintosh asks the keyboard for keys.
pub(super) const POLL_PERIOD: Time = Time::ms(11);

/// A longer low is a reset.
pub(super) const LONGEST_ATTENTION: Time = Time::ms(2);
/// A longer low is an attention.
pub(super) const LONGEST_SRQ: Time = Time::us(450);
/// A longer stop bit has a service request in it.
pub(super) const LONGEST_STOP: Time = Time::us(130);
/// A shorter low in the place of a stop bit is noise.
pub(super) const SHORTEST_STOP: Time = Time::us(25);
/// Apple's figures for the IIgs allow this much. Other attentions earn a warning.
pub(super) const USUAL_ATTENTIONS: RangeInclusive<Time> = Time::us(500)..=Time::us(1_100);
pub(super) const ACCEPTED_SYNCS: RangeInclusive<Time> = Time::us(35)..=Time::us(110);
/// A device's cells, with room for one sample at the lowest rate.
pub(super) const ACCEPTED_CELLS: RangeInclusive<Time> = Time::us(58)..=Time::us(145);
/// A packet that begins later than this after its command belongs to none.
pub(super) const LONGEST_GAP: Time = Time::us(500);
/// A high of this length ends a command or a packet. It is longer than what a lost pulse leaves, so
/// that such a packet does not pass for a shorter one.
pub(super) const STALL: Time = Time::us(250);
/// After a high of this length, no transaction is under way.
pub(super) const PAUSE: Time = Time::us(600);
