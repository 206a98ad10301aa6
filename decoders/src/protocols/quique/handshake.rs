//! The 515 bytes that open the link: the host counts up, and the controller counts down.
//!
//! With `H` for the host and `C` for the controller, they are:
//!
//! ```text
//! H:00 H:01 .. H:FF   the host's count
//! C:ACCEPT            the controller received it intact
//! H:00                the host asks for the countdown
//! C:FF C:FE .. C:00   the controller's countdown
//! H:ACCEPT            the host received it intact (otherwise H:REJECT)
//! ```
//!
//! A capture can begin anywhere inside either count.

use super::byte::Byte;
use super::codes::{ACCEPT, POLL, REJECT};
use super::cursor::{Confidence, Content, Cursor, NeedMoreBytes, Transaction};
use crate::model::Direction::{self, Device, Host};
use crate::model::ErrorCode;

/// The number of bytes in each of the two counts.
const COUNT_LENGTH: usize = 256;
/// This many consecutive values are taken for a count, even if its start was missed.
const MIN_RUN: usize = 8;
/// Fewer are enough if the host counts from 00. Three rule out a key poll, which also starts with
/// 00 but has 04 on SOUT in its third byte.
const MIN_RUN_AT_START: usize = 3;
/// Fewer must do if the count ends before [`MIN_RUN`] values. Four would be too few, because a date
/// can contain 03 02 01 00.
const MIN_RUN_AT_END: usize = 5;

/// Where `byte` would stand in the count of `sender`, from 0 for the first byte to 255.
fn count_index(byte: &Byte, sender: Direction) -> u8 {
    if sender == Host { byte.sout } else { !byte.sin }
}

/// Whether the queue is the host's count up to its last byte, so the controller must answer next.
pub(super) fn awaits_answer(queue: &[Byte]) -> bool {
    queue.len() >= MIN_RUN
        && queue
            .iter()
            .rev()
            .zip((0..=u8::MAX).rev())
            .all(|(byte, expected)| byte.sout == expected)
}

impl Cursor<'_> {
    /// Parses a handshake, or the rest of one. Returns `None` if the queue starts with neither.
    pub fn handshake(mut self) -> Result<Option<Transaction>, NeedMoreBytes> {
        let first = self.bytes[0];
        if self.starts_with_count(Host)? {
            let start = count_index(&first, Host);
            if self.take_count(Host, start)?
                && self.take_bytes_between_counts()?
                && self.take_count(Device, 0)?
            {
                self.take_final_answer(Content::Handshake {
                    is_whole: start == 0,
                })?;
            }
        } else if self.starts_with_count(Device)? {
            if self.take_count(Device, count_index(&first, Device))? {
                self.take_final_answer(Content::Handshake { is_whole: false })?;
            }
        } else {
            return Ok(None);
        }
        self.transaction.confidence = Confidence::Certain;
        Ok(Some(self.transaction))
    }

    /// Whether the queue starts with enough consecutive values to be the count of `sender`.
    fn starts_with_count(&self, sender: Direction) -> Result<bool, NeedMoreBytes> {
        let start = usize::from(count_index(&self.bytes[0], sender));
        let run = if sender == Host && start == 0 {
            MIN_RUN_AT_START
        } else {
            MIN_RUN.min(COUNT_LENGTH - start)
        };
        for ahead in 1..run {
            let index = self
                .peek(ahead)?
                .map(|byte| usize::from(count_index(&byte, sender)));
            if index != Some(start + ahead) {
                return Ok(false);
            }
        }
        Ok(start == 0 || run >= MIN_RUN_AT_END)
    }

    /// Takes the count of `sender` from the index `start` on. Returns whether it reached its end,
    /// and records an error if it did not.
    fn take_count(&mut self, sender: Direction, start: u8) -> Result<bool, NeedMoreBytes> {
        for index in start..=u8::MAX {
            let next = self.peek(0)?;
            if next.is_some_and(|byte| count_index(&byte, sender) == index) {
                self.take(sender);
                continue;
            }
            let what = match sender {
                Host => format!("{index:02X} in the host's count"),
                _ => format!("{:02X} in the controller's countdown", !index),
            };
            match next {
                Some(byte) => self.error(
                    ErrorCode::Framing,
                    format!("expected {what}, saw {:02X}", byte.value(sender)),
                ),
                None => self.missing(sender, &what),
            }
            return Ok(false);
        }
        Ok(true)
    }

    /// Takes the controller's answer to the count, and the host's request for the countdown.
    /// Returns whether the host made that request.
    fn take_bytes_between_counts(&mut self) -> Result<bool, NeedMoreBytes> {
        let Some(answer) = self.take_any(Device)? else {
            self.missing(Device, "the controller's answer to the host's count");
            return Ok(false);
        };
        let mut is_requested = self.peek(0)?.is_some_and(|byte| byte.sout == POLL);
        if answer != ACCEPT {
            self.error(
                ErrorCode::Rejected,
                format!("expected the controller to accept the count with 01, saw {answer:02X}"),
            );
            // After a bad answer the ROM goes on, but GBDK stops. So a 00 may be an ordinary key
            // poll, and is the request only if the countdown's first byte follows.
            is_requested = is_requested
                && self
                    .peek(1)?
                    .is_some_and(|byte| count_index(&byte, Device) == 0);
        } else if !is_requested {
            self.missing(Host, "the host's 00 that asks for the countdown");
        }
        if is_requested {
            self.take(Host);
        }
        Ok(is_requested)
    }

    /// Takes the host's answer to the countdown. If all went well, the transaction gets `content`.
    fn take_final_answer(&mut self, content: Content) -> Result<(), NeedMoreBytes> {
        let answer = self.take_if(Host, |byte| matches!(byte.sout, ACCEPT | REJECT))?;
        if !self.transaction.problems.is_empty() {
            return Ok(());
        }
        match answer {
            Some(REJECT) => {
                self.error(
                    ErrorCode::Rejected,
                    "expected the host to accept the countdown with 01, saw 04".into(),
                );
            }
            None if self.has_sout => self.missing(Host, "the host's verdict on the handshake"),
            _ => self.transaction.content = content,
        }
        Ok(())
    }
}
