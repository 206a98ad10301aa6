//! A turbo keyboard, which also sends a frame when a modifier changes.

use super::keymap::{self, Flags, game_bit};
use super::timing::MARK_LOW;
use super::{DATA, Mode};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::model::{Action, Direction, Frame, Key, Modifiers, Time};
use crate::synth::{Pen, Sender};

pub(super) struct X1Sender {
    switch: Mode,
    /// Only the modifiers.
    flags: Flags,
    newest: Option<Key>,
    game_word: u32,
}

fn send(mode: Mode, bytes: &[u8], has_start_bit: bool, pen: &mut Pen) {
    let shape = mode.shape();
    pen.frame(true, bytes, |pen, bytes| {
        let mut cell = |low: Time, period: Time| {
            pen.set(DATA, false)
                .wait(low)
                .set(DATA, true)
                .wait(period - low);
        };
        cell(shape.header_low.nominal, shape.header.nominal);
        let bits = bytes
            .iter()
            .flat_map(|byte| (0..8).rev().map(move |bit| usize::from(byte >> bit & 1)));
        has_start_bit
            .then_some(0)
            .into_iter()
            .chain(bits)
            .for_each(|bit| cell(MARK_LOW.nominal, shape.cells[bit].nominal));
        cell(MARK_LOW.nominal, Time::ms(3));
    });
}

fn modifier_flag(key: Key) -> Option<u8> {
    Flags::MODIFIERS
        .iter()
        .position(|modifier| modifier.key() == key)
        .map(|bit| 1 << bit)
}

impl X1Sender {
    pub fn new(config: &Config) -> X1Sender {
        X1Sender {
            switch: Mode::of_switch(config).unwrap_or(Mode::A),
            flags: Flags::default(),
            newest: None,
            game_word: 0,
        }
    }
}

impl Sender for X1Sender {
    fn rest(&self) -> u64 {
        DATA.mask()
    }

    fn pulse_lines(&self) -> u64 {
        DATA.mask()
    }

    fn tolerance(&self) -> Time {
        Time::us(15)
    }

    fn layout(&self) -> &'static Layout {
        keymap::layout(self.switch)
    }

    fn has(&self, key: Key) -> bool {
        modifier_flag(key).is_some()
            || keymap::write(key, Modifiers::default(), self.switch).is_some()
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        let is_down = action != Action::Up;
        let game_word = if is_down {
            self.game_word | game_bit(key)
        } else {
            self.game_word & !game_bit(key)
        };
        if game_word != std::mem::replace(&mut self.game_word, game_word) && self.switch == Mode::B
        {
            send(Mode::B, &game_word.to_be_bytes()[1..], false, pen);
        }
        if let Some(flag) = modifier_flag(key) {
            self.flags.0 = if is_down {
                self.flags.0 | flag
            } else {
                self.flags.0 & !flag
            };
            // With a key down, this frame would read as its release.
            if self.newest.is_none() && action != Action::Repeat {
                send(Mode::A, &[!self.flags.0, 0], false, pen);
            }
        } else if let Some((is_special, code)) =
            keymap::write(key, self.flags.modifiers(), self.switch).filter(|_| is_down)
        {
            let extra = [
                (is_special, Flags::TENKEY),
                (true, Flags::KEY),
                (action == Action::Repeat, Flags::REPEAT),
            ];
            let flags = extra
                .iter()
                .filter(|flag| flag.0)
                .fold(self.flags.0, |flags, flag| flags | flag.1);
            self.newest = Some(key);
            send(Mode::A, &[!flags, code], false, pen);
        } else if self.newest.take_if(|newest| *newest == key).is_some() {
            send(Mode::A, &[!self.flags.0, 0], false, pen);
        }
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        let mode = [Mode::A, Mode::B]
            .into_iter()
            .find(|mode| mode.bytes() == frame.bytes.len());
        let mode = mode
            .filter(|_| frame.dir == Direction::Device)
            .ok_or("two or three bytes from the device")?;
        send(mode, &frame.bytes, frame.has("start_bit", true), pen);
        Ok(())
    }
}
