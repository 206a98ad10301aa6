//! Tells a keyboard's scans from those of pads.
//!
//! The marker 02 in slot 0 does not prove that a keyboard sent a scan: every other scan of a
//! six-button pad with III, V and VI held has it too. So a scan that is short enough for a multitap
//! counts as a keyboard's only when two such scans come in a row.

use super::framer::Scan;
use super::keys::Keys;
use super::noise::Noise;
use super::pad::{PORTS, Pads};
use super::{KEY_SLOTS, LAST_SLOT, MARKER, NOTHING_PRESSED};
use crate::engine::Out;
use crate::model::{ErrorCode, Time, hex};
use crate::wire::Interpreter;

/// The keyboard sets this bit in every slot that holds keys.
const ALWAYS_SET: u8 = 0x80;
/// A whole foreign scan replaces a keyboard that has not answered for this long. It is longer than
/// a scan, so that the pieces into which noise cuts one do not count twice.
const MIN_DOUBT: Time = Time::us(500);
/// Foreign scans of any length replace a keyboard that has not answered for this long.
const MAX_DOUBT: Time = Time::ms(500);

/// The first slot that a keyboard cannot have sent, with what is expected there.
pub(super) fn flaw(slots: &[u8]) -> Option<(usize, &'static str)> {
    slots
        .iter()
        .enumerate()
        .find_map(|(slot, &byte)| match slot {
            0 if byte != MARKER => Some((slot, "the start byte 02")),
            1..=KEY_SLOTS if byte & ALWAYS_SET == 0 => Some((slot, "bit 7 set")),
            LAST_SLOT if byte != MARKER => Some((slot, "the end byte 02")),
            _ => None,
        })
}

impl Scan {
    /// One pad gives the same byte in every slot, and a multitap gives zeros after its ports.
    fn is_shaped_like_pads(&self) -> bool {
        let after_ports = self.slots.get(PORTS..).unwrap_or_default();
        self.slots.iter().all(|&byte| byte == self.slots[0])
            || (!after_ports.is_empty() && after_ports.iter().all(|&byte| byte == 0))
    }

    fn is_empty_port(&self) -> bool {
        !self.is_low_during_clr && self.slots.iter().all(|&byte| byte == NOTHING_PRESSED)
    }
}

/// What the scans so far show to be plugged in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Device {
    #[default]
    Unknown,
    Keyboard,
    /// The scans since this time were not the keyboard's. It may have been unplugged.
    DoubtfulKeyboard(Time),
    Pads,
}

/// Passes each scan to the keyboard's decoder or to that of the pads.
#[derive(Debug, Default)]
pub(super) struct DeviceSorter {
    keys: Keys,
    pads: Pads,
    device: Device,
    /// A short scan that a keyboard could have sent, kept until the next scan decides what it was.
    undecided: Option<Scan>,
}

impl DeviceSorter {
    fn has_keyboard(&self) -> bool {
        matches!(self.device, Device::Keyboard | Device::DoubtfulKeyboard(_))
    }

    /// Whether the foreign `scan` shows that no keyboard is plugged in. Noise on SEL or CLR also
    /// makes foreign scans, but those are short, have no CLR or come close together.
    fn rules_out_keyboard(&self, scan: &Scan) -> bool {
        match self.device {
            Device::Keyboard => false,
            Device::DoubtfulKeyboard(since) => {
                let wait = if scan.began_with_clr && scan.slots.len() >= PORTS {
                    MIN_DOUBT
                } else {
                    MAX_DOUBT
                };
                scan.span.start - since >= wait
            }
            Device::Unknown | Device::Pads => true,
        }
    }

    /// Takes a scan with noise in it. Unless it is clearly a pad's, it changes no state.
    fn take_noisy(&mut self, scan: &Scan, noise: Noise, out: &mut Out) {
        let is_like_keyboard = scan.slots.first() == Some(&MARKER) && !scan.is_shaped_like_pads();
        let may_be_keyboard = self.has_keyboard() || is_like_keyboard;
        if scan.slots.is_empty() {
            if may_be_keyboard {
                out.error(scan.span, ErrorCode::Timing, noise.to_string());
            }
        } else if !may_be_keyboard && let Some((slot, expected)) = flaw(&scan.slots) {
            self.take_flawed(scan, slot, expected, out);
        } else {
            let message = format!("{noise}; the scan reads {}", hex(&scan.slots));
            out.error(scan.span, ErrorCode::Timing, message);
        }
    }

