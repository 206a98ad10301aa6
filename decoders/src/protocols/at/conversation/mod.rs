//! Follows commands, arguments and replies, and passes the other bytes on as keys or mouse packets.
//!
//! Without this, the ID `AB 83` would be read as the F7 key, and the reply to `F0 00` as a key too.

mod device;
mod host;

use super::burst::Item;
use super::command::{Command, LedOrder};
use super::framer::Received;
use super::keys::AtKeys;
use super::reply::{Reply, SELF_TEST_PASSED};
use super::sorter::Sorter;
use super::timing::REPLY_DELAY;
use super::trackpoint::ExtendedCommand;
use crate::engine::{Config, Out, earliest};
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::BURST_GAP;
use crate::keyboard::pc::reports::{Reports, Undecided};
use crate::model::{Direction, ErrorCode, Severity, Span, Time};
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
    /// Nothing has shown the scan code set yet, and the user has not been warned of that.
    is_set_a_guess: bool,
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
            is_set_a_guess: chosen_set.is_none(),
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

    fn finish(&mut self, end: Time, out: &mut Out) {
        self.sorter.finish(&mut self.reports);
        self.take_sorted();
        self.keys.flush(&mut self.reports);
        self.keys.pc.finish(end, &mut self.reports);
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
