//! What is known to be at each address, as the host moves devices about.

use super::command::{KEYBOARD_ADDRESS, MEDIA_KEYS_ADDRESS, MOUSE_ADDRESS, TABLET_ADDRESS};
use super::keymap::Model;
use super::mouse::Mouse;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Kind {
    #[default]
    Unknown,
    Keyboard,
    Mouse,
    Tablet,
    MediaKeys,
}

impl Kind {
    /// The kind of device that has this address after a reset.
    fn at_home(address: u8) -> Kind {
        match address {
            KEYBOARD_ADDRESS => Kind::Keyboard,
            MOUSE_ADDRESS => Kind::Mouse,
            TABLET_ADDRESS => Kind::Tablet,
            MEDIA_KEYS_ADDRESS => Kind::MediaKeys,
            _ => Kind::Unknown,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Kind::Unknown => "unknown",
            Kind::Keyboard => "keyboard",
            Kind::Mouse => "mouse",
            Kind::Tablet => "tablet",
            Kind::MediaKeys => "media_keys",
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Device {
    pub kind: Kind,
    /// The handler ID that it last reported.
    pub handler: Option<u8>,
    /// The host has asked for another handler since then, and the device may have refused.
    pub is_handler_in_doubt: bool,
    /// A keyboard's model, once a handler ID has shown it.
    pub model: Option<Model>,
    pub mouse: Mouse,
}

#[derive(Debug)]
pub(super) struct Devices {
    at: [Device; 16],
    /// Where the user says that a keyboard is.
    named_keyboard: Option<u8>,
}

impl Devices {
    pub fn new(named_keyboard: Option<u8>) -> Devices {
        let mut devices = Devices {
            at: [Device::default(); 16],
            named_keyboard,
        };
        devices.reset();
        devices
    }

    pub fn at(&mut self, address: u8) -> &mut Device {
        &mut self.at[usize::from(address)]
    }

    /// Sends every device home. The keyboard there is still the same model.
    pub fn reset(&mut self) {
        let model = self.at(KEYBOARD_ADDRESS).model;
        for (address, device) in (0..).zip(&mut self.at) {
            let is_named = self.named_keyboard == Some(address);
            let kind = if is_named {
                Kind::Keyboard
            } else {
                Kind::at_home(address)
            };
            *device = Device {
                kind,
                ..Device::default()
            };
        }
        self.at(KEYBOARD_ADDRESS).model = model;
    }

    /// The old address stays as it is, because a second device of that kind may remain there.
    pub fn follow_move(&mut self, from: u8, to: u8) {
        let moved = *self.at(from);
        // One adapter returns to its home address unasked, so those never change their kind.
        let is_reserved = [KEYBOARD_ADDRESS, MOUSE_ADDRESS, MEDIA_KEYS_ADDRESS].contains(&to)
            || self.named_keyboard == Some(to);
        if !is_reserved || self.at(to).kind == moved.kind {
            *self.at(to) = moved;
        }
    }
}
