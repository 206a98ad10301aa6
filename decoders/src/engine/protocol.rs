//! What a protocol declares about itself.

use crate::detect::{Finding, Search};
use crate::emulate::usb::HostModel;
use crate::emulate::{Actor, Device, End};
use crate::engine::{Config, Devices, Framer, Integrity, KeyReporting, Polling, Signalling};
use crate::model::{Change, Key, Limit, MessageName, Time};
use crate::scenario::{Facts, Scenario};
use crate::synth::Sender;

type Maker<T> = fn(&Config) -> Box<T>;

/// A keyboard protocol.
#[derive(Debug)]
#[non_exhaustive]
pub struct Protocol {
    /// Its stable name.
    pub name: &'static str,
    /// Other names by which it can be chosen.
    pub aliases: &'static [&'static str],
    /// The machines that use it.
    pub title: &'static str,
    /// Its lines. Role `n` is bit `n` of a [`Change`].
    pub roles: &'static [Role],
    /// The options that a user can set.
    pub options: &'static [ProtocolOption],
    /// Its timing parameters. An option can change these and the next three fields, so ask a bus's
    /// [`Config`] for the values that apply to it.
    pub limits: &'static [&'static Limit],
    /// Pulses shorter than this are noise, unless [`Config::set_glitch`] says otherwise.
    pub glitch: Time,
    /// The lowest sample rate at which it can be decoded, in hertz.
    pub min_rate_hz: u64,
    /// A sample rate with room to spare, in hertz.
    pub good_rate_hz: u64,
    /// What times its bits. The verdict, hints and the pcap writer go by this.
    #[doc(hidden)]
    pub signalling: Signalling,
    /// Whether its data has parity or a checksum.
    #[doc(hidden)]
    pub integrity: Integrity,
    /// Whether the computer polls, and what a poll with no answer means.
    #[doc(hidden)]
    pub polling: Polling,
    /// Whether a mouse can share the bus with the keyboard.
    #[doc(hidden)]
    pub devices: Devices,
    /// Other timing that applies when an option has a certain value, such as a second speed.
    pub(crate) variants: &'static [Variant],
    /// The names of all [fields](crate::Frame::fields) that its frames can have.
    #[doc(hidden)]
    pub frame_fields: &'static [&'static str],
    /// Pairs of keys for which the keyboard reports the second when the first is pressed with
    /// Shift.
    #[doc(hidden)]
    pub shifted_keys: &'static [(Key, Key)],
    /// How it reports keys, modifiers and repeats.
    #[doc(hidden)]
    pub key_reporting: KeyReporting,
    /// The messages whose fields differ from one recording to the next, as the time of day does.
    #[doc(hidden)]
    pub time_of_day_messages: &'static [MessageName],
    /// Makes the framer, with its interpreter, for a bus that starts with the given levels.
    pub(crate) framer: fn(&Config, Change) -> Box<dyn Framer>,
    /// Makes the sender, which draws this protocol's waveforms.
    pub(crate) sender: fn(&Config) -> Box<dyn Sender>,
    /// Makes a keyboard that answers its host, if one can be played.
    pub(crate) keyboard: Option<Maker<dyn Device>>,
    /// Makes a mouse that answers its host, if one can be played.
    pub(crate) mouse: Option<Maker<dyn End>>,
    /// Makes the computer that polls the keyboard, if it does that and can be played.
    pub(crate) computer: Option<Maker<dyn Actor>>,
    /// Makes the host that enumerates and polls a device, if this is USB.
    pub(crate) usb_host: Option<Maker<dyn HostModel>>,
    /// What the scenarios that suit any keyboard must know of this one.
    #[doc(hidden)]
    pub facts: Facts,
    /// The scenarios in which its real computers try an adapter.
    #[doc(hidden)]
    pub scenarios: fn(&Config) -> Vec<Scenario>,
    /// Looks for buses of this protocol.
    pub(crate) detect: fn(&Search) -> Vec<Finding>,

    // `released.rs` fills in the rest.
    #[doc(hidden)]
    #[deprecated = "detection has one limit for all protocols"]
    pub longest_burst: usize,
    #[doc(hidden)]
    #[deprecated = "see `signalling`"]
    pub has_packets: bool,
    #[doc(hidden)]
    #[deprecated = "see `signalling`"]
    pub has_fixed_bit_rate: bool,
    #[doc(hidden)]
    #[deprecated = "see `polling`"]
    pub is_silent_when_idle: bool,
    #[doc(hidden)]
    #[deprecated = "see `polling`"]
    pub takes_pads: bool,
    #[doc(hidden)]
    #[deprecated = "every protocol is treated alike"]
    pub is_in_first_release: bool,
}

impl Protocol {
    /// Default values for the fields that most protocols do not need. A protocol's declaration ends
    /// in `..Protocol::DEFAULT`. It must still set the fields that have only a placeholder here,
    /// such as its name, roles, timing, framer and sender.
    #[allow(deprecated)]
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
        signalling: Signalling::Clocked,
        integrity: Integrity::Unchecked,
        polling: Polling::Unpolled,
        devices: Devices::One,
        variants: &[],
        frame_fields: &[],
        shifted_keys: &[],
        key_reporting: KeyReporting::MAKE_AND_BREAK,
        time_of_day_messages: &[],
        framer: |_, _| unreachable!("every protocol declares its framer"),
        sender: |_| unreachable!("every protocol declares its sender"),
        keyboard: None,
        mouse: None,
        computer: None,
        usb_host: None,
        facts: Facts::DEFAULT,
        scenarios: |_| Vec::new(),
        detect: |_| Vec::new(),
        longest_burst: 0,
        has_packets: false,
        is_silent_when_idle: false,
        has_fixed_bit_rate: false,
        takes_pads: false,
        is_in_first_release: false,
    };
}

impl PartialEq for Protocol {
    fn eq(&self, other: &Protocol) -> bool {
        self.name == other.name
    }
}

impl Eq for Protocol {}

/// The role of one line in a bus, such as clock or data.
#[derive(Debug)]
#[non_exhaustive]
pub struct Role {
    /// Its stable name.
    pub name: &'static str,
    /// Names that people often give to the channel that records it, in lower case.
    #[doc(hidden)]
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

/// A setting for something that the traffic does not always show, such as the keyboard layout.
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
    #[doc(hidden)]
    pub free_value: Option<FreeValue>,
    /// The values that describe a sender which a real computer would misread.
    #[doc(hidden)]
    pub nonstandard_values: &'static [&'static str],
}

impl ProtocolOption {
    /// An option that takes only the listed `values`.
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
            nonstandard_values: &[],
        }
    }
}

/// The form of an option's value, where that is a number or some other free text.
#[doc(hidden)]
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
