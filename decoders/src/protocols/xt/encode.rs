//! An IBM keyboard, or a clone where a frame's `form` says so.

use super::timing::{CLOCK_HIGH, CLOCK_LOW, DATA_SETUP, FIRST_LOW, RESET_HOLD};
use super::{CLOCK, DATA};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::sequence;
use crate::model::{Action, Direction, Frame, Key, MessageName, Time};
use crate::synth::{Pen, Sender};

pub(super) struct XtSender {
    layout: &'static Layout,
}

fn send(byte: u8, is_clone: bool, pen: &mut Pen) {
    // The next bit appears while the clock is still low.
    let lead = DATA_SETUP.nominal - CLOCK_HIGH.nominal;
    pen.frame(true, &[byte], |pen, sent| {
        if is_clone {
            pen.set(DATA, true);
        } else {
            pen.set(DATA, false)
                .set(CLOCK, false)
                .wait(lead)
                .set(DATA, true)
                .wait(FIRST_LOW.nominal - lead)
                .set(CLOCK, true);
        }
        for bit in (0..8).map(|bit| sent[0] >> bit & 1 != 0).chain([is_clone]) {
            pen.wait(CLOCK_HIGH.nominal)
                .set(CLOCK, false)
                .wait(CLOCK_LOW.nominal - lead);
            pen.set(DATA, bit).wait(lead).set(CLOCK, true);
        }
    });
    pen.wait(Time::ms(1));
}

impl XtSender {
    pub fn new(config: &Config) -> XtSender {
        XtSender {
            layout: crate::keyboard::pc::layout(config),
        }
    }
}

impl Sender for XtSender {
    fn rest(&self) -> u64 {
        CLOCK.mask()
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
        ScanSet::One.code(key).is_some()
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        sequence::stroke(ScanSet::One, action, key)
            .into_iter()
            .for_each(|byte| send(byte, false, pen));
    }

    fn message(&mut self, name: MessageName, dir: Direction, bytes: &[u8], pen: &mut Pen) {
        if name == MessageName::Reset {
            pen.frame(false, &[], |pen, _| {
                pen.set(CLOCK, false)
                    .wait(RESET_HOLD.nominal)
                    .set(CLOCK, true)
                    .wait(Time::ms(1));
            });
        } else if dir == Direction::Device {
            bytes.iter().for_each(|&byte| send(byte, false, pen));
        }
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        let (Direction::Device, &[byte]) = (frame.dir, &frame.bytes[..]) else {
            return Err("one byte from the device");
        };
        send(byte, frame.has("form", "clone"), pen);
        Ok(())
    }
}
