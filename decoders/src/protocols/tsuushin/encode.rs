//! Simulates a keyboard, and a console that scans all of it in every second video frame.

use super::keymap::{self, LAYOUT};
use super::timing::{CLR_HIGH, DATA_DELAY, POLL_PERIOD, SEL_HIGH, SEL_LOW};
use super::{CLR, DATA, LAST_SLOT, MARKER, NOTHING_PRESSED, SEL, SLOTS};
use crate::emulate::Polling;
use crate::keyboard::layout::Layout;
use crate::model::{Action, Direction, Frame, Key, Time};
use crate::synth::{Pen, Poller, Sender};

/// The time from the rise of SEL to the rise of CLR at the start of a scan.
const SEL_TO_CLR: Time = Time::us(1);

pub(super) struct TsuushinSender {
    poller: Poller,
    slots: [u8; SLOTS],
}

/// A console that scans the whole keyboard in every second video frame.
pub(super) fn console() -> Polling {
    // Slots with every bit high leave the data lines to the keyboard.
    let scan = |pen: &mut Pen| draw_scan(pen, &[NOTHING_PRESSED; SLOTS]);
    Polling::new(!(SEL.mask() | CLR.mask()), POLL_PERIOD.nominal, scan)
}

fn draw_scan(pen: &mut Pen, slots: &[u8]) {
    let delay = DATA_DELAY.nominal;
    pen.set(SEL, true).wait(SEL_TO_CLR);
    pen.set(CLR, true).wait(CLR_HIGH.nominal).set(CLR, false);
    for byte in slots {
        pen.set(SEL, true).wait(delay);
        pen.set_bits(&DATA, byte >> 4)
            .wait(SEL_HIGH.nominal - delay);
        pen.set(SEL, false).wait(delay);
        pen.set_bits(&DATA, byte & 0x0F)
            .wait(SEL_LOW.nominal - delay);
    }
}

impl Default for TsuushinSender {
    fn default() -> TsuushinSender {
        let mut slots = [NOTHING_PRESSED; SLOTS];
        slots[0] = MARKER;
        slots[LAST_SLOT] = MARKER;
        TsuushinSender {
            poller: Poller::default(),
            slots,
        }
    }
}

impl Sender for TsuushinSender {
    fn rest(&self) -> u64 {
        // Between scans, the data lines still show the low nibble of the last slot.
        u64::from(MARKER) << DATA[0].0
    }

    fn pulse_lines(&self) -> u64 {
        SEL.mask()
    }

    fn tolerance(&self) -> Time {
        Time::ns(100)
    }

    fn layout(&self) -> &'static Layout {
        &LAYOUT
    }

    fn has(&self, key: Key) -> bool {
        keymap::place(key).is_some()
    }

    fn idle(&mut self, until: Time, pen: &mut Pen) {
        while self.poller.is_due(until, pen) {
            self.poller.wait(POLL_PERIOD.nominal, pen);
            pen.frame(false, &self.slots, draw_scan);
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        let Some((row, bit)) = keymap::place(key) else {
            return;
        };
        let slot = &mut self.slots[row + 1];
        if action == Action::Up {
            *slot |= 1 << bit;
        } else {
            *slot &= !(1 << bit);
        }
        self.poller.wait(POLL_PERIOD.nominal, pen);
        pen.frame(true, &self.slots, draw_scan);
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        if frame.dir != Direction::Device || !(1..=SLOTS).contains(&frame.bytes.len()) {
            return Err("1 to 18 bytes from the device");
        }
        pen.frame(true, &frame.bytes, draw_scan);
        Ok(())
    }
}
