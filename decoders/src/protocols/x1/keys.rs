//! Character frames and game frames to key events.
//!
//! With the switch at B, one keystroke sends a game frame and then a character frame. The first
//! knows when the key comes up and only the second knows its text, so they make one event together.

use super::Mode;
use super::framer::Received;
use super::keymap::{self, Flags, GAME, game_bit};
use crate::engine::{Config, Out};
use crate::keyboard::Keyboard;
use crate::model::{Action, ErrorCode, Key, KeyEvent, Modifier, Span, Time};
use crate::wire::Interpreter;

/// How long a game key waits for its character frame: room for two frames ahead of that one.
const CHARACTER_WAIT: Time = Time::ms(100);

/// A game key that went down and has not been reported yet.
#[derive(Clone, Copy, Debug)]
struct Waiting {
    key: Key,
    span: Span,
    word: u32,
}

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    chosen_switch: Option<Mode>,
    switch: Mode,
    /// The key of the last character frame. The keyboard follows no other.
    newest: Option<Key>,
    game_word: u32,
    waiting: Vec<Waiting>,
}

impl Keys {
    pub fn new(config: &Config) -> Keys {
        let chosen_switch = Mode::of_switch(config);
        Keys {
            keyboard: Keyboard::new(keymap::layout(Mode::A)),
            chosen_switch,
            switch: chosen_switch.unwrap_or(Mode::A),
            newest: None,
            game_word: 0,
            waiting: Vec::new(),
        }
    }

    fn game_frame(&mut self, span: Span, word: u32, out: &mut Out) {
        self.switch = self.chosen_switch.unwrap_or(Mode::B);
        let before = std::mem::replace(&mut self.game_word, word);
        let released = before & !word;
        if released != 0 {
            self.flush(out);
            while let Some(&key) = self
                .keyboard
                .held()
                .iter()
                .find(|&&key| game_bit(key) & released != 0)
            {
                self.keyboard
                    .report(span, Action::Up, key, &word.to_be_bytes()[1..], out);
            }
        }
        let known = self
            .keyboard
            .held()
            .iter()
            .fold(before, |known, &key| known | game_bit(key));
        let pressed = GAME
            .into_iter()
            .filter(|&key| game_bit(key) & word & !known != 0);
        self.waiting
            .extend(pressed.map(|key| Waiting { key, span, word }));
    }

    fn character_frame(&mut self, span: Span, flag_byte: u8, code: u8, out: &mut Out) {
        let (flags, bytes) = (Flags::from_wire(flag_byte), [flag_byte, code]);
        let modifiers = flags.modifiers();
        // CTRL+@ has the code 00, but one converter also sends that for a modifier going down.
        let is_ctrl_at =
            modifiers.contains(Modifier::Ctrl) && modifiers == self.keyboard.modifiers();
        if !flags.has(Flags::KEY) || (code == 0 && !is_ctrl_at) {
            self.flush(out);
            if code != 0 {
                let message = format!(
                    "expected code 00 with the KEY flag off, saw {flag_byte:02X} {code:02X}"
                );
                out.warning(span, ErrorCode::Unexpected, message);
            }
            if let Some(key) = self.releasable().filter(|_| !flags.has(Flags::KEY)) {
                self.keyboard.report(span, Action::Up, key, &bytes, out);
            }
            return self.follow_modifiers(span, flags, &bytes, out);
        }
        let (key, character) = keymap::read(flags, code, self.switch);
        // With CTRL, these three have the code of another key, but a game frame has told which it is.
        let shared = [
            (Key::KeyI, Key::Tab),
            (Key::KeyM, Key::Enter),
            (Key::BracketRight, Key::Escape),
        ];
        let is_meant = |&(guess, named): &(Key, Key)| {
            code < 0x20 && guess == key && game_bit(named) & self.game_word != 0
        };
        let key = shared
            .into_iter()
            .find(is_meant)
            .map_or(key, |(_, named)| named);
        let announced = self.take_waiting(key, out);
        let is_repeat = announced.is_none() && (flags.has(Flags::REPEAT) || self.is_game_held(key));
        if let Some(older) = self
            .releasable()
            .filter(|&older| older != key || !is_repeat)
        {
            // Its release will never be sent, now that another press has taken its place.
            self.keyboard
                .infer_release(announced.unwrap_or(span), older, &bytes, out);
        }
        self.follow_modifiers(span, flags, &bytes, out);
        self.newest = Some(key);
        let event = self.keyboard.apply(
            if is_repeat {
                Action::Repeat
            } else {
                Action::Down
            },
            key,
            &bytes,
        );
        out.key(
            announced.unwrap_or(span).through(span),
            KeyEvent {
                text: character.map(String::from),
                ..event
            },
        );
    }

    fn is_game_held(&self, key: Key) -> bool {
        game_bit(key) & self.game_word != 0 && self.keyboard.is_held(key)
    }

    /// The newest key, unless it is up already or a game frame will say when it is.
    fn releasable(&self) -> Option<Key> {
        self.newest
            .filter(|&key| self.keyboard.is_held(key) && !self.is_game_held(key))
    }

    /// The game frame that announced `key`. Keys from earlier ones wait no longer.
    fn take_waiting(&mut self, key: Key, out: &mut Out) -> Option<Span> {
        let index = self
            .waiting
            .iter()
            .position(|waiting| game_bit(waiting.key) == game_bit(key));
        let span = index.map(|index| self.waiting.remove(index).span);
        self.report_waiting(span.map_or(Time::MAX, |span| span.start), out);
        span
    }

    fn follow_modifiers(&mut self, span: Span, flags: Flags, bytes: &[u8], out: &mut Out) {
        for modifier in Flags::MODIFIERS {
            self.keyboard.follow_flag(
                span,
                modifier.key(),
                flags.modifiers().contains(modifier),
                bytes,
                out,
            );
        }
    }

    /// A game key alone types nothing.
    fn report_waiting(&mut self, before: Time, out: &mut Out) {
        let count = self
            .waiting
            .partition_point(|waiting| waiting.span.start < before);
        for Waiting { key, span, word } in self.waiting.drain(..count) {
            out.key(
                span,
                KeyEvent {
                    text: None,
                    ..self
                        .keyboard
                        .apply(Action::Down, key, &word.to_be_bytes()[1..])
                },
            );
        }
    }

    fn flush(&mut self, out: &mut Out) {
        self.report_waiting(Time::MAX, out);
    }
}

impl Interpreter<Received> for Keys {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Character { span, flags, code } => {
                self.character_frame(span, flags, code, out)
            }
            Received::Game { span, word } => self.game_frame(span, word, out),
        }
    }

    fn deadline(&self) -> Option<Time> {
        self.waiting
            .first()
            .map(|waiting| waiting.span.end + CHARACTER_WAIT)
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.flush(out);
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.flush(out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocols::x1::PROTOCOL;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn a_game_frame_and_its_character_frame_are_one_press() {
        let frames = [
            Received::Game {
                span: at_ms(0),
                word: 0x80_0000,
            },
            Received::Character {
                span: at_ms(20),
                flags: 0xBF,
                code: b'q',
            },
            Received::Game {
                span: at_ms(90),
                word: 0,
            },
        ];
        assert_eq!(
            interpret(Keys::new(&Config::new(&PROTOCOL)), frames),
            ["down KeyQ", "up KeyQ"]
        );
    }
}
