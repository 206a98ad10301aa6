//! What the traffic shows to be plugged into a bus.

use keywire_decoders::internal::Devices;
use keywire_decoders::{Event, EventKind, Message, MessageName, Value};

use crate::session::bus::Bus;

#[derive(Debug, Default)]
pub(super) struct Plugged {
    has_mouse: bool,
    /// It has sent a key, or a descriptor that lists a keyboard.
    has_keyboard: bool,
    /// A report descriptor has said what is plugged in.
    has_descriptor: bool,
}

impl Plugged {
    pub fn learn(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Message(message) => self.learn_from(message),
            EventKind::Key(_) => self.has_keyboard = true,
            _ => {}
        }
    }

    fn learn_from(&mut self, message: &Message) {
        use MessageName::{Descriptor, Mouse, MouseId, MouseStatus};
        self.has_mouse |= matches!(message.name, Mouse | MouseId | MouseStatus);
        for (field, value) in &message.fields {
            if let (Descriptor, Value::Names(kinds)) = (message.name, value) {
                self.has_descriptor |= *field == "reports";
                self.has_keyboard |= kinds.contains(&"keyboard");
            }
        }
    }

    /// On a bus for several devices, a mouse does not rule out a keyboard that is dead. There a
    /// descriptor or the user must say that the mouse is alone.
    pub fn is_only_mouse(&self, bus: &Bus) -> bool {
        let is_alone = bus.protocol().devices == Devices::One
            || self.has_descriptor
            || bus.config.option("device") == Some("mouse");
        self.has_mouse && !self.has_keyboard && is_alone
    }
}
