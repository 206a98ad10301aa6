//! What is known of one of a device's endpoints, and the reading of its reports by a descriptor.

use std::collections::{BTreeMap, BTreeSet};

use super::super::boot::DeviceKind;
use super::super::control::PACKET_SIZES;
use super::super::data::Data;
use super::super::endpoint::{Assembly, Toggles};
use super::super::guess::Guess;
use super::super::keys::{Keys, Source};
use super::super::layout::Layout;
use super::super::report_format::ReportFormat;
use crate::engine::{EventType, Out, Watermark};
use crate::model::{ErrorCode, Remark, Span};

/// One direction of an endpoint other than 0.
#[derive(Debug, Default)]
pub(super) struct Endpoint {
    pub is_halted: bool,
    pub toggles: Toggles,
    pub assembly: Assembly,
    pub guess: Option<Guess>,
    /// The undeclared report IDs that have been warned of.
    strange_ids: BTreeSet<u8>,
    /// Its latest report came in the boot protocol, so none from before that can still be queued.
    pub was_in_boot_protocol: bool,
    /// Its interface, as told from its first report where the configuration was not recorded.
    matched_interface: Option<u8>,
}

impl Endpoint {
    pub fn restart(&mut self) {
        (self.is_halted, self.assembly) = Default::default();
        self.toggles = Toggles::restarted();
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        if let Some(start) = self.assembly.open_since() {
            for event_type in [EventType::Key, EventType::Message, EventType::Error] {
                watermark.lower(event_type, Some(start));
            }
        }
        if let Some(guess) = &self.guess {
            guess.lower_watermark(watermark);
        }
    }

    pub fn finish(&mut self, out: &mut Out) {
        if let Some(guess) = &mut self.guess {
            guess.finish(out);
        }
    }

    /// The format and the packet size, for a capture that has report descriptors but lacks the
    /// configuration, which says whose they are. Only one of them must fit the first report.
    pub fn match_format<'a>(
        &mut self,
        data: Data,
        formats: &'a BTreeMap<u8, ReportFormat>,
        out: &mut Out,
    ) -> Option<(&'a ReportFormat, usize)> {
        let length = data.payload.len();
        let may_be_full = PACKET_SIZES.contains(&length);
        if self.matched_interface.is_none() && self.guess.is_none() {
            let fits = |format: &ReportFormat| {
                let declared = format.input(data.payload).map(Layout::length);
                declared.is_some_and(|it| it == length || (may_be_full && it > length))
            };
            let mut fitting = formats.iter().filter(|(_, format)| fits(format));
            let (&number, _) = fitting.next()?;
            // A boot keyboard is nearly always the first interface, whose descriptor is missed first.
            let may_be_unrecorded = !formats.contains_key(&0)
                && DeviceKind::that_sends(data.payload) == DeviceKind::Keyboard;
            if may_be_unrecorded || fitting.next().is_some() {
                // To guess at a boot report would take what may be a report ID for modifiers.
                if data.payload.first() != Some(&0) {
                    let guess = self.guess.insert(Guess::new(data.token));
                    guess.rule_out("more than one layout", out);
                }
                return None;
            }
            self.matched_interface = Some(number);
            out.remark(Remark::Assumption(format!(
                "address {}, endpoint {} is taken to be of interface {number}, whose report \
                 descriptor alone fits it, since the configuration was not recorded",
                data.token.address, data.token.endpoint
            )));
        }
        let size = if may_be_full { length } else { length + 1 };
        Some((formats.get(&self.matched_interface?)?, size))
    }

    pub fn read_by_format(
        &mut self,
        data: Data,
        format: &ReportFormat,
        packet_size: usize,
        keys: &mut Keys,
        out: &mut Out,
    ) {
        let Some((span, bytes)) = self.assembly.push(data, format, packet_size) else {
            return;
        };
        let Some(layout) = format.input(&bytes) else {
            if self.strange_ids.insert(bytes[0]) {
                let message = format!(
                    "expected a report ID that the descriptor declares, saw {}, which a host ignores",
                    bytes[0]
                );
                out.warning(span, ErrorCode::Unexpected, message);
            }
            return;
        };
        let source = Source {
            endpoint: data.token.endpoint,
            id: layout.id,
        };
        match layout.read(&bytes) {
            _ if layout.is_opaque() => {}
            Some(report) => keys.take(source, report, span, &bytes, out),
            None => report_wrong_length(span, layout.length(), bytes.len(), out),
        }
    }
}

pub(super) fn report_wrong_length(span: Span, expected: usize, seen: usize, out: &mut Out) {
    let message = format!("expected a report of {expected} bytes, saw {seen}, which is not read");
    out.error(span, ErrorCode::Unexpected, message);
}
