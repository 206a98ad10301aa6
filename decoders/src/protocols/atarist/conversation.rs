//! Follows the computer's commands, which decide how the keyboard's bytes are to be read.

use super::commands::{
    self, EXECUTE, MONITOR_FIRE_BUTTON, MONITOR_JOYSTICKS, Y_ORIGIN_AT_BOTTOM, Y_ORIGIN_AT_TOP,
};
use super::device::DeviceStream;
use super::timing::{IN_FLIGHT, RESET_REPLY, SILENCE, TIMEOUT};
use crate::engine::{EventType, Out, Watermark};
use crate::model::{Direction, ErrorCode, MessageName, Severity, Span, Time, hex};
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
            was_reset: false,
            reset_command: None,
        }
    }

    fn take_from_keyboard(&mut self, span: Span, byte: u8, out: &mut Out) {
        let is_raw = |mode: RawMode| (mode.span.start..mode.span.end).contains(&span.start);
        let is_raw = self.raw_mode.is_some_and(is_raw);
        if self.device.is_between_packets() {
            if self.device.is_version(byte, self.was_reset) && (self.was_reset || !is_raw) {
                if let Some(reset) = self.reset_command.take() {
                    out.measure(&RESET_REPLY, reset.end, span.start);
                }
                (self.was_reset, self.raw_mode) = (false, None);
                return self.device.take_version(span, byte, out);
            }
            if is_raw {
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
            Received::Byte(span, Direction::Device, byte) => {
                self.take_from_keyboard(span, byte, out)
            }
            Received::Byte(span, _, byte) => self.take_from_host(span, byte, out),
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
