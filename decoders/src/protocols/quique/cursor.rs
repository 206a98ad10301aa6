//! A position in the queue of bytes, and the transaction that has been parsed up to there.
//!
//! Parsing has no side effects. If it runs out of bytes it stops with [`NeedMoreBytes`], and the
//! conversation starts it again from the front of the queue when the next byte arrives.

use super::byte::Byte;
use crate::model::Direction::{self, Device};
use crate::model::{ErrorCode, Severity};

/// What a transaction delivered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Content {
    /// The transaction failed.
    Nothing,
    /// A command, with its payload or status.
    Command(u8, Vec<u8>),
    Handshake {
        /// False if the start of the handshake was missed.
        is_whole: bool,
    },
    /// The part of a printed row that the host sends outside any packet.
    RawRow(Vec<u8>),
}

/// How sure it is that these bytes are a transaction, and not the middle of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Confidence {
    /// Nothing confirms it.
    None,
    /// A known command got the right kind of answer.
    Plausible,
    /// A checksum is correct, or the bytes count up or down as in the handshake.
    Certain,
}

/// An error or warning that is reported only if the conversation accepts its transaction.
#[derive(Clone, Debug)]
pub(super) struct Problem {
    pub severity: Severity,
    pub code: ErrorCode,
    pub message: String,
}

#[derive(Clone, Debug)]
pub(super) struct Transaction {
    /// The sender of each byte that it takes from the queue. There is at least one.
    pub senders: Vec<Direction>,
    pub content: Content,
    pub confidence: Confidence,
    pub problems: Vec<Problem>,
    /// The queue ended where the transaction needed another byte.
    pub is_cut_short: bool,
}

/// Parsing cannot go on yet, because the result depends on a byte that may still arrive.
#[derive(Clone, Copy, Debug)]
pub(super) struct NeedMoreBytes;

/// Why no more bytes will be added to those in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    Timeout,
    /// The next byte was damaged. The framer reports that itself.
    DamagedByte,
    EndOfCapture,
}

/// Walks through the queue, building a [`Transaction`].
pub(super) struct Cursor<'a> {
    pub bytes: &'a [Byte],
    /// No more bytes will be added to `bytes`.
    is_final: bool,
    /// Whether SOUT is probed.
    pub has_sout: bool,
    pub transaction: Transaction,
}

impl<'a> Cursor<'a> {
    /// `ending` is `None` as long as more bytes may be added to `bytes`.
    pub fn new(bytes: &'a [Byte], ending: Option<Ending>, has_sout: bool) -> Cursor<'a> {
        let transaction = Transaction {
            senders: Vec::new(),
            content: Content::Nothing,
            confidence: Confidence::None,
            problems: Vec::new(),
            is_cut_short: false,
        };
        Cursor {
            bytes,
            is_final: ending.is_some(),
            has_sout,
            transaction,
        }
    }

    /// The number of bytes taken so far.
    pub fn position(&self) -> usize {
        self.transaction.senders.len()
    }

    /// The byte `ahead` places after the next one, or `None` if it will never come.
    pub fn peek(&self, ahead: usize) -> Result<Option<Byte>, NeedMoreBytes> {
        match self.bytes.get(self.position() + ahead) {
            None if !self.is_final => Err(NeedMoreBytes),
            byte => Ok(byte.copied()),
        }
    }

    /// Takes the next byte as sent by `sender`, and returns its value. The byte must exist.
    pub fn take(&mut self, sender: Direction) -> u8 {
        self.transaction.senders.push(sender);
        self.bytes[self.position() - 1].value(sender)
    }

    /// Takes the next byte if there is one and it passes `test`.
    pub fn take_if(
        &mut self,
        sender: Direction,
        test: impl FnOnce(&Byte) -> bool,
    ) -> Result<Option<u8>, NeedMoreBytes> {
        Ok(match self.peek(0)? {
            Some(byte) if test(&byte) => Some(self.take(sender)),
            _ => None,
        })
    }

    /// Takes the next byte if there is one.
    pub fn take_any(&mut self, sender: Direction) -> Result<Option<u8>, NeedMoreBytes> {
        self.take_if(sender, |_| true)
    }

    pub fn error(&mut self, code: ErrorCode, message: String) {
        self.transaction.problems.push(Problem {
            severity: Severity::Error,
            code,
            message,
        });
    }

    pub fn warning(&mut self, code: ErrorCode, message: String) {
        self.transaction.problems.push(Problem {
            severity: Severity::Warning,
            code,
            message,
        });
    }

    /// Records the error that `what` was expected from `sender` and did not come.
    pub fn missing(&mut self, sender: Direction, what: &str) {
        self.transaction.is_cut_short = self.position() == self.bytes.len();
        let code = if sender == Device {
            ErrorCode::Timeout
        } else {
            ErrorCode::Truncated
        };
        self.error(code, format!("expected {what}, saw none"));
    }
}
