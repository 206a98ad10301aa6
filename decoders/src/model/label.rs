//! Names for the parts of a frame, for a picture of the waveforms.

use crate::model::{Span, Time};

/// One bit or field, as the decoder has read it. Labels are for people, and their words may change.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The row to draw it in, such as `bits`. The labels of one row lie side by side.
    pub row: &'static str,
    /// Where it begins.
    pub start: Time,
    /// Where it ends.
    pub end: Time,
    /// What it is, such as `parity`.
    pub name: String,
    /// What was read, such as `1`. It is empty for a part that carries nothing.
    pub value: String,
    /// Where that was read. It is `None` if the value is not a level, but the length of a pulse.
    pub sample: Option<Sample>,
}

/// The reading of some lines, as they were just before one moment.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample {
    /// That moment.
    pub time: Time,
    /// The lines, each with its bit as in a [`Change`](crate::Change).
    pub lines: u64,
}

impl Label {
    /// The row of the smallest parts.
    pub(crate) const BITS: &str = "bits";
    /// The row of what several bits make together.
    pub(crate) const FIELDS: &str = "fields";

    pub(crate) fn new(
        row: &'static str,
        span: Span,
        name: impl Into<String>,
        value: impl ToString,
    ) -> Label {
        Label {
            row,
            start: span.start,
            end: span.end,
            name: name.into(),
            value: value.to_string(),
            sample: None,
        }
    }

    pub(crate) fn sampled(self, time: Time, lines: u64) -> Label {
        let sample = Some(Sample { time, lines });
        Label { sample, ..self }
    }
}
