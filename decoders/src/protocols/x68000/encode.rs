//! A keyboard at its default repeat rate, and a computer that starts as the boot ROM does.

use super::READY;
use super::conversation::PLUGGED_IN;
use super::keymap::{KEYS, LAYOUT};
use super::timing::UART;
use crate::keyboard::Typematic;
use crate::model::Time;
use crate::synth::uart::{Controller, SerialKeyboard};

pub(super) static KEYBOARD: SerialKeyboard = SerialKeyboard {
    uart: &UART,
    keys: &KEYS,
    layout: &LAYOUT,
    ready: Some(READY),
    typematic: Some(Typematic::new(Time::ms(500), Time::ms(110))),
    shortest_rest: Time::ZERO,
    start_up: &[0xFF, 0x41, 0x49, 0x59, 0x51, 0x5D, 0x63, 0x74],
    controller: || Box::new(X68000Keyboard),
};

struct X68000Keyboard;

impl Controller for X68000Keyboard {
    fn reset(&mut self) -> Vec<u8> {
        vec![PLUGGED_IN]
    }
}
