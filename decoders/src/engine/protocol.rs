//! What a protocol declares about itself.

use crate::detect::{Finding, Search};
use crate::engine::{Config, Framer};
use crate::model::{Change, Key, Limit, MessageName, Time};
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
    /// Its timing parameters. An option can change these and the next three fields, so a bus's own
    /// come from its [`Config`].
    pub limits: &'static [&'static Limit],
    /// Pulses shorter than this are noise, unless [`Config::set_glitch`] says otherwise.
    pub glitch: Time,
    /// The lowest sample rate at which it can be decoded, in hertz.
    pub min_rate_hz: u64,
    /// A sample rate with room to spare, in hertz.
    pub good_rate_hz: u64,
    /// Other timing that applies when an option has a certain value, such as a second speed.
    pub(crate) variants: &'static [Variant],
    /// The names of all [fields](crate::Frame::fields) that its frames can have.
    pub frame_fields: &'static [&'static str],
    /// Pairs of keys where the keyboard makes the second out of the first and Shift.
    pub shifted_keys: &'static [(Key, Key)],
    /// The messages that carry the time of day, and so differ from one recording to the next.
    pub time_of_day_messages: &'static [MessageName],
    /// The most edges that one of its lines makes without a pause. Detection needs to see that many
    /// together, and takes a line with more for some other kind of signal.
    pub longest_burst: usize,
    pub(crate) framer: fn(&Config, Change) -> Box<dyn Framer>,
    pub(crate) sender: fn(&Config) -> Box<dyn Sender>,
    pub(crate) detect: fn(&Search) -> Vec<Finding>,
}

impl Protocol {
    /// The values of the fields that most protocols have no use for. A declaration ends in
    /// `..Protocol::DEFAULT`, and sets all that is blank here.
    pub(crate) const DEFAULT: Protocol = Protocol {
        name: "",
        aliases: &[],
        title: "",
        roles: &[],
        options: &[],
        limits: &[],
        glitch: Time::ZERO,
        min_rate_hz: 0,
        good_rate_hz: 0,
        variants: &[],
        frame_fields: &[],
        shifted_keys: &[],
        time_of_day_messages: &[],
        longest_burst: 8_000,
        framer: |_, _| unreachable!("every protocol declares its framer"),
        sender: |_| unreachable!("every protocol declares its sender"),
        detect: |_| Vec::new(),
    };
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
        Role {
            name,
            labels,
            optional: false,
        }
    }

    pub(crate) const fn optional(name: &'static str, labels: &'static [&'static str]) -> Role {
        Role {
            name,
            labels,
            optional: true,
        }
    }
}

/// Something that the wire does not say, or not always.
#[derive(Debug)]
#[non_exhaustive]
pub struct ProtocolOption {
    /// Its stable name.
    pub name: &'static str,
    /// The values that it takes by name.
    pub values: &'static [&'static str],
    /// What it does, and what happens without it.
    pub about: &'static str,
    /// The other values that it takes, if there are too many to list.
    pub free_value: Option<FreeValue>,
}

impl ProtocolOption {
    pub(crate) const fn one_of(
        name: &'static str,
        values: &'static [&'static str],
        about: &'static str,
    ) -> ProtocolOption {
        ProtocolOption {
            name,
            values,
            about,
            free_value: None,
        }
    }
}

/// The form of an option's value, where that is a number or some other free text.
#[derive(Debug)]
#[non_exhaustive]
pub struct FreeValue {
    /// What stands for the value in help texts, such as `1..127`.
    pub placeholder: &'static str,
    pub(crate) is_valid: fn(&str) -> bool,
}

/// The timing that replaces a protocol's own while `option` is set to `value`.
#[derive(Debug)]
pub(crate) struct Variant {
    pub option: &'static str,
    pub value: &'static str,
    pub limits: &'static [&'static Limit],
    pub glitch: Time,
    pub min_rate_hz: u64,
    pub good_rate_hz: u64,
}
