//! Turns scan codes into key events. The bytes of all reads form one stream, because a code can be
//! split between two reads.

use super::framer::Received;
use super::keymap::{self, always_reports_release};
use super::transaction::{Flags, MAX_BYTES};
use crate::engine::{EventType, Out, Watermark};
use crate::keyboard::Keyboard;
use crate::keyboard::pc::sequence::{BREAK, EXTENDED};
use crate::model::Time;
use crate::model::{Action, Direction, ErrorCode, Key, MessageName, Modifier, Span, hex};
use crate::wire::Interpreter;

/// What the firmware queues when too many keys are down to tell which.
const GHOST: u8 = 0x00;
/// The length of the shortest release: F0 and a code.
const RELEASE_BYTES: usize = 2;

#[derive(Debug)]
pub(super) struct Keys {
    keyboard: Keyboard,
    /// The host's flags in the last read.
    flags: Flags,
    /// The prefixes since the last whole code. They may have come in an earlier read.
    prefix: Vec<u8>,
    /// The reads in which the bytes of the current code came.
    span: Span,
    /// The last read emptied a full queue, so the keyboard may have dropped the bytes after it.
    queue_was_full: bool,
    /// How many bytes have been lost or dropped since the last read.
    lost_bytes: usize,
    /// The prefix that was dropped last had F0 in it, and no byte has come since.
    has_dropped_break: bool,
}

impl Default for Keys {
    fn default() -> Keys {
        Keys {
            keyboard: Keyboard::new(&keymap::LAYOUT),
            flags: Flags::default(),
            prefix: Vec::new(),
            span: Span::default(),
            queue_was_full: false,
            lost_bytes: 0,
            has_dropped_break: false,
        }
    }
}

impl Keys {
    fn read(&mut self, span: Span, flags: Flags, bytes: &[u8], out: &mut Out) {
        let before = std::mem::replace(&mut self.flags, flags);
        self.report_flag_changes(span, before, out);
        if std::mem::take(&mut self.lost_bytes) >= RELEASE_BYTES {
            // Any release may have been among them, and that key would stay down for good.
            while let Some(&key) = self.keyboard.held().last() {
                self.keyboard.infer_release(span, key, &[], out);
            }
        }
        self.check_for_overrun(bytes.first().copied(), out);
        for &byte in bytes {
            self.push(span, byte, out);
        }
        self.queue_was_full = bytes.len() == MAX_BYTES;
        if before.all_releases && !flags.all_releases {
            self.release_ordinary_keys(span, out);
        }
    }

    fn report_flag_changes(&mut self, span: Span, before: Flags, out: &mut Out) {
        let flags = self.flags;
        if flags.caps_led != before.caps_led {
            // The host keeps the Caps Lock state, and the LED shows what that state is.
            self.keyboard.set_lock(Modifier::CapsLock, flags.caps_led);
            out.message(
                span,
                Direction::Host,
                MessageName::CapsLed,
                &[],
                vec![("on", flags.caps_led.into())],
            );
        }
        if flags.all_releases != before.all_releases {
            out.message(
                span,
                Direction::Host,
                MessageName::AllReleases,
                &[],
                vec![("on", flags.all_releases.into())],
            );
        }
    }

    /// Reports a code whose end the keyboard dropped because its queue was full. `next_byte` is the
    /// first byte of the read that follows.
    fn check_for_overrun(&mut self, next_byte: Option<u8>, out: &mut Out) {
        if !self.queue_was_full || self.prefix.is_empty() {
            return;
        }
        if !next_byte.is_some_and(|byte| self.can_follow_prefix(byte)) {
            let message = format!(
                "expected the rest of a code after {}, but the queue was full",
                hex(&self.prefix)
            );
            out.error(self.span, ErrorCode::Overrun, message);
            self.discard_prefix();
        }
    }

    /// Releases the keys whose release the keyboard sends only with the all-releases flag.
    fn release_ordinary_keys(&mut self, span: Span, out: &mut Out) {
        while let Some(&key) = self
            .keyboard
            .held()
            .iter()
            .find(|&&key| !always_reports_release(key))
        {
            self.keyboard.infer_release(span, key, &[], out);
        }
    }

    /// The key that `byte` stands for after the current prefix.
    fn key(&self, byte: u8) -> Option<Key> {
        let high_byte = if self.prefix.contains(&EXTENDED) {
            EXTENDED
        } else {
            0
        };
        keymap::key(u16::from_be_bytes([high_byte, byte]))
    }

