//! Follows commands, arguments and replies, and passes the other bytes on as keys or mouse packets.
//!
//! Without this, the ID `AB 83` would be read as the F7 key, and the reply to `F0 00` as a key too.

use super::burst::Item;
use super::command::{Command, KeyMode, LedOrder, QUERY_SCAN_SET, RESEND};
use super::framer::Received;
use super::keys::AtKeys;
use super::reply::{ACK, ECHO, FAILED, Reply, SELF_TEST_PASSED, is_rt_id, is_set_3_id, is_status};
use super::sorter::Sorter;
use super::timing::REPLY_DELAY;
use super::trackpoint::ExtendedCommand;
use crate::engine::{Config, Out, earliest};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::{BURST_GAP, Breaks, Evidence};
use crate::keyboard::pc::reports::{Reports, Undecided};
use crate::model::{Direction, ErrorCode, MessageName, Modifier, Severity, Span, Time};
use crate::wire::Interpreter;

/// No repeat rate has this bit set. So an F3 whose argument has it sets a mouse's sample rate, such
/// as 200 per second.
const NOT_A_REPEAT_RATE: u8 = 0x80;
/// No specification limits the wait for an argument. Hosts send it within milliseconds.
const ARGUMENT_TIMEOUT: Time = Time::ms(250);

/// A byte from the host that the device has not answered yet.
#[derive(Clone, Copy, Debug)]
struct Unanswered {
    byte: u8,
    /// The command that the byte is, or that it is the argument of.
    command: Command,
    /// The byte again, if it is an argument.
    argument: Option<u8>,
    span: Span,
    /// The end of the byte, plus the length of every inhibit since then.
    waiting_since: Time,
}

/// A command that the host's next byte can be an argument of.
#[derive(Clone, Copy, Debug)]
struct OpenCommand {
    command: Command,
    byte: u8,
    /// The span of the command, until it has been reported. After that, an argument is one more key
    /// of a list, a second attempt, or late.
    unreported: Option<Span>,
    /// The device's FA, which the command's message spans if the argument does not come.
    ack: Option<Span>,
}

/// A reply that is expected, with the bytes of it that have come.
#[derive(Debug)]
struct DueReply {
    reply: Reply,
    bytes: Vec<u8>,
    span: Span,
    /// The end of the device's last byte, plus the length of every inhibit since then.
    waiting_since: Time,
}

impl DueReply {
    /// Expects `reply` to follow the byte at `span`.
    fn after(span: Span, reply: Reply) -> DueReply {
        DueReply {
            reply,
            bytes: Vec::new(),
            span,
            waiting_since: span.end,
        }
    }
}

/// How the device's last byte arrived, which decides what to do if the host asks for it again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LastDeviceByte {
    NoneYet,
    Intact(u8),
    Lost,
    /// It was intact, but the host asked for it again. The copy must not count as a second key.
    ResendRequested(u8),
}

#[derive(Debug)]
pub(super) struct Conversation {
    sorter: Sorter,
    keys: AtKeys,
    /// The set that the user chose with the `set` option.
    chosen_set: Option<ScanSet>,
    led_order: LedOrder,
    unanswered: Option<Unanswered>,
    open_command: Option<OpenCommand>,
    extended_command: ExtendedCommand,
    due_reply: Option<DueReply>,
    last_device_byte: LastDeviceByte,
    awaits_self_test: bool,
    reports: Reports,
}

impl Conversation {
    pub fn new(config: &Config, capture_start: Time) -> Conversation {
        let chosen_set = super::chosen_set(config);
        Conversation {
            sorter: Sorter::new(config, capture_start),
            keys: AtKeys::new(
                chosen_set.unwrap_or(ScanSet::Two),
                crate::keyboard::pc::layout(config),
                capture_start,
            ),
            chosen_set,
            led_order: LedOrder::Pc,
            unanswered: None,
            open_command: None,
            extended_command: ExtendedCommand::None,
            due_reply: None,
            last_device_byte: LastDeviceByte::NoneYet,
            awaits_self_test: false,
            reports: Reports::default(),
        }
    }

