//! Tells a boot keyboard or a mouse by its reports, where their descriptor is not known.
//!
//! Other devices send eight bytes too, and a multimeter's look like four modifiers. So reports are
//! held back until one proves the kind, and one that does not fit rules it out.

use std::collections::VecDeque;

use super::boot::{DeviceKind, are_key_slots};
use super::pieces::{Packets, has_key};
use super::reading::Reading;
use super::report::BOOT_KEYBOARD_LENGTH;
use crate::engine::{EventType, Watermark};
use crate::model::{ErrorCode, Remark, Span, hex};

/// Older reports are dropped. It takes many minutes to press modifiers so often without a key.
const MAX_HELD_BACK: usize = 2_048;
/// An endpoint stops counting as a keyboard once it has sent so many reports that fit none.
const MAX_MISFITS: u32 = 3;
/// That does not hold after so many keystrokes. Some keyboards put their Fn key in a slot.
const SURE_KEYSTROKES: u32 = 2;

/// Why an endpoint's report descriptor is not known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Missing {
    Enumeration,
    /// The enumeration was recorded, without a request for it. A BIOS makes none.
    Request,
    /// The host asked for it, but no whole one came.
    Answer,
}

impl Missing {
    fn reason(self) -> &'static str {
        match self {
            Missing::Enumeration => "its descriptor was not recorded",
            Missing::Request => "the host did not ask for its report descriptor",
            Missing::Answer => "its report descriptor did not come whole",
        }
    }

    fn fix(self) -> &'static str {
        match self {
            Missing::Enumeration => "plug the device in while recording",
            Missing::Request => {
                "this host did not ask for the report descriptor, so record with one that does, as \
                 any operating system"
            }
            Missing::Answer => "the report descriptor did not come whole, so record it again",
        }
    }
}

/// The reports so far, which all fit `kind` and do not prove it.
#[derive(Debug)]
struct Unproved {
    kind: DeviceKind,
    held_back: VecDeque<(Span, Vec<u8>)>,
    has_dropped_reports: bool,
    packets: Packets,
}

/// What a keyboard has sent since it was proved.
#[derive(Clone, Copy, Debug, Default)]
struct Record {
    is_key_down: bool,
    /// How often all keys have gone up again.
    keystrokes: u32,
    misfits: u32,
}

#[derive(Debug)]
enum State {
    New,
    Unproved(Unproved),
    Keyboard(Record),
    Mouse,
    RuledOut,
}

/// What is made of one endpoint's reports.
#[derive(Debug)]
pub(super) struct Guess {
    missing: Missing,
    state: State,
}

fn has_content(report: &[u8]) -> bool {
    report.iter().any(|&byte| byte != 0)
}

/// Whether it is a boot keyboard's report but for its second byte, where some keyboards put Fn.
fn fits_but_for_reserved_byte(bytes: &[u8]) -> bool {
    bytes.len() == BOOT_KEYBOARD_LENGTH && are_key_slots(&bytes[2..])
}

impl Unproved {
    fn new(kind: DeviceKind) -> Unproved {
        Unproved {
            kind,
            held_back: VecDeque::new(),
            has_dropped_reports: false,
            packets: Packets::new(),
        }
    }

    fn hold(&mut self, span: Span, bytes: &[u8]) {
        if self.kind == DeviceKind::Keyboard {
            self.packets.take(span.start, bytes);
            if self.held_back.back().is_some_and(|(_, last)| last == bytes) {
                return;
            }
        }
        self.held_back.push_back((span, bytes.to_vec()));
        if self.held_back.len() > MAX_HELD_BACK {
            self.held_back.pop_front();
            self.has_dropped_reports = true;
        }
    }

    fn any(&self, test: fn(&[u8]) -> bool) -> bool {
        self.held_back.iter().any(|(_, bytes)| test(bytes))
    }

    /// Any other first byte may be a report ID.
    fn has_begun_with_zero(&self) -> bool {
        self.any(|bytes| bytes[0] == 0)
    }

    fn is_proved(&self) -> bool {
        (self.kind == DeviceKind::Mouse || matches!(self.packets, Packets::WholeReports))
            && self.has_begun_with_zero()
    }
}

impl Guess {
    pub fn new(missing: Missing) -> Guess {
        Guess {
            missing,
            state: State::New,
        }
    }

    pub fn may_be_keyboard(&self) -> bool {
        match &self.state {
            State::Unproved(unproved) => {
                unproved.kind == DeviceKind::Keyboard && unproved.any(has_key)
            }
            state => matches!(state, State::Keyboard(_)),
        }
    }

    pub fn is_ruled_out(&self) -> bool {
        matches!(self.state, State::RuledOut)
    }

