//! What is known of one device.

use std::collections::BTreeMap;

use super::super::boot::DeviceKind;
use super::super::control::Transfer;
use super::super::descriptor::IN;
use super::super::keys::Keys;
use super::super::packet::{Token, TokenKind};
use super::super::reading::{History, Reading};
use super::super::status::Unfinished;
use super::description::{Description, EndpointSet};
use super::endpoint::Endpoint;
use crate::engine::{Config, Out};
use crate::keyboard::layout::Layout;

/// The number of endpoints in each direction.
pub(super) const ENDPOINTS: u8 = 16;

/// What the options say of every device.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Settings {
    pub(super) layout: &'static Layout,
    /// It takes the place of a guess.
    pub(super) kind: Option<DeviceKind>,
    pub only_endpoint: Option<u8>,
}

impl Settings {
    pub fn new(config: &Config) -> Settings {
        Settings {
            layout: crate::keyboard::pc::layout(config),
            kind: config.option("device").map(|name| match name {
                "keyboard" => DeviceKind::Keyboard,
                "mouse" => DeviceKind::Mouse,
                _ => DeviceKind::Other,
            }),
            only_endpoint: config
                .option_text("endpoint")
                .and_then(|it| it.parse().ok()),
        }
    }

    pub(super) fn wants(self, endpoint: u8) -> bool {
        self.only_endpoint.is_none_or(|only| only == endpoint)
    }
}

#[derive(Debug)]
pub(in super::super) struct Device {
    pub(super) address: u8,
    pub(super) settings: Settings,
    pub(super) transfer: Option<Transfer>,
    pub(super) unfinished: Option<Unfinished>,
    pub(super) description: Description,
    /// By their address, which has the direction in it.
    pub(super) endpoints: BTreeMap<u8, Endpoint>,
    /// The endpoints that have answered an IN, if only with NAK.
    pub(super) answering: EndpointSet,
    pub(super) keys: Keys,
    history: History,
}

pub(super) fn endpoint_address(token: Token) -> u8 {
    token.endpoint | if token.kind == TokenKind::In { IN } else { 0 }
}

impl Device {
    pub fn new(address: u8, settings: Settings) -> Device {
        Device {
            address,
            settings,
            transfer: None,
            unfinished: None,
            description: Description::default(),
            endpoints: BTreeMap::new(),
            answering: 0,
            keys: Keys::new(settings.layout),
            history: History::default(),
        }
    }

    /// The parts that it takes to read the reports of the IN endpoint `number`.
    pub(super) fn reading<'a, 'o>(
        &'a mut self,
        number: u8,
        out: &'a mut Out<'o>,
    ) -> (&'a mut Endpoint, &'a Description, Reading<'a, 'o>) {
        let reading = Reading {
            address: self.address,
            endpoint: number,
            keys: &mut self.keys,
            history: &mut self.history,
            out,
        };
        (
            self.endpoints.entry(number | IN).or_default(),
            &self.description,
            reading,
        )
    }

    /// Reads what the IN endpoint `number` holds back.
    pub(super) fn finish_reports(&mut self, number: u8, out: &mut Out) {
        if self.endpoints.contains_key(&(number | IN)) {
            let (endpoint, _, mut reading) = self.reading(number, out);
            endpoint.finish(&mut reading);
        }
    }
}
