//! Reads each reply by its command: the model byte 0B is also the press of G.

use super::command::{Command, PASS_ON, TEST_FAILED, TEST_PASSED, model_name};
use super::framer::{Question, Received};
use super::keymap::{KEYPAD, code_of};
use super::keys::Keys;
use super::timing::FAKE_SHIFT_WINDOW;
use crate::engine::{Config, Out, Watermark};
use crate::model::{Direction, ErrorCode, Key, MessageName, Severity, Span, Time};
use crate::wire::Interpreter;

/// A command and the start of a prompt reply take less than this.
const PROMPT_REPLY: Time = Time::ms(1);

#[derive(Debug)]
pub(super) struct Conversation {
    keys: Keys,
    /// The end of the latest damage, or the start of the capture, until a reply has followed it.
    blind_until: Option<Time>,
    /// The command before that damage, if one was seen.
    latest_command: Option<Command>,
    has_lost_a_byte: bool,
    /// The latest command is an Instant right after an Inquiry, as a Mac sends only after a prefix.
    host_has_seen_prefix: bool,
}

impl Conversation {
    pub fn new(config: &Config, capture_start: Time) -> Conversation {
        Conversation {
            keys: Keys::new(config, capture_start),
            blind_until: Some(capture_start),
            latest_command: None,
            has_lost_a_byte: false,
            host_has_seen_prefix: false,
        }
    }

    fn settle_keys(&mut self, severity: Severity, reason: &str, out: &mut Out) {
        self.keys.abandon_prefix(severity, reason, out);
        self.keys.report_shift(out);
    }

    fn take_command(&mut self, span: Span, byte: u8, out: &mut Out) {
        let before = std::mem::replace(&mut self.latest_command, Command::of(byte));
        self.host_has_seen_prefix =
            (before, self.latest_command) == (Some(Command::Inquiry), Some(Command::Instant));
        let name = match self.latest_command {
            Some(Command::Inquiry | Command::Instant) => return,
            Some(Command::Model) => MessageName::Identify,
            Some(Command::Test) => MessageName::SelfTest,
            None => {
                self.settle_keys(Severity::Warning, "an unknown command came", out);
                let message = format!("expected a command, saw {byte:02X}");
                return out.error(span, ErrorCode::UnknownCommand, message);
            }
        };
        self.settle_keys(Severity::Error, "the host started again", out);
        if name == MessageName::Identify {
            self.keys.reset();
        }
        out.message(span, Direction::Host, name, &[byte], Vec::new());
    }

    /// Whether this reply comes so soon after a blind stretch that what it follows may lie in there.
    /// The Mac sends Instant only after a prefix.
    fn is_prompt_after_blindness(&mut self, span: Span, command: Option<Command>) -> bool {
        let window = match command {
            Some(Command::Instant) => FAKE_SHIFT_WINDOW,
            None => PROMPT_REPLY,
            Some(_) => Time::ZERO,
        };
        (self.blind_until.take()).is_some_and(|since| span.start - since < window)
    }

    fn take_reply(&mut self, span: Span, byte: u8, question: Question, out: &mut Out) {
        let asked = match question {
            Question::Command(asked) => Some(asked),
            Question::Unseen | Question::Nothing => None,
        };
        let command = asked.and_then(Command::of);
        let is_prompt = self.is_prompt_after_blindness(span, command);
        let is_keypad_code = KEYPAD.key(code_of(byte)) != Key::Unknown;
        // A host that has not come to its polling yet may have asked for the model.
        let may_be_model = !matches!(
            self.latest_command,
            Some(Command::Inquiry | Command::Instant)
        ) && model_name(byte).is_some();
        if question == Question::Nothing {
            self.keys
                .abandon_prefix(Severity::Error, "the host did not ask for it", out);
            let message = format!("expected a command, saw the reply {byte:02X} without one");
            out.error(span, ErrorCode::Unexpected, message);
        }
        let mut fields = Vec::new();
        let name = match (command, byte) {
            (Some(_), TEST_FAILED) if asked.is_some_and(|asked| asked & PASS_ON != 0) => {
                MessageName::CommandFailed
            }
            (Some(Command::Model), _) => {
                fields.push(("id", format!("{byte:02X}").into()));
                fields.extend(model_name(byte).map(|name| ("model", name.into())));
                MessageName::KeyboardId
            }
            (Some(Command::Test), TEST_PASSED) => MessageName::SelfTestPassed,
            (Some(Command::Test), TEST_FAILED) => MessageName::SelfTestFailed,
            (Some(Command::Test), _) => {
                let message = format!("expected the result of a test, saw {byte:02X}");
                return out.error(span, ErrorCode::Unexpected, message);
            }
            (None, _) if asked.is_some() || (may_be_model && self.has_lost_a_byte) => {
                MessageName::UnknownData
            }
            _ if is_prompt && is_keypad_code => {
                let message =
                    format!("expected a whole code, but the prefix of {byte:02X} may be missing");
                return out.warning(span, ErrorCode::Truncated, message);
            }
            _ => {
                if may_be_model && is_prompt {
                    let message = format!(
                        "expected a command before {byte:02X}, but the capture begins after it: this \
                         may be the model byte, and no key"
                    );
                    out.warning(span, ErrorCode::Truncated, message);
                }
                if self.host_has_seen_prefix && is_keypad_code && !self.keys.has_prefix() {
                    let message = format!(
                        "expected the prefix 79 before a Mac's Instant, saw another byte: if that \
                         was damaged, {byte:02X} is a key of the keypad"
                    );
                    out.warning(span, ErrorCode::Truncated, message);
                }
                return self.keys.take(span, byte, out);
            }
        };
        out.message(span, Direction::Device, name, &[byte], fields);
    }
}

impl Interpreter<Received> for Conversation {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Command(span, byte) => self.take_command(span, byte, out),
            Received::Reply(span, byte, question) => self.take_reply(span, byte, question, out),
            Received::Lost(span) | Received::Missed(span) => {
                self.settle_keys(Severity::Warning, "a byte was lost", out);
                self.blind_until = Some(span.end);
                self.has_lost_a_byte |= received == Received::Lost(span);
            }
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.keys.lower_watermark(watermark);
    }

    fn deadline(&self) -> Option<Time> {
        self.keys.deadline()
    }

    fn expire(&mut self, _now: Time, out: &mut Out) {
        self.keys.report_shift(out);
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.keys.finish(out);
        self.settle_keys(Severity::Warning, "the capture ends", out);
    }
}
