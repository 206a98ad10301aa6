//! Ordinary pad reads, which share the wires: LATCH, then sixteen clocks with low for pressed.

use crate::engine::Out;
use crate::model::{Direction, MessageName, Span, Time, names_of_bits};

pub(super) const CLOCKS: usize = 16;
const BUTTONS: [&str; 12] = [
    "b", "y", "select", "start", "up", "down", "left", "right", "a", "x", "l", "r",
];

#[derive(Clone, Copy, Debug)]
struct Read {
    start: Time,
    clocks: usize,
    /// 1 for a low bit, the first in bit 0.
    pressed: u16,
}

#[derive(Debug)]
pub(super) struct Pad {
    has_latch: bool,
    read: Option<Read>,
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

    pub fn latch(&mut self, time: Time) {
        self.read = Some(Read {
            start: time,
            clocks: 0,
            pressed: 0,
        });
    }

    /// The clocks so far were the keyboard's.
    pub fn cancel(&mut self) {
        self.read = None;
    }

    /// Without a probe on LATCH, a read begins at a clock that `may_open` one.
    pub fn clock(&mut self, pulse: Span, is_high: bool, may_open: bool, out: &mut Out) {
        if may_open && !self.has_latch {
            self.latch(pulse.start);
        }
        let Some(read) = &mut self.read else { return };
        read.pressed |= u16::from(!is_high) << read.clocks;
        read.clocks += 1;
        let Some(Read { start, pressed, .. }) = self.read.take_if(|read| read.clocks == CLOCKS)
        else {
            return;
        };
        out.tally().pad_answers += u64::from(pressed != 0);
        // The last four bits name the device, and are all high for a pad.
        if pressed >> BUTTONS.len() == 0 && pressed != std::mem::replace(&mut self.pressed, pressed)
        {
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
