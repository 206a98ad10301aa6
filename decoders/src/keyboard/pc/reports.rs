//! Puts the reports about bytes that had to wait in front of those about later bytes.
//!
//! A prefix, a burst or a command is judged only once more has come, and by then a later frame may
//! have caused an error or a message. [`Out`] would move the late report's start past its own bytes,
//! to keep each kind in time order. So the later report waits here instead.

use std::collections::VecDeque;
use std::mem::discriminant;

use crate::engine::Out;
use crate::model::{
    Direction, ErrorCode, ErrorEvent, EventKind, Fields, KeyEvent, Message, MessageName, Severity,
    Span, Time,
};

/// Noise without a pause lets no timeout pass, so the number of waiting events has a limit too.
const MAX_WAITING: usize = 256;

/// Where the oldest bytes begin that may still cause an error, and those that may cause a message.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Undecided {
    pub error: Option<Time>,
    pub message: Option<Time>,
}

/// Events on their way out. All kinds share one queue, so that waiting does not change their order.
#[derive(Debug, Default)]
pub(crate) struct Reports {
    waiting: VecDeque<(Span, EventKind)>,
}

impl Reports {
    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Adds an event, in front of any of its own kind that start later.
    pub fn push(&mut self, span: Span, kind: EventKind) {
        let first_later = self.waiting.iter().position(|(other_span, other)| {
            discriminant(other) == discriminant(&kind) && other_span.start > span.start
        });
        self.waiting
            .insert(first_later.unwrap_or(self.waiting.len()), (span, kind));
    }

    pub fn key(&mut self, span: Span, key: KeyEvent) {
        self.push(span, EventKind::Key(key));
    }

    pub fn message(
        &mut self,
        span: Span,
        dir: Direction,
        name: MessageName,
        bytes: &[u8],
        fields: Fields,
    ) {
        let message = Message {
            name,
            dir,
            fields,
            bytes: bytes.to_vec(),
        };
        self.push(span, EventKind::Message(message));
    }

    pub fn error(&mut self, span: Span, code: ErrorCode, message: String) {
        self.problem(span, Severity::Error, code, message);
    }

    pub fn warning(&mut self, span: Span, code: ErrorCode, message: String) {
        self.problem(span, Severity::Warning, code, message);
    }

    pub fn problem(&mut self, span: Span, severity: Severity, code: ErrorCode, message: String) {
        self.push(span, problem(severity, code, message));
    }

    /// Passes on the events up to the first that a report about `undecided` bytes must precede.
    pub fn release(&mut self, undecided: Undecided, out: &mut Out) {
        while let Some((span, kind)) = self.waiting.pop_front() {
            let oldest = match kind {
                EventKind::Error(_) => undecided.error,
                EventKind::Message(_) => undecided.message,
                _ => None,
            };
            if oldest.is_some_and(|start| start < span.start) && self.waiting.len() < MAX_WAITING {
                self.waiting.push_front((span, kind));
                return;
            }
            match kind {
                EventKind::Frame(frame) => out.frame(span, frame.dir, &frame.bytes, frame.fields),
                EventKind::Key(key) => out.key(span, key),
                EventKind::Message(message) => out.message(
                    span,
                    message.dir,
                    message.name,
                    &message.bytes,
                    message.fields,
                ),
                EventKind::Error(error) => {
                    out.problem(span, error.severity, error.code, error.message)
                }
            }
        }
    }
}

pub(crate) fn problem(
    severity: Severity,
    code: ErrorCode,
    message: impl Into<String>,
) -> EventKind {
    EventKind::Error(ErrorEvent {
        severity,
        code,
        message: message.into(),
    })
}
