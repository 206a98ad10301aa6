//! Draws a keyboard at Apple's nominal timing, and a Mac that always has an Inquiry waiting.

use super::command::{Command, M0110A, NULL};
use super::keymap::{PREFIX, SHIFT_DOWN, Scanner};
use super::timing::{
    COMMAND_HIGH, COMMAND_LOW, DATA_HOLD, FAKE_SHIFT_WINDOW, INQUIRY_WAIT, REPLY_HIGH, REPLY_LOW,
    REPLY_SETUP, REPLY_WAIT, REQUEST, REQUEST_DELAY,
};
use super::{CLOCK, DATA};
use crate::engine::Config;
use crate::keyboard::layout::{self, Layout};
use crate::model::{Action, Direction, Frame, Key, MessageName, Time};
use crate::synth::{Pen, Sender};

/// The Mac sets each bit this long after the clock has fallen.
pub(super) const HOST_DELAY: Time = Time::us(2);

/// The bits of `byte` in the order in which they are sent.
pub(super) fn bits_of(byte: u8) -> impl Iterator<Item = bool> {
    (0..8).rev().map(move |bit| byte >> bit & 1 != 0)
}

/// Draws from the request to the release of data.
fn draw_command(byte: u8, pen: &mut Pen) {
    pen.frame(false, &[byte], |pen, _| {
        pen.set(DATA, false)
            .wait(REQUEST.nominal - COMMAND_HIGH.nominal);
        for bit in bits_of(byte) {
            pen.wait(COMMAND_HIGH.nominal).set(CLOCK, false);
            pen.wait(HOST_DELAY).set(DATA, bit);
            pen.wait(COMMAND_LOW.nominal - HOST_DELAY).set(CLOCK, true);
        }
        pen.wait(DATA_HOLD.nominal).set(DATA, true);
    });
    pen.wait(REPLY_WAIT.nominal - DATA_HOLD.nominal - REPLY_SETUP);
}

pub(super) fn draw_reply(byte: u8, can_be_damaged: bool, pen: &mut Pen) {
    pen.frame(can_be_damaged, &[byte], |pen, sent| {
        let mut hold = Time::ZERO;
        for bit in bits_of(sent[0]) {
            pen.wait(hold).set(DATA, bit).wait(REPLY_SETUP);
            pen.pulse_low(CLOCK, REPLY_LOW.nominal);
            hold = REPLY_HIGH.nominal - REPLY_SETUP;
        }
        pen.wait(REQUEST_DELAY / 2).set(DATA, true);
    });
    pen.wait(REQUEST_DELAY / 2);
}

pub(super) struct M0110Sender {
    scanner: Scanner,
    /// When the Inquiry that waits for its reply was sent.
    inquiry: Option<Time>,
    /// A prefix before this time would make the real Shift before it look like a fake.
    earliest_prefix: Time,
}

impl M0110Sender {
    pub fn new(config: &Config) -> M0110Sender {
        M0110Sender {
            scanner: Scanner::new(config),
            inquiry: None,
            earliest_prefix: Time::ZERO,
        }
    }
}

impl Sender for M0110Sender {
    fn rest(&self) -> u64 {
        CLOCK.mask() | DATA.mask()
    }

    fn pulse_lines(&self) -> u64 {
        CLOCK.mask()
    }

    fn tolerance(&self) -> Time {
        Time::us(15)
    }

    fn layout(&self) -> &'static Layout {
        &layout::US
    }

    fn has(&self, key: Key) -> bool {
        !self.scanner.bytes(key, true).is_empty()
    }

    fn start(&mut self, pen: &mut Pen) {
        draw_command(Command::Model as u8, pen);
        draw_reply(M0110A, false, pen);
    }

    fn is_start(&self, name: MessageName) -> bool {
        name == MessageName::KeyboardId
    }

    fn idle(&mut self, until: Time, pen: &mut Pen) {
        while pen.now() < until && !pen.is_stopped() {
            let Some(since) = self.inquiry else {
                draw_command(Command::Inquiry as u8, pen);
                self.inquiry = Some(pen.now());
                continue;
            };
            if since + INQUIRY_WAIT >= until {
                break;
            }
            self.finish(pen);
        }
    }

    /// Answers the Inquiry that is waiting, since a capture may go on for longer than the Mac waits.
    fn finish(&mut self, pen: &mut Pen) {
        if let Some(since) = self.inquiry.take() {
            pen.wait_until(since + INQUIRY_WAIT);
            draw_reply(NULL, false, pen);
        }
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        if action == Action::Repeat {
            return;
        }
        let bytes = self.scanner.change(key, action != Action::Up);
        if bytes[0] == PREFIX {
            self.idle(self.earliest_prefix, pen);
            pen.wait_until(self.earliest_prefix);
        }
        let mut command = Command::Inquiry;
        for &byte in &bytes {
            if self.inquiry.take().is_none() {
                draw_command(command as u8, pen);
            }
            if bytes == [SHIFT_DOWN] {
                self.earliest_prefix = pen.now() + FAKE_SHIFT_WINDOW * 5 / 4;
            }
            draw_reply(byte, true, pen);
            if byte == PREFIX {
                command = Command::Instant;
            }
        }
    }

    fn message(&mut self, name: MessageName, _dir: Direction, bytes: &[u8], pen: &mut Pen) {
        let command = match name {
            MessageName::KeyboardId => Command::Model,
            MessageName::SelfTestPassed | MessageName::SelfTestFailed => Command::Test,
            _ => return,
        };
        if let &[reply] = bytes {
            if self.inquiry.take().is_some() {
                draw_reply(NULL, false, pen);
            }
            draw_command(command as u8, pen);
            draw_reply(reply, false, pen);
        }
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        match (frame.dir, &frame.bytes[..]) {
            (Direction::Host, &[byte]) => draw_command(byte, pen),
            (_, &[byte]) => draw_reply(byte, true, pen),
            _ => return Err("one byte"),
        }
        Ok(())
    }
}