    pub fn take(&mut self, span: Span, bytes: &[u8], reading: &mut Reading) {
        let fits = DeviceKind::that_sends(bytes);
        match &mut self.state {
            State::RuledOut => {}
            State::New if fits != DeviceKind::Other => {
                self.state = State::Unproved(Unproved::new(fits));
                self.take(span, bytes, reading);
            }
            State::Unproved(unproved) if fits == unproved.kind => {
                unproved.hold(span, bytes);
                if unproved.is_proved() {
                    self.decide(reading);
                } else if unproved.packets.are_pieces(SURE_KEYSTROKES) {
                    self.rule_out_as_pieces(reading);
                }
            }
            State::Mouse if fits == DeviceKind::Mouse => reading.read_boot(fits, span, bytes),
            State::Keyboard(record) => {
                let is_sure = record.keystrokes >= SURE_KEYSTROKES;
                if fits == DeviceKind::Keyboard || (is_sure && fits_but_for_reserved_byte(bytes)) {
                    let was_key_down = std::mem::replace(&mut record.is_key_down, has_key(bytes));
                    let is_all_up = was_key_down && !record.is_key_down;
                    record.keystrokes = record.keystrokes.saturating_add(is_all_up.into());
                    return reading.read_boot(DeviceKind::Keyboard, span, bytes);
                }
                let message = format!(
                    "expected a boot keyboard's report from {}, saw {}, which is not read",
                    reading.whose(),
                    hex(bytes)
                );
                reading.out.error(span, ErrorCode::Unexpected, message);
                record.misfits = record.misfits.saturating_add(1);
                if record.misfits >= MAX_MISFITS && !is_sure {
                    reading
                        .keys
                        .let_go(Some(reading.endpoint), span, reading.out);
                    self.rule_out_by(bytes, reading);
                }
            }
            _ => self.rule_out_by(bytes, reading),
        }
    }

    /// Reads the reports that were held back.
    fn decide(&mut self, reading: &mut Reading) {
        let State::Unproved(unproved) = std::mem::replace(&mut self.state, State::Mouse) else {
            return;
        };
        let (mut name, mut others) = ("mouse", "device=other");
        if unproved.kind == DeviceKind::Keyboard {
            (name, others) = ("boot keyboard", "device=mouse or device=other");
            self.state = State::Keyboard(Record::default());
        }
        reading.out.remark(Remark::Assumption(format!(
            "{} is taken for a {name} by its reports, since {}; {others} overrules that, and \
             endpoint= picks another",
            reading.whose(),
            self.missing.reason()
        )));
        if unproved.has_dropped_reports {
            let message = "expected a report that shows the kind of device, \
                           but saw so many without one that those before this are not read";
            reading
                .out
                .error(unproved.held_back[0].0, ErrorCode::Overrun, message);
        }
        for (span, bytes) in unproved.held_back {
            self.take(span, &bytes, reading);
        }
    }

    fn rule_out_as_pieces(&mut self, reading: &mut Reading) {
        let option = "device=keyboard if a firmware types these keys by itself";
        self.rule_out(
            "look like the pieces of a longer bitmap (NKRO)",
            Some(option),
            reading,
        );
    }

    fn rule_out_by(&mut self, misfit: &[u8], reading: &mut Reading) {
        if fits_but_for_reserved_byte(misfit) && misfit[0] == 0 {
            let option = "device=keyboard if it is a keyboard that puts Fn there";
            self.rule_out(
                "set the byte that a boot keyboard reserves",
                Some(option),
                reading,
            );
        } else {
            self.rule_out("fit no boot keyboard or mouse", None, reading);
        }
    }

    /// Reads no more reports, and says why. `option` is one with which they would be read.
    pub fn rule_out(&mut self, why: &str, option: Option<&str>, reading: &mut Reading) {
        let which = match std::mem::replace(&mut self.state, State::RuledOut) {
            State::Keyboard(_) | State::Mouse => "later reports",
            _ => "reports",
        };
        reading.out.remark(Remark::Hint(format!(
            "the {which} of {} {why}, and are not read; {}{}",
            reading.whose(),
            self.missing.fix(),
            option.map_or(String::new(), |option| format!(", or use {option}"))
        )));
    }

    /// Declares the reports that are held back. Those of only zeros at the front cause no event.
    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        let State::Unproved(unproved) = &self.state else {
            return;
        };
        let first = unproved
            .held_back
            .iter()
            .find(|(_, bytes)| has_content(bytes));
        let start = first.map(|(span, _)| span.start);
        if unproved.kind == DeviceKind::Mouse {
            watermark.lower(EventType::Message, start);
        } else {
            watermark.lower(EventType::Key, start);
            // A report may say ErrorRollOver.
            watermark.lower(EventType::Error, start);
        }
    }

    /// Reads the reports that are still held back, or says why it does not.
    pub fn finish(&mut self, reading: &mut Reading) {
        let State::Unproved(unproved) = &self.state else {
            return;
        };
        let (sent, option) = match unproved.kind {
            _ if !unproved.any(has_content) => return,
            _ if unproved.packets.are_pieces(1) => return self.rule_out_as_pieces(reading),
            DeviceKind::Keyboard if !unproved.any(has_key) => {
                ("a keyboard's modifiers", "device=keyboard")
            }
            DeviceKind::Keyboard if unproved.has_begun_with_zero() => return self.decide(reading),
            DeviceKind::Keyboard => (
                "keys under a modifier, or begin with a report ID",
                "device=keyboard",
            ),
            _ => ("media keys or a mouse", "device=mouse"),
        };
        self.rule_out(
            &format!("may be {sent}, but do not prove it"),
            Some(option),
            reading,
        );
    }
}
