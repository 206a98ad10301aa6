//! What the user has asked to decode.

use std::ops::RangeInclusive;

use keywire_decoders::Time;

use super::bus::BusSpec;

/// No decoder holds an event back for longer than this.
const MAX_EVENT_DELAY: Time = Time::ms(2_000);

#[derive(Clone, Debug)]
pub struct Plan {
    pub specs: Vec<BusSpec>,
    pub glitch: Option<Time>,
    /// Decoding always starts at the beginning, so that the state is right when this range begins.
    pub range: RangeInclusive<Time>,
    /// For `info`: count the edges of every channel, and leave it to the caller to show the buses.
    pub is_overview: bool,
}

impl Plan {
    pub fn overview(glitch: Option<Time>) -> Plan {
        Plan {
            specs: Vec::new(),
            glitch,
            range: Time::MIN..=Time::MAX,
            is_overview: true,
        }
    }

    /// Reading can stop after this time, since every event of the range has come out by then.
    pub(super) fn last_needed(&self) -> Time {
        *self.range.end() + MAX_EVENT_DELAY
    }
}
