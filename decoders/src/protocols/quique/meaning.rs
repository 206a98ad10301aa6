//! What a finished transaction means, as keys and messages.

use super::codes::{self, PACKET_OVERHEAD, POLL_REPLY_LENGTH};
use super::cursor::Content;
use super::keys::Keys;
use super::printer::{Model, Printer};
use super::{Language, clock};
use crate::engine::{Config, Out};
use crate::model::Direction::{Device, Host};
use crate::model::{ErrorCode, Fields, MessageName, Span, Value};

/// The controller's answer to a boot command when no cartridge is inserted.
const NO_CARTRIDGE: u8 = 0x06;

/// What the speech chip says for phrases 1 to 6, in Spanish and in German.
const PHRASES: [[&str; 2]; 6] = [
    ["Genial", "Ja, sehr gut"],
    ["Estupendo", "Gut gemacht"],
    ["Fantástico", "Super"],
    ["No, inténtalo otra vez", "Uh uh, probier's noch mal"],
    ["No, prueba una vez más", "Uh uh, versuch's noch einmal"],
    ["Vuelve a intentarlo", "Oooh, schade"],
];

#[derive(Debug)]
pub(super) struct Meaning {
    language: Language,
    keys: Keys,
    pub printer: Printer,
}

impl Meaning {
    pub fn new(config: &Config) -> Meaning {
        let language = Language::from_config(config);
        Meaning {
            language,
            keys: Keys::new(language),
            printer: Printer::default(),
        }
    }

    pub fn report(&mut self, span: Span, content: Content, out: &mut Out) {
        match content {
            Content::Nothing => {}
            Content::Command(command, payload) => self.command(span, command, &payload, out),
            Content::Handshake { is_whole } => {
                self.printer.forget_row();
                out.message(
                    span,
                    Host,
                    MessageName::Handshake,
                    &[],
                    vec![("whole", is_whole.into())],
                );
            }
            Content::RawRow(raw) => {
                out.message(
                    span,
                    Host,
                    MessageName::PrintRow,
                    &raw,
                    self.printer.finish_raw_row(&raw),
                );
            }
        }
    }

    fn command(&mut self, span: Span, command: u8, payload: &[u8], out: &mut Out) {
        warn_of_unusual_length(span, command, payload, out);
        let first = payload.first().copied().unwrap_or(0);
        let length_field = || vec![("length", Value::Int(payload.len() as i64))];
        let (dir, name, fields) = match command {
            codes::POLL => {
                let code = payload.get(1).copied().unwrap_or(0);
                self.keys.poll(span, first, code, out);
                return;
            }
            codes::READ_CLOCK => (
                Device,
                MessageName::RtcRead,
                clock::describe(span, payload, out),
            ),
            codes::SET_CLOCK => (
                Host,
                MessageName::RtcSet,
                clock::describe(span, payload, out),
            ),
            codes::SPEAK => (Host, MessageName::Speak, self.describe_phrase(first)),
            codes::BOOT_CARTRIDGE => {
                let is_empty = first == NO_CARTRIDGE;
                let fields = vec![("status", first.into()), ("empty", is_empty.into())];
                (Host, MessageName::BootCartridge, fields)
            }
            codes::PRINTER_STATUS => {
                let model = Model::from_status(first);
                self.printer.identify(model);
                let fields = vec![("status", first.into()), ("printer", model.name().into())];
                (Device, MessageName::PrinterStatus, fields)
            }
            codes::PRINT_TEXT => (Host, MessageName::PrintText, length_field()),
            codes::PRINT_GRAPHICS => (Host, MessageName::PrintGraphics, length_field()),
            _ => (Host, MessageName::HandOverLink, Vec::new()),
        };
        out.message(span, dir, name, payload, fields);
        if command == codes::PRINT_GRAPHICS
            && let Some(row) = self.printer.add_packet(payload)
        {
            out.message(span, Host, MessageName::PrintRow, &[], row);
        }
    }

    fn describe_phrase(&self, number: u8) -> Fields {
        let mut fields = vec![("phrase", number.into())];
        if let Some(index) = number.checked_sub(1)
            && let Some(translations) = PHRASES.get(usize::from(index))
        {
            fields.push(("words", translations[self.language as usize].into()));
        }
        fields
    }
}

/// Warns if `command` always has a payload of one length, and this payload has another.
fn warn_of_unusual_length(span: Span, command: u8, payload: &[u8], out: &mut Out) {
    let usual = match command {
        codes::POLL => usize::from(POLL_REPLY_LENGTH),
        codes::SPEAK => 1 + PACKET_OVERHEAD,
        codes::READ_CLOCK | codes::SET_CLOCK => clock::FIELD_COUNT + PACKET_OVERHEAD,
        _ => return,
    };
    let seen = payload.len() + PACKET_OVERHEAD;
    if seen != usual {
        let message =
            format!("expected the length {usual:02X} for command {command:02X}, saw {seen:02X}");
        out.warning(span, ErrorCode::Unexpected, message);
    }
}
