//! A keyboard, and a host that inhibits it after every byte as a PC's controller does.

use super::reply::ACK;
use super::timing::{
    CLOCK_HIGH, CLOCK_LOW, DATA_HOLD, DATA_SETUP, IDLE_BEFORE, REQUEST_DELAY, REQUEST_HOLD,
};
use super::{CLOCK, DATA};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::sequence;
use crate::model::{Action, Direction, Frame, Key, MessageName, Time};
use crate::synth::{Pen, Sender};

pub(super) struct AtSender {
    set: ScanSet,
    layout: &'static Layout,
    is_mouse: bool,
}

/// The bits after the start bit: the byte as sent, the parity of the byte as meant, the stop bit.
fn bits(meant: u8, sent: u8) -> impl Iterator<Item = bool> {
    (0..8)
        .map(move |bit| sent >> bit & 1 != 0)
        .chain([meant.count_ones().is_multiple_of(2), true])
}

fn device_byte(byte: u8, pen: &mut Pen) {
    pen.frame(true, &[byte], |pen, sent| {
        for bit in [false].into_iter().chain(bits(byte, sent[0])) {
            pen.set(DATA, bit).wait(DATA_SETUP.nominal);
            pen.set(CLOCK, false)
                .wait(CLOCK_LOW.nominal)
                .set(CLOCK, true)
                .wait(DATA_HOLD.nominal);
        }
        // sigrok's decoder finishes a byte only at this twelfth fall.
        pen.set(CLOCK, false)
            .wait(REQUEST_HOLD.nominal)
            .set(CLOCK, true);
    });
    pen.wait(IDLE_BEFORE.nominal);
}

fn host_byte(byte: u8, pen: &mut Pen) {
    const LEAD: Time = Time::us(10);
    pen.frame(true, &[byte], |pen, sent| {
        pen.set(CLOCK, false)
            .wait(REQUEST_HOLD.nominal)
            .set(DATA, false)
            .wait(LEAD);
        pen.set(CLOCK, true)
            .wait(REQUEST_DELAY.nominal - CLOCK_HIGH.nominal);
        for bit in bits(byte, sent[0]) {
            pen.wait(CLOCK_HIGH.nominal).set(CLOCK, false).wait(LEAD);
            pen.set(DATA, bit)
                .wait(CLOCK_LOW.nominal - LEAD)
                .set(CLOCK, true);
        }
        pen.wait(DATA_HOLD.nominal)
            .set(DATA, false)
            .wait(DATA_SETUP.nominal);
        pen.set(CLOCK, false)
            .wait(CLOCK_LOW.nominal)
            .set(CLOCK, true)
            .wait(LEAD)
            .set(DATA, true);
    });
    pen.wait(IDLE_BEFORE.nominal);
}

impl AtSender {
    pub fn new(config: &Config) -> AtSender {
        AtSender {
            set: super::chosen_set(config).unwrap_or(ScanSet::Two),
            layout: crate::keyboard::pc::layout(config),
            is_mouse: config.option("device") == Some("mouse"),
        }
    }
}

impl Sender for AtSender {
    fn rest(&self) -> u64 {
        CLOCK.mask() | DATA.mask()
    }

    fn pulse_lines(&self) -> u64 {
        CLOCK.mask()
    }

    fn tolerance(&self) -> Time {
        Time::us(3)
    }

    fn layout(&self) -> &'static Layout {
        self.layout
    }

    fn has(&self, key: Key) -> bool {
        !self.is_mouse && self.set.code(key).is_some()
    }

    /// The host chooses the set, so that the capture can be read with no option.
    fn start(&mut self, pen: &mut Pen) {
        if self.set != ScanSet::Two {
            self.message(
                MessageName::SetScanSet,
                Direction::Host,
                &[0xF0, self.set as u8 + 1],
                pen,
            );
            device_byte(ACK, pen);
        }
        if self.set == ScanSet::Three {
            host_byte(0xFA, pen);
            device_byte(ACK, pen);
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        sequence::stroke(self.set, action, key)
            .into_iter()
            .for_each(|byte| device_byte(byte, pen));
    }

    fn message(&mut self, name: MessageName, dir: Direction, bytes: &[u8], pen: &mut Pen) {
        for (index, &byte) in bytes.iter().enumerate() {
            // A command's acknowledgement lies inside its message; the argument's is one of its own.
            if dir == Direction::Host && index > 0 {
                device_byte(ACK, pen);
            }
            if dir == Direction::Host {
                host_byte(byte, pen)
            } else {
                device_byte(byte, pen)
            }
        }
        if let (MessageName::SetScanSet, &[_, number]) = (name, bytes) {
            self.set = ScanSet::numbered(number).unwrap_or(self.set);
        }
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        match (frame.dir, &frame.bytes[..]) {
            (Direction::Host, &[byte]) => host_byte(byte, pen),
            (_, &[byte]) => device_byte(byte, pen),
            _ => return Err("one byte"),
        }
        Ok(())
    }
}
