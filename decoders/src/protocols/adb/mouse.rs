//! Register 0 of a mouse.

use crate::model::{Fields, Value, names_of_bits};

/// The handler IDs whose packets are public: 100 and 200 counts an inch, and the extended format.
const STANDARD_HANDLERS: [u8; 3] = [0x01, 0x02, EXTENDED_HANDLER];
const EXTENDED_HANDLER: u8 = 0x04;
const MAX_PACKET_LENGTH: usize = 5;
const BUTTONS: [&str; 8] = [
    "left", "right", "middle", "button4", "button5", "button6", "button7", "button8",
];

/// What a mouse has shown of its second button. Some with one button hold that bit at "pressed", and
/// some copy the first button to it.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Mouse {
    was_first_down: bool,
    was_second_ever_up: bool,
    has_second_button: bool,
}

/// Joins the seven bits in `first` and three more from each of `higher`, in two's complement.
fn movement(first: u8, higher: impl Iterator<Item = u8>) -> i64 {
    let (mut value, mut width) = (i64::from(first & 0x7F), 7);
    for bits in higher {
        value |= i64::from(bits & 7) << width;
        width += 3;
    }
    value << (64 - width) >> (64 - width)
}

impl Mouse {
    /// The fields of a `mouse` message, unless the packet is in a maker's own format.
    pub fn read(&mut self, packet: &[u8], handler: Option<u8>) -> Option<Fields> {
        let is_standard = handler.is_none_or(|handler| STANDARD_HANDLERS.contains(&handler));
        let (&[y, x], more) = packet.split_first_chunk()?;
        if !is_standard || packet.len() > MAX_PACKET_LENGTH {
            return None;
        }
        let dy = movement(y, more.iter().map(|byte| byte >> 4));
        let dx = movement(x, more.iter().copied());
        let (first, second) = (y & 0x80 == 0, x & 0x80 == 0);

        // A mouse sends only news, so with none but this bit, the bit is a button.
        let is_only_news = second && (dx, dy) == (0, 0) && first == self.was_first_down;
        self.was_first_down = first;
        self.was_second_ever_up |= !second;
        self.has_second_button |= (self.was_second_ever_up && second != first)
            || is_only_news
            || handler == Some(EXTENDED_HANDLER)
            || !more.is_empty();

        let further = more
            .iter()
            .flat_map(|byte| [0x80, 0x08].map(|bit| byte & bit == 0));
        let pressed = [first, second && self.has_second_button];
        let bits = (0..).zip(pressed.into_iter().chain(further));
        let buttons = bits.map(|(bit, is_down)| u16::from(is_down) << bit).sum();
        Some(vec![
            ("dx", Value::Int(dx)),
            // The wire counts towards the user, and events count away from them.
            ("dy", Value::Int(-dy)),
            ("buttons", names_of_bits(&BUTTONS, buttons)),
        ])
    }
}
