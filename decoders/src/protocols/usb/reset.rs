//! Tells a reset from a spike.
//!
//! A device may take any SE0 of 2.5 us for a reset, but many do not. So a short one is judged by what
//! follows it: a device that was reset no longer answers at its address.

use super::timing::{MAX_TRIES, RESET};
use crate::engine::{Out, Watermark};
use crate::model::{Direction, ErrorCode, MessageName, Span, Time};

/// An SE0 that is shorter than this may be a spike, or the bouncing of a plug's contacts.
pub(super) const LONGEST_SPIKE: Time = Time::ms(5);

/// A short SE0 that has not been judged yet.
#[derive(Clone, Copy, Debug)]
struct Doubt {
    span: Span,
    unanswered_polls: u32,
}

#[derive(Debug, Default)]
pub(super) struct Resets {
    doubt: Option<Doubt>,
    has_packet_since_se0: bool,
    /// A reset is measured once a packet shows that the device was not just unplugged.
    unmeasured: Option<Span>,
}

impl Resets {
    /// Takes an SE0 that is shorter than [`LONGEST_SPIKE`]. Contacts bounce, so only the first after a
    /// packet counts.
    pub fn short_se0(&mut self, span: Span) {
        if std::mem::take(&mut self.has_packet_since_se0) {
            self.doubt.get_or_insert(Doubt {
                span,
                unanswered_polls: 0,
            });
        }
    }

    pub fn packet(&mut self, out: &mut Out) {
        self.has_packet_since_se0 = true;
        if let Some(reset) = self.unmeasured.take() {
            out.measure(&RESET, reset.start, reset.end);
        }
    }

    /// A device answers at the address that it was given, so it has not been reset.
    pub fn device_has_kept_address(&mut self, out: &mut Out) {
        if let Some(Doubt { span, .. }) = self.doubt.take() {
            let message = format!(
                "expected an idle bus or a reset of 10 ms, saw both lines low for {}: this device \
                 goes on answering, but another may take that for a reset",
                span.length()
            );
            out.warning(span, ErrorCode::Timing, message);
        }
    }

    /// Counts a poll that a known device has not answered. Returns whether that makes a reset certain.
    pub fn count_unanswered_poll(&mut self) -> bool {
        self.doubt.as_mut().is_some_and(|doubt| {
            doubt.unanswered_polls += 1;
            doubt.unanswered_polls >= MAX_TRIES
        })
    }

    /// The short SE0 that is now to be taken for a reset.
    pub fn take_doubt(&mut self) -> Option<Span> {
        Some(self.doubt.take()?.span)
    }

    pub fn report(&mut self, span: Span, out: &mut Out) {
        out.message(span, Direction::Host, MessageName::Reset, &[], vec![]);
        (self.unmeasured, self.has_packet_since_se0) = (Some(span), false);
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        watermark.lower_all_but_frames(self.doubt.map(|doubt| doubt.span.start));
    }
}
