//! Tells a keyboard's scans from those of pads.
//!
//! 02 in slot 0 is no proof: every other scan of a six-button pad with III, V and VI held has it
//! too. So a short scan counts as a keyboard's only when two come in a row.

use super::framer::Scan;
use super::keys::Keys;
use super::pad::{PORTS, Pads};
use super::{MARKER, SLOTS};
use crate::engine::Out;
use crate::model::ErrorCode;
use crate::model::Time;
use crate::wire::Interpreter;

/// The first slot that a keyboard cannot have sent, with what is expected there.
pub(super) fn flaw(slots: &[u8]) -> Option<(usize, &'static str)> {
    slots
        .iter()
        .enumerate()
        .find_map(|(slot, &byte)| match slot {
            0 if byte != MARKER => Some((slot, "the start byte 02")),
            1..=16 if byte & 0x80 == 0 => Some((slot, "bit 7 set")),
            17 if byte != MARKER => Some((slot, "the end byte 02")),
            _ => None,
        })
}

impl Scan {
    /// One pad gives the same byte in every slot, and a multitap gives zeros after its ports.
    fn is_shaped_like_pads(&self) -> bool {
        let beyond = self.slots.get(PORTS..).unwrap_or_default();
        self.slots.iter().all(|&byte| byte == self.slots[0])
            || (!beyond.is_empty() && beyond.iter().all(|&byte| byte == 0))
    }

    fn is_empty_port(&self) -> bool {
        !self.is_driven && self.slots.iter().all(|&byte| byte == 0xFF)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Device {
    #[default]
    Unknown,
    Keyboard,
    /// The last scan was not the keyboard's. It may have been unplugged.
    DoubtfulKeyboard,
    Pads,
}

#[derive(Debug, Default)]
pub(super) struct Sorter {
    keys: Keys,
    pads: Pads,
    device: Device,
    /// A short scan that a keyboard could have sent, which waits for the next.
    held: Option<Scan>,
}

impl Sorter {
    fn push(&mut self, scan: &Scan, out: &mut Out) {
        let held = self.held.take();
        let has_keyboard = matches!(self.device, Device::Keyboard | Device::DoubtfulKeyboard);
        let Some((slot, expected)) = flaw(&scan.slots) else {
            if !has_keyboard && held.is_none() && scan.slots.len() <= PORTS {
                self.held = Some(scan.clone());
            } else {
                held.iter()
                    .chain([scan])
                    .for_each(|scan| self.read_keyboard(scan, out));
            }
            return;
        };
        let has_marker = scan.slots[0] == MARKER || scan.slots.get(SLOTS - 1) == Some(&MARKER);
        let is_damaged =
            has_marker && !scan.is_shaped_like_pads() && (has_keyboard || scan.slots.len() > PORTS);
        if !is_damaged && self.device != Device::Keyboard {
            if has_keyboard {
                self.keys.release_all(scan.span, out);
            }
            return held
                .iter()
                .chain([scan])
                .for_each(|scan| self.read_pads(scan, out));
        }
        let message = format!(
            "expected {expected} in slot {slot}, saw {:02X}",
            scan.slots[slot]
        );
        if scan.is_empty_port() {
            out.warning(
                scan.span,
                ErrorCode::Timeout,
                message + ": the keyboard has stopped answering",
            );
        } else {
            out.error(scan.span, ErrorCode::Framing, message);
        }
        if !is_damaged {
            self.device = Device::DoubtfulKeyboard;
        }
    }

    fn read_keyboard(&mut self, scan: &Scan, out: &mut Out) {
        self.device = Device::Keyboard;
        out.tally().answers += 1;
        self.keys.read(
            scan.span,
            &scan.slots[1..scan.slots.len().min(SLOTS - 1)],
            out,
        );
    }

    fn read_pads(&mut self, scan: &Scan, out: &mut Out) {
        self.device = Device::Pads;
        *if scan.is_empty_port() {
            &mut out.tally().unanswered
        } else {
            &mut out.tally().pad_answers
        } += 1;
        self.pads.read(scan.span, &scan.slots, out);
    }
}

impl Interpreter<Scan> for Sorter {
    fn take(&mut self, scan: Scan, out: &mut Out) {
        self.push(&scan, out);
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        match self.held.take() {
            Some(scan) if self.device == Device::Unknown && scan.slots.len() > 1 => {
                self.read_keyboard(&scan, out)
            }
            Some(scan) => self.read_pads(&scan, out),
            None => {}
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::wire::testing::{at_ms, interpret};

    #[test]
    fn a_scan_is_a_keyboards_only_with_the_marker() {
        let scan = |slots: &[u8]| {
            [Scan {
                span: at_ms(0),
                slots: slots.to_vec(),
                is_driven: true,
            }]
        };
        assert_eq!(
            interpret(
                Sorter::default(),
                scan(&[0x02, 0xFF, 0xFF, 0xFD, 0xFF, 0xFF])
            ),
            ["down KeyA"]
        );
        assert_eq!(
            interpret(
                Sorter::default(),
                scan(&[0xFF, 0xFF, 0xFF, 0xFD, 0xFF, 0x00])
            ),
            ["pad"]
        );
    }
}
