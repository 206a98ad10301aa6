//! What is known of one of a device's endpoints, and the reading of its reports in each form.

use std::collections::BTreeMap;

use super::super::boot::{BOOT_KEYBOARD, DeviceKind};
use super::super::control::PACKET_SIZES;
use super::super::data::Data;
use super::super::endpoint::{Assembly, Toggles};
use super::super::guess::{Guess, Missing};
use super::super::keymap::{BUTTONS, KEYBOARD};
use super::super::layout::Layout;
use super::super::reading::{Reading, Topic};
use super::super::report::{BOOT_KEYBOARD_LENGTH, Report};
use super::super::report_format::ReportFormat;
use super::super::stray_id::{FirstByte, Readings, Suspicion};
use super::description::{Basis, Declared};
use crate::engine::Watermark;
use crate::model::{ErrorCode, Remark, Span};

/// One direction of an endpoint.
#[derive(Debug, Default)]
pub(super) struct Endpoint {
    pub is_halted: bool,
    pub has_sent_report: bool,
    pub toggles: Toggles,
    pub assembly: Assembly,
    pub guess: Option<Guess>,
    first_byte: FirstByte,
    /// Its interface, as told from its first report where the configuration was not recorded.
    matched_interface: Option<u8>,
}

impl Endpoint {
    pub fn restart(&mut self) {
        (self.is_halted, self.assembly) = Default::default();
        self.toggles = Toggles::restarted();
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        watermark.lower_all_but_frames(self.assembly.open_since());
        self.first_byte.lower_watermark(watermark);
        if let Some(guess) = &self.guess {
            guess.lower_watermark(watermark);
        }
    }

    /// Reads what is held back, since no more reports will come in this form.
    pub fn finish(&mut self, reading: &mut Reading) {
        std::mem::take(&mut self.first_byte).finish(reading);
        if let Some(mut guess) = self.guess.take() {
            guess.finish(reading);
        }
        reading.finish();
    }

    /// For a capture that has report descriptors but lacks the configuration, which says whose they
    /// are. Only one of them must fit the first report.
    pub fn match_format<'a>(
        &mut self,
        payload: &[u8],
        formats: &'a BTreeMap<u8, ReportFormat>,
        reading: &mut Reading,
    ) -> Option<Declared<'a>> {
        let length = payload.len();
        let may_be_full = PACKET_SIZES.contains(&length);
        if self.matched_interface.is_none() && self.guess.is_none() {
            let fits = |format: &ReportFormat| {
                let declared = format.input(payload).map(Layout::length);
                declared.is_some_and(|it| it == length || (may_be_full && it > length))
            };
            let mut fitting = formats.iter().filter(|(_, format)| fits(format));
            let (&number, _) = fitting.next()?;
            // A boot keyboard is nearly always the first interface, whose descriptor is missed first.
            let may_be_unrecorded = !formats.contains_key(&0)
                && DeviceKind::that_sends(payload) == DeviceKind::Keyboard;
            if may_be_unrecorded || fitting.next().is_some() {
                // To guess at a boot report would take what may be a report ID for modifiers.
                if payload.first() != Some(&0) {
                    let guess = self.guess.insert(Guess::new(Missing::Enumeration));
                    guess.rule_out("fit more than one layout", None, reading);
                }
                return None;
            }
            self.matched_interface = Some(number);
            reading.out.remark(Remark::Assumption(format!(
                "{} is taken to be of interface {number}, whose report descriptor alone fits it, \
                 since the configuration was not recorded",
                reading.whose()
            )));
        }
        Some(Declared {
            format: formats.get(&self.matched_interface?)?,
            packet_size: if may_be_full { length } else { length + 1 },
        })
    }

    /// `chosen` is what the user says that the device is. It takes the place of a guess.
    pub fn read(
        &mut self,
        data: Data,
        basis: Basis,
        chosen: Option<DeviceKind>,
        reading: &mut Reading,
    ) {
        let Data { span, payload, .. } = data;
        match (basis, chosen) {
            (Basis::Descriptor(declared), _) => self.read_declared(data, declared, reading),
            _ if payload.is_empty() => {}
            (Basis::NotHid, _) => {
                reading.pass_over(0, payload, "its interface is not of the HID class")
            }
            (Basis::Boot(kind, declared), _) => self.read_boot(data, kind, declared, reading),
            (Basis::PaddedBoot { has_other_keyboard }, _) => {
                read_padded_boot(span, payload, has_other_keyboard, reading);
            }
            (Basis::Guess(_), Some(DeviceKind::Other)) => {}
            // The user's word is for the endpoints that it fits, and the others are judged as ever.
            (Basis::Guess(_), Some(kind)) if kind.allows(payload.len()) => {
                reading.read_boot(kind, span, payload);
            }
            (Basis::Guess(missing), _) => {
                let guess = self.guess.get_or_insert_with(|| Guess::new(missing));
                guess.take(span, payload, reading);
            }
        }
    }

    fn read_declared(&mut self, data: Data, declared: Declared, reading: &mut Reading) {
        let Declared {
            format,
            packet_size,
        } = declared;
        let Some((span, bytes)) = self.assembly.push(data, format, packet_size) else {
            return;
        };
        let Some(layout) = format.input(&bytes) else {
            return pass_over_undeclared(span, &bytes, format, reading);
        };
        let (expected, seen) = (layout.length(), bytes.len());
        if layout.is_opaque() {
            return reading.read(layout, layout.id, span, &bytes);
        }
        if seen < expected {
            let cause = match seen {
                1 => "; it may be the end of the report before, if that has an undeclared ID",
                _ => "",
            };
            let message = format!(
                "expected a report of {expected} bytes, the length that the descriptor declares, \
                 saw {seen}, which is not read{cause}"
            );
            return reading.out.error(span, ErrorCode::Unexpected, message);
        }
        // Devices often pad each report to the length of their longest, which is what a host asks for.
        if format.inputs.iter().all(|other| seen > other.length())
            && reading.is_news(Topic::LongReport)
        {
            let message = format!(
                "expected a report of {expected} bytes, the length that the descriptor declares, \
                 saw {seen}: a host may drop it"
            );
            reading.out.warning(span, ErrorCode::Unexpected, message);
        }
        if !format.has_ids && seen == expected + 1 && self.first_byte.may_be_id(bytes[0]) {
            let readings = Readings {
                suspicion: Suspicion::Undeclared,
                span,
                without_id: layout.read(&bytes),
                with_id: layout.read(&bytes[1..]).map(|report| (0, report)),
                bytes,
            };
            return self.first_byte.take(readings, reading);
        }
        self.first_byte.is_no_id(reading);
        reading.read(layout, layout.id, span, &bytes);
    }

    /// Reads a packet after the host has asked for the boot protocol, which not every device obeys.
    fn read_boot(
        &mut self,
        data: Data,
        kind: DeviceKind,
        declared: Option<Declared>,
        reading: &mut Reading,
    ) {
        let Data { span, payload, .. } = data;
        let is_kept = matches!(self.first_byte, FirstByte::Modifiers);
        let has_boot_length = kind.allows(payload.len());
        let declared = declared.filter(|it| {
            // Only an ID can make two readings of a packet that has the right length.
            (!has_boot_length || (it.format.has_ids && !is_kept))
                && self.assembly.fits(payload, it.format, it.packet_size)
        });
        let Some(Declared {
            format,
            packet_size,
        }) = declared
        else {
            self.assembly = Assembly::default();
            if has_boot_length {
                self.first_byte.is_no_id(reading);
                reading.read_boot(kind, span, payload);
            } else {
                report_wrong_boot_length(span, kind, payload.len(), reading);
            }
            return;
        };
        let whole = self.assembly.push(data, format, packet_size);
        let with_id = whole.as_ref().and_then(|(_, bytes)| {
            let layout = format.input(bytes)?;
            // A boot report that follows must release the keys of this one.
            let is_main = layout.has_page(if kind == DeviceKind::Mouse {
                BUTTONS
            } else {
                KEYBOARD
            });
            Some((if is_main { 0 } else { layout.id }, layout.read(bytes)?))
        });
        let without_id = match kind {
            DeviceKind::Mouse => Report::of_boot_mouse(payload),
            _ if DeviceKind::that_sends(payload) == kind => BOOT_KEYBOARD.read(payload),
            _ => None,
        };
        let readings = Readings {
            suspicion: Suspicion::BootIgnored,
            span,
            bytes: payload.to_vec(),
            without_id,
            with_id,
        };
        self.first_byte.take(readings, reading);
    }
}

