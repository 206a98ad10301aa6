//! Chooses how each report of a device is read: by its descriptor, as a boot report, or by a guess.

use super::super::boot::DeviceKind;
use super::super::data::Data;
use super::super::endpoint::Sequence;
use super::super::guess::Guess;
use super::super::keys::Source;
use super::super::report::BOOT_KEYBOARD_LENGTH;
use super::endpoint::report_wrong_length;
use super::state::{Device, endpoint_address};
use crate::engine::Out;
use crate::model::ErrorCode;

/// `spoils_more` if a report can span packets, so that the next may be lost too.
fn report_gap(data: Data, sequence: Sequence, spoils_more: bool, out: &mut Out) {
    let (seen, expected) = (data.toggle.name(), data.toggle.other().name());
    let start = format!("expected {expected}, saw {seen} with new bytes");
    if sequence == Sequence::Stuck {
        let message = format!("{start}, again: a host drops such a report");
        out.error(data.span, ErrorCode::Unexpected, message);
    } else if spoils_more {
        let message = format!("{start}: a packet was missed, and its report is not read");
        out.error(data.span, ErrorCode::Truncated, message);
    } else {
        let message =
            format!("{start}: the analyzer missed a report, or else the host drops this one");
        out.warning(data.span, ErrorCode::Unexpected, message);
    }
}

impl Device {
    pub(super) fn input_report(&mut self, data: Data, out: &mut Out) {
        let (token, address) = (data.token, endpoint_address(data.token));
        let owner = self.configurations.last().and_then(|it| it.owner(address));
        let is_wanted = self
            .settings
            .only_endpoint
            .is_none_or(|only| only == token.endpoint);
        if !is_wanted || owner.is_some_and(|(interface, _)| !interface.is_hid) {
            return;
        }
        let endpoint = self.endpoints.entry(address).or_default();
        let sequence = endpoint.toggles.follow(data);
        if sequence == Sequence::Resend {
            return;
        }
        let boot_kind = owner
            .filter(|(interface, _)| self.boot_interfaces.contains(&interface.number))
            .and_then(|(interface, _)| interface.boot_kind);
        let format = match owner {
            Some((interface, size)) => self.formats.get(&interface.number).zip(Some(size)),
            None if self.boot_interfaces.is_empty() && self.settings.kind.is_none() => {
                endpoint.match_format(data, &self.formats, out)
            }
            None => None,
        };
        // One report may have been queued before the change of protocol, and still have the old form.
        let was_boot = std::mem::replace(&mut endpoint.was_in_boot_protocol, boot_kind.is_some());
        let is_boot = boot_kind.is_some_and(|kind| was_boot || kind.read(data.payload).is_some());
        let format = format.filter(|_| !is_boot);
        let chosen_kind = boot_kind.or(self.settings.kind);

        let is_ignored = format.is_none()
            && (chosen_kind == Some(DeviceKind::Other)
                || endpoint.guess.as_ref().is_some_and(Guess::is_ruled_out));
        if sequence != Sequence::Next && !is_ignored {
            let spoils_more =
                format.is_some_and(|(format, size)| endpoint.assembly.skip_packet(format, size));
            report_gap(data, sequence, spoils_more, out);
        }
        let source = Source {
            endpoint: token.endpoint,
            id: 0,
        };
        match (format, chosen_kind) {
            (Some((format, size)), _) => {
                endpoint.read_by_format(data, format, size, &mut self.keys, out)
            }
            _ if is_ignored || data.payload.is_empty() => {}
            (None, Some(kind)) => match kind.read(data.payload) {
                Some(report) => self.keys.take(source, report, data.span, data.payload, out),
                None if boot_kind == Some(DeviceKind::Keyboard) => {
                    report_wrong_length(data.span, BOOT_KEYBOARD_LENGTH, data.payload.len(), out);
                }
                // The user's word is for the endpoints that it fits, and the others are judged as ever.
                None => {
                    let guess = endpoint.guess.get_or_insert_with(|| Guess::new(token));
                    guess.take(data.span, data.payload, &mut self.keys, out);
                }
            },
            (None, None) => {
                let guess = endpoint.guess.get_or_insert_with(|| Guess::new(token));
                guess.take(data.span, data.payload, &mut self.keys, out);
            }
        }
    }

    pub(super) fn output_report(&mut self, data: Data, out: &mut Out) {
        let address = endpoint_address(data.token);
        if self
            .endpoints
            .entry(address)
            .or_default()
            .toggles
            .follow(data)
            == Sequence::Resend
        {
            return;
        }
        let owner = self.configurations.last().and_then(|it| it.owner(address));
        let is_for_keyboard = match owner {
            Some((interface, _)) => interface.is_hid,
            None => {
                let mut guesses = self.endpoints.values().filter_map(|it| it.guess.as_ref());
                self.settings.kind == Some(DeviceKind::Keyboard) || guesses.any(Guess::is_keyboard)
            }
        };
        let leds = self.leds_in(
            owner.map(|(interface, _)| interface.number),
            0,
            data.payload,
        );
        if let Some(leds) = leds.filter(|_| is_for_keyboard) {
            self.keys.set_leds(leds, data.span, data.payload, out);
        }
    }

    /// The lamps in an output report. `id` is the one that the request names.
    pub(super) fn leds_in(&self, interface: Option<u8>, id: u8, bytes: &[u8]) -> Option<u8> {
        let interface = interface.filter(|number| !self.boot_interfaces.contains(number));
        match (
            interface.and_then(|number| self.formats.get(&number)),
            bytes,
        ) {
            (Some(format), _) => format.output(bytes)?.read(bytes)?.leds,
            (None, &[leds @ ..0x20]) if id == 0 => Some(leds),
            (None, _) => None,
        }
    }
}
