//! An M0110A that clocks in each request, and answers it.

use std::collections::VecDeque;

use super::byte::PULSES;
use super::command::{Command, M0110A, NULL, TEST_PASSED};
use super::encode::draw_reply;
use super::keymap::Scanner;
use super::timing::{COMMAND_HIGH, COMMAND_LOW, INQUIRY_WAIT, REQUEST};
use super::{CLOCK, DATA};
use crate::emulate::{Device, End, KeyboardState, Playback};
use crate::engine::Config;
use crate::model::{Key, Time};

/// The keyboard reads each bit this long after the clock has risen, as Apple says.
const READ_DELAY: Time = Time::us(80);
/// From the host's release of data to the earliest start of a reply.
const TURNAROUND: Time = Time::us(90);

#[derive(Clone, Copy, Debug)]
enum Phase {
    Idle,
    /// The host has been asking since this time.
    Requested(Time),
    /// The bits so far, and how many they are. The next is read when the playback is over.
    Receiving(u8, usize),
    /// The host has yet to let go of data.
    Received(u8),
    /// The command, and when the host let go.
    Asked(u8, Time),
    Replying {
        is_key: bool,
    },
}

pub(super) struct M0110Keyboard {
    scanner: Scanner,
    playback: Playback,
    phase: Phase,
    waiting: VecDeque<u8>,
    lost_keys: u64,
}

impl M0110Keyboard {
    pub fn new(config: &Config) -> M0110Keyboard {
        M0110Keyboard {
            scanner: Scanner::new(config),
            playback: Playback::new(CLOCK.mask() | DATA.mask()),
            phase: Phase::Idle,
            waiting: VecDeque::new(),
            lost_keys: 0,
        }
    }

    fn clock_a_bit(&mut self, now: Time, byte: u8, count: usize) -> Phase {
        self.playback.start(now, |pen| {
            if count > 0 {
                pen.wait(COMMAND_HIGH.nominal - READ_DELAY);
            }
            pen.pulse_low(CLOCK, COMMAND_LOW.nominal).wait(READ_DELAY);
        });
        Phase::Receiving(byte, count)
    }

    fn reply(&mut self, now: Time, command: u8) -> Phase {
        let byte = match Command::of(command) {
            Some(Command::Inquiry | Command::Instant) => self.waiting.pop_front().unwrap_or(NULL),
            Some(Command::Model) => {
                self.lost_keys += u64::from(!self.waiting.is_empty());
                self.waiting.clear();
                M0110A
            }
            Some(Command::Test) => TEST_PASSED,
            None => return Phase::Idle,
        };
        self.playback.start(now, |pen| draw_reply(byte, false, pen));
        Phase::Replying {
            is_key: byte != NULL,
        }
    }
}

impl End for M0110Keyboard {
    fn levels(&self) -> u64 {
        self.playback.levels()
    }

    fn deadline(&self) -> Option<Time> {
        match self.phase {
            Phase::Requested(since) => Some(since + REQUEST.nominal),
            Phase::Asked(command, since) => {
                let waits =
                    Command::of(command) == Some(Command::Inquiry) && self.waiting.is_empty();
                Some(since + if waits { INQUIRY_WAIT } else { TURNAROUND })
            }
            _ => self.playback.deadline(),
        }
    }

    fn step(&mut self, now: Time, host: u64) {
        self.playback.advance(now);
        let is_due = self.deadline().is_none_or(|deadline| deadline <= now);
        self.phase = match (self.phase, DATA.is_high(host)) {
            (Phase::Receiving(byte, count), bit) if is_due => {
                let byte = byte << 1 | u8::from(bit);
                match (count + 1, bit) {
                    (PULSES, false) => Phase::Received(byte),
                    (PULSES, true) => Phase::Idle,
                    (count, _) => self.clock_a_bit(now, byte, count),
                }
            }
            (Phase::Received(command), true) => Phase::Asked(command, now),
            (Phase::Idle | Phase::Asked(..), false) => Phase::Requested(now),
            (Phase::Asked(command, _), true) if is_due => self.reply(now, command),
            (Phase::Requested(_), true) => Phase::Idle,
            (Phase::Requested(_), false) if is_due => self.clock_a_bit(now, 0, 0),
            (Phase::Replying { .. }, true) if is_due => Phase::Idle,
            (Phase::Replying { .. }, false) if is_due => Phase::Requested(now),
            (phase, _) => phase,
        };
    }
}

impl Device for M0110Keyboard {
    fn key(&mut self, _now: Time, key: Key, is_down: bool) {
        self.waiting.extend(self.scanner.change(key, is_down));
    }

    fn state(&self) -> KeyboardState {
        let is_sending = matches!(self.phase, Phase::Replying { is_key: true });
        KeyboardState::of_polled(!self.waiting.is_empty(), is_sending)
    }

    fn lost_keys(&self) -> u64 {
        self.lost_keys
    }
}
