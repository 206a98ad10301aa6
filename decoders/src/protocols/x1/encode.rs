//! Simulates an X1turbo keyboard, which also sends a frame when a modifier changes.

use super::dialect::Dialect;
use super::keymap::{self, Flags, NO_CODE, game_bit, game_bytes};
use super::timing::MARK_LOW;
use super::{DATA, Mode};
use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::model::{Action, Direction, Frame, Key, Modifiers, Time};
use crate::synth::{Pen, Sender};

/// The time from the fall of a frame's last mark to the earliest start of the next frame.
const CLOSING_PERIOD: Time = Time::ms(3);

pub(super) struct X1Sender {
    switch: Mode,
    dialect: Dialect,
    /// The flags of the modifiers that are on. No other flag is kept here.
    flags: Flags,
    /// The key that was pressed last, while it is down. Only its release is sent.
    newest: Option<Key>,
    /// The game keys that are down, as in a game frame.
    game_word: u32,
}

/// Draws a low pulse, and the high that fills the rest of `period`.
fn draw_pulse(low: Time, period: Time, pen: &mut Pen) {
    pen.set(DATA, false).wait(low);
    pen.set(DATA, true).wait(period - low);
}

/// Draws a frame. `start_bits` go between its header and its bytes; a real keyboard sends none.
fn draw_frame(mode: Mode, start_bits: &[u8], bytes: &[u8], pen: &mut Pen) {
    let timing = mode.timing();
    let draw_cell = |bit: u8, pen: &mut Pen| {
        draw_pulse(
            MARK_LOW.nominal,
            timing.cells[usize::from(bit)].nominal,
            pen,
        );
    };
    pen.frame(true, bytes, |pen, bytes| {
        draw_pulse(timing.header_low.nominal, timing.header.nominal, pen);
        for &bit in start_bits {
            draw_cell(bit, pen);
        }
        for byte in bytes {
            for position in (0..8).rev() {
                draw_cell(byte >> position & 1, pen);
            }
        }
        draw_pulse(MARK_LOW.nominal, CLOSING_PERIOD, pen);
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
            switch: Mode::from_switch_option(config).unwrap_or(Mode::A),
            dialect: Dialect::new(config),
            flags: Flags::default(),
            newest: None,
            game_word: 0,
        }
    }

    fn send_character(&self, flags: Flags, code: u8, pen: &mut Pen) {
        let mut bytes = [flags.to_wire(), code];
        self.dialect.convert(&mut bytes);
        draw_frame(Mode::A, &[], &bytes, pen);
    }

    /// Sends a character frame that has the modifiers and says that no key is down.
    fn send_no_key(&self, pen: &mut Pen) {
        self.send_character(self.flags, NO_CODE, pen);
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
            || keymap::encode(key, Modifiers::default(), self.switch).is_some()
    }

    fn key(&mut self, action: Action, key: Key, pen: &mut Pen) {
        let is_down = action != Action::Up;
        let game_word = if is_down {
            self.game_word | game_bit(key)
        } else {
            self.game_word & !game_bit(key)
        };
        if game_word != self.game_word && self.switch == Mode::B {
            draw_frame(Mode::B, &[], &game_bytes(game_word), pen);
        }
        self.game_word = game_word;

        if let Some(flag) = modifier_flag(key) {
            self.flags.set(flag, is_down);
            // While a key is down, this frame would be read as its release.
            if self.newest.is_none() && action != Action::Repeat {
                self.send_no_key(pen);
            }
        } else if is_down
            && let Some(encoded) = keymap::encode(key, self.flags.modifiers(), self.switch)
        {
            let mut flags = self.flags;
            flags.set(Flags::KEY, true);
            flags.set(Flags::TENKEY, encoded.sets_tenkey);
            flags.set(Flags::REPEAT, action == Action::Repeat);
            self.newest = Some(key);
            self.send_character(flags, encoded.code, pen);
        } else if self.newest == Some(key) {
            self.newest = None;
            self.send_no_key(pen);
        }
    }

    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
        let mode = [Mode::A, Mode::B]
            .into_iter()
            .find(|mode| mode.frame_bytes() == frame.bytes.len());
        let (Some(mode), Direction::Device) = (mode, frame.dir) else {
            return Err("two or three bytes from the device");
        };
        let start_bits: &[u8] = if frame.has("start_bit", true) {
            &[0]
        } else {
            &[]
        };
        let mut bytes = frame.bytes.clone();
        self.dialect.convert(&mut bytes);
        draw_frame(mode, start_bits, &bytes, pen);
        Ok(())
    }
}
