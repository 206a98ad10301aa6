//! Follows the rows of a printed picture. A row is 160 columns of 8 dots, one byte for each column.
//!
//! A two-pass printer gets the whole row in packets. A one-pass printer gets four packets, and then
//! the rest as raw bytes with no command, length or checksum. The decoder must know when those raw
//! bytes begin, or it would read the picture as commands.

use super::byte::{Byte, is_host_period};
use super::codes::{GO_ON, PACKET_OVERHEAD, PRINT_GRAPHICS};
use super::cursor::{Confidence, Content, Cursor, NeedMoreBytes, Transaction};
use super::timing::HOST_READ_TIMEOUT;
use crate::model::Direction::{self, Device, Host};
use crate::model::{Fields, Value};

const COLUMNS: usize = 160;
const COLUMNS_PER_PACKET: usize = 12;
/// A one-pass row is this many columns in packets, and then [`RAW_BYTES`].
const COLUMNS_BEFORE_RAW: usize = 4 * COLUMNS_PER_PACKET;
/// The other 112 columns, and 6 bytes of unknown use.
const RAW_BYTES: usize = 118;
/// The length byte of a full packet of columns.
const FULL_PACKET_LENGTH: u8 = (COLUMNS_PER_PACKET + PACKET_OVERHEAD) as u8;
/// The bit of the printer's status that is set for a one-pass printer.
const ONE_PASS_STATUS_BIT: u8 = 0x02;
/// A two-pass row ends with CR in the first pass, and with CR LF in the second.
const CR: u8 = 0x0D;
const LF: u8 = 0x0A;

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
            _ if status & ONE_PASS_STATUS_BIT != 0 => Model::OnePass,
            _ => Model::TwoPass,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Model::Absent => "none",
            Model::OnePass => "one_pass",
            Model::TwoPass => "two_pass",
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Printer {
    /// `None` until the host has asked for the status.
    model: Option<Model>,
    /// The payloads of the packets of the current row.
    row: Vec<u8>,
}

impl Printer {
    /// Records the model from a status. Hosts ask for that before a job, so a new row begins too.
    pub fn identify(&mut self, model: Model) {
        *self = Printer {
            model: Some(model),
            row: Vec::new(),
        };
    }

    /// Drops the current row, so that the next packet begins a new one.
    pub fn forget_row(&mut self) {
        self.row.clear();
    }

    /// Takes an accepted packet. Returns the fields of a two-pass row if it completes one.
    pub fn add_packet(&mut self, payload: &[u8]) -> Option<Fields> {
        self.row.extend(payload);
        if payload.len() == COLUMNS_PER_PACKET && self.row.len() < COLUMNS {
            return None;
        }
        let row = std::mem::take(&mut self.row);
        let (columns, pass) = match &row[..] {
            [columns @ .., CR, LF] => (columns, 2),
            [columns @ .., CR] => (columns, 1),
            _ => return None,
        };
        Some(vec![
            ("printer", Model::TwoPass.name().into()),
            ("pass", Value::Int(pass)),
            ("columns", Value::Bytes(columns.to_vec())),
        ])
    }

    /// Completes a one-pass row with its raw bytes, and returns the fields of its message.
    pub fn finish_raw_row(&mut self, raw: &[u8]) -> Fields {
        let columns = self
            .row
            .drain(..)
            .chain(raw.iter().copied())
            .take(COLUMNS)
            .collect();
        vec![
            ("printer", Model::OnePass.name().into()),
            ("columns", Value::Bytes(columns)),
        ]
    }

    /// Whether the queue starts with the raw bytes of a row.
    pub fn expects_raw_bytes(&self, cursor: &Cursor) -> Result<bool, NeedMoreBytes> {
        if self.row.len() != COLUMNS_BEFORE_RAW {
            return Ok(false);
        }
        if let Some(model) = self.model {
            return Ok(model == Model::OnePass);
        }
        // With no status seen, the bytes are raw unless a fifth packet follows. That packet may
        // start one byte late, because the controller can send an extra byte after a write.
        Ok(!cursor.may_start_graphics_packet(0)? && !cursor.may_start_graphics_packet(1)?)
    }
}

/// What the unused data line did in the last transaction. Raw bytes have no grammar, so this is
/// needed to tell their senders apart.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct DirectionHints {
    /// SOUT echoed SIN whenever the controller sent. So far only emulators are known to do that.
    pub has_echo: bool,
    /// The value of SIN whenever the host sent, if it was always the same.
    pub filler: Option<u8>,
}

impl DirectionHints {
    pub fn observe(bytes: &[Byte], senders: &[Direction]) -> DirectionHints {
        let pairs = || bytes.iter().zip(senders);
        // The first byte is skipped because it has no previous byte in this transaction to echo.
        let has_echo = pairs()
            .skip(1)
            .all(|(byte, &sender)| sender == Host || byte.is_echo);
        let mut fillers = pairs()
            .filter(|&(_, &sender)| sender == Host)
            .map(|(byte, _)| byte.sin);
        let filler = fillers
            .next()
            .filter(|&first| fillers.all(|other| other == first));
        DirectionHints { has_echo, filler }
    }

    /// Whether `byte`, which comes where the controller may or may not send, is the controller's.
    fn is_from_controller(self, byte: &Byte) -> bool {
        if !is_host_period(byte.period) {
            return true;
        }
        if byte.gap >= HOST_READ_TIMEOUT {
            return false;
        }
        let differs_from_filler = self.filler.is_some_and(|filler| byte.sin != filler);
        byte.is_echo || !self.has_echo || differs_from_filler
    }
}

impl Cursor<'_> {
    /// Whether the bytes from `offset` on open a write of a full graphics packet. Bytes that will
    /// never come count as matching.
    fn may_start_graphics_packet(&self, offset: usize) -> Result<bool, NeedMoreBytes> {
        let opening = [
            (Host, PRINT_GRAPHICS),
            (Device, GO_ON),
            (Host, FULL_PACKET_LENGTH),
        ];
        for (ahead, (sender, expected)) in (offset..).zip(opening) {
            if self
                .peek(ahead)?
                .is_some_and(|byte| byte.value(sender) != expected)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Parses the raw bytes of a row. Before each of them the host waits for a byte from the
    /// controller, but it sends even if none comes.
    pub fn raw_row(mut self, hints: DirectionHints) -> Result<Transaction, NeedMoreBytes> {
        let mut raw = Vec::new();
        for number in 1..=RAW_BYTES {
            self.take_if(Device, |byte| hints.is_from_controller(byte))?;
            let Some(byte) = self.take_any(Host)? else {
                let what = format!("byte {number} of the {RAW_BYTES} that end a printed row");
                self.missing(Host, &what);
                return Ok(self.transaction);
            };
            raw.push(byte);
        }
        Ok(Transaction {
            content: Content::RawRow(raw),
            confidence: Confidence::Plausible,
            ..self.transaction
        })
    }
}
