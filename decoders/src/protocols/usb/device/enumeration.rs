//! What control transfers tell of a device, and do to it.

use super::super::control::{Request, Transfer};
use super::super::data::Data;
use super::super::descriptor::{self, CONFIGURATION, Configuration, IN, REPORT};
use super::super::endpoint::Toggles;
use super::super::packet::{Handshake, Token, TokenKind};
use super::super::report_format::ReportFormat;
use super::super::status::{Turn, Unfinished};
use super::super::timing::FRAME;
use super::state::{Device, ENDPOINTS};
use crate::engine::Out;
use crate::model::{Direction, ErrorCode, Fields, MessageName, Span, Value};

/// Real devices have one or two, and a few interfaces.
const MAX_CONFIGURATIONS: usize = 8;
const MAX_FORMATS: usize = 32;

impl Device {
    /// Returns the new address, if the request gives one.
    pub(super) fn begin_transfer(&mut self, data: Data, out: &mut Out) -> Option<u8> {
        let is_resent = |open: &Transfer| !open.is_acknowledged && open.setup == data.payload;
        if self.transfer.as_ref().is_some_and(is_resent) {
            return None;
        }
        // A host repeats a SETUP whose ACK it has missed. And a real one has been recorded that leaves
        // out the status of a read that ends early.
        let is_excused = self.transfer.as_ref().is_some_and(|open| {
            let is_repeated =
                open.setup == data.payload && data.span.start - open.setup_span.end < FRAME;
            is_repeated || open.has_ended_early
        });
        self.end_transfer(out);
        self.transfer = None;
        if let Some(unfinished) = self.unfinished.take().filter(|_| !is_excused) {
            unfinished.report(self.address, out);
        }
        let Ok(setup) = data.payload.try_into() else {
            let message = format!("expected 8 bytes after SETUP, saw {}", data.payload.len());
            out.error(data.span, ErrorCode::Framing, message);
            return None;
        };
        let transfer = Transfer::new(setup, data.span);
        let request = transfer.request;
        // What a report is for shows only in its data.
        if !matches!(request, Request::SetReport { .. }) {
            let (name, fields) = transfer.describe();
            out.message(data.span, Direction::Host, name, &setup, fields);
        }
        self.transfer = Some(transfer);
        // A request takes effect at once, so that it is not lost if its status stage is damaged.
        match request {
            Request::SetAddress(address) => {
                return Some(address).filter(|&new| new != data.token.address);
            }
            Request::GetDescriptor {
                kind: REPORT,
                index,
            } => {
                self.description.requested.insert(index);
            }
            Request::SetConfiguration(value) => {
                self.end_reports(None, data.span, out);
                let description = &mut self.description;
                description
                    .configurations
                    .sort_by_key(|it| it.value == value);
                description.is_configured = true;
                description.boot_interfaces.clear();
                for address in self.endpoints_of(None) {
                    self.endpoints.entry(address).or_default().restart();
                }
            }
            Request::SetInterface(interface) => self.restart_toggles(interface),
            Request::ClearHalt(address) => {
                self.endpoints.entry(address & 0x8F).or_default().restart();
            }
            Request::SetProtocol { interface, is_boot } => {
                if is_boot != self.description.boot_interfaces.contains(&interface) {
                    self.end_reports(Some(interface), data.span, out);
                }
                self.set_protocol(interface, is_boot);
            }
            _ => {}
        }
        None
    }

    /// The addresses of the endpoints that belong to `interface`, or that may. With `None` it is all.
    fn endpoints_of(&self, interface: Option<u8>) -> Vec<u8> {
        let is_own = |address: &u8| {
            let owner = self.description.owner(*address).zip(interface);
            owner.is_none_or(|((owner, _), interface)| owner.number == interface)
        };
        let all = (0..ENDPOINTS).flat_map(|number| [number, number | IN]);
        all.filter(is_own).collect()
    }

    /// The reports of `interface` change their form, so its keys go up.
    fn end_reports(&mut self, interface: Option<u8>, span: Span, out: &mut Out) {
        for address in self
            .endpoints_of(interface)
            .into_iter()
            .filter(|it| it & IN != 0)
        {
            self.finish_reports(address & !IN, out);
            self.keys.let_go(Some(address & !IN), span, out);
        }
    }

    fn set_protocol(&mut self, interface: u8, is_boot: bool) {
        if is_boot {
            self.description.boot_interfaces.insert(interface);
        } else {
            self.description.boot_interfaces.remove(&interface);
        }
    }

    /// Lets the next packet of `interface` be DATA0. It may also go on as before, since a device that
    /// has only one setting may stall the request, and the endpoint's interface may not be known.
    fn restart_toggles(&mut self, interface: u8) {
        for address in self.endpoints_of(Some(interface)) {
            if let Some(endpoint) = self.endpoints.get_mut(&address) {
                endpoint.toggles = Toggles::default();
            }
        }
    }

    /// Takes an ACK or a NAK on endpoint 0.
    pub(super) fn answer_transfer(&mut self, token: Token, handshake: Handshake, span: Span) {
        let Some(transfer) = &mut self.transfer else {
            return;
        };
        match (handshake, token.kind, &mut self.unfinished) {
            (Handshake::Ack, TokenKind::Setup, unfinished) => {
                transfer.is_acknowledged = true;
                *unfinished = Some(Unfinished {
                    request: transfer.describe().0,
                    progress: span,
                    turn: Turn::Host,
                });
            }
            (Handshake::Nak, _, Some(unfinished)) => unfinished.turn = Turn::Device,
            _ => {}
        }
    }

