//! Turns the device's scan codes into key events. This adds to the PC's [`Keys`] the two rules that
//! depend on timing: one keyboard's odd Pause, and a timeout for incomplete codes.

use super::burst::Item;
use crate::engine::{EventType, Out, Watermark};
use crate::keyboard::layout::Layout;
use crate::keyboard::pc::keymap::ScanSet;
use crate::keyboard::pc::keys::{BURST_GAP, CODE_TIMEOUT, Keys};
use crate::model::{Severity, Span, Time};

/// One Cherry keyboard sends Pause without its E1 prefixes. These are also the bytes of Ctrl+Num
/// Lock, but nobody can type that fast enough to make them come in one burst.
const CHERRY_PAUSE: [u8; 6] = [0x14, 0x77, 0xF0, 0x14, 0xF0, 0x77];

#[derive(Debug)]
pub(super) struct AtKeys {
    pub pc: Keys,
    /// The spans of the bytes that match [`CHERRY_PAUSE`] so far. These bytes are held back.
    matched: Vec<Span>,
    /// The end of the last byte, plus the length of every inhibit since then.
    last_byte_end: Time,
}

impl AtKeys {
    pub fn new(set: ScanSet, layout: &'static Layout, capture_start: Time) -> AtKeys {
        AtKeys {
            pc: Keys::new(set, layout, capture_start),
            matched: Vec::new(),
            last_byte_end: Time::ZERO,
        }
    }

    pub fn push(&mut self, item: Item, out: &mut Out) {
        let continues_pause = matches!(item, Item::Byte(span, byte)
            if byte == CHERRY_PAUSE[self.matched.len()]
                && span.start <= self.last_byte_end + BURST_GAP);
        if !continues_pause {
            self.flush(out);
        }
        if let Item::Byte(span, _) = item {
            if span.start > self.last_byte_end + CODE_TIMEOUT {
                self.pc.abandon(Severity::Error, "none came", out);
            }
            self.last_byte_end = span.end;
        }
        let can_match = self.pc.set() == ScanSet::Two && !self.pc.is_mid_code();
        match item {
            Item::Byte(span, byte) if can_match && byte == CHERRY_PAUSE[self.matched.len()] => {
                self.matched.push(span);
                if self.matched.len() == CHERRY_PAUSE.len() {
                    self.pc
                        .tap_pause(self.matched[0].through(span), &CHERRY_PAUSE, out);
                    self.matched.clear();
                }
            }
            Item::Byte(span, byte) => self.pc.push(span, byte, out),
            Item::Lost(span, garbled) => {
                self.pc.count_damage(span);
                self.pc.lose(span, garbled, out);
            }
            Item::Aborted => self.pc.interrupt(),
        }
    }

    pub fn was_inhibited(&mut self, length: Time) {
        self.last_byte_end += length;
    }

    /// Declares the bytes that may yet be reported as an incomplete code.
    pub fn lower_watermark(&mut self, watermark: &mut Watermark) {
        self.pc.lower_watermark(watermark);
        watermark.lower(
            EventType::Error,
            self.matched.first().map(|span| span.start),
        );
    }

    /// When the rest of an incomplete code is overdue.
    pub fn code_deadline(&self) -> Option<Time> {
        self.pc.code_deadline(self.last_byte_end)
    }

    /// When to call [`flush`](AtKeys::flush), if bytes are held back.
    pub fn deadline(&self) -> Option<Time> {
        (!self.matched.is_empty()).then_some(self.last_byte_end + BURST_GAP)
    }

    /// Treats the bytes that were held back as ordinary keys, since they were not Pause after all.
    pub fn flush(&mut self, out: &mut Out) {
        for (span, byte) in self.matched.drain(..).zip(CHERRY_PAUSE) {
            self.pc.push(span, byte, out);
        }
    }
}
