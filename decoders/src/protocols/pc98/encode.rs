//! A keyboard that takes commands, and a computer that asks which it is.

use super::RDY;
use super::codes::{
    self, ACK, ANSWER, GET_LAMPS, GET_MODE, IDENTIFY, KEYBOARD_ID, LAMPS, NORMAL_MODE, REFUSED,
    SET_LAMPS,
};
use super::keymap::{KEYS, LAYOUT};
use super::timing::{REPEAT_WINDOW, UART, WITH_EVEN_PARITY, WITHOUT_PARITY};
use crate::engine::Config;
use crate::keyboard::Typematic;
use crate::keyboard::table::RELEASE;
use crate::model::{Action, Time};
use crate::synth::uart::{Controller, SerialKeyboard};

/// The keyboard, with the parity that `config` asks for.
pub(super) fn keyboard(config: &Config) -> &'static SerialKeyboard {
    static EVEN: SerialKeyboard = SerialKeyboard {
        uart: &WITH_EVEN_PARITY,
        ..KEYBOARD
    };
    static NONE: SerialKeyboard = SerialKeyboard {
        uart: &WITHOUT_PARITY,
        ..KEYBOARD
    };
    match config.option("parity") {
        Some("even") => &EVEN,
        Some("none") => &NONE,
        _ => &KEYBOARD,
    }
}

const KEYBOARD: SerialKeyboard = SerialKeyboard {
    uart: &UART,
    keys: &KEYS,
    layout: &LAYOUT,
    ready: Some(RDY),
    typematic: Some(Typematic::new(Time::ms(500), Time::ms(60))),
    shortest_rest: REPEAT_WINDOW,
    start_up: &[IDENTIFY],
    controller: || Box::<Pc98Keyboard>::default(),
};

#[derive(Default)]
struct Pc98Keyboard {
    /// The command that waits for its parameter.
    command: Option<u8>,
    lamps: u8,
}

impl Controller for Pc98Keyboard {
    fn key(&mut self, action: Action, code: u8) -> Vec<u8> {
        match action {
            Action::Up => vec![code | RELEASE],
            Action::Repeat => vec![code | RELEASE, code],
            _ => vec![code],
        }
    }

    fn answer(&mut self, byte: u8) -> Vec<u8> {
        match (self.command.take(), byte) {
            (Some(LAMPS), GET_LAMPS) => return vec![ACK, SET_LAMPS | self.lamps],
            (Some(LAMPS), _) => self.lamps = byte & 0x0F,
            (Some(_), _) => {}
            (None, IDENTIFY) => return vec![ACK, ANSWER, KEYBOARD_ID],
            (None, GET_MODE) => return vec![ACK, ANSWER, NORMAL_MODE],
            (None, _) if codes::takes_parameter(byte) => self.command = Some(byte),
            (None, _) => return vec![REFUSED],
        }
        vec![ACK]
    }

    fn reset(&mut self) -> Vec<u8> {
        *self = Pc98Keyboard::default();
        Vec::new()
    }
}
