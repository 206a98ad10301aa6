//! Turns character frames and game frames into key events.
//!
//! With the switch at B, pressing a game key sends a game frame and then a character frame. Only
//! game frames show reliably when the key comes up, and only the character frame has its text. So
//! the two are merged into one key event.

use super::Mode;
use super::framer::Received;
use super::keymap::{self, FIRST_PRINTABLE, Flags, GAME_KEYS, NO_CODE, game_bit, game_bytes};
use crate::engine::{Config, Out};
use crate::keyboard::Keyboard;
use crate::model::{Action, ErrorCode, Key, Modifier, Modifiers, Span, Time};
use crate::wire::Interpreter;

/// How long a game key waits for its character frame. It allows for two other frames in between.
const CHARACTER_WAIT: Time = Time::ms(100);

/// With CTRL held, the first key of each pair sends the same code as the second.
const SAME_CODE_WITH_CTRL: [(Key, Key); 3] = [
    (Key::KeyI, Key::Tab),
    (Key::KeyM, Key::Enter),
    (Key::BracketRight, Key::Escape),
];

/// A game key that went down and has not been reported yet, with the game frame that showed it.
#[derive(Clone, Copy, Debug)]
struct PendingPress {
    key: Key,
    span: Span,
    word: u32,
}

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    /// The position of the slide switch, if the user gave it.
    switch_option: Option<Mode>,
    /// The position in use. Without the option it is A, until a game frame shows that it is B.
    switch: Mode,
    /// The key that was pressed last. A character frame can report the release of no other key.
    newest: Option<Key>,
    /// The last game frame.
    game_word: u32,
    pending: Vec<PendingPress>,
}

impl Keys {
    pub fn new(config: &Config) -> Keys {
        let switch_option = Mode::from_switch_option(config);
        Keys {
            keyboard: Keyboard::new(keymap::layout(Mode::A)),
            switch_option,
            switch: switch_option.unwrap_or(Mode::A),
            newest: None,
            game_word: 0,
            pending: Vec::new(),
        }
    }

    fn game_frame(&mut self, span: Span, word: u32, out: &mut Out) {
        self.switch = self.switch_option.unwrap_or(Mode::B);
        let before = std::mem::replace(&mut self.game_word, word);
        let released = before & !word;
        if released != 0 {
            self.report_all_pending(out);
            while let Some(&key) = self
                .keyboard
                .held()
                .iter()
                .find(|&&key| game_bit(key) & released != 0)
            {
                self.keyboard
                    .report(span, Action::Up, key, &game_bytes(word), out);
            }
        }
        // A key that a character frame has already reported as down is not a new press.
        let already_down = self
            .keyboard
            .held()
            .iter()
            .fold(before, |already_down, &key| already_down | game_bit(key));
        let pressed = GAME_KEYS
            .into_iter()
            .filter(|&key| game_bit(key) & word & !already_down != 0);
        self.pending
            .extend(pressed.map(|key| PendingPress { key, span, word }));
    }

    fn character_frame(&mut self, span: Span, flag_byte: u8, code: u8, out: &mut Out) {
        let (flags, bytes) = (Flags::from_wire(flag_byte), [flag_byte, code]);
        let modifiers = flags.modifiers();
        // CTRL+@ has the code 00, but one converter also sends that for a modifier going down. So
        // it counts as CTRL+@ only if the modifiers have not changed.
        let is_ctrl_at =
            modifiers.contains(Modifier::Ctrl) && modifiers == self.keyboard.modifiers();
        if flags.has(Flags::KEY) && (code != NO_CODE || is_ctrl_at) {
            self.press(span, flags, code, out);
            return;
        }
        self.report_all_pending(out);
        if code != NO_CODE {
            let message =
                format!("expected code 00 with the KEY flag off, saw {flag_byte:02X} {code:02X}");
            warn_of_contradiction(span, message, out);
        }
        // The converter that sends KEY with no code does so only for a modifier that is down.
        if flags.has(Flags::KEY)
            && modifiers == Modifiers::default()
            && modifiers == self.keyboard.modifiers()
        {
            let message = format!("expected a code with the KEY flag on, saw {flag_byte:02X} 00");
            warn_of_contradiction(span, message, out);
        }
        if !flags.has(Flags::KEY)
            && let Some(key) = self.key_awaiting_release()
        {
            self.keyboard.report(span, Action::Up, key, &bytes, out);
        }
        self.follow_modifiers(span, flags, &bytes, out);
    }

