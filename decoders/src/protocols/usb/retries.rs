//! Notices what is sent again and again because the other side never answers it.
//!
//! One missing handshake is normal, since USB then repeats the transaction.

use std::collections::BTreeMap;

use super::data::Data;
use super::packet::{Toggle, Token};
use super::timing::MAX_TRIES;
use crate::engine::Out;
use crate::model::{ErrorCode, Span, Time};

/// A device's data packet that has had no ACK.
#[derive(Debug)]
struct Unacknowledged {
    toggle: Toggle,
    payload: Vec<u8>,
    tries: u32,
}

#[derive(Debug, Default)]
pub(super) struct Retries {
    /// By address and endpoint.
    unacknowledged: BTreeMap<(u8, u8), Unacknowledged>,
    /// For each address, how many SETUPs in a row have had no handshake.
    setups: BTreeMap<u8, u32>,
}

impl Retries {
    /// Takes a device's data packet, which the host must acknowledge.
    pub fn device_data(&mut self, data: Data, out: &mut Out) {
        let Token {
            address, endpoint, ..
        } = data.token;
        let earlier = self.unacknowledged.remove(&(address, endpoint));
        let same = earlier.filter(|it| it.toggle == data.toggle && it.payload == data.payload);
        let tries = same.map_or(1, |it| it.tries.saturating_add(1));
        if tries == MAX_TRIES + 1 {
            let message = format!(
                "expected the host's ACK, saw none: address {address}, endpoint {endpoint} has sent \
                 this packet {tries} times, and can send nothing else until the host takes it"
            );
            out.error(data.span, ErrorCode::NoAck, message);
        }
        let latest = Unacknowledged {
            toggle: data.toggle,
            payload: data.payload.to_vec(),
            tries,
        };
        self.unacknowledged.insert((address, endpoint), latest);
    }

    pub fn host_ack(&mut self, token: Token) {
        self.unacknowledged.remove(&(token.address, token.endpoint));
    }

    /// Devices forget their packets, but a host that resets and tries again is still not answered.
    pub fn reset(&mut self) {
        self.unacknowledged.clear();
    }

    pub fn setup_is_unanswered(&mut self, address: u8, span: Span, out: &mut Out) {
        let tries = self.setups.entry(address).or_default();
        *tries = tries.saturating_add(1);
        if *tries == MAX_TRIES {
            let message = format!(
                "expected an ACK for a SETUP to address {address}, saw no answer {MAX_TRIES} times in a row"
            );
            out.warning(span, ErrorCode::NoAck, message);
        }
    }

    /// The SETUP to this address has been answered, or may have been.
    pub fn setup_is_over(&mut self, address: u8) {
        self.setups.remove(&address);
    }

    /// `is_here` says whether the device of an address is on this link, and not on a hub's other port.
    pub fn finish(&self, end: Time, is_here: impl Fn(u8) -> bool, out: &mut Out) {
        for (&address, &tries) in &self.setups {
            if tries >= MAX_TRIES && is_here(address) {
                let message = format!(
                    "expected the device at address {address} to answer, but its last {tries} SETUPs \
                     have no ACK, so the host cannot use it"
                );
                out.error(Span::new(end, end), ErrorCode::NoAck, message);
            }
        }
    }
}
