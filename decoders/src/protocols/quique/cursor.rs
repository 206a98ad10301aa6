//! A position in the queue of bytes, and the transaction that has been parsed up to there.

use super::byte::Byte;
use crate::model::Direction::{self, Device};
use crate::model::{ErrorCode, Severity};

/// What a transaction delivered.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Nothing,
    /// A command, with its payload or status.
    Command(u8, Vec<u8>),
    /// False if the capture shows only its end.
    Handshake {
        is_whole: bool,
    },
    BareRow(Vec<u8>),
}

/// How sure it is that these bytes are a transaction, and not the middle of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Evidence {
    None,
    /// A known command, and the right kind of answer.
    Shape,
    /// A checksum holds, or the bytes count.
    Proof,
}

#[derive(Clone, Debug)]
pub(super) struct Fault {
    pub severity: Severity,
    pub code: ErrorCode,
    pub message: String,
}

#[derive(Clone, Debug)]
pub(super) struct Transaction {
    /// The sender of each byte that it takes from the queue. There is at least one.
    pub senders: Vec<Direction>,
    pub content: Content,
    pub evidence: Evidence,
    pub faults: Vec<Fault>,
    /// It took the whole queue, and wanted more.
    pub is_cut_short: bool,
}

/// More bytes may come, and could change the answer.
#[derive(Clone, Copy, Debug)]
pub(super) struct Undecided;

pub(super) type Step<T> = Result<T, Undecided>;

/// Walks through the queue, building a [`Transaction`].
pub(super) struct Cursor<'a> {
    pub bytes: &'a [Byte],
    is_over: bool,
    pub has_sout: bool,
    pub transaction: Transaction,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [Byte], is_over: bool, has_sout: bool) -> Cursor<'a> {
        let (content, evidence) = (Content::Nothing, Evidence::None);
        let transaction = Transaction {
            senders: Vec::new(),
            content,
            evidence,
            faults: Vec::new(),
            is_cut_short: false,
        };
        Cursor {
            bytes,
            is_over,
            has_sout,
            transaction,
        }
    }

    pub fn position(&self) -> usize {
        self.transaction.senders.len()
    }

    /// The byte so many places after the next; `None` if it will never come.
    pub fn peek(&self, ahead: usize) -> Step<Option<Byte>> {
        match self.bytes.get(self.position() + ahead) {
            None if !self.is_over => Err(Undecided),
            byte => Ok(byte.copied()),
        }
    }

    /// Takes the next byte, which must have been peeked at.
    pub fn take(&mut self, sender: Direction) -> u8 {
        self.transaction.senders.push(sender);
        self.bytes[self.position() - 1].value(sender)
    }

    pub fn error(&mut self, code: ErrorCode, message: String) {
        self.transaction.faults.push(Fault {
            severity: Severity::Error,
            code,
            message,
        });
    }

    pub fn warning(&mut self, code: ErrorCode, message: String) {
        self.transaction.faults.push(Fault {
            severity: Severity::Warning,
            code,
            message,
        });
    }

    /// `what` was due from `sender`, and did not come.
    pub fn miss(&mut self, sender: Direction, what: &str) {
        self.transaction.is_cut_short = self.position() == self.bytes.len();
        let code = if sender == Device {
            ErrorCode::Timeout
        } else {
            ErrorCode::Truncated
        };
        self.error(code, format!("expected {what}, saw none"));
    }
}