    /// Takes a scan that a keyboard could have sent.
    fn take_keyboard_like(&mut self, scan: Scan, out: &mut Out) {
        if let Some(previous) = self.undecided.take() {
            self.read_keyboard(&previous, out);
        }
        if self.has_keyboard() || scan.slots.len() > PORTS {
            self.read_keyboard(&scan, out);
        } else {
            self.undecided = Some(scan);
        }
    }

    /// Takes a scan that does not have what a keyboard sends in `slot`. It is either a keyboard's
    /// scan that was damaged, or the scan of another device.
    fn take_flawed(&mut self, scan: &Scan, slot: usize, expected: &str, out: &mut Out) {
        let has_marker = scan.slots[0] == MARKER || scan.slots.get(LAST_SLOT) == Some(&MARKER);
        let may_be_keyboard = self.has_keyboard() || scan.slots.len() > PORTS;
        let is_damaged = has_marker && may_be_keyboard && !scan.is_shaped_like_pads();
        if !is_damaged && self.rules_out_keyboard(scan) {
            if self.has_keyboard() {
                self.keys.release_all(scan.span, out);
            }
            if let Some(previous) = self.undecided.take() {
                self.read_pads(&previous, out);
            }
            self.read_pads(scan, out);
            return;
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
        if !is_damaged && self.device == Device::Keyboard {
            self.device = Device::DoubtfulKeyboard(scan.span.start);
        }
    }

    fn read_keyboard(&mut self, scan: &Scan, out: &mut Out) {
        self.device = Device::Keyboard;
        out.tally().answers += 1;
        let key_slots = &scan.slots[1..scan.slots.len().min(LAST_SLOT)];
        self.keys.read(scan.span, key_slots, out);
    }

    fn read_pads(&mut self, scan: &Scan, out: &mut Out) {
        self.device = Device::Pads;
        if scan.is_empty_port() {
            out.tally().unanswered += 1;
        } else {
            out.tally().pad_answers += 1;
        }
        self.pads.read(scan.span, &scan.slots, out);
    }
}

impl Interpreter<Scan> for DeviceSorter {
    fn take(&mut self, mut scan: Scan, out: &mut Out) {
        // A multitap leaves the lines low after its ports, and so does a pad with four buttons down.
        if scan.ends_in_power_off && (self.has_keyboard() || !scan.is_shaped_like_pads()) {
            scan.slots.pop();
            let message = format!(
                "expected slot {}, saw all lines go low and stay so, as when the power is off",
                scan.slots.len()
            );
            out.warning(scan.span, ErrorCode::Truncated, message);
            // The lines need not fall together, so what looks like noise is no error here.
            if scan.slots.is_empty() || scan.noise.is_some() {
                return;
            }
        }
        match (scan.noise, flaw(&scan.slots)) {
            (Some(noise), _) => self.take_noisy(&scan, noise, out),
            (None, None) => self.take_keyboard_like(scan, out),
            (None, Some((slot, expected))) => self.take_flawed(&scan, slot, expected, out),
        }
    }

    fn finish(&mut self, _end: Time, out: &mut Out) {
        // No further scan will decide. A scan with keys is the keyboard's unless pads were seen.
        match self.undecided.take() {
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
                is_low_during_clr: true,
                began_with_clr: true,
                noise: None,
                ends_in_power_off: false,
            }]
        };
        assert_eq!(
            interpret(
                DeviceSorter::default(),
                scan(&[0x02, 0xFF, 0xFF, 0xFD, 0xFF, 0xFF])
            ),
            ["down KeyA"]
        );
        assert_eq!(
            interpret(
                DeviceSorter::default(),
                scan(&[0xFF, 0xFF, 0xFF, 0xFD, 0xFF, 0x00])
            ),
            ["pad"]
        );
    }
}