    /// Whether `byte` makes sense after the current prefix. Only a held key can be released.
    fn can_follow_prefix(&self, byte: u8) -> bool {
        match self.key(byte) {
            Some(key) => !self.prefix.contains(&BREAK) || self.keyboard.is_held(key),
            None => byte == BREAK && self.prefix == [EXTENDED],
        }
    }

    fn push(&mut self, span: Span, byte: u8, out: &mut Out) {
        let follows_dropped_break = std::mem::take(&mut self.has_dropped_break);
        let is_prefix = matches!(byte, EXTENDED | BREAK);
        // The only prefix of two bytes is E0 F0.
        let extends_prefix = self.prefix == [EXTENDED] && byte == BREAK;
        if is_prefix && !self.prefix.is_empty() && !extends_prefix {
            let message = format!(
                "expected the rest of a code after {}, saw {byte:02X}",
                hex(&self.prefix)
            );
            out.error(self.span, ErrorCode::Truncated, message);
            self.discard_prefix();
        }
        self.span = if self.prefix.is_empty() {
            span
        } else {
            self.span.through(span)
        };
        if is_prefix {
            self.prefix.push(byte);
            return;
        }
        let key = self.key(byte).unwrap_or(Key::Unknown);
        let mut bytes = std::mem::take(&mut self.prefix);
        bytes.push(byte);
        if bytes == [GHOST] {
            let message = "expected a scan code, saw 00: \
                           too many keys are down for the keyboard to tell which";
            out.error(span, ErrorCode::Overrun, message);
            return;
        }
        if follows_dropped_break && self.keyboard.is_held(key) {
            // The F0 was this code's after all. As a repeat, it would leave the key down for good.
            self.keyboard.infer_release(span, key, &bytes, out);
            return;
        }
        let action = match key {
            _ if bytes.contains(&BREAK) => Action::Up,
            _ if !self.flags.all_releases && !always_reports_release(key) => Action::Tap,
            _ if self.keyboard.is_held(key) && key != Key::Unknown => Action::Repeat,
            _ => Action::Down,
        };
        if (key, action) == (Key::CapsLock, Action::Down) {
            self.keyboard.toggle_lock(Modifier::CapsLock);
        }
        self.keyboard.report(self.span, action, key, &bytes, out);
    }

    /// Drops an unfinished code, because the stream breaks off at `time`.
    fn break_off(&mut self, time: Time, out: &mut Out) {
        // A prefix from the damaged read itself is covered by the error for that read.
        if !self.prefix.is_empty() && self.span.start < time {
            let message = format!(
                "expected the rest of a code after {}, but the next read failed",
                hex(&self.prefix)
            );
            out.warning(self.span, ErrorCode::Truncated, message);
        }
        self.lost_bytes += self.prefix.len();
        self.has_dropped_break |= self.prefix.contains(&BREAK);
        self.discard_prefix();
    }

    /// Called when bytes were lost, so that their prefix is not applied to the next key.
    fn discard_prefix(&mut self) {
        self.prefix.clear();
    }
}

impl Interpreter<Received> for Keys {
    fn take(&mut self, received: Received, out: &mut Out) {
        match received {
            Received::Read { span, flags, bytes } => self.read(span, flags, &bytes, out),
            Received::Break(time) => self.break_off(time, out),
            Received::Lost(count) => self.lost_bytes += count,
        }
    }

    fn lower_watermark(&mut self, watermark: &mut Watermark) {
        let open_code = (!self.prefix.is_empty()).then_some(self.span.start);
        watermark.lower(EventType::Key, open_code);
        watermark.lower(EventType::Error, open_code);
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        if !self.prefix.is_empty() {
            let message = format!(
                "expected the rest of a code after {}, but the capture ends",
                hex(&self.prefix)
            );
            out.warning(self.span, ErrorCode::Truncated, message);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn a_prefix_lasts_into_the_next_read_unless_bytes_were_lost() {
        let read = |ms, byte| Received::Read {
            span: at_ms(ms),
            flags: Flags::default(),
            bytes: vec![byte],
        };
        let reads = [
            read(0, EXTENDED),
            read(20, 0x75),
            read(40, EXTENDED),
            Received::Break(Time::ms(40)),
            read(80, 0x75),
        ];
        assert_eq!(
            interpret(Keys::default(), reads),
            ["down ArrowUp", "tap Numpad8"]
        );
    }
}
