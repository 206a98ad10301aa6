//! What a protocol declares about itself.

use crate::detect::{Finding, Search};
use crate::engine::{Config, Framer};
use crate::model::{Change, Limit, Time};
use crate::synth::Sender;

/// A keyboard protocol.
#[derive(Debug)]
#[non_exhaustive]
pub struct Protocol {
    /// Its stable name.
    pub name: &'static str,
    /// Other names that it answers to.
    pub aliases: &'static [&'static str],
    /// The machines that use it.
    pub title: &'static str,
    /// Its lines. Role `n` is bit `n` of a [`Change`].
    pub roles: &'static [Role],
    /// What can be set.
    pub options: &'static [ProtocolOption],
    /// Its timing parameters.
    pub limits: &'static [&'static Limit],
    /// Pulses shorter than this are noise, unless [`Config::set_glitch`] says otherwise.
    pub glitch: Time,
    /// The lowest sample rate at which it can be decoded, in hertz.
    pub min_rate_hz: u64,
    /// A sample rate with room to spare, in hertz.
    pub good_rate_hz: u64,
    pub(crate) framer: fn(&Config, Change) -> Box<dyn Framer>,
    pub(crate) sender: fn(&Config) -> Box<dyn Sender>,
    pub(crate) detect: fn(&Search) -> Vec<Finding>,
}

impl PartialEq for Protocol {
    fn eq(&self, other: &Protocol) -> bool {
        self.name == other.name
    }
}

impl Eq for Protocol {}

/// One line of a bus.
#[derive(Debug)]
#[non_exhaustive]
pub struct Role {
    /// Its stable name.
    pub name: &'static str,
    /// What people tend to call its channel, in lower case.
    pub labels: &'static [&'static str],
    /// True if the bus can be decoded without it.
    pub optional: bool,
}

impl Role {
    pub(crate) const fn required(name: &'static str, labels: &'static [&'static str]) -> Role {
        Role { name, labels, optional: false }
    }

    pub(crate) const fn optional(name: &'static str, labels: &'static [&'static str]) -> Role {
        Role { name, labels, optional: true }
    }
}

/// Something that the wire does not say, or not always.
#[derive(Debug)]
#[non_exhaustive]
pub struct ProtocolOption {
    /// Its stable name.
    pub name: &'static str,
    /// The values that it takes.
    pub values: &'static [&'static str],
    /// What it does, and what happens without it.
    pub about: &'static str,
}
