//! What a finished transaction means, as keys and messages.

use super::codes;
use super::cursor::Content;
use super::keys::Keys;
use super::printer::{Model, Printer};
use super::{Language, clock};
use crate::engine::{Config, Out};
use crate::model::Direction::{Device, Host};
use crate::model::{ErrorCode, MessageName, Span, Value};

const EMPTY_SLOT: u8 = 0x06;

/// From phrase 1 on, in Spanish and in German.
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
        let language = Language::of(config);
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
            Content::BareRow(bare) => {
                out.message(
                    span,
                    Host,
                    MessageName::PrintRow,
                    &bare,
                    self.printer.finish_bare_row(&bare),
                );
            }
        }
    }

    fn command(&mut self, span: Span, command: u8, payload: &[u8], out: &mut Out) {
        let usual_length = match command {
            codes::POLL => 2,
            codes::SPEAK => 1,
            codes::READ_CLOCK | codes::SET_CLOCK => 8,
            _ => payload.len(),
        };
        if payload.len() != usual_length {
            let (usual, seen) = (usual_length + 2, payload.len() + 2);
            let message = format!(
                "expected the length {usual:02X} for command {command:02X}, saw {seen:02X}"
            );
            out.warning(span, ErrorCode::Unexpected, message);
        }
        let first = payload.first().copied().unwrap_or(0);
        let (dir, name, fields) = match command {
            codes::POLL => {
                return self
                    .keys
                    .poll(span, first, payload.get(1).copied().unwrap_or(0), out);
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
            codes::SPEAK => {
                let words = PHRASES
                    .get(usize::from(first).wrapping_sub(1))
                    .map(|words| words[self.language as usize]);
                let fields = [("phrase", first.into())]
                    .into_iter()
                    .chain(words.map(|words| ("words", words.into())));
                (Host, MessageName::Speak, fields.collect())
            }
            codes::BOOT => (
                Host,
                MessageName::BootCartridge,
                vec![
                    ("status", first.into()),
                    ("empty", (first == EMPTY_SLOT).into()),
                ],
            ),
            codes::PRINTER => {
                let model = Model::from_status(first);
                self.printer.identify(model);
                (
                    Device,
                    MessageName::PrinterStatus,
                    vec![("status", first.into()), ("printer", model.name().into())],
                )
            }
            codes::PRINT_TEXT => (
                Host,
                MessageName::PrintText,
                vec![("length", Value::Int(payload.len() as i64))],
            ),
            codes::PRINT_GRAPHICS => (
                Host,
                MessageName::PrintGraphics,
                vec![("length", Value::Int(payload.len() as i64))],
            ),
            _ => (Host, MessageName::HandOverLink, Vec::new()),
        };
        out.message(span, dir, name, payload, fields);
        if let Some(row) = (command == codes::PRINT_GRAPHICS)
            .then(|| self.printer.add_packet(payload))
            .flatten()
        {
            out.message(span, Host, MessageName::PrintRow, &[], row);
        }
    }
}
