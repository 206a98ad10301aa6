//! Hands each of a device's reports to its endpoint, with what it is to be read by.

use super::super::boot::DeviceKind;
use super::super::data::Data;
use super::super::descriptor::{IN, Interface};
use super::super::endpoint::Sequence;
use super::super::guess::Guess;
use super::super::packet::{Toggle, Token, TokenKind};
use super::super::report::BOOT_KEYBOARD_LENGTH;
use super::description::Basis;
use super::state::{Device, endpoint_address};
use crate::engine::Out;
use crate::model::{ErrorCode, Span};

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
        let (number, chosen, answering) = (data.token.endpoint, self.settings.kind, self.answering);
        if !self.settings.wants(number) {
            return;
        }
        let (endpoint, description, mut reading) = self.reading(number, out);
        endpoint.has_sent_report = true;
        let sequence = endpoint.toggles.follow(data);
        if sequence == Sequence::Resend {
            return;
        }
        let unknown = Basis::Guess(description.missing());
        let basis = match description.owner(number | IN) {
            Some((interface, packet_size)) => description.basis(interface, packet_size, answering),
            None if description.boot_interfaces.is_empty() && chosen.is_none() => endpoint
                .match_format(data.payload, &description.formats, &mut reading)
                .map_or(unknown, Basis::Descriptor),
            None => unknown,
        };
        let is_ignored = match basis {
            Basis::NotHid => true,
            Basis::Guess(_) => {
                chosen == Some(DeviceKind::Other)
                    || endpoint.guess.as_ref().is_some_and(Guess::is_ruled_out)
            }
            _ => false,
        };
        if sequence != Sequence::Next && !is_ignored {
            let spoils_more = matches!(basis, Basis::Descriptor(declared)
                if endpoint.assembly.skip_packet(declared.format, declared.packet_size));
            report_gap(data, sequence, spoils_more, reading.out);
        }
        endpoint.read(data, basis, chosen, &mut reading);
    }

    /// Takes the answer to a GET_REPORT, with which some hosts poll in place of the endpoint.
    pub(super) fn requested_report(
        &mut self,
        interface: u8,
        id: u8,
        span: Span,
        bytes: &[u8],
        out: &mut Out,
    ) {
        // It is compared with the reports of the interface's endpoint, since a host may use both.
        let own = self.description.interface(interface);
        let number = own.and_then(Interface::input_endpoint).unwrap_or(0);
        let (chosen, answering) = (self.settings.kind, self.answering);
        if !self.settings.wants(number) {
            return;
        }
        let (endpoint, description, mut reading) = self.reading(number, out);
        // The whole report is here, whatever the size of a packet is.
        let basis = match description.interface(interface) {
            Some(own) => description.basis(own, usize::MAX, answering),
            None => description.basis_without_configuration(interface),
        };
        // Many devices answer this request with stale bytes or with another report, and no host minds.
        let payload = match basis {
            Basis::Descriptor(declared) => {
                let layout = declared
                    .format
                    .input(bytes)
                    .filter(|layout| layout.id == id);
                layout.and_then(|layout| bytes.get(..layout.length()))
            }
            _ => Some(bytes).filter(|_| bytes.len() == BOOT_KEYBOARD_LENGTH),
        };
        match payload {
            Some(payload) if !endpoint.has_sent_report => {
                let token = Token {
                    kind: TokenKind::In,
                    address: reading.address,
                    endpoint: number,
                };
                let data = Data {
                    span,
                    token,
                    toggle: Toggle::Data1,
                    payload,
                };
                endpoint.read(data, basis, chosen, &mut reading);
            }
            _ => {
                reading.endpoint = 0;
                let reason = match payload {
                    Some(_) => {
                        "it answers GET_REPORT, and the keys are taken from the interface's own endpoint"
                    }
                    None => {
                        "it answers GET_REPORT, and fits neither a descriptor nor a boot keyboard"
                    }
                };
                reading.pass_over(id, bytes, reason);
            }
        }
    }

    pub(super) fn output_report(&mut self, data: Data, out: &mut Out) {
        let address = endpoint_address(data.token);
        let endpoint = self.endpoints.entry(address).or_default();
        if endpoint.toggles.follow(data) == Sequence::Resend {
            return;
        }
        let interface = self.description.owner(address).map(|(own, _)| own.number);
        let leds = self.description.leds_in(interface, 0, data.payload);
        if let Some(leds) = leds.filter(|_| self.may_be_keyboard(address)) {
            self.keys.set_leds(leds, data.span, data.payload, out);
        }
    }

    /// Whether the endpoint of this address may be a keyboard's, and not that of a sound card, say.
    pub fn may_be_keyboard(&self, address: u8) -> bool {
        match self.description.owner(address) {
            Some((interface, _)) => interface.is_hid,
            None => {
                // Lamps can go to an endpoint of any number.
                let related = self
                    .endpoints
                    .iter()
                    .filter(|it| address & IN == 0 || *it.0 == address);
                let mut guesses = related.filter_map(|(_, it)| it.guess.as_ref());
                self.settings.kind == Some(DeviceKind::Keyboard)
                    || guesses.any(Guess::may_be_keyboard)
            }
        }
    }
}
