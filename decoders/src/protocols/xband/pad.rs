//! Ordinary reads of a game pad, which use the same wires. A read is a pulse on LATCH and then
//! sixteen clocks, at each of which DATA0 is low if a button is pressed.

use crate::engine::Out;
use crate::model::{Direction, MessageName, Span, Time, names_of_bits};

pub(super) const CLOCKS: usize = 16;
const BUTTONS: [&str; 12] = [
    "b", "y", "select", "start", "up", "down", "left", "right", "a", "x", "l", "r",
];

/// A read that is under way.
#[derive(Clone, Copy, Debug)]
struct Read {
    start: Time,
    clocks: usize,
    /// A bit is 1 if DATA0 was low at that clock. The first clock is bit 0.
    pressed: u16,
}

#[derive(Debug)]
pub(super) struct Pad {
    /// Whether LATCH is probed.
    has_latch: bool,
    read: Option<Read>,
    /// The buttons that were reported last.
    pressed: u16,
}

impl Pad {
    pub fn new(has_latch: bool) -> Pad {
        Pad {
            has_latch,
            read: None,
            pressed: 0,
        }
    }

    /// Starts a read.
    pub fn latch(&mut self, time: Time) {
        self.read = Some(Read {
            start: time,
            clocks: 0,
            pressed: 0,
        });
    }

    /// Drops the current read, because its clocks turned out to be a keyboard transaction.
    pub fn cancel(&mut self) {
        self.read = None;
    }

    /// The clock starts again at `time`, after a pause and outside any keyboard transaction. If
    /// LATCH is not probed, that is taken as the start of a read.
    pub fn clock_resumed(&mut self, time: Time) {
        if !self.has_latch {
            self.latch(time);
        }
    }

    /// Takes a clock pulse, and the level of DATA0 during it.
    pub fn clock(&mut self, pulse: Span, is_high: bool, out: &mut Out) {
        let Some(read) = &mut self.read else { return };
        read.pressed |= u16::from(!is_high) << read.clocks;
        read.clocks += 1;
        let Some(Read { start, pressed, .. }) = self.read.take_if(|read| read.clocks == CLOCKS)
        else {
            return;
        };
        out.tally().pad_answers += u64::from(pressed != 0);
        // The last four bits identify the kind of device, and are all high for a pad.
        let is_pad = pressed >> BUTTONS.len() == 0;
        if is_pad && pressed != self.pressed {
            self.pressed = pressed;
            let fields = vec![("buttons", names_of_bits(&BUTTONS, pressed))];
            out.message(
                Span::new(start, pulse.end),
                Direction::Device,
                MessageName::Pad,
                &(!pressed).to_le_bytes(),
                fields,
            );
        }
    }
}
