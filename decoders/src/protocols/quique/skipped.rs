//! Collects the bytes that belong to no transaction, and reports each run of them as one event.

use super::byte::{Byte, span_of};
use super::codes::{ACCEPT, FILLERS, GO_ON, REFUSE};
use crate::engine::Out;
use crate::model::{ErrorCode, Severity, hex};

/// A longer run is reported in parts, which bounds the memory. It is more than a handshake.
const MAX_RUN: usize = 1_024;
/// The text of an event shows no more bytes than this.
const MAX_SHOWN: usize = 32;
/// The bytes of a command and its status.
const STATUS_BYTES: usize = 2;
/// The bytes of the longest read, which is that of the clock.
const MAX_READ_BYTES: usize = 12;

/// Why the first byte of a run was skipped.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Cause {
    CaptureStart,
    /// An error has been reported, and the next transaction has not been found yet.
    #[default]
    EarlierError,
    /// SOUT is not probed, and SIN does not show what the command was.
    UnseenCommand,
}

#[derive(Debug)]
pub(super) struct SkippedBytes {
    has_sout: bool,
    bytes: Vec<Byte>,
    cause: Cause,
}

impl SkippedBytes {
    pub fn new(has_sout: bool) -> SkippedBytes {
        SkippedBytes {
            has_sout,
            bytes: Vec::new(),
            cause: Cause::default(),
        }
    }

    pub fn first(&self) -> Option<&Byte> {
        self.bytes.first()
    }

    pub fn last(&self) -> Option<&Byte> {
        self.bytes.last()
    }

    pub fn push(&mut self, byte: Byte, cause: Cause, out: &mut Out) {
        if self.bytes.is_empty() {
            self.cause = cause;
        }
        self.bytes.push(byte);
        if self.bytes.len() == MAX_RUN {
            self.report(out);
        }
    }

    /// Ends the run, if there is one.
    pub fn report(&mut self, out: &mut Out) {
        let bytes = std::mem::take(&mut self.bytes);
        if bytes.is_empty() || (!self.has_sout && is_like_write_or_status(&bytes)) {
            return;
        }
        let value = |byte: &Byte| {
            if self.has_sout {
                byte.value(byte.likely_sender())
            } else {
                byte.sin
            }
        };
        let values: Vec<u8> = bytes.iter().take(MAX_SHOWN).map(value).collect();
        let mut shown = hex(&values);
        if bytes.len() > MAX_SHOWN {
            shown += &format!(" and {} more", bytes.len() - MAX_SHOWN);
        }
        let (code, what) = match self.cause {
            Cause::CaptureStart => (
                ErrorCode::Truncated,
                "expected a whole frame, but the capture begins inside one",
            ),
            Cause::EarlierError => (ErrorCode::Truncated, "expected a command after the error"),
            Cause::UnseenCommand => (
                ErrorCode::Framing,
                "expected a reply or acknowledgements on SIN",
            ),
        };
        // Nothing else reports a poll whose length byte was destroyed.
        let may_be_lost_read = self.cause == Cause::UnseenCommand && bytes.len() <= MAX_READ_BYTES;
        let severity = if may_be_lost_read {
            Severity::Error
        } else {
            Severity::Warning
        };
        out.problem(
            span_of(&bytes),
            severity,
            code,
            format!("{what}; skipped {shown}"),
        );
    }
}

/// Whether SIN shows what it does in the transactions that cannot be read without SOUT.
fn is_like_write_or_status(bytes: &[Byte]) -> bool {
    let is_plain =
        |byte: &Byte| FILLERS.contains(&byte.sin) || matches!(byte.sin, ACCEPT | GO_ON | REFUSE);
    bytes.len() <= STATUS_BYTES || bytes.iter().all(is_plain)
}
