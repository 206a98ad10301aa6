//! Pads and multitaps, which answer the same scan. Low is pressed.

use crate::engine::Out;
use crate::model::{Direction, MessageName, Span, names_of_bits};

pub(super) const PORTS: usize = 5;
const BUTTONS: [&str; 12] = [
    "i", "ii", "select", "run", "up", "right", "down", "left", "iii", "iv", "v", "vi",
];

#[derive(Debug, Default)]
pub(super) struct Pads {
    pressed: [u16; PORTS],
}

impl Pads {
    pub fn read(&mut self, span: Span, slots: &[u8], out: &mut Out) {
        // Without a multitap, one pad answers in every slot.
        let is_alone = slots.iter().all(|&byte| byte == slots[0]);
        for (port, (&byte, pressed)) in (1_u8..).zip(slots.iter().zip(&mut self.pressed)) {
            let now = match byte {
                _ if is_alone && port > 1 => 0,
                // A multitap with fewer ports.
                0x00 if port > 1 => 0,
                // No thumb presses all four directions: this is a six-button pad's second half.
                0x00..=0x0F => *pressed & 0x00FF | u16::from(!byte & 0x0F) << 8,
                _ => *pressed & 0xFF00 | u16::from(!byte),
            };
            if now != std::mem::replace(pressed, now) {
                let fields = vec![
                    ("port", port.into()),
                    ("buttons", names_of_bits(&BUTTONS, now)),
                ];
                out.message(span, Direction::Device, MessageName::Pad, &[byte], fields);
            }
        }
    }
}
