//! A protocol with its options.

use crate::engine::Protocol;
use crate::model::{Key, Line, Time};
use crate::synth::Sender;

/// A protocol with its options, ready to make a decoder or an encoder from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    protocol: &'static Protocol,
    options: Vec<(&'static str, &'static str)>,
    glitch: Time,
    unprobed: u64,
}

/// An option that a protocol does not have, or a value that it does not take.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// No such option.
    #[error("{protocol} has no option {name:?}")]
    #[non_exhaustive]
    #[allow(missing_docs)]
    UnknownOption { protocol: &'static str, name: String },
    /// No such value.
    #[error("{name} cannot be {value:?}; use one of {}", .values.join(", "))]
    #[non_exhaustive]
    #[allow(missing_docs)]
    UnknownValue { name: &'static str, value: String, values: &'static [&'static str] },
}

impl Config {
    /// The protocol with no option set and every line probed.
    pub fn new(protocol: &'static Protocol) -> Config {
        Config { protocol, options: Vec::new(), glitch: protocol.glitch, unprobed: 0 }
    }

    /// The protocol.
    pub fn protocol(&self) -> &'static Protocol {
        self.protocol
    }

    /// Sets one of the protocol's [`options`](Protocol::options).
    pub fn set_option(&mut self, name: &str, value: &str) -> Result<(), ConfigError> {
        let option = (self.protocol.options.iter().find(|option| option.name == name))
            .ok_or_else(|| ConfigError::UnknownOption { protocol: self.protocol.name, name: name.into() })?;
        let value = (option.values.iter().find(|known| known.eq_ignore_ascii_case(value))).ok_or_else(|| {
            ConfigError::UnknownValue { name: option.name, value: value.into(), values: option.values }
        })?;
        self.options.retain(|(name, _)| *name != option.name);
        self.options.push((option.name, value));
        Ok(())
    }

    /// The value of an option, if it was set.
    pub fn option(&self, name: &str) -> Option<&'static str> {
        self.options.iter().find(|(known, _)| *known == name).map(|&(_, value)| value)
    }

    /// Makes the glitch filter remove pulses shorter than `width`; zero turns it off.
    pub fn set_glitch(&mut self, width: Time) {
        self.glitch = width;
    }

    /// Says that no probe is on the optional role with this index.
    pub fn set_unprobed(&mut self, role: usize) {
        if self.protocol.roles.get(role).is_some_and(|role| role.optional) {
            self.unprobed |= Line(role).mask();
        }
    }

    /// The keys that this keyboard can send.
    pub fn keys(&self) -> Vec<Key> {
        let sender = self.sender();
        Key::ALL.iter().copied().filter(|&key| sender.has(key)).collect()
    }

    pub(crate) fn sender(&self) -> Box<dyn Sender> {
        (self.protocol.sender)(self)
    }

    pub(crate) fn glitch(&self) -> Time {
        self.glitch
    }

    pub(crate) fn probed_lines(&self) -> u64 {
        ((1 << self.protocol.roles.len()) - 1) & !self.unprobed
    }

    pub(crate) fn is_probed(&self, line: Line) -> bool {
        line.is_high(self.probed_lines())
    }
}
