//! How a command gets the results of decoding.

use keywire_decoders::{Change, Event, Label, Measurement, Packet, Time};

use crate::session::bus::Bus;

/// What a command does with the results.
pub trait Observer {
    /// A bus is about to be decoded. All buses of a file come before any event.
    fn bus(&mut self, _bus: &Bus) {}

    fn event(&mut self, bus: &Bus, event: Event);

    /// Whether it needs measurements and changes, which cost time.
    fn is_watching_wires(&self) -> bool {
        false
    }

    fn measurement(&mut self, _bus: &Bus, _measurement: Measurement) {}

    /// Whether it needs the labels of the bits around this time, which cost time.
    fn wants_labels(&self, _bus: &Bus, _time: Time) -> bool {
        false
    }

    fn label(&mut self, _bus: &Bus, _label: Label) {}

    /// A packet of a protocol that has them, whether or not it causes an event.
    fn packet(&mut self, _bus: &Bus, _packet: Packet) {}

    /// A change of the bus's lines, before any filter. Each line has the bit of its role.
    fn change(&mut self, _bus: &Bus, _change: Change) {}

    /// The next read may block, so what has been found so far should be shown now.
    fn flush(&mut self) {}

    /// True once there is no point in going on, as when the output has been closed.
    fn is_done(&self) -> bool {
        false
    }
}

/// For a run whose events nobody needs.
pub struct Ignore;

impl Observer for Ignore {
    fn event(&mut self, _bus: &Bus, _event: Event) {}
}
