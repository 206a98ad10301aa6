//! Tells whether a report begins with an ID that its host does not expect, or with modifiers.
//!
//! The ID 01 is also the bit of the left Control key, so one report often cannot show which it is.
//! Such reports are held back, with both of their readings, until another one does.

use super::reading::{Reading, Topic};
use super::report::Report;
use crate::engine::Watermark;
use crate::model::{ErrorCode, Severity, Span};

/// The first byte is taken for an ID once it has stayed the same in so many different reports, which
/// are four keystrokes. Waiting for longer would leave a live capture without any output.
const MAX_HELD_BACK: usize = 8;

/// Why an ID is suspected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Suspicion {
    /// The host has asked for boot reports, but these fit the descriptor.
    BootIgnored,
    /// The descriptor declares no ID, but the report has one byte more.
    Undeclared,
}

/// A packet or a report, as it reads in each of the two ways.
#[derive(Debug)]
pub(super) struct Readings {
    pub suspicion: Suspicion,
    pub span: Span,
    pub bytes: Vec<u8>,
    /// What the host reads. It is `None` if the bytes cannot be in the form that the host expects.
    pub without_id: Option<Report>,
    /// What the device would mean, and the ID of the report to compare it with. It is `None` for the
    /// first packets of a longer report.
    pub with_id: Option<(u8, Report)>,
}

impl Readings {
    /// A keyboard repeats its report while nothing changes, but each report of a mouse is a movement.
    fn is_repeat_of(&self, last: &Readings) -> bool {
        let is_keyboard = self
            .with_id
            .as_ref()
            .is_some_and(|(_, it)| it.mouse.is_none());
        is_keyboard && (&self.bytes, &self.with_id) == (&last.bytes, &last.with_id)
    }
}

#[derive(Debug)]
pub(super) enum FirstByte {
    Unknown(Vec<Readings>),
    Modifiers,
    Id,
}

impl Default for FirstByte {
    fn default() -> FirstByte {
        FirstByte::Unknown(Vec::new())
    }
}

impl FirstByte {
    /// Whether `byte` may be an ID, which does not change from one report to the next.
    pub fn may_be_id(&self, byte: u8) -> bool {
        match self {
            FirstByte::Unknown(held) => {
                byte != 0 && held.first().is_none_or(|it| it.bytes[0] == byte)
            }
            FirstByte::Modifiers => false,
            FirstByte::Id => byte != 0,
        }
    }

    /// A report has come that can only be in the form that the host expects.
    pub fn is_no_id(&mut self, reading: &mut Reading) {
        self.settle(FirstByte::Modifiers, reading);
    }

    pub fn take(&mut self, new: Readings, reading: &mut Reading) {
        let FirstByte::Unknown(held) = self else {
            if new.without_id.is_none() {
                tell(&new, Severity::Error, reading);
            }
            return self.read(new, reading);
        };
        // One report may have been queued before the change of protocol, so it takes two as proof.
        let is_proof = |it: &Readings| it.without_id.is_none() && it.with_id.is_some();
        let is_proved = is_proof(&new) && held.iter().any(is_proof);
        if new.without_id.is_none() {
            held.iter_mut().for_each(|it| it.without_id = None);
        } else if held.last().is_some_and(|last| new.is_repeat_of(last)) {
            return;
        }
        held.push(new);
        if is_proved || held.len() >= MAX_HELD_BACK {
            self.finish(reading);
        }
    }

    /// Takes the first byte for an ID, since nothing has shown otherwise.
    pub fn finish(&mut self, reading: &mut Reading) {
        let FirstByte::Unknown(held) = self else {
            return;
        };
        let Some(first) = held.first() else { return };
        let reports = held.iter().filter(|it| it.with_id.is_some()).count();
        // A finger presses Control before the key, so the two do not come in the same first report.
        let is_sure = first.suspicion == Suspicion::Undeclared
            || first.without_id.as_ref().is_none_or(Report::has_plain_key);
        match (reports, &first.without_id) {
            (0, _) | (1, None) => return self.settle(FirstByte::Modifiers, reading),
            (2.., _) if is_sure => tell(first, Severity::Error, reading),
            _ => tell(first, Severity::Warning, reading),
        }
        self.settle(FirstByte::Id, reading);
    }

    fn settle(&mut self, meaning: FirstByte, reading: &mut Reading) {
        if let FirstByte::Unknown(held) = std::mem::replace(self, meaning) {
            held.into_iter().for_each(|it| self.read(it, reading));
        }
    }

    fn read(&self, readings: Readings, reading: &mut Reading) {
        let without_id = readings
            .without_id
            .filter(|_| !matches!(self, FirstByte::Id));
        if let Some((id, report)) = without_id.map(|report| (0, report)).or(readings.with_id) {
            reading.take(id, report, readings.span, &readings.bytes);
        }
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        if let FirstByte::Unknown(held) = self {
            watermark.lower_all_but_frames(held.first().map(|it| it.span.start));
        }
    }
}

/// A warning is for a first byte that may still be a modifier.
fn tell(readings: &Readings, severity: Severity, reading: &mut Reading) {
    // A doubt must not keep a later proof from being told.
    if severity == Severity::Error && !reading.is_news(Topic::StrayId) {
        return;
    }
    let first = readings.bytes[0];
    let doubt = match severity {
        Severity::Error => String::new(),
        _ => format!("unless {first:02X} is a modifier that is held, "),
    };
    let message = match readings.suspicion {
        Suspicion::BootIgnored => format!(
            "expected boot reports, saw those of the descriptor: {doubt}the device ignores the boot \
             protocol, and a BIOS gets wrong keys. They are read by the descriptor here"
        ),
        Suspicion::Undeclared => format!(
            "expected reports with no ID, saw one byte more than the descriptor declares: {doubt}\
             they begin with the report ID {first:02X}, and a host gets wrong keys. They are read \
             without it here"
        ),
    };
    reading
        .out
        .problem(readings.span, severity, ErrorCode::Unexpected, message);
}
