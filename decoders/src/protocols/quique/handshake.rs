//! The 515 bytes that open the link: the host counts up, and the controller counts down.

use super::byte::Byte;
use super::codes::{ACCEPT, POLL, REJECT};
use super::cursor::{Content, Cursor, Evidence, Step, Transaction};
use crate::model::Direction::{self, Device, Host};
use crate::model::ErrorCode;

/// So many bytes that count are no accident, even where the first has been missed.
const CONVINCING_RUN: usize = 8;
/// From 00, fewer will do: a poll's third byte has 04 on SOUT.
const OPENING_RUN: usize = 3;

/// The least that will do where the count ends. A date can hold 03 02 01 00.
const CLOSING_RUN: usize = 5;

/// How far `sender` has counted with this byte.
fn step(byte: &Byte, sender: Direction) -> u8 {
    if sender == Host { byte.sout } else { !byte.sin }
}

/// Whether the queue ends with the host's count, so that the controller's answer is due.
pub(super) fn awaits_answer(queue: &[Byte]) -> bool {
    queue.len() >= CONVINCING_RUN
        && queue
            .iter()
            .rev()
            .zip((0..=0xFF).rev())
            .all(|(byte, due)| byte.sout == due)
}

impl Cursor<'_> {
    /// The handshake that the queue begins with, or begins inside, if it does.
    pub fn handshake(mut self) -> Step<Option<Transaction>> {
        let first = self.bytes[0];
        let counts_up = self.begins_to_count(Host)?;
        if !counts_up && !self.begins_to_count(Device)? {
            return Ok(None);
        }
        self.transaction.evidence = Evidence::Proof;
        let reaches_countdown =
            !counts_up || (self.count(Host, first.sout)? && self.turn_around()?);
        if reaches_countdown
            && self.count(Device, if counts_up { 0 } else { step(&first, Device) })?
        {
            self.conclude(counts_up && first.sout == 0)?;
        }
        Ok(Some(self.transaction))
    }

    fn begins_to_count(&self, sender: Direction) -> Step<bool> {
        let first = usize::from(step(&self.bytes[0], sender));
        let needed = if (first, sender) == (0, Host) {
            OPENING_RUN
        } else {
            CONVINCING_RUN.min(0x100 - first)
        };
        for ahead in 1..needed {
            if self
                .peek(ahead)?
                .is_none_or(|byte| usize::from(step(&byte, sender)) != first + ahead)
            {
                return Ok(false);
            }
        }
        Ok(needed >= CLOSING_RUN || first == 0)
    }

    /// True if the count reaches its end.
    fn count(&mut self, sender: Direction, from: u8) -> Step<bool> {
        for due in from..=0xFF {
            let next = self.peek(0)?;
            if next.is_some_and(|byte| step(&byte, sender) == due) {
                self.take(sender);
                continue;
            }
            let what = match sender {
                Host => format!("{due:02X} in the host's count"),
                _ => format!("{:02X} in the controller's countdown", !due),
            };
            match next {
                Some(byte) => self.error(
                    ErrorCode::Framing,
                    format!("expected {what}, saw {:02X}", byte.value(sender)),
                ),
                None => self.miss(sender, &what),
            }
            return Ok(false);
        }
        Ok(true)
    }

    /// The controller's answer, and the host's request for the countdown. True if that follows.
    fn turn_around(&mut self) -> Step<bool> {
        let Some(answer) = self.peek(0)?.map(|_| self.take(Device)) else {
            self.miss(Device, "the controller's answer to the host's count");
            return Ok(false);
        };
        if answer != ACCEPT {
            self.error(
                ErrorCode::Rejected,
                format!("expected the controller to accept the count with 01, saw {answer:02X}"),
            );
        }
        // After a bad answer the ROM goes on, and GBDK stops.
        let goes_on = self.peek(0)?.is_some_and(|byte| byte.sout == POLL)
            && (answer == ACCEPT || self.peek(1)?.is_some_and(|byte| byte.sin == 0xFF));
        if goes_on {
            self.take(Host);
        } else if answer == ACCEPT {
            self.miss(Host, "the host's 00 that asks for the countdown");
        }
        Ok(goes_on)
    }

    fn conclude(&mut self, is_whole: bool) -> Step<()> {
        let verdict = self
            .peek(0)?
            .filter(|byte| matches!(byte.sout, ACCEPT | REJECT))
            .map(|_| self.take(Host));
        match verdict {
            _ if !self.transaction.faults.is_empty() => {}
            Some(REJECT) => {
                self.error(
                    ErrorCode::Rejected,
                    "expected the host to accept the countdown with 01, saw 04".into(),
                );
            }
            None if self.has_sout => self.miss(Host, "the host's verdict on the handshake"),
            _ => self.transaction.content = Content::Handshake { is_whole },
        }
        Ok(())
    }
}
