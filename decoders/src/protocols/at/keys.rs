//! The PC key layer, with the one AT quirk that only timing reveals.

use super::sorter::Item;
use crate::engine::Out;
use crate::keyboard::layout::Layout;
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::{BURST_GAP, Keys};
use crate::model::{Severity, Span, Time};

/// One Cherry keyboard sends Pause without its E1s. These are the bytes of Ctrl+Num Lock, but no
/// hand makes them in one burst.
const CHERRY_PAUSE: [u8; 6] = [0x14, 0x77, 0xF0, 0x14, 0xF0, 0x77];

/// The rest of a code that has not come by now, with the clock free, never will.
const LONGEST_GAP: Time = Time::ms(250);

#[derive(Debug)]
pub(super) struct AtKeys {
    pub layer: Keys,
    /// The bytes that match [`CHERRY_PAUSE`] so far.
    matched: Vec<Span>,
    /// The end of the last byte, moved on by every inhibit since.
    since: Time,
}

impl AtKeys {
    pub fn new(set: ScanSet, layout: &'static Layout) -> AtKeys {
        AtKeys {
            layer: Keys::new(set, layout),
            matched: Vec::new(),
            since: Time::ZERO,
        }
    }

    pub fn push(&mut self, item: Item, out: &mut Out) {
        let continues = matches!(item, Item::Byte(span, byte)
            if byte == CHERRY_PAUSE[self.matched.len()] && span.start <= self.since + BURST_GAP);
        if !continues {
            self.flush(out);
        }
        if let Item::Byte(span, _) = item
            && span.start > std::mem::replace(&mut self.since, span.end) + LONGEST_GAP
        {
            self.layer.abandon(Severity::Error, "none came", out);
        }
        let can_match = self.layer.set() == ScanSet::Two && !self.layer.is_mid_code();
        match item {
            Item::Byte(span, byte) if can_match && byte == CHERRY_PAUSE[self.matched.len()] => {
                self.matched.push(span);

                if self.matched.len() == CHERRY_PAUSE.len() {
                    self.layer
                        .tap_pause(self.matched[0].through(span), &CHERRY_PAUSE, out);
                    self.matched.clear();
                }
            }
            Item::Byte(span, byte) => self.layer.push(span, byte, out),
            Item::Lost(span, garbled) => self.layer.lose(span, garbled),
            Item::Aborted => self.layer.interrupt(),
        }
    }

    pub fn was_inhibited(&mut self, length: Time) {
        self.since += length;
    }

    pub fn deadline(&self) -> Option<Time> {
        (!self.matched.is_empty()).then_some(self.since + BURST_GAP)
    }

    /// What was held back is ordinary keys after all.
    pub fn flush(&mut self, out: &mut Out) {
        for (span, byte) in self.matched.drain(..).zip(CHERRY_PAUSE) {
            self.layer.push(span, byte, out);
        }
    }
}