    /// The device cannot send during an inhibit, so every timeout is extended by its length.
    fn was_inhibited(&mut self, length: Time) {
        if let Some(unanswered) = &mut self.unanswered {
            unanswered.waiting_since += length;
        }
        if let Some(due) = &mut self.due_reply {
            due.waiting_since += length;
        }
        self.sorter.was_inhibited(length);
        self.keys.was_inhibited(length);
    }

    fn take_aborted_frame(&mut self, dir: Direction) {
        if dir == Direction::Device {
            self.sort(Item::Aborted);
        }
    }

    fn take_lost_frame(&mut self, dir: Direction, span: Span, garbled: Option<u8>) {
        if dir == Direction::Device {
            self.last_device_byte = LastDeviceByte::Lost;
            // If an answer was due, assume that this was it.
            if self.unanswered.take().is_none() {
                self.sort(Item::Lost(span, garbled));
            }
        } else {
            self.end_device_burst();
            self.keys.pc.count_damage(span);
            // The device will answer whatever it received, most likely with FE. That is then
            // reported as a status byte.
            self.unanswered = None;
        }
    }

    fn take_host_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.end_device_burst();
        if byte == RESEND && !self.extended_command.is_open() {
            self.take_resend_request(span);
            return;
        }
        if let LastDeviceByte::ResendRequested(last) = self.last_device_byte {
            // The host has moved on, so the same byte again is an answer or a key, and no copy.
            self.last_device_byte = LastDeviceByte::Intact(last);
        }
        self.finish_reply();
        self.report_unanswered("the host's next byte", out);
        let open_command = self.open_command.filter(|_| Command::is_argument(byte));
        let (command, argument) = match open_command {
            Some(open_command) => (self.take_argument(open_command, span, byte), Some(byte)),
            None => (self.take_command(span, byte), None),
        };
        self.unanswered = Some(Unanswered {
            byte,
            command,
            argument,
            span,
            waiting_since: span.end,
        });
    }

    fn take_resend_request(&mut self, span: Span) {
        match self.last_device_byte {
            // A keyboard repeats only its last byte, but a mouse sends its whole packet again.
            LastDeviceByte::Intact(byte) if !self.sorter.is_mouse() => {
                self.last_device_byte = LastDeviceByte::ResendRequested(byte);
            }
            _ => self.keys.pc.expect_resend(),
        }
        self.reports.message(
            span,
            Direction::Host,
            MessageName::Resend,
            &[RESEND],
            Vec::new(),
        );
    }

    fn take_command(&mut self, span: Span, byte: u8) -> Command {
        // Stored outputs have a command that another one replaces end before its FA.
        if let Some(replaced) = &mut self.open_command {
            replaced.ack = None;
        }
        self.close_open_command();
        let command = if self.extended_command.is_open() {
            Command::Unknown(byte)
        } else if self.sorter.is_mouse() {
            Command::sent_to_mouse(byte)
        } else {
            Command::sent_to_keyboard(byte)
        };
        if command.takes_argument() {
            self.open_command = Some(OpenCommand {
                command,
                byte,
                unreported: Some(span),
                ack: None,
            });
        } else {
            self.report_command(span, command, None, &[byte]);
        }
        // IBM's terminals and the RT send a list of keys after the command FA.
        if command == Command::AllKeys(KeyMode::RepeatMakeBreak) {
            self.open_command = Some(OpenCommand {
                command: Command::ListedKeys(KeyMode::RepeatMakeBreak),
                byte,
                unreported: None,
                ack: None,
            });
        }
        self.awaits_self_test = command == Command::Reset;
        command
    }

    /// Reports the command together with its argument, and returns the command.
    fn take_argument(&mut self, open_command: OpenCommand, span: Span, byte: u8) -> Command {
        let is_sample_rate =
            open_command.command == Command::SetRepeatRate && byte & NOT_A_REPEAT_RATE != 0;
        let command = if is_sample_rate {
            Command::SetSampleRate
        } else {
            open_command.command
        };
        self.report_command(
            open_command.unreported.unwrap_or(span).through(span),
            command,
            Some(byte),
            &[open_command.byte, byte],
        );
        self.open_command = Some(OpenCommand {
            unreported: None,
            ..open_command
        });
        if command == Command::SetLeds {
            let leds = self.led_order.read(byte);
            let keyboard = &mut self.keys.pc.keyboard;
            keyboard.set_lock(Modifier::CapsLock, leds.caps);
            keyboard.set_lock(Modifier::NumLock, leds.num);
            keyboard.set_lock(Modifier::ScrollLock, leds.scroll);
        }
        command
    }

    fn report_command(&mut self, span: Span, command: Command, argument: Option<u8>, bytes: &[u8]) {
        let (name, fields) = command.describe(argument, self.led_order);
        self.reports
            .message(span, Direction::Host, name, bytes, fields);
    }

    /// Stops waiting for an argument. A command that never got one is reported without it.
    fn close_open_command(&mut self) {
        self.report_open_command();
        self.open_command = None;
    }

    /// Reports the open command without an argument. One that comes after all is still understood.
    fn report_open_command(&mut self) {
        if let Some(open) = &mut self.open_command
            && let Some(span) = open.unreported.take()
        {
            let OpenCommand {
                command, byte, ack, ..
            } = *open;
            let span = span.through(ack.unwrap_or(span));
            self.report_command(span, command, None, &[byte]);
        }
    }

    fn take_device_byte(&mut self, span: Span, byte: u8, out: &mut Out) {
        out.tally().answers += 1;
        let is_resent_copy = self.last_device_byte == LastDeviceByte::ResendRequested(byte);
        self.last_device_byte = LastDeviceByte::Intact(byte);
        if is_resent_copy {
            return;
        }
        if self.take_as_answer(span, byte, out) || self.take_as_reply(span, byte) {
            return;
        }
        match byte {
            SELF_TEST_PASSED | FAILED if self.awaits_self_test => self.report_status(span, byte),
            _ => self.sort(Item::Byte(span, byte)),
        }
    }

    /// Passes `item` to the sorter, which separates mouse packets from everything else.
    fn sort(&mut self, item: Item) {
        self.sorter
            .push(item, self.keys.pc.is_mid_code(), &mut self.reports);
        self.take_sorted();
    }

    /// Handles the bytes that were held back. The host has begun to send, so the device has
    /// stopped.
    fn end_device_burst(&mut self) {
        self.sorter.interrupt(&mut self.reports);
        self.take_sorted();
        self.keys.flush(&mut self.reports);
    }

    /// Handles the items that the sorter has found not to be mouse packets.
    fn take_sorted(&mut self) {
        while let Some(item) = self.sorter.pop() {
            match item {
                Item::Byte(span, byte) if self.take_as_reply(span, byte) => {}
                Item::Byte(span, byte) if is_status(byte) && !self.keys.pc.claims(byte) => {
                    self.report_status(span, byte)
                }
                _ => self.keys.push(item, &mut self.reports),
            }
        }
        match self.keys.pc.take_evidence() {
            Some(Evidence::Keystroke) => self.sorter.identify_keyboard(),
            Some(Evidence::UnknownCode) if self.keys.pc.set() == ScanSet::Two => {
                self.sorter.doubt_keyboard()
            }
            _ => {}
        }
    }

    /// Handles `byte` as the answer to the host's last byte, and returns true, if it is such an
    /// answer.
    fn take_as_answer(&mut self, span: Span, byte: u8, out: &mut Out) -> bool {
        let Some(unanswered) = self.unanswered else {
            return false;
        };
        let name = match byte {
            ACK => MessageName::Ack,
            RESEND => MessageName::Resend,
            FAILED => MessageName::CommandFailed,
            ECHO if unanswered.command == Command::Echo => MessageName::Echo,
            // A mouse in wrap mode sends every byte back.
            _ if unanswered.command == Command::Unknown(byte) && self.sorter.is_mouse() => {
                MessageName::Echo
            }
            // Some keyboards go straight to the self-test result.
            SELF_TEST_PASSED if unanswered.command == Command::Reset => {
                self.unanswered = None;
                return false;
            }
            _ => return false,
        };
        self.unanswered = None;
        match byte {
            ACK if unanswered.argument.is_none() => {
                self.extended_command = self.extended_command.after(unanswered.byte)
            }
            // The host will send the same byte again.
            RESEND => {}
            _ => self.extended_command = ExtendedCommand::None,
        }
        let sent = unanswered.span.end;
        let inhibited = unanswered.waiting_since - sent;
        out.measure(&REPLY_DELAY, sent, (span.start - inhibited).max(sent));
        let awaits_argument = unanswered.argument.is_none() && unanswered.command.takes_argument();
        if awaits_argument {
            if byte != ACK {
                self.close_open_command();
            } else if let Some(OpenCommand {
                unreported: Some(_),
                ack,
                ..
            }) = &mut self.open_command
            {
                // This gets no message of its own. It is part of the command's message, which is
                // reported when the argument comes.
                *ack = Some(span);
                return true;
            }
        } else if byte == ACK {
            self.apply_command(unanswered, span);
        }
        self.reports
            .message(span, Direction::Device, name, &[byte], Vec::new());
        true
    }

    /// Follows the effects of a complete command, which the device has acknowledged at `ack`.
    fn apply_command(&mut self, acknowledged: Unanswered, ack: Span) {
        self.finish_begun_reply();
        let command = acknowledged.command;
        let keys = &mut self.keys.pc;
        let mut reply = None;
        match (command, acknowledged.argument) {
            (Command::Identify, _) => reply = Some(Reply::Id),
            (Command::Unknown(_), _) => reply = Some(Reply::Unknown),
            (Command::GetStatus, _) => reply = Some(Reply::MouseStatus),
            (Command::ScanSet, Some(QUERY_SCAN_SET)) => reply = Some(Reply::ScanSet),
            (Command::ScanSet, Some(number)) => {
                if let Some(set) = ScanSet::numbered(number) {
                    keys.switch_to(set, Breaks::AsByDefault, &mut self.reports);
                }
            }
            (Command::AllKeys(mode), _) if mode.sends_break() => keys.set_all_breaks(Breaks::All),
            (Command::AllKeys(_), _) => keys.set_all_breaks(Breaks::None),
            (Command::ListedKeys(mode), Some(code)) => {
                keys.set_key_breaks(code, mode.sends_break())
            }
            (Command::SetDefaults | Command::Disable, _) => keys.set_all_breaks(Breaks::Unknown),
            _ => {}
        }
        if command.is_for_mouse() {
            self.sorter.suspect_mouse();
        } else if command.is_for_keyboard() {
            self.sorter.identify_keyboard();
        }
        let more_keys_may_follow = matches!(command, Command::ListedKeys(_) | Command::AllKeys(_));
        if !more_keys_may_follow {
            self.open_command = None;
        }
        self.due_reply = reply.map(|reply| DueReply::after(ack, reply));
    }

    /// Adds `byte` to the reply that is due, and returns true, if it can be part of that reply.
    fn take_as_reply(&mut self, span: Span, byte: u8) -> bool {
        // The sorter may have held the byte back since before the reply was due.
        let Some(due) = self
            .due_reply
            .as_mut()
            .filter(|due| due.span.start < span.start)
        else {
            return false;
        };
        let first = due.bytes.first().copied().unwrap_or(byte);
        let may_be_mouse = !self.sorter.is_keyboard();
        let Some(length) = due.reply.length(first, may_be_mouse) else {
            self.finish_reply();
            return false;
        };
        due.span = if due.bytes.is_empty() {
            span
        } else {
            due.span.through(span)
        };
        due.waiting_since = span.end;
        due.bytes.push(byte);
        if due.bytes.len() == length {
            self.finish_reply();
        }
        true
    }

    /// Reports the reply that is due with the bytes that have come, and learns from what it says.
    fn finish_reply(&mut self) {
        let Some(DueReply {
            reply, bytes, span, ..
        }) = self.due_reply.take()
        else {
            return;
        };
        let Some((name, fields)) = reply.describe(&bytes) else {
            return;
        };
        self.reports
            .message(span, Direction::Device, name, &bytes, fields);
        match (name, &bytes[..]) {
            (MessageName::MouseId, &[id]) => self.sorter.identify_mouse(id),
            (MessageName::KeyboardId, id) => self.apply_keyboard_id(id),
            (MessageName::ScanSet, &[number]) => {
                if let Some(set) = ScanSet::numbered(number) {
                    self.correct_set(set);
                }
            }
            _ => {}
        }
    }

    /// Reports the reply that is due only if some of it has come.
    fn finish_begun_reply(&mut self) {
        if self.begun_reply().is_some() {
            self.finish_reply();
        }
    }

    fn begun_reply(&self) -> Option<&DueReply> {
        self.due_reply.as_ref().filter(|due| !due.bytes.is_empty())
    }

    fn apply_keyboard_id(&mut self, id: &[u8]) {
        self.sorter.identify_keyboard();
        self.led_order = if is_rt_id(id) {
            LedOrder::Rt
        } else {
            LedOrder::Pc
        };
        if is_set_3_id(id) && self.chosen_set.is_none() {
            self.correct_set(ScanSet::Three);
        }
    }

    /// Switches to `set` if a reply shows that the keyboard is not in the set that was assumed.
    fn correct_set(&mut self, set: ScanSet) {
        if set != self.keys.pc.set() {
            self.keys
                .pc
                .switch_to(set, Breaks::Unknown, &mut self.reports);
        }
    }

    /// Reports a status byte that is not the answer to a host's byte in the capture.
    fn report_status(&mut self, span: Span, byte: u8) {
        self.keys.flush(&mut self.reports);
        let name = match byte {
            SELF_TEST_PASSED => MessageName::SelfTestPassed,
            FAILED => MessageName::SelfTestFailed,
            ECHO => MessageName::Echo,
            ACK => MessageName::Ack,
            RESEND => MessageName::Resend,
            _ => {
                crate::keyboard::pc::report_overrun(span, byte, &mut self.reports);
                // A mouse's packets are full of these two bytes.
                if self.keys.pc.set() == ScanSet::Two {
                    self.sorter.doubt_keyboard();
                }
                return;
            }
        };
        self.reports
            .message(span, Direction::Device, name, &[byte], Vec::new());
        if matches!(byte, SELF_TEST_PASSED | FAILED) {
            self.finish_begun_reply();
            self.awaits_self_test = false;
            self.sorter.restart();
            self.keys
                .pc
                .reset(self.chosen_set.unwrap_or(ScanSet::Two), &mut self.reports);
            self.due_reply = Some(DueReply::after(span, Reply::UnaskedId));
        }
    }

    /// Reports that the host's last byte got no answer, if it is still waiting for one.
    fn report_unanswered(&mut self, seen_instead: &str, out: &mut Out) {
        let Some(unanswered) = self.unanswered.take() else {
            return;
        };
        self.extended_command = ExtendedCommand::None;
        out.tally().unanswered += 1;
        // XT keyboards and Zenith's Z-150 never answer F2, and hosts use that to recognise them.
        let severity = if unanswered.command == Command::Identify {
            Severity::Warning
        } else {
            Severity::Error
        };
        let message = format!(
            "expected a reply to {:02X} within {}, saw {seen_instead}",
            unanswered.byte,
            REPLY_DELAY.longest()
        );
        self.reports
            .problem(unanswered.span, severity, ErrorCode::Timeout, message);
    }

    fn release_reports(&mut self, out: &mut Out) {
        if self.reports.is_empty() {
            return;
        }
        let burst = self.sorter.undecided_since();
        let command = self.open_command.and_then(|open| open.unreported);
        let reply = self.begun_reply().map(|due| due.span);
        let [command, reply] = [command, reply].map(|span| span.map(|span| span.start));
        let undecided = Undecided {
            error: earliest(burst, self.keys.undecided_since()),
            message: earliest(burst, earliest(command, reply)),
        };
        self.reports.release(undecided, out);
    }

    /// A command may wait for its argument for any time, unless other reports wait behind it.
    fn argument_deadline(&self) -> Option<Time> {
        let span = self.open_command?.unreported?;
        (!self.reports.is_empty()).then_some(span.end + ARGUMENT_TIMEOUT)
    }

    /// The next byte or the end of the capture settles an incomplete code, unless other reports
    /// wait behind it.
    fn code_deadline(&self) -> Option<Time> {
        self.keys
            .code_deadline()
            .filter(|_| !self.reports.is_empty())
    }

    fn answer_deadline(&self) -> Option<Time> {
        self.unanswered
            .map(|unanswered| unanswered.waiting_since + REPLY_DELAY.longest())
    }

    fn reply_deadline(&self) -> Option<Time> {
        let due = self.due_reply.as_ref()?;
        // Only a pause can tell where an unknown reply ends.
        let ends_at_pause = due.reply == Reply::Unknown && !due.bytes.is_empty();
        Some(
            due.waiting_since
                + if ends_at_pause {
                    BURST_GAP
                } else {
                    REPLY_DELAY.longest()
                },
        )
    }
}

