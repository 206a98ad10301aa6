//! Rows of 160 by 8 dots. A one-pass printer gets most of each row as bare bytes, with no command
//! around them, so this has to be followed or a picture would be read as commands.

use super::byte::{Byte, is_host_period};
use super::codes::{GO_ON, PRINT_GRAPHICS};
use super::cursor::{Content, Cursor, Evidence, Step, Transaction};
use super::timing::SHORT_PATIENCE;
use crate::model::Direction::{Device, Host};
use crate::model::{Fields, Value};

const COLUMNS: usize = 160;
const PACKET: usize = 12;
/// A one-pass row is this many columns in packets, and then [`BARE_BYTES`].
const BEFORE_BARE: usize = 4 * PACKET;
/// The other 112 columns, and 6 bytes of unknown use.
const BARE_BYTES: usize = 118;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Model {
    Absent,
    OnePass,
    TwoPass,
}

impl Model {
    pub fn from_status(status: u8) -> Model {
        match status {
            0 => Model::Absent,
            _ if status & 0x02 != 0 => Model::OnePass,
            _ => Model::TwoPass,
        }
    }

    pub fn name(self) -> &'static str {
        ["none", "one_pass", "two_pass"][self as usize]
    }
}

#[derive(Debug, Default)]
pub(super) struct Printer {
    model: Option<Model>,
    row: Vec<u8>,
}

impl Printer {
    /// A status is asked for before a job, so the next packet begins a row.
    pub fn identify(&mut self, model: Model) {
        *self = Printer {
            model: Some(model),
            row: Vec::new(),
        };
    }

    /// The row is over, whole or not.
    pub fn forget_row(&mut self) {
        self.row.clear();
    }

    /// Takes an accepted packet. Returns the fields of a two-pass row if it completes one.
    pub fn add_packet(&mut self, payload: &[u8]) -> Option<Fields> {
        self.row.extend(payload);
        if payload.len() == PACKET && self.row.len() < COLUMNS {
            return None;
        }
        let row = std::mem::take(&mut self.row);
        let (columns, pass) = match &row[..] {
            [columns @ .., 0x0D, 0x0A] => (columns, 2),
            [columns @ .., 0x0D] => (columns, 1),
            _ => return None,
        };
        Some(vec![
            ("printer", Model::TwoPass.name().into()),
            ("pass", Value::Int(pass)),
            ("columns", Value::Bytes(columns.to_vec())),
        ])
    }

    pub fn finish_bare_row(&mut self, bare: &[u8]) -> Fields {
        let columns = self
            .row
            .drain(..)
            .chain(bare.iter().copied())
            .take(COLUMNS)
            .collect();
        vec![
            ("printer", Model::OnePass.name().into()),
            ("columns", Value::Bytes(columns)),
        ]
    }

    /// Whether the queue holds the bare part of a row.
    pub fn expects_bare_bytes(&self, cursor: &Cursor) -> Step<bool> {
        if self.row.len() != BEFORE_BARE || self.model.is_some() {
            return Ok(self.row.len() == BEFORE_BARE && self.model == Some(Model::OnePass));
        }
        let opens_packet = |at: usize| {
            let is = |ahead, test: fn(Byte) -> bool| Ok(cursor.peek(at + ahead)?.is_none_or(test));
            Ok(is(0, |byte| byte.sout == PRINT_GRAPHICS)?
                && is(1, |byte| byte.sin == GO_ON)?
                && is(2, |byte| byte.sout == 0x0E)?)
        };
        // One more byte from the controller may trail the last packet.
        Ok(!opens_packet(0)? && !opens_packet(1)?)
    }
}

impl Cursor<'_> {
    /// Before each byte the host waits for one from the controller, and sends even if none comes.
    /// `has_echo` says whether SOUT has seemed to replay SIN on this link, and `filler` is what SIN
    /// carried in all of the host's latest bytes.
    pub fn bare_row(mut self, has_echo: bool, filler: Option<u8>) -> Step<Transaction> {
        let is_controllers = |byte: &Byte| {
            !is_host_period(byte.period)
                || (byte.gap < SHORT_PATIENCE
                    && (byte.is_echo
                        || !has_echo
                        || filler.is_some_and(|filler| byte.sin != filler)))
        };
        let mut bare = Vec::new();
        while bare.len() < BARE_BYTES {
            if self.peek(0)?.is_some_and(|byte| is_controllers(&byte)) {
                self.take(Device);
            }
            if self.peek(0)?.is_none() {
                self.miss(
                    Host,
                    &format!(
                        "byte {} of the {BARE_BYTES} that end a printed row",
                        bare.len() + 1
                    ),
                );
                return Ok(self.transaction);
            }
            bare.push(self.take(Host));
        }
        Ok(Transaction {
            content: Content::BareRow(bare),
            evidence: Evidence::Shape,
            ..self.transaction
        })
    }
}
