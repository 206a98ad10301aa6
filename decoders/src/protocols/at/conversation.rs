//! Follows commands, arguments and replies, and passes the other bytes on to the key layer.
//!
//! Without this, the ID `AB 83` would read as F7, and the answer to `F0 00` as a key.

use super::command::{Command, KeyMode, LedOrder, RESEND};
use super::framer::Received;
use super::keys::AtKeys;
use super::reply::{ACK, ECHO, FAILED, Reply, SELF_TEST_PASSED, is_status};
use super::sorter::{Item, Sorter};
use super::timing::REPLY_DELAY;
use crate::engine::{Config, Out, earliest};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::Breaks;
use crate::model::{Direction, ErrorCode, MessageName, Modifier, Severity, Span, Time};
use crate::wire::Interpreter;

/// A host byte that the device has yet to answer.
#[derive(Clone, Copy, Debug)]
struct Question {
    byte: u8,
    command: Command,
    argument: Option<u8>,
    span: Span,
    /// The end of the byte, moved on by every inhibit since.
    since: Time,
}

/// A command whose argument has yet to come.
#[derive(Clone, Copy, Debug)]
struct Opening {
    command: Command,
    byte: u8,
    /// `None` once it has been shown, when all that can follow is a longer list or a second try.
    unreported: Option<Span>,
}

#[derive(Debug)]
struct DueReply {
    reply: Reply,
    bytes: Vec<u8>,
    span: Span,
    since: Time,
}

/// How the device's latest byte arrived, which decides what a resend request leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Latest {
    Nothing,
    Intact(u8),
    Lost,
    /// Intact, and asked for again: the copy is no second keystroke.
    Repeating(u8),
}

#[derive(Debug)]
pub(super) struct Conversation {
    sorter: Sorter,
    keys: AtKeys,
    chosen_set: Option<ScanSet>,
    leds: LedOrder,
    question: Option<Question>,
    opening: Option<Opening>,
    due: Option<DueReply>,
    latest: Latest,
    awaits_self_test: bool,
}

impl Conversation {
    pub fn new(config: &Config, capture_start: Time) -> Conversation {
        let chosen_set = super::chosen_set(config);
        Conversation {
            sorter: Sorter::new(config, capture_start),
            keys: AtKeys::new(
                chosen_set.unwrap_or(ScanSet::Two),
                crate::keyboard::pc::layout(config),
            ),
            chosen_set,
            leds: LedOrder::Pc,
            question: None,
            opening: None,
            due: None,
            latest: Latest::Nothing,
            awaits_self_test: false,
        }
    }

    fn was_inhibited(&mut self, length: Time) {
        self.question
            .iter_mut()
            .for_each(|question| question.since += length);
        self.due.iter_mut().for_each(|due| due.since += length);
        self.sorter.was_inhibited(length);
        self.keys.was_inhibited(length);
    }

    fn abort(&mut self, dir: Direction, out: &mut Out) {
        if dir == Direction::Device {
            self.sort(Item::Aborted, out);
        }
    }

    fn lose(&mut self, dir: Direction, span: Span, garbled: Option<u8>, out: &mut Out) {
        if dir == Direction::Device {
            self.latest = Latest::Lost;
            if self.question.take().is_none() {
                self.sort(Item::Lost(span, garbled), out);
            }
        } else {
            self.interrupt(out);
            // The device answers what it heard, most likely with FE, which reads as a status byte.
            self.question = None;
        }
    }

