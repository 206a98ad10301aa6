//! The status stage, with which host and device finish a control transfer.

use crate::engine::{EventType, Out, Watermark};
use crate::model::{ErrorCode, MessageName, Span, Time};

/// A device has this long for each packet of a transfer's data, and less for its status.
const MAX_PAUSE: Time = Time::ms(500);

/// Whose turn it is in a transfer that is under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Turn {
    Host,
    /// It has answered the host's latest token with NAK.
    Device,
}

/// A transfer whose SETUP the device has acknowledged, and whose status stage has not come.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unfinished {
    pub request: MessageName,
    /// The latest packet that brought it any further.
    pub progress: Span,
    pub turn: Turn,
}

impl Unfinished {
    pub fn is_overdue(self, now: Time) -> bool {
        now - self.progress.end >= MAX_PAUSE
    }

    pub fn report(self, address: u8, out: &mut Out) {
        let seen = match self.turn {
            Turn::Host => "the host never begins it",
            Turn::Device => "the device only answers NAK",
        };
        let message = format!(
            "expected a status stage to finish the {} at address {address}, but {seen}",
            self.request
        );
        out.warning(self.progress, ErrorCode::Timeout, message);
    }

    pub fn lower_watermark(self, watermark: &mut Watermark) {
        watermark.lower(EventType::Error, Some(self.progress.start));
    }
}