fn report_wrong_boot_length(span: Span, kind: DeviceKind, seen: usize, reading: &mut Reading) {
    let expected = if kind == DeviceKind::Mouse {
        "at least 3"
    } else {
        "8"
    };
    let message = format!(
        "expected a boot report of {expected} bytes, saw {seen}, which is not read: the device does \
         not keep to the boot protocol"
    );
    reading.out.error(span, ErrorCode::Unexpected, message);
}

fn read_padded_boot(span: Span, bytes: &[u8], has_other_keyboard: bool, reading: &mut Reading) {
    if bytes.len() != BOOT_KEYBOARD_LENGTH {
        return reading.pass_over(0, bytes, "its report descriptor declares no keys");
    }
    match reading.is_news(Topic::PaddedBoot) {
        true if has_other_keyboard => reading.out.remark(Remark::Assumption(format!(
            "{} is read as a boot keyboard, as a BIOS reads it; its report descriptor declares only \
             padding, so an operating system takes the keys from another interface",
            reading.whose()
        ))),
        true => {
            let message = "expected a report descriptor that declares this boot keyboard's keys, \
                           saw none: only a BIOS gets them";
            reading.out.error(span, ErrorCode::Unexpected, message);
        }
        false => {}
    }
    reading.read_boot(DeviceKind::Keyboard, span, bytes);
}

/// Accounts for a report that `format` has no layout for.
fn pass_over_undeclared(span: Span, bytes: &[u8], format: &ReportFormat, reading: &mut Reading) {
    if !format.has_ids {
        return reading.pass_over(0, bytes, "its descriptor declares no input report");
    }
    // A device that has just left the boot protocol may still have an empty report queued.
    let id = bytes[0];
    if bytes.iter().all(|&byte| byte == 0) || !reading.is_news(Topic::UndeclaredId(id)) {
        return;
    }
    if id == 0 && format.has_keyboard() {
        let message = "expected a report ID, as the descriptor declares, saw 00: the device leaves \
                       its ID out, or is in the boot protocol, and a host drops its keys";
        reading.out.error(span, ErrorCode::Unexpected, message);
    } else {
        let message = format!(
            "expected a report ID that the descriptor declares, saw {id}, which a host ignores"
        );
        reading.out.warning(span, ErrorCode::Unexpected, message);
    }
}
