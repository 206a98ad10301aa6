//! Finds where packets begin, in a stream that was joined at an unknown place.
//!
//! A mouse that keeps moving leaves no silence to go by. So every place is tried at once, until all
//! that remain possible agree.

use super::keymap::{BUTTON_CODES, KEYS};
use super::packets::{FIRST_JOYSTICK, NO_JOYSTICK_BITS, length_after};
use crate::keyboard::table::RELEASE;
use crate::model::Key;

/// The most bytes that can be left of a packet.
const LONGEST_REST: usize = 7;
/// The bit that stands for "the next byte is a joystick's". Each lower one stands for so many bytes
/// left of a packet.
const JOYSTICK_DUE: usize = LONGEST_REST + 1;

/// The set of places that are possible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Alignment(u16);

/// The place after `byte`, unless `byte` cannot be at `place`.
fn next_place(place: usize, byte: u8) -> Option<usize> {
    let code = byte & !RELEASE;
    match place {
        0 if byte >= FIRST_JOYSTICK => Some(JOYSTICK_DUE),
        0 if length_after(byte) > 0 => Some(length_after(byte)),
        0 => (KEYS.key(code) != Key::Unknown || BUTTON_CODES.contains(&code)).then_some(0),
        JOYSTICK_DUE => (byte & NO_JOYSTICK_BITS == 0).then_some(0),
        _ => Some(place - 1),
    }
}

impl Alignment {
    pub const UNKNOWN: Alignment = Alignment((1 << JOYSTICK_DUE) - 1);

    pub fn after(self, byte: u8) -> Alignment {
        let places = (0..=JOYSTICK_DUE).filter(|place| self.0 >> place & 1 != 0);
        let next = places.filter_map(|place| next_place(place, byte));
        match next.fold(0, |set, place| set | 1 << place) {
            0 => Alignment::UNKNOWN,
            set => Alignment(set),
        }
    }

    /// Whether the next byte is surely the first of something.
    pub fn is_found(self) -> bool {
        self.0 == 1
    }
}
