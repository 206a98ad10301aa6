//! Pads and multitaps, which answer the same scan as the keyboard. A pressed button is low.

use crate::engine::Out;
use crate::model::{Direction, ErrorCode, MessageName, Span, hex, names_of_bits};

/// The ports of a multitap. Each answers in one slot.
pub(super) const PORTS: usize = 5;
/// From bit 0 up. The last four are a six-button pad's, which sends them in every other scan.
const BUTTONS: [&str; 12] = [
    "i", "ii", "select", "run", "up", "right", "down", "left", "iii", "iv", "v", "vi",
];

const BASIC_BUTTONS: u16 = 0x00FF;
const EXTRA_BUTTONS: u16 = 0xFF00;

#[derive(Debug, Default)]
pub(super) struct Pads {
    /// For each port, a 1 for each of the [`BUTTONS`] that is pressed.
    pressed: [u16; PORTS],
    /// The slots after the last port that the last warning showed.
    unexplained: Vec<u8>,
}

impl Pads {
    pub fn read(&mut self, span: Span, slots: &[u8], out: &mut Out) {
        // Without a multitap, one pad answers in every slot.
        let is_single_pad = slots.iter().all(|&byte| byte == slots[0]);
        let after_ports = slots.get(PORTS..).unwrap_or_default();
        if !is_single_pad
            && after_ports.iter().any(|&byte| byte != 0)
            && after_ports != self.unexplained
        {
            self.unexplained = after_ports.to_vec();
            let message = format!(
                "expected a keyboard, a pad or a multitap, saw {}",
                hex(slots)
            );
            out.warning(span, ErrorCode::Unexpected, message);
        }
        for (port, (&byte, pressed)) in (1_u8..).zip(slots.iter().zip(&mut self.pressed)) {
            let buttons = match byte {
                _ if is_single_pad && port > 1 => 0,
                // A multitap with fewer ports sends zeros after its last one.
                0x00 if port > 1 => 0,
                // All four directions cannot be pressed at once. A six-button pad uses that to mark
                // the scans in which the low nibble has its extra buttons.
                0x00..=0x0F => *pressed & BASIC_BUTTONS | u16::from(!byte & 0x0F) << 8,
                _ => *pressed & EXTRA_BUTTONS | u16::from(!byte),
            };
            if buttons != *pressed {
                *pressed = buttons;
                let fields = vec![
                    ("port", port.into()),
                    ("buttons", names_of_bits(&BUTTONS, buttons)),
                ];
                out.message(span, Direction::Device, MessageName::Pad, &[byte], fields);
            }
        }
    }
}
