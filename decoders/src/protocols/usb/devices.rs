//! The devices on one link, by their addresses.

use std::collections::{BTreeMap, BTreeSet};

use super::data::Data;
use super::descriptor::IN;
use super::device::{Device, Settings};
use super::packet::{Handshake, Token, TokenKind};
use crate::engine::{Config, Out, Watermark};
use crate::model::{Remark, Span, Time};

const NO_ANSWER: &str = "the host polls, but nothing answers on this link; a hub repeats the polls \
    of its other ports, so check that the probes are on the keyboard's own cable";
const NO_ANSWER_AFTER_RESET: &str = "the host resets this link and sends to it, but the device never \
    answers; check its power, its clock and its firmware, and that D+ and D- are not crossed";

pub(super) struct Devices {
    settings: Settings,
    /// The one address that the user wants.
    only_address: Option<u8>,
    /// Those since the latest reset.
    present: BTreeMap<u8, Device>,
    /// The addresses that have answered.
    heard: BTreeSet<u8>,
    /// The IN endpoints that have sent data.
    senders: BTreeSet<u8>,
    /// This link has been reset, and no device has answered since.
    is_silent_since_reset: bool,
}

impl Devices {
    pub fn new(config: &Config) -> Devices {
        Devices {
            settings: Settings::new(config),
            only_address: config.option_text("address").and_then(|it| it.parse().ok()),
            present: BTreeMap::new(),
            heard: BTreeSet::new(),
            senders: BTreeSet::new(),
            is_silent_since_reset: false,
        }
    }

    pub fn is_wanted(&self, token: Token) -> bool {
        self.only_address.is_none_or(|only| only == token.address)
    }

    /// Whether the device at `address` is on this link. A hub also repeats what is for its other ports.
    pub fn is_here(&self, address: u8) -> bool {
        match address {
            0 => self.is_silent_since_reset,
            _ => self.heard.contains(&address),
        }
    }

    /// Whether the endpoint of this IN token is the control endpoint, or may be a keyboard's.
    pub fn may_carry_keys(&self, token: Token) -> bool {
        let device = self.present.get(&token.address);
        token.endpoint == 0 || device.is_some_and(|it| it.may_be_keyboard(token.endpoint | IN))
    }

    fn device(&mut self, address: u8) -> &mut Device {
        let new_device = || Device::new(address, self.settings);
        self.present.entry(address).or_insert_with(new_device)
    }

    pub fn has_answered(&mut self, token: Token) {
        self.heard.insert(token.address);
        self.is_silent_since_reset = false;
        self.device(token.address).has_answered(token);
    }

    pub fn data(&mut self, data: Data, out: &mut Out) {
        if data.token.kind == TokenKind::In && data.token.endpoint != 0 {
            self.senders.insert(data.token.endpoint);
        }
        // Whatever had this address before is gone.
        if let Some(address) = self.device(data.token.address).data(data, out)
            && let Some(mut earlier) = self.present.remove(&address)
        {
            earlier.leave(Some(data.span), out);
        }
    }

    pub fn handshake(&mut self, token: Token, kind: Handshake, span: Span, out: &mut Out) {
        self.device(token.address).handshake(token, kind, span, out);
    }

    /// Reports the transfers that should have been finished by `now`.
    pub fn time_is(&mut self, now: Time, out: &mut Out) {
        for device in self.present.values_mut() {
            device.time_is(now, out);
        }
    }

    pub fn forget_unfinished_transfers(&mut self) {
        self.present
            .values_mut()
            .for_each(Device::forget_unfinished_transfer);
    }

    pub fn reset(&mut self, span: Span, out: &mut Out) {
        self.is_silent_since_reset = true;
        for mut device in std::mem::take(&mut self.present).into_values() {
            device.leave(Some(span), out);
        }
    }

    pub fn lower_watermark(&self, watermark: &mut Watermark) {
        for device in self.present.values() {
            device.lower_watermark(watermark);
        }
    }

    pub fn finish(&mut self, out: &mut Out) {
        for device in self.present.values_mut() {
            device.leave(None, out);
        }
        let is_polled = out.tally().unanswered > 0;
        if let Some(hint) = self.why_nothing_was_read(is_polled) {
            out.remark(Remark::Hint(hint));
        }
    }

    fn why_nothing_was_read(&self, is_polled: bool) -> Option<String> {
        let list = |numbers: &BTreeSet<u8>| {
            let numbers: Vec<String> = numbers.iter().map(u8::to_string).collect();
            numbers.join(", ")
        };
        let silent_address = self.only_address.filter(|it| !self.heard.contains(it));
        let silent_endpoint = self
            .settings
            .only_endpoint
            .filter(|it| !self.senders.contains(it));
        Some(match (silent_address, silent_endpoint) {
            (Some(only), _) if self.heard.is_empty() => {
                format!("nothing answers at address {only}")
            }
            (Some(only), _) => format!(
                "nothing answers at address {only}; the addresses that answer are {}",
                list(&self.heard)
            ),
            (None, Some(only)) if !self.senders.is_empty() => format!(
                "endpoint {only} sends no report; the endpoints that do are {}",
                list(&self.senders)
            ),
            _ if !self.heard.is_empty() || !is_polled => return None,
            _ if self.is_silent_since_reset => NO_ANSWER_AFTER_RESET.into(),
            _ => NO_ANSWER.into(),
        })
    }
}
