//! A keyboard with no mouse that answers a reset, and a computer that sends one.

use super::commands::{self, RESET};
use super::keymap::KEYS;
use super::packets::VERSIONS;
use super::timing::UART;
use crate::keyboard::layout;
use crate::model::Time;
use crate::synth::uart::{Controller, SerialKeyboard};

pub(super) static KEYBOARD: SerialKeyboard = SerialKeyboard {
    uart: &UART,
    keys: &KEYS,
    layout: &layout::US_HOME_COMPUTER,
    ready: None,
    typematic: None,
    shortest_rest: Time::ZERO,
    start_up: &RESET,
    controller: || Box::<Ikbd>::default(),
};

#[derive(Default)]
struct Ikbd {
    /// The command that is under way.
    command: Vec<u8>,
}

impl Controller for Ikbd {
    fn answer(&mut self, byte: u8) -> Vec<u8> {
        self.command.push(byte);
        if commands::is_complete(&self.command) && std::mem::take(&mut self.command) == RESET {
            self.reset()
        } else {
            Vec::new()
        }
    }

    fn reset(&mut self) -> Vec<u8> {
        self.command.clear();
        vec![VERSIONS[1]]
    }
}
