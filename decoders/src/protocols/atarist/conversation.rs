//! Follows the computer's commands, which decide how the keyboard's bytes are to be read.

use super::commands::{
    self, EXECUTE, MONITOR_FIRE_BUTTON, MONITOR_JOYSTICKS, PADDING, Y_ORIGIN_AT_BOTTOM,
    Y_ORIGIN_AT_TOP,
};
use super::device::DeviceStream;
use super::timing::{IN_FLIGHT, RESET_REPLY, SELF_TEST_SILENCE, SILENCE, TIMEOUT};
use crate::engine::{EventType, Out, Watermark};
use crate::model::{Direction, ErrorCode, MessageName, Remark, Severity, Span, Time, hex};
use crate::wire::Interpreter;
use crate::wire::uart::Received;

/// The time in which the keyboard sends bytes with no headers, or whatever a program makes it send.
#[derive(Clone, Copy, Debug)]
struct RawMode {
    span: Span,
    /// Only a reset ends it.
    runs_a_program: bool,
}

#[derive(Debug)]
pub(super) struct Conversation {
    device: DeviceStream,
    /// The command that is under way, and its span.
    command: Vec<u8>,
    command_span: Span,
    /// Until this time, a byte from the computer may be the parameter of a command that was lost.
    blind_until: Time,
    raw_mode: Option<RawMode>,
    has_told_of_raw_bytes: bool,
    /// The end of the latest byte in either direction.
    quiet_since: Time,
    /// A reset has not been answered yet.
    was_reset: bool,
    /// That reset, if it was a command, until it times out.
    reset_command: Option<Span>,
}

impl Conversation {
    pub fn new(capture_start: Time) -> Conversation {
        Conversation {
            device: DeviceStream::new(capture_start),
            command: Vec::new(),
            command_span: Span::default(),
            blind_until: capture_start + SILENCE,
            raw_mode: None,
            has_told_of_raw_bytes: false,
            quiet_since: capture_start,
            was_reset: false,
            reset_command: None,
        }
    }

    fn take_from_keyboard(&mut self, span: Span, byte: u8, out: &mut Out) {
        let is_raw = |mode: RawMode| (mode.span.start..mode.span.end).contains(&span.start);
        let is_raw = self.raw_mode.is_some_and(is_raw);
        if self.device.is_between_packets() {
            // The computer's reset line has no probe, so only the pause for the self-test shows it.
            let may_have_restarted = is_raw && span.start - self.quiet_since > SELF_TEST_SILENCE;
            let is_due = self.was_reset || may_have_restarted;
            if self.device.is_version(byte, is_due) && (is_due || !is_raw) {
                if is_raw && !self.was_reset {
                    out.remark(Remark::Assumption(format!(
                        "a {byte:02X} after a pause is taken for the answer to a hardware reset, \
                         which ends a program or a monitor mode; if that sent it, the keys after it \
                         are wrong"
                    )));
                }
                if let Some(reset) = self.reset_command.take() {
                    out.measure(&RESET_REPLY, reset.end, span.start);
                }
                (self.was_reset, self.raw_mode) = (false, None);
                return self.device.take_version(span, byte, out);
            }
            if is_raw {
                if !std::mem::replace(&mut self.has_told_of_raw_bytes, true) {
                    out.remark(Remark::Assumption(
                        "the computer has started a program or a monitor mode in the keyboard, so its \
                         bytes are not read as keys until that ends".into()));
                }
                let name = MessageName::UnknownData;
                return out.message(span, Direction::Device, name, &[byte], Vec::new());
            }
        }
        self.device.take(span, byte, out);
    }

    fn take_from_host(&mut self, span: Span, byte: u8, out: &mut Out) {
        if span.start < self.blind_until {
            self.blind_until = span.end + SILENCE;
            let message = format!("expected a command, but {byte:02X} may be the rest of one");
            return out.warning(span, ErrorCode::Truncated, message);
        }
        if self.command.is_empty() && byte == PADDING {
            return;
        }
        let first = if self.command.is_empty() {
            span
        } else {
            self.command_span
        };
        self.command_span = first.through(span);
        self.command.push(byte);
        if !commands::is_complete(&self.command) {
            return;
        }
        let (span, bytes) = (self.command_span, std::mem::take(&mut self.command));
        let Some((name, fields)) = commands::describe(&bytes) else {
            let message = format!("expected a command, saw {}", hex(&bytes));
            return out.warning(span, ErrorCode::UnknownCommand, message);
        };
        self.obey(span, name, bytes[0]);
        out.message(span, Direction::Host, name, &bytes, fields);
    }

