//! A keyboard, and a console that scans all of it in every second video frame.

use super::keymap::{self, LAYOUT};
use super::timing::{CLR_HIGH, DATA_DELAY, POLL_PERIOD, SEL_HIGH, SEL_LOW};
use super::{CLR, DATA, MARKER, SEL, SLOTS};
use crate::keyboard::layout::Layout;
use crate::model::{Action, Direction, Frame, Key, Time};
use crate::synth::{Pen, Poller, Sender};

pub(super) struct TsuushinSender {
    poller: Poller,
    slots: [u8; SLOTS],
}

fn scan(has_news: bool, slots: &[u8], pen: &mut Pen) {
    let delay = DATA_DELAY.nominal;
    pen.frame(has_news, slots, |pen, slots| {
        pen.set(SEL, true)
            .wait(Time::us(1))
            .set(CLR, true)
            .wait(CLR_HIGH.nominal)
            .set(CLR, false);
        for byte in slots {
            pen.set(SEL, true)
                .wait(delay)
                .set_bits(&DATA, byte >> 4)
                .wait(SEL_HIGH.nominal - delay);
            pen.set(SEL, false)
                .wait(delay)
                .set_bits(&DATA, byte & 0x0F)
                .wait(SEL_LOW.nominal - delay);
        }
    });
}

impl Default for TsuushinSender {
    fn default() -> TsuushinSender {
        let slots = std::array::from_fn(|slot| {
            if slot == 0 || slot == SLOTS - 1 {
                MARKER
            } else {
                0xFF
            }
        });
        TsuushinSender {
            poller: Poller::default(),
            slots,
        }
    }
}

impl Sender for TsuushinSender {
    fn rest(&self) -> u64 {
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
            scan(false, &self.slots, pen);
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        let Some((row, bit)) = keymap::place(key) else {
            return;
        };
        self.slots[row + 1] =
            self.slots[row + 1] & !(1 << bit) | u8::from(action == Action::Up) << bit;
        self.poller.wait(POLL_PERIOD.nominal, pen);
        scan(true, &self.slots, pen);
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        if frame.dir != Direction::Device || !(1..=SLOTS).contains(&frame.bytes.len()) {
            return Err("1 to 18 bytes from the device");
        }
        scan(true, &frame.bytes, pen);
        Ok(())
    }
}
