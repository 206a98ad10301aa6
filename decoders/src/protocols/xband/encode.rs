//! A keyboard, and a console that reads the pad port and then the keyboard in every video frame.

use super::keymap::{self, always_reports_release};
use super::timing::{CLOCK_LOW, CLOCK_PERIOD, DATA_DELAY, FIRST_CLOCK, POLL_PERIOD};
use super::transaction::{Flags, ID, MOST_BYTES};
use super::{CLOCK, DATA0, DATA1, IOBIT, LATCH, pad};
use crate::keyboard::layout::Layout;
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::sequence;
use crate::model::{Action, Direction, Frame, Key, Time};
use crate::synth::{Pen, Poller, Sender};

#[derive(Default)]
pub(super) struct XbandSender {
    poller: Poller,
    flags: Flags,
    /// The ordinary keys that are down. Their releases need the all-releases flag.
    held: Vec<Key>,
}

/// A read with `flags`, or an ID-only probe without.
fn transact(flags: Option<Flags>, bytes: &[u8], pen: &mut Pen) {
    pen.frame(!bytes.is_empty(), bytes, |pen, bytes| {
        let pairs = |byte: u8| (0..4).map(move |pair| byte >> (2 * pair) & 3);
        let body = pairs(bytes.len() as u8)
            .take(2)
            .chain(bytes.iter().copied().flat_map(pairs));
        let dibits: Vec<u8> = ID
            .into_iter()
            .chain(body.filter(|_| flags.is_some()))
            .collect();
        let iobit_at = |clock: usize| match flags {
            Some(flags) => [
                false,
                false,
                flags.all_releases,
                flags.all_releases,
                !flags.caps_led,
            ]
            .get(clock)
            .copied(),
            None => Some(clock > 0),
        };
        pen.set(IOBIT, false)
            .wait(DATA_DELAY.nominal)
            .set_bits(&[DATA0, DATA1], dibits[0]);
        pen.wait(FIRST_CLOCK.nominal - DATA_DELAY.nominal);
        for clock in 1..=dibits.len() {
            let rest = (CLOCK_PERIOD.nominal - DATA_DELAY.nominal) / 2;
            pen.set(CLOCK, false)
                .wait(CLOCK_LOW.nominal)
                .set(CLOCK, true)
                .wait(DATA_DELAY.nominal - CLOCK_LOW.nominal);
            pen.set_bits(&[DATA0, DATA1], dibits.get(clock).copied().unwrap_or(3))
                .wait(rest);
            pen.set(IOBIT, iobit_at(clock).unwrap_or(true)).wait(rest);
        }
    });
}

fn read_pad(pen: &mut Pen) {
    const HALF: Time = Time::us(6);
    pen.frame(false, &[], |pen, _| {
        pen.set(LATCH, true).wait(HALF * 2).set(LATCH, false);
        for _ in 0..pad::CLOCKS {
            pen.wait(HALF).set(CLOCK, false).wait(HALF).set(CLOCK, true);
        }
    });
    pen.wait(Time::us(60));
}

impl XbandSender {
    fn poll(&mut self, bytes: &[u8], pen: &mut Pen) {
        self.poller.wait(POLL_PERIOD.nominal, pen);
        read_pad(pen);
        transact(Some(self.flags), bytes, pen);
    }
}

impl Sender for XbandSender {
    fn rest(&self) -> u64 {
        CLOCK.mask() | DATA0.mask() | DATA1.mask() | IOBIT.mask()
    }

    fn pulse_lines(&self) -> u64 {
        CLOCK.mask()
    }

    fn tolerance(&self) -> Time {
        Time::ns(50)
    }

    fn layout(&self) -> &'static Layout {
        &keymap::LAYOUT
    }

    fn has(&self, key: Key) -> bool {
        keymap::code(key).is_some()
    }

    fn taps(&self, key: Key) -> bool {
        !always_reports_release(key) && self.held.is_empty()
    }

    fn idle(&mut self, until: Time, pen: &mut Pen) {
        while self.poller.is_due(until, pen) {
            self.poll(&[], pen);
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        if !always_reports_release(key) {
            self.flags.all_releases = action != Action::Tap;
            self.held.retain(|&held| held != key);
            self.held
                .extend(matches!(action, Action::Down | Action::Repeat).then_some(key));
        }
        let code = keymap::code(key).unwrap_or_default();
        self.poll(
            &sequence::write(ScanSet::Two, code, action == Action::Up),
            pen,
        );
        self.flags.caps_led ^= (key, action) == (Key::CapsLock, Action::Down);
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        if frame.dir != Direction::Device || frame.bytes.len() > MOST_BYTES {
            return Err("up to 15 bytes from the device");
        }
        let flags = Flags {
            caps_led: frame.has("caps_led", true),
            all_releases: frame.has("all_releases", true),
        };
        transact(
            (!frame.has("id_only", true) || !frame.bytes.is_empty()).then_some(flags),
            &frame.bytes,
            pen,
        );
        Ok(())
    }
}