    pub(super) fn continue_transfer(&mut self, data: Data, out: &mut Out) {
        if self
            .transfer
            .as_ref()
            .is_some_and(|it| it.is_status(data.token))
        {
            self.unfinished = None;
        } else if let Some(unfinished) = &mut self.unfinished {
            (unfinished.progress, unfinished.turn) = (data.span, Turn::Host);
        }
        let open = self.transfer.as_mut().filter(|it| !it.is_reported);
        if open.is_some_and(|transfer| transfer.push(data)) {
            self.end_transfer(out);
        }
    }

    /// The device has stalled. Returns whether that was in answer to a request.
    pub(super) fn refuse_transfer(&mut self, out: &mut Out) -> bool {
        self.end_transfer(out);
        self.unfinished = None;
        let request = self.transfer.take().map(|transfer| transfer.request);
        if let Some(Request::SetProtocol { interface, .. }) = request {
            self.set_protocol(interface, false);
        }
        request.is_some()
    }

    /// Reports the data of the open transfer, as far as it has come.
    pub(super) fn end_transfer(&mut self, out: &mut Out) {
        let Some(mut transfer) = self.transfer.take_if(|it| !it.is_reported) else {
            return;
        };
        let bytes = std::mem::take(&mut transfer.data);
        if let Some(span) = transfer.data_span.filter(|_| transfer.has_hole) {
            let message =
                "expected DATA1 and DATA0 in turn, but a packet of this transfer is missing";
            out.error(span, ErrorCode::Truncated, message);
        }
        match (transfer.request, transfer.data_span) {
            (
                Request::SetReport {
                    interface,
                    is_output,
                    id,
                },
                data_span,
            ) => {
                let span = transfer.setup_span;
                let span = span.through(data_span.unwrap_or(span));
                let leds = self.description.leds_in(Some(interface), id, &bytes);
                if let Some(leds) = leds.filter(|_| is_output && !transfer.has_hole) {
                    self.keys.set_leds(leds, span, &bytes, out);
                } else {
                    let (name, fields) = transfer.describe();
                    out.message(span, Direction::Host, name, &bytes, fields);
                }
            }
            _ if transfer.has_hole || bytes.is_empty() => {}
            (Request::GetDescriptor { kind, index }, Some(span)) => {
                let mut fields = vec![("kind", descriptor::kind_name(kind))];
                fields.extend(match kind {
                    CONFIGURATION => self.learn_configuration(&bytes),
                    REPORT => self.learn_format(index, &bytes, span, out),
                    _ => descriptor::fields(kind, index, &bytes),
                });
                out.message(
                    span,
                    Direction::Device,
                    MessageName::Descriptor,
                    &bytes,
                    fields,
                );
            }
            (_, Some(span)) => {
                let dir = if transfer.is_read() {
                    Direction::Device
                } else {
                    Direction::Host
                };
                out.message(span, dir, MessageName::UnknownData, &bytes, vec![]);
                if let Request::GetInputReport { interface, id } = transfer.request {
                    self.requested_report(interface, id, span, &bytes, out);
                }
            }
            (_, None) => {}
        }
        transfer.is_reported = true;
        self.transfer = Some(transfer);
    }

    fn learn_configuration(&mut self, bytes: &[u8]) -> Fields {
        let Some(configuration) = Configuration::parse(bytes) else {
            return Vec::new();
        };
        let fields = configuration.fields();
        let all = &mut self.description.configurations;
        match all
            .iter()
            .position(|known| known.value == configuration.value)
        {
            Some(place) => all[place] = configuration,
            // The first that was read stays in use until the host chooses another.
            None if all.len() < MAX_CONFIGURATIONS => all.insert(0, configuration),
            None => {}
        }
        fields
    }

    fn learn_format(&mut self, interface: u8, bytes: &[u8], span: Span, out: &mut Out) -> Fields {
        let interfaces = self
            .description
            .configurations
            .iter()
            .flat_map(|it| &it.interfaces);
        let mut lengths = interfaces.filter(|it| it.number == interface);
        let declared = lengths
            .next_back()
            .and_then(|it| it.report_descriptor_length);
        let warn = |seen: &str, out: &mut Out| {
            let message =
                format!("expected a report descriptor for interface {interface}, saw {seen}");
            out.warning(span, ErrorCode::Unexpected, message);
        };
        // A part of a descriptor can be valid, and still lack the report IDs.
        if declared.is_some_and(|length| bytes.len() < length) {
            warn("only a part of one", out);
            return Vec::new();
        }
        let (format, fault) = ReportFormat::parse(bytes);
        if let Some(fault) = fault {
            warn(
                &format!("{fault}: Linux refuses all of it, but the rest is used here"),
                out,
            );
        }
        let fields = vec![("reports", Value::Names(format.contents()))];
        if self.description.formats.len() < MAX_FORMATS {
            self.description.formats.insert(interface, format);
        }
        fields
    }
}