    /// Reports the press or the repeat that a character frame stands for.
    fn press(&mut self, span: Span, flags: Flags, code: u8, out: &mut Out) {
        let bytes = [flags.to_wire(), code];
        let (key, character) = keymap::decode(flags, code, self.switch);
        let key = self.resolve_ctrl_code(key, code);
        let game_span = self.take_pending(key, out);
        let first_span = game_span.unwrap_or(span);
        let is_repeat = game_span.is_none() && (flags.has(Flags::REPEAT) || self.is_game_held(key));
        if let Some(older) = self.key_awaiting_release()
            && (older != key || !is_repeat)
        {
            // Its release will never be sent, because this press has taken its place.
            self.keyboard.infer_release(first_span, older, &bytes, out);
        }
        // Key events come in time order, so the modifiers must not start later than their key.
        self.follow_modifiers(first_span.through(span), flags, &bytes, out);
        self.newest = Some(key);
        let action = if is_repeat {
            Action::Repeat
        } else {
            Action::Down
        };
        let mut event = self.keyboard.apply(action, key, &bytes);
        event.text = character.map(String::from);
        out.key(first_span.through(span), event);
    }

    /// Corrects `key` if it is in [`SAME_CODE_WITH_CTRL`], and the last game frame shows that the
    /// other key of its pair is down.
    fn resolve_ctrl_code(&self, key: Key, code: u8) -> Key {
        for (ctrl_key, game_key) in SAME_CODE_WITH_CTRL {
            if key == ctrl_key && code < FIRST_PRINTABLE && game_bit(game_key) & self.game_word != 0
            {
                return game_key;
            }
        }
        key
    }

    /// Whether `key` has been reported as down, and the last game frame has it down too.
    fn is_game_held(&self, key: Key) -> bool {
        game_bit(key) & self.game_word != 0 && self.keyboard.is_held(key)
    }

    /// The newest key, unless it is up already or a game frame will say when it is.
    fn key_awaiting_release(&self) -> Option<Key> {
        self.newest
            .filter(|&key| self.keyboard.is_held(key) && !self.is_game_held(key))
    }

    /// Removes the pending press of `key`, and returns the span of its game frame. Presses from
    /// earlier game frames are reported now, and so are all of them if `key` was not pending.
    fn take_pending(&mut self, key: Key, out: &mut Out) -> Option<Span> {
        let index = self
            .pending
            .iter()
            .position(|press| game_bit(press.key) == game_bit(key));
        let span = index.map(|index| self.pending.remove(index).span);
        self.report_pending_before(span.map_or(Time::MAX, |span| span.start), out);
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

    /// Reports the pending presses that began before `before`. They have no text, because no
    /// character frame came for them.
    fn report_pending_before(&mut self, before: Time, out: &mut Out) {
        let count = self
            .pending
            .partition_point(|press| press.span.start < before);
        for PendingPress { key, span, word } in self.pending.drain(..count) {
            let mut event = self.keyboard.apply(Action::Down, key, &game_bytes(word));
            event.text = None;
            out.key(span, event);
        }
    }

    fn report_all_pending(&mut self, out: &mut Out) {
        self.report_pending_before(Time::MAX, out);
    }
}

fn warn_of_contradiction(span: Span, message: String, out: &mut Out) {
    out.tally().contradictions += 1;
    out.warning(span, ErrorCode::Unexpected, message);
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
        self.pending
            .first()
            .map(|press| press.span.end + CHARACTER_WAIT)
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.report_all_pending(out);
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.report_all_pending(out);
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