impl Interpreter<Received> for Conversation {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(Direction::Host, span, byte) => self.take_host_byte(span, byte, out),
            Received::Byte(Direction::Device, span, byte) => self.take_device_byte(span, byte, out),
            Received::Lost(dir, span, garbled) => self.take_lost_frame(dir, span, garbled),
            Received::Aborted(dir) => self.take_aborted_frame(dir),
            Received::Inhibit(length) => self.was_inhibited(length),
            Received::Event(span, kind) => self.reports.push(span, kind),
        }
        self.release_reports(out);
    }

    /// Keyboards that switch between XT and AT send their self-test result with even parity.
    fn excuses(&self, received: &Received) -> bool {
        let is_self_test_result = matches!(
            received,
            Received::Byte(Direction::Device, _, SELF_TEST_PASSED)
        );
        let is_first_byte = self.last_device_byte == LastDeviceByte::NoneYet;
        is_self_test_result && (self.awaits_self_test || is_first_byte)
    }

    fn deadline(&self) -> Option<Time> {
        let deadlines = [
            self.answer_deadline(),
            self.reply_deadline(),
            self.sorter.deadline(),
            self.keys.deadline(),
            self.argument_deadline(),
            self.code_deadline(),
        ];
        deadlines.into_iter().flatten().min()
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.answer_deadline() == Some(now) {
            self.report_unanswered("none", out);
        } else if self.reply_deadline() == Some(now) {
            self.finish_reply();
        } else if self.sorter.deadline() == Some(now) {
            self.sorter.expire(&mut self.reports);
            self.take_sorted();
        } else if self.keys.deadline() == Some(now) {
            self.keys.flush(&mut self.reports);
        } else if self.argument_deadline() == Some(now) {
            self.report_open_command();
        } else {
            self.keys
                .pc
                .abandon(Severity::Error, "none came", &mut self.reports);
        }
        self.release_reports(out);
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.sorter.finish(&mut self.reports);
        self.take_sorted();
        self.keys.flush(&mut self.reports);
        self.keys.pc.finish(&mut self.reports);
        self.close_open_command();
        self.finish_begun_reply();
        self.release_reports(out);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocols::at::PROTOCOL;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn the_bytes_of_an_id_are_not_keys() {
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
