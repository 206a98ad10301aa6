//! What the keyboard's bytes mean. No byte of a packet is ever a key.

use super::alignment::Alignment;
use super::commands::ButtonOwner;
use super::keymap::{BUTTON_CODES, KEYS};
use super::packets::{self, FIRE, FIRST_JOYSTICK, NO_JOYSTICK_BITS, VERSIONS, length_after};
use super::timing::SILENCE;
use crate::engine::Out;
use crate::keyboard::table::RELEASE;
use crate::keyboard::{Mechanics, Switches, layout};
use crate::model::{Direction, ErrorCode, MessageName, Modifier, Severity, Span, Time, hex};

const MECHANICS: Mechanics = Mechanics {
    latching: &[],
    toggling: &[Modifier::CapsLock],
    repeats: false,
};
/// So many bytes that cannot be placed are reported together.
const MAX_UNPLACED: usize = 32;

#[derive(Debug)]
pub(super) struct DeviceStream {
    switches: Switches,
    /// The packet that is under way, or the bytes that cannot be placed.
    bytes: Vec<u8>,
    span: Span,
    /// It is `None` while it is known where packets begin.
    alignment: Option<Alignment>,
    /// When something was last heard on the line.
    last_heard: Time,
    /// Which of the two buttons that are sent as keys are down.
    buttons: [bool; 2],
    pub button_owner: ButtonOwner,
    pub y_grows_upwards: bool,
}

impl DeviceStream {
    pub fn new(capture_start: Time) -> DeviceStream {
        DeviceStream {
            switches: Switches::new(&layout::US_HOME_COMPUTER, &MECHANICS),
            bytes: Vec::new(),
            span: Span::default(),
            alignment: Some(Alignment::UNKNOWN),
            last_heard: capture_start,
            buttons: [false; 2],
            button_owner: ButtonOwner::Mouse,
            y_grows_upwards: false,
        }
    }

    /// Whether the next byte is known to be the first of something.
    pub fn is_between_packets(&self) -> bool {
        self.alignment.is_none() && self.bytes.is_empty()
    }

    /// Whether `byte` is the keyboard's version, if it comes between packets.
    pub fn is_version(&self, byte: u8, was_reset: bool) -> bool {
        VERSIONS.contains(&byte) && (was_reset || !self.switches.is_down((byte & !RELEASE).into()))
    }

    pub fn take_version(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.switches.forget_all();
        (self.buttons, self.y_grows_upwards) = ([false; 2], false);
        self.button_owner = ButtonOwner::Mouse;
        let fields = vec![("version", hex(&[byte]).into())];
        let name = MessageName::SelfTestPassed;
        out.message(span, Direction::Device, name, &[byte], fields);
    }

    pub fn take(&mut self, span: Span, byte: u8, out: &mut Out) {
        self.last_heard = span.end;
        if self.is_between_packets() && length_after(byte) == 0 {
            return self.take_code(span, byte, out);
        }
        self.span = if self.bytes.is_empty() {
            span
        } else {
            self.span.through(span)
        };
        self.bytes.push(byte);
        if let Some(alignment) = self.alignment {
            let alignment = alignment.after(byte);
            if alignment.is_found() || self.bytes.len() == MAX_UNPLACED {
                self.give_up(Severity::Warning, "", out);
            }
            self.alignment = Some(alignment).filter(|it| !it.is_found());
        } else if self.bytes.len() > length_after(self.bytes[0]) {
            self.end_packet(out);
        }
    }

    fn take_code(&mut self, span: Span, byte: u8, out: &mut Out) {
        let Some(button) = BUTTON_CODES.iter().position(|&it| it == byte & !RELEASE) else {
            return self.switches.report_byte(span, byte, &KEYS, out);
        };
        self.buttons[button] = byte & RELEASE == 0;
        let (name, fields) = match self.button_owner {
            ButtonOwner::Mouse => (
                MessageName::Mouse,
                packets::mouse_fields(0, 0, self.buttons),
            ),
            ButtonOwner::Joysticks => {
                let state = if self.buttons[button] { FIRE } else { 0 };
                (MessageName::Pad, packets::pad_fields(button as u8, state))
            }
        };
        out.message(span, Direction::Device, name, &[byte], fields);
    }

    fn end_packet(&mut self, out: &mut Out) {
        let packet = std::mem::take(&mut self.bytes);
        // A byte has gone missing without a trace, and this is the first sign of that.
        if packet[0] >= FIRST_JOYSTICK && packet[1] & NO_JOYSTICK_BITS != 0 {
            let message = format!("expected the state of a joystick, saw {}", hex(&packet));
            out.error(self.span, ErrorCode::Unexpected, message);
            self.alignment = Some(Alignment::UNKNOWN);
            return;
        }
        let (name, fields) = packets::describe(&packet, self.y_grows_upwards);
        out.message(self.span, Direction::Device, name, &packet, fields);
    }

    /// Reports the bytes that wait. If they are a packet, `reason` says why it is not whole.
    pub fn give_up(&mut self, severity: Severity, reason: &str, out: &mut Out) {
        let bytes = std::mem::take(&mut self.bytes);
        let Some(&first) = bytes.first() else { return };
        let seen = hex(&bytes);
        if self.alignment.is_some() {
            let message =
                format!("expected keys or packets, but {seen} may be the rest of a packet");
            return out.warning(self.span, ErrorCode::Truncated, message);
        }
        let length = length_after(first) + 1;
        let message = format!("expected a packet of {length} bytes, but after {seen} {reason}");
        out.problem(self.span, severity, ErrorCode::Truncated, message);
    }

    pub fn lose(&mut self, span: Span, out: &mut Out) {
        self.give_up(Severity::Warning, "a byte was lost", out);
        (self.alignment, self.last_heard) = (Some(Alignment::UNKNOWN), span.end);
    }

    pub fn undecided_since(&self) -> Option<Time> {
        (!self.bytes.is_empty()).then_some(self.span.start)
    }

    pub fn deadline(&self) -> Option<Time> {
        (!self.is_between_packets()).then_some(self.last_heard + SILENCE)
    }

    pub fn expire(&mut self, out: &mut Out) {
        self.give_up(Severity::Error, "none came", out);
        self.alignment = None;
    }
}
