//! The devices on one link, by their addresses.

use std::collections::{BTreeMap, BTreeSet};

use super::data::Data;
use super::device::{Device, Settings};
use super::packet::{Handshake, Token};
use crate::engine::{Config, Out, Watermark};
use crate::model::{Remark, Span};

const NO_ANSWER: &str = "the host polls, but nothing answers on this link; a hub repeats the polls \
    of its other ports, so check that the probes are on the keyboard's own cable";

pub(super) struct Devices {
    settings: Settings,
    /// The one address that the user wants.
    only_address: Option<u8>,
    /// Those since the latest reset.
    present: BTreeMap<u8, Device>,
    /// The addresses that have answered.
    heard: BTreeSet<u8>,
}

impl Devices {
    pub fn new(config: &Config) -> Devices {
        Devices {
            settings: Settings::new(config),
            only_address: config.option_text("address").and_then(|it| it.parse().ok()),
            present: BTreeMap::new(),
            heard: BTreeSet::new(),
        }
    }

    pub fn is_wanted(&self, token: Token) -> bool {
        self.only_address.is_none_or(|only| only == token.address)
    }

    fn device(&mut self, address: u8) -> &mut Device {
        let new_device = || Device::new(address, self.settings);
        self.present.entry(address).or_insert_with(new_device)
    }

    pub fn has_answered(&mut self, token: Token) {
        self.heard.insert(token.address);
        self.device(token.address).has_answered(token);
    }

    pub fn data(&mut self, data: Data, out: &mut Out) {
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

    pub fn reset(&mut self, span: Span, out: &mut Out) {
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
        if let Some(only) = self.only_address.filter(|only| !self.heard.contains(only)) {
            let others: Vec<String> = self.heard.iter().map(u8::to_string).collect();
            let mut hint = format!("nothing answers at address {only}");
            if !others.is_empty() {
                hint += &format!("; the addresses that answer are {}", others.join(", "));
            }
            out.remark(Remark::Hint(hint));
        } else if self.heard.is_empty() && out.tally().unanswered > 0 {
            out.remark(Remark::Hint(NO_ANSWER.into()));
        }
    }
}
