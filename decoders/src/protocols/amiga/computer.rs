//! An Amiga that answers every eighth clock pulse. Like the real one, it only counts them.

use super::byte::PULSES;
use super::timing::{HANDSHAKE_DELAY, HANDSHAKE_LOW};
use super::{CLOCK, DATA};
use crate::emulate::{End, Playback};
use crate::model::Time;

pub(super) struct Amiga {
    playback: Playback,
    is_clock_high: bool,
    pulses: usize,
}

impl Amiga {
    pub fn new() -> Amiga {
        Amiga {
            playback: Playback::new(CLOCK.mask() | DATA.mask()),
            is_clock_high: true,
            pulses: 0,
        }
    }
}

impl End for Amiga {
    fn levels(&self) -> u64 {
        self.playback.levels()
    }

    fn deadline(&self) -> Option<Time> {
        self.playback.deadline()
    }

    fn step(&mut self, now: Time, keyboard: u64) {
        self.playback.advance(now);
        let was_clock_high = std::mem::replace(&mut self.is_clock_high, CLOCK.is_high(keyboard));
        if self.is_clock_high && !was_clock_high {
            self.pulses = (self.pulses + 1) % PULSES;
            if self.pulses == 0 {
                self.playback.start(now, |pen| {
                    pen.wait(HANDSHAKE_DELAY.nominal);
                    pen.pulse_low(DATA, HANDSHAKE_LOW.nominal);
                });
            }
        }
    }
}
