//! The two kinds of device whose reports can be read with no descriptor.

use super::report::{BOOT_KEYBOARD_LENGTH, ERROR_ROLL_OVER, MIN_BOOT_MOUSE_LENGTH, Report};

const MAX_MOUSE_LENGTH: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum DeviceKind {
    Keyboard,
    Mouse,
    Other,
}

impl DeviceKind {
    /// The kind whose reports can look like this.
    pub fn that_sends(bytes: &[u8]) -> DeviceKind {
        match bytes {
            [_, 0, slots @ ..] if bytes.len() == BOOT_KEYBOARD_LENGTH && are_key_slots(slots) => {
                DeviceKind::Keyboard
            }
            [0..8, ..] if (MIN_BOOT_MOUSE_LENGTH..=MAX_MOUSE_LENGTH).contains(&bytes.len()) => {
                DeviceKind::Mouse
            }
            _ => DeviceKind::Other,
        }
    }

    /// Reads `bytes` as this kind's boot report, if their number allows that.
    pub fn read(self, bytes: &[u8]) -> Option<Report> {
        match self {
            DeviceKind::Keyboard => Some(Report::of_boot_keyboard(bytes.try_into().ok()?)),
            DeviceKind::Mouse => Report::of_boot_mouse(bytes),
            DeviceKind::Other => None,
        }
    }
}

fn are_key_slots(slots: &[u8]) -> bool {
    let is_fit = |(index, slot): (usize, &u8)| match slot {
        0 => true,
        0x04..=0xA4 | 0xB0..=0xDD | 0xE0..=0xE7 => !slots[..index].contains(slot),
        _ => false,
    };
    slots.iter().enumerate().all(is_fit) || slots.iter().all(|&slot| slot == ERROR_ROLL_OVER)
}