    fn host_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.interrupt(out);
        if byte == RESEND {
            match self.latest {
                // A mouse sends its whole packet again.
                Latest::Intact(byte) if !self.sorter.is_mouse() => {
                    self.latest = Latest::Repeating(byte)
                }
                _ => self.keys.layer.expect_resend(),
            }
            return out.message(
                span,
                Direction::Host,
                MessageName::Resend,
                &[byte],
                Vec::new(),
            );
        }
        self.finish_reply(out);
        self.report_silence("the host's next byte", out);
        let opening = self.opening.filter(|_| Command::is_argument(byte));
        let (command, argument) = match opening {
            Some(opening) => (self.argument(opening, span, byte, out), Some(byte)),
            None => (self.command(span, byte, out), None),
        };
        self.question = Some(Question {
            byte,
            command,
            argument,
            span,
            since: span.end,
        });
    }

    fn command(&mut self, span: Span, byte: u8, out: &mut Out) -> Command {
        self.abandon(out);
        let command = Command::from_byte(byte, self.sorter.is_mouse());
        if command.takes_argument() {
            self.opening = Some(Opening {
                command,
                byte,
                unreported: Some(span),
            });
        } else {
            self.announce(span, command, None, &[byte], out);
        }
        // IBM's terminals and the RT follow FA with a list of keys.
        if command == Command::AllKeys(KeyMode::Everything) {
            self.opening = Some(Opening {
                command: Command::ListedKeys(KeyMode::Everything),
                byte,
                unreported: None,
            });
        }
        self.awaits_self_test = command == Command::Reset;
        command
    }

    fn argument(&mut self, opening: Opening, span: Span, byte: u8, out: &mut Out) -> Command {
        // No repeat rate has the top bit set; 200 samples a second does.
        let is_sample_rate = opening.command == Command::SetRepeatRate && byte >= 0x80;
        let command = if is_sample_rate {
            Command::SetSampleRate
        } else {
            opening.command
        };
        self.announce(
            opening.unreported.unwrap_or(span).through(span),
            command,
            Some(byte),
            &[opening.byte, byte],
            out,
        );
        self.opening = Some(Opening {
            unreported: None,
            ..opening
        });
        if command == Command::SetLeds {
            let (leds, keyboard) = (self.leds.read(byte), &mut self.keys.layer.keyboard);
            keyboard.set_lock(Modifier::CapsLock, leds.caps);
            keyboard.set_lock(Modifier::NumLock, leds.num);
            keyboard.set_lock(Modifier::ScrollLock, leds.scroll);
        }
        command
    }

    fn announce(
        &self,
        span: Span,
        command: Command,
        argument: Option<u8>,
        bytes: &[u8],
        out: &mut Out,
    ) {
        let (name, fields) = command.describe(argument, self.leds);
        out.message(span, Direction::Host, name, bytes, fields);
    }

    fn abandon(&mut self, out: &mut Out) {
        if let Some(Opening {
            command,
            byte,
            unreported: Some(span),
        }) = self.opening.take()
        {
            self.announce(span, command, None, &[byte], out);
        }
    }

    fn device_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        out.tally().answers += 1;
        if std::mem::replace(&mut self.latest, Latest::Intact(byte)) == Latest::Repeating(byte) {
            return;
        }
        if self.answer(span, byte, out) || self.continue_reply(span, byte, out) {
            return;
        }
        match byte {
            SELF_TEST_PASSED | FAILED if self.awaits_self_test => self.status(span, byte, out),
            _ => self.sort(Item::Byte(span, byte), out),
        }
    }

    fn sort(&mut self, item: Item, out: &mut Out) {
        self.sorter.push(item, self.keys.layer.is_mid_code(), out);
        self.take_sorted(out);
    }

    /// The host speaks, so whatever the device was sending is over.
    fn interrupt(&mut self, out: &mut Out) {
        self.sorter.interrupt(out);
        self.take_sorted(out);
        self.keys.flush(out);
    }

    /// Takes what the sorter has found not to be mouse packets.
    fn take_sorted(&mut self, out: &mut Out) {
        while let Some(item) = self.sorter.pop() {
            match item {
                Item::Byte(span, byte) if self.continue_reply(span, byte, out) => {}
                Item::Byte(span, byte) if is_status(byte) && !self.keys.layer.claims(byte) => {
                    self.status(span, byte, out)
                }
                _ => self.keys.push(item, out),
            }
        }
        if self.keys.layer.take_matched_break() {
            self.sorter.identify_keyboard();
        }
    }

    /// Takes `byte` as the answer to the host's last byte, if it is one.
    fn answer(&mut self, span: Span, byte: u8, out: &mut Out) -> bool {
        let Some(question) = self.question else {
            return false;
        };
        let name = match byte {
            ACK => MessageName::Ack,
            RESEND => MessageName::Resend,
            FAILED => MessageName::CommandFailed,
            ECHO if question.command == Command::Echo => MessageName::Echo,
            // A mouse in wrap mode.
            _ if question.command == Command::Unknown(byte) && self.sorter.is_mouse() => {
                MessageName::Echo
            }
            // Some keyboards go straight to the self-test result.
            SELF_TEST_PASSED if question.command == Command::Reset => {
                self.question = None;
                return false;
            }
            _ => return false,
        };
        self.question = None;
        let inhibited = question.since - question.span.end;
        out.measure(
            &REPLY_DELAY,
            question.span.end,
            (span.start - inhibited).max(question.span.end),
        );
        let awaits_argument = question.argument.is_none() && question.command.takes_argument();
        match (byte == ACK, awaits_argument) {
            // This acknowledgement lies inside the message that the argument will complete.
            (true, true) => return true,
            (true, false) => self.obey(question, span),
            (false, true) => self.abandon(out),
            (false, false) => {}
        }
        out.message(span, Direction::Device, name, &[byte], Vec::new());
        true
    }

    /// The device has accepted a whole command.
    fn obey(&mut self, question: Question, ack: Span) {
        let keys = &mut self.keys.layer;
        let mut reply = None;
        match (question.command, question.argument) {
            (Command::Identify, _) => reply = Some(Reply::Id),
            (Command::GetStatus, _) => reply = Some(Reply::MouseStatus),
            (Command::ScanSet, Some(0)) => reply = Some(Reply::ScanSet),
            (Command::ScanSet, Some(number)) => {
                ScanSet::numbered(number)
                    .into_iter()
                    .for_each(|set| keys.switch_to(set, Breaks::AsByDefault));
            }
            (Command::AllKeys(KeyMode::MakeOnly | KeyMode::Repeat), _) => {
                keys.set_all_breaks(Breaks::None)
            }
            (Command::AllKeys(_), _) => keys.set_all_breaks(Breaks::All),
            (Command::ListedKeys(mode), Some(code)) => {
                keys.set_key_breaks(code, mode.sends_break())
            }
            (Command::SetDefaults | Command::Disable, _) => keys.set_all_breaks(Breaks::Unknown),
            _ => {}
        }
        if question.command.is_for_mouse() {
            self.sorter.suspect_mouse();
        } else if matches!(
            question.command,
            Command::SetLeds | Command::ScanSet | Command::ListedKeys(_)
        ) {
            self.sorter.identify_keyboard();
        }
        if !matches!(
            question.command,
            Command::ListedKeys(_) | Command::AllKeys(_)
        ) {
            self.opening = None;
        }
        self.due = reply.map(|reply| DueReply {
            reply,
            bytes: Vec::new(),
            span: ack,
            since: ack.end,
        });
    }

    fn continue_reply(&mut self, span: Span, byte: u8, out: &mut Out) -> bool {
        let Some(due) = &mut self.due else {
            return false;
        };
        let first = due.bytes.first().copied().unwrap_or(byte);
        let Some(length) = due.reply.length(first, !self.sorter.is_keyboard()) else {
            self.finish_reply(out);
            return false;
        };
        due.span = if due.bytes.is_empty() {
            span
        } else {
            due.span.through(span)
        };
        due.since = span.end;
        due.bytes.push(byte);
        if due.bytes.len() == length {
            self.finish_reply(out);
        }
        true
    }

    fn finish_reply(&mut self, out: &mut Out) {
        let Some(DueReply {
            reply, bytes, span, ..
        }) = self.due.take()
        else {
            return;
        };
        let Some((name, fields)) = reply.describe(&bytes) else {
            return;
        };
        out.message(span, Direction::Device, name, &bytes, fields);
        match (name, &bytes[..]) {
            (MessageName::MouseId, &[id]) => self.sorter.identify_mouse(id),
            (MessageName::KeyboardId, id) => {
                self.sorter.identify_keyboard();
                self.leds = if matches!(id, [0xBF, 0xB0 | 0xB1]) {
                    LedOrder::Rt
                } else {
                    LedOrder::Pc
                };
                if matches!(id, [0xBF | 0x7F, _])
                    && self.chosen_set.is_none()
                    && self.keys.layer.set() != ScanSet::Three
                {
                    self.keys.layer.switch_to(ScanSet::Three, Breaks::Unknown);
                }
            }
            (MessageName::ScanSet, &[number]) => {
                let other = ScanSet::numbered(number).filter(|&set| set != self.keys.layer.set());
                other
                    .into_iter()
                    .for_each(|set| self.keys.layer.switch_to(set, Breaks::Unknown));
            }
            _ => {}
        }
    }

    /// A status byte that answers nothing that the capture shows.
    fn status(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.keys.flush(out);
        let name = match byte {
            SELF_TEST_PASSED => MessageName::SelfTestPassed,
            FAILED => MessageName::SelfTestFailed,
            ECHO => MessageName::Echo,
            ACK => MessageName::Ack,
            RESEND => MessageName::Resend,
            _ => return crate::keyboard::pc::report_overrun(span, byte, out),
        };
        out.message(span, Direction::Device, name, &[byte], Vec::new());
        if matches!(byte, SELF_TEST_PASSED | FAILED) {
            self.awaits_self_test = false;
            self.sorter.restart();
            self.keys
                .layer
                .reset(self.chosen_set.unwrap_or(ScanSet::Two));
            self.due = Some(DueReply {
                reply: Reply::UnaskedId,
                bytes: Vec::new(),
                span,
                since: span.end,
            });
        }
    }

    fn report_silence(&mut self, instead: &str, out: &mut Out) {
        let Some(question) = self.question.take() else {
            return;
        };
        out.tally().unanswered += 1;
        // XT keyboards and Zenith's Z-150 are known by not answering F2.
        let severity = if question.command == Command::Identify {
            Severity::Warning
        } else {
            Severity::Error
        };
        let message = format!(
            "expected a reply to {:02X} within {}, saw {instead}",
            question.byte,
            REPLY_DELAY.longest()
        );
        out.fault(question.span, severity, ErrorCode::Timeout, message);
    }

    fn question_deadline(&self) -> Option<Time> {
        self.question
            .map(|question| question.since + REPLY_DELAY.longest())
    }

    fn reply_deadline(&self) -> Option<Time> {
        self.due
            .as_ref()
            .map(|due| due.since + REPLY_DELAY.longest())
    }
}

