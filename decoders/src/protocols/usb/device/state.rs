//! What is known of one device.

use std::collections::{BTreeMap, BTreeSet};

use super::super::boot::DeviceKind;
use super::super::control::Transfer;
use super::super::descriptor::{Configuration, IN};
use super::super::keys::Keys;
use super::super::packet::{Token, TokenKind};
use super::super::report_format::ReportFormat;
use super::endpoint::Endpoint;
use crate::engine::Config;
use crate::keyboard::layout::Layout;

/// What the options say of every device.
#[derive(Clone, Copy, Debug)]
pub(in super::super) struct Settings {
    pub(super) layout: &'static Layout,
    /// It takes the place of a guess.
    pub(super) kind: Option<DeviceKind>,
    pub(super) only_endpoint: Option<u8>,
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
}

#[derive(Debug)]
pub(in super::super) struct Device {
    pub(super) settings: Settings,
    pub(super) transfer: Option<Transfer>,
    /// The configurations that have been read. The last is the one in use.
    pub(super) configurations: Vec<Configuration>,
    /// By the number of their interface.
    pub(super) formats: BTreeMap<u8, ReportFormat>,
    /// The interfaces that the host has put into the boot protocol.
    pub(super) boot_interfaces: BTreeSet<u8>,
    /// By their address, which has the direction in it.
    pub(super) endpoints: BTreeMap<u8, Endpoint>,
    pub(super) keys: Keys,
}

pub(super) fn endpoint_address(token: Token) -> u8 {
    token.endpoint | if token.kind == TokenKind::In { IN } else { 0 }
}

impl Device {
    pub fn new(settings: Settings) -> Device {
        Device {
            settings,
            transfer: None,
            configurations: Vec::new(),
            formats: BTreeMap::new(),
            boot_interfaces: BTreeSet::new(),
            endpoints: BTreeMap::new(),
            keys: Keys::new(settings.layout),
        }
    }
}
