//! Tells a boot keyboard or a mouse by its reports, for a capture that lacks the enumeration.
//!
//! Other devices send eight bytes too, and a multimeter's look like four modifiers. So reports are
//! held back until one proves the kind, and one that does not fit rules it out.

use std::collections::VecDeque;

use super::boot::DeviceKind;
use super::keys::{Keys, Source};
use super::packet::Token;
use super::report::ERROR_ROLL_OVER;
use crate::engine::{EventType, Out, Watermark};
use crate::model::{ErrorCode, Remark, Span, hex};

/// Older reports are dropped. It takes many minutes to press modifiers so often without a key.
const MAX_HELD_BACK: usize = 2_048;
/// An endpoint stops counting as a keyboard once it has sent so many reports that fit none.
const MAX_MISFITS: u32 = 3;
/// That does not hold after so many keystrokes. Some keyboards put their Fn key in a slot.
const SURE_KEYSTROKES: u32 = 2;
const HOW_TO_ENUMERATE: &str = "plug the device in while recording";

fn has_content(report: &[u8]) -> bool {
    report.iter().any(|&byte| byte != 0)
}

/// What is made of one endpoint's reports.
#[derive(Debug)]
pub(super) struct Guess {
    token: Token,
    /// The kind that all reports so far fit.
    kind: Option<DeviceKind>,
    is_decided: bool,
    held_back: VecDeque<(Span, Vec<u8>)>,
    has_dropped_reports: bool,
    /// Some report has begun with 00. Any other first byte may be a report ID.
    has_begun_with_zero: bool,
    has_had_key: bool,
    is_key_down: bool,
    /// How often all keys have gone up again.
    keystrokes: u32,
    misfits: u32,
}

impl Guess {
    pub fn new(token: Token) -> Guess {
        Guess {
            token,
            kind: None,
            is_decided: false,
            held_back: VecDeque::new(),
            has_dropped_reports: false,
            has_begun_with_zero: false,
            has_had_key: false,
            is_key_down: false,
            keystrokes: 0,
            misfits: 0,
        }
    }

    pub fn is_keyboard(&self) -> bool {
        self.is_decided && self.kind == Some(DeviceKind::Keyboard)
    }

    pub fn is_ruled_out(&self) -> bool {
        self.kind == Some(DeviceKind::Other)
    }

    fn whose(&self) -> String {
        let Token {
            address, endpoint, ..
        } = self.token;
        format!("address {address}, endpoint {endpoint}")
    }

    pub fn take(&mut self, span: Span, bytes: &[u8], keys: &mut Keys, out: &mut Out) {
        let fits = DeviceKind::that_sends(bytes);
        let kind = *self.kind.get_or_insert(fits);
        if self.is_decided && kind == DeviceKind::Other {
            return;
        }
        if fits != kind || fits == DeviceKind::Other {
            return self.take_misfit(span, bytes, keys, out);
        }
        let is_new = self.held_back.back().is_none_or(|(_, last)| last != bytes);
        if is_new || kind == DeviceKind::Mouse {
            self.held_back.push_back((span, bytes.to_vec()));
        }
        if self.held_back.len() > MAX_HELD_BACK {
            self.held_back.pop_front();
            self.has_dropped_reports = true;
        }
        let has_key = bytes[2..].iter().any(|&slot| slot > ERROR_ROLL_OVER);
        let was_key_down = std::mem::replace(&mut self.is_key_down, has_key);
        let is_all_up = was_key_down && !has_key;
        self.keystrokes = self.keystrokes.saturating_add(is_all_up.into());
        self.has_had_key |= has_key;
        self.has_begun_with_zero |= bytes[0] == 0;
        let is_proved = self.has_begun_with_zero && (self.has_had_key || kind == DeviceKind::Mouse);
        if is_proved && !self.is_decided {
            self.decide(kind, out);
        }
        if self.is_decided {
            let source = Source {
                endpoint: self.token.endpoint,
                id: 0,
            };
            for (span, bytes) in self.held_back.drain(..) {
                keys.take(
                    source,
                    kind.read(&bytes).unwrap_or_default(),
                    span,
                    &bytes,
                    out,
                );
            }
        }
    }

    fn decide(&mut self, kind: DeviceKind, out: &mut Out) {
        self.is_decided = true;
        let (name, others) = match kind {
            DeviceKind::Keyboard => ("boot keyboard", "device=mouse or device=other"),
            _ => ("mouse", "device=other"),
        };
        out.remark(Remark::Assumption(format!(
            "{} is taken for a {name} by its reports, since its descriptor was not recorded; \
             {others} overrules that, and endpoint= picks another",
            self.whose()
        )));
        if let Some(&(span, _)) = self.held_back.front().filter(|_| self.has_dropped_reports) {
            let message = "expected a report that shows the kind of device, \
                           but saw so many without one that those before this are not read";
            out.error(span, ErrorCode::Overrun, message);
        }
    }

    fn take_misfit(&mut self, span: Span, bytes: &[u8], keys: &mut Keys, out: &mut Out) {
        if self.is_keyboard() {
            let message = format!(
                "expected a boot keyboard's report from {}, saw {}, which is not read",
                self.whose(),
                hex(bytes)
            );
            out.error(span, ErrorCode::Unexpected, message);
            self.misfits = self.misfits.saturating_add(1);
            if self.misfits < MAX_MISFITS || self.keystrokes >= SURE_KEYSTROKES {
                return;
            }
            keys.let_go(Some(self.token.endpoint), span, out);
        }
        self.rule_out("no boot keyboard or mouse", out);
    }

    /// Reads no more reports, and says what they fit.
    pub fn rule_out(&mut self, fit: &str, out: &mut Out) {
        let which = if self.is_decided {
            "later reports"
        } else {
            "reports"
        };
        out.remark(Remark::Hint(format!(
            "the {which} of {} fit {fit}, and are not read; {HOW_TO_ENUMERATE}",
            self.whose()
        )));
        (self.kind, self.is_decided) = (Some(DeviceKind::Other), true);
        self.held_back.clear();
    }

    /// Declares the reports that are held back. Those of only zeros at the front cause no event.
    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        let first = self.held_back.iter().find(|(_, bytes)| has_content(bytes));
        let start = first.map(|(span, _)| span.start);
        if self.kind == Some(DeviceKind::Mouse) {
            watermark.lower(EventType::Message, start);
        } else {
            watermark.lower(EventType::Key, start);
            // A report may say ErrorRollOver.
            watermark.lower(EventType::Error, start);
        }
    }

    /// Says so if reports that may be keys are still held back.
    pub fn finish(&mut self, out: &mut Out) {
        if !self
            .held_back
            .drain(..)
            .any(|(_, bytes)| has_content(&bytes))
        {
            return;
        }
        let (sent, option) = match self.kind {
            Some(DeviceKind::Keyboard) if self.has_had_key => (
                "keys under a modifier, or begin with a report ID",
                "device=keyboard",
            ),
            Some(DeviceKind::Keyboard) => ("a keyboard's modifiers", "device=keyboard"),
            _ => ("media keys or a mouse", "device=mouse"),
        };
        out.remark(Remark::Hint(format!(
            "the reports of {} may be {sent}, but do not prove it, and are not read; \
             {HOW_TO_ENUMERATE}, or use {option}",
            self.whose()
        )));
    }
}
