//! The device at one address: what its [`enumeration`] has shown, and what its [`reports`] say.

mod description;
mod endpoint;
mod enumeration;
mod reports;
mod state;

use super::data::Data;
use super::packet::{Handshake, Token, TokenKind};
use crate::engine::{Out, Watermark};
use crate::model::{Direction, MessageName, Span, Time};
pub(super) use state::{Device, Settings};
use state::{ENDPOINTS, endpoint_address};

impl Device {
    /// Returns the new address, if the host has given the device one.
    pub fn data(&mut self, data: Data, out: &mut Out) -> Option<u8> {
        match (data.token.endpoint, data.token.kind) {
            (0, TokenKind::Setup) => return self.begin_transfer(data, out),
            (0, _) => self.continue_transfer(data, out),
            (_, TokenKind::In) => self.input_report(data, out),
            (_, _) => self.output_report(data, out),
        }
        None
    }

    /// The device has answered `token`, in any way.
    pub fn has_answered(&mut self, token: Token) {
        self.answering |= u16::from(token.kind == TokenKind::In) << token.endpoint;
    }

    /// Takes a handshake from the device.
    pub fn handshake(&mut self, token: Token, handshake: Handshake, span: Span, out: &mut Out) {
        let is_news = match (token.endpoint, handshake) {
            (0, Handshake::Stall) => self.refuse_transfer(out),
            (_, Handshake::Stall) => {
                let endpoint = self.endpoints.entry(endpoint_address(token)).or_default();
                !std::mem::replace(&mut endpoint.is_halted, true)
            }
            (0, _) => return self.answer_transfer(token, handshake, span),
            (_, _) => return,
        };
        if is_news {
            let fields = vec![("endpoint", token.endpoint.into())];
            out.message(span, Direction::Device, MessageName::Stall, &[], fields);
        }
    }

    pub fn time_is(&mut self, now: Time, out: &mut Out) {
        if let Some(unfinished) = self.unfinished.take_if(|it| it.is_overdue(now)) {
            unfinished.report(self.address, out);
        }
    }

    pub fn forget_unfinished_transfer(&mut self) {
        self.unfinished = None;
    }

    /// Declares the transfer and the reports that have not been read yet.
    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        if let Some(transfer) = &self.transfer {
            transfer.lower_watermark(watermark);
        }
        if let Some(unfinished) = self.unfinished {
            unfinished.lower_watermark(watermark);
        }
        for endpoint in self.endpoints.values() {
            endpoint.lower_watermark(watermark);
        }
    }

    /// Reports what has been held back. If the device is reset at `reset`, its keys go up.
    pub fn leave(&mut self, reset: Option<Span>, out: &mut Out) {
        self.end_transfer(out);
        for number in 0..ENDPOINTS {
            self.finish_reports(number, out);
        }
        if let Some(span) = reset {
            self.keys.let_go(None, span, out);
        }
    }
}