impl Interpreter<Received> for Conversation {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(Direction::Host, span, byte) => self.host_byte(span, byte, out),
            Received::Byte(Direction::Device, span, byte) => self.device_byte(span, byte, out),
            Received::Lost(dir, span, garbled) => self.lose(dir, span, garbled, out),
            Received::Aborted(dir) => self.abort(dir, out),
            Received::Inhibit(length) => self.was_inhibited(length),
        }
    }

    /// Keyboards that switch between XT and AT send their self-test result with even parity.
    fn excuses(&self, received: &Received) -> bool {
        matches!(
            received,
            Received::Byte(Direction::Device, _, SELF_TEST_PASSED)
        ) && (self.awaits_self_test || self.latest == Latest::Nothing)
    }

    fn deadline(&self) -> Option<Time> {
        let own = earliest(self.question_deadline(), self.reply_deadline());
        earliest(own, earliest(self.sorter.deadline(), self.keys.deadline()))
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.question_deadline() == Some(now) {
            self.report_silence("none", out);
        } else if self.reply_deadline() == Some(now) {
            self.finish_reply(out);
        } else if self.sorter.deadline() == Some(now) {
            self.sorter.expire(out);
            self.take_sorted(out);
        } else {
            self.keys.flush(out);
        }
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.sorter.finish(out);
        self.take_sorted(out);
        self.keys.flush(out);
        self.keys.layer.finish(out);
        self.abandon(out);
        if self.due.as_ref().is_some_and(|due| !due.bytes.is_empty()) {
            self.finish_reply(out);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocols::at::PROTOCOL;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn the_bytes_of_an_id_are_no_keys() {
        let device = |ms, byte| Received::Byte(Direction::Device, at_ms(ms), byte);
        let identify = Received::Byte(Direction::Host, at_ms(50), 0xF2);
        let bytes = [
            identify,
            device(52, 0xFA),
            device(54, 0xAB),
            device(56, 0x83),
            device(90, 0x83),
        ];
        let conversation = Conversation::new(&Config::new(&PROTOCOL), Time::ZERO);
        assert_eq!(
            interpret(conversation, bytes),
            ["identify", "ack", "keyboard_id", "down F7"]
        );
    }
}
