//! Why some pulses are no frame.

use crate::engine::Out;
use crate::model::{ErrorCode, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Damage {
    pub code: ErrorCode,
    pub message: String,
}

impl Damage {
    pub fn new(code: ErrorCode, message: impl Into<String>) -> Damage {
        Damage {
            code,
            message: message.into(),
        }
    }

    pub fn report(self, span: Span, out: &mut Out) {
        out.error(span, self.code, self.message);
    }
}