    fn obey(&mut self, span: Span, name: MessageName, command: u8) {
        let runs_a_program = self.raw_mode.is_some_and(|mode| mode.runs_a_program);
        if let Some(owner) = commands::button_owner_after(command) {
            self.device.button_owner = owner;
        }
        match (name, command) {
            (MessageName::Reset, _) => {
                self.reset(span);
                self.reset_command.get_or_insert(span);
            }
            _ if runs_a_program => {}
            (_, MONITOR_JOYSTICKS | MONITOR_FIRE_BUTTON | EXECUTE) => {
                let earlier = self.raw_mode.filter(|mode| mode.span.end > span.start);
                self.raw_mode = Some(RawMode {
                    span: Span::new(earlier.map_or(span.end, |it| it.span.start), Time::MAX),
                    runs_a_program: command == EXECUTE,
                });
            }
            (MessageName::SetMouseMode | MessageName::SetJoystickMode, _) => {
                self.end_raw_mode(span)
            }
            (_, Y_ORIGIN_AT_BOTTOM | Y_ORIGIN_AT_TOP) => {
                self.device.y_grows_upwards = command == Y_ORIGIN_AT_BOTTOM;
            }
            _ => {}
        }
    }

    fn end_raw_mode(&mut self, command: Span) {
        if let Some(mode) = &mut self.raw_mode {
            mode.span.end = mode.span.end.min(command.end + IN_FLIGHT);
            mode.runs_a_program = false;
        }
    }

    fn reset(&mut self, span: Span) {
        self.was_reset = true;
        self.end_raw_mode(span);
    }

    fn abandon_command(&mut self, reason: &str, out: &mut Out) {
        let bytes = std::mem::take(&mut self.command);
        if !bytes.is_empty() {
            let message = format!(
                "expected more parameters after {}, but {reason}",
                hex(&bytes)
            );
            out.warning(self.command_span, ErrorCode::Truncated, message);
        }
    }

    fn open_command(&self) -> Option<Span> {
        (!self.command.is_empty()).then_some(self.command_span)
    }
}

impl Interpreter<Received> for Conversation {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Byte(span, dir, byte) => {
                match dir {
                    Direction::Device => self.take_from_keyboard(span, byte, out),
                    Direction::Host => self.take_from_host(span, byte, out),
                }
                self.quiet_since = span.end;
            }
            Received::Lost(span, Direction::Device) => {
                self.reset_command = None;
                self.device.lose(span, out);
            }
            Received::Lost(span, _) => {
                self.abandon_command("a byte was lost", out);
                self.blind_until = span.end + SILENCE;
            }
            Received::Reset(span) => {
                self.abandon_command("a reset came", out);
                self.reset(span);
                out.message(span, Direction::Host, MessageName::Reset, &[], Vec::new());
            }
            Received::Control(_) => {}
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        let commands = self.open_command().into_iter().chain(self.reset_command);
        let starts = commands.map(|span| span.start);
        let oldest = starts.chain(self.device.undecided_since()).min();
        watermark.lower(EventType::Message, oldest);
        watermark.lower(EventType::Error, oldest);
    }

    fn deadline(&self) -> Option<Time> {
        let commands = self.open_command().into_iter().chain(self.reset_command);
        let timeouts = commands.map(|span| span.end + TIMEOUT);
        timeouts.chain(self.device.deadline()).min()
    }

    fn expire(&mut self, now: Time, out: &mut Out) {
        if self.device.deadline() == Some(now) {
            self.device.expire(out);
        } else if let Some(reset) = self.reset_command.take_if(|it| it.end + TIMEOUT == now) {
            self.was_reset = false;
            out.tally().unanswered += 1;
            let message = format!("expected a version byte within {TIMEOUT} of a reset, saw none");
            out.error(reset, ErrorCode::Timeout, message);
        } else {
            self.abandon_command("none came", out);
        }
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        self.abandon_command("the capture ends", out);
        self.device
            .give_up(Severity::Warning, "the capture ends", out);
    }
}
