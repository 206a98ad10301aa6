//! Parses and prints the argument of `-P`.

use std::collections::HashSet;
use std::str::FromStr;

use anyhow::bail;
use keywire_decoders::{Config, ConfigError, PROTOCOLS, Protocol};

use super::request::{Probe, Request};
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::{Capture, Channel, ChannelId};
use crate::support::escape::shell_word;
use keywire_decoders::internal::Wiring;

/// Says that an optional role has no probe, so that none is looked for.
pub const NO_PROBE: &str = "none";

/// A `-P` argument: `ps2:clk=D3:data=D2:set=3`.
#[derive(Clone, Debug)]
pub struct BusSpec {
    pub config: Config,
    pub name: Option<String>,
    /// For each line, the name or number of its channel as the user wrote it.
    pub channels: Vec<Option<String>>,
}

pub fn protocol_named(name: &str) -> Result<&'static Protocol, String> {
    Protocol::named(name).ok_or_else(|| {
        let names: Vec<_> = PROTOCOLS.iter().map(|protocol| protocol.name).collect();
        format!(
            "no protocol is called {name:?}; use one of {}",
            names.join(", ")
        )
    })
}

/// The names of the channels of a capture that is to be made. One that `-P` does not name is called
/// after its role, with the bus's name in front if there are several buses, as in `at_clk`.
pub fn channel_names(specs: &[BusSpec]) -> anyhow::Result<Vec<String>> {
    let mut names = Vec::new();
    for spec in specs {
        let bus_name = spec.name.as_deref().unwrap_or(spec.protocol().name);
        for (line, name) in spec.channel_names() {
            if specs.len() == 1 || spec.channels[line].is_some() {
                names.push(name.into());
            } else {
                names.push(format!("{bus_name}_{name}"));
            }
        }
    }
    let has_duplicates = names.iter().collect::<HashSet<_>>().len() < names.len();
    if names.len() > CHANNELS_AT_ONCE || has_duplicates {
        bail!(
            "-P: there can be up to {CHANNELS_AT_ONCE} channels, and each needs its own name; \
             rename a role's channel, or give each bus a name="
        );
    }
    Ok(names)
}

impl BusSpec {
    pub fn of(protocol: &'static Protocol) -> BusSpec {
        BusSpec {
            config: Config::new(protocol),
            name: None,
            channels: vec![None; protocol.roles.len()],
        }
    }

    pub fn protocol(&self) -> &'static Protocol {
        self.config.protocol()
    }

    /// For a capture that is to be made: each role that gets a channel, with that channel's name.
    pub fn channel_names(&self) -> impl Iterator<Item = (usize, &str)> {
        let roles = self.protocol().roles.iter().zip(&self.channels).enumerate();
        roles.filter_map(|(index, (role, name))| match name.as_deref() {
            Some(NO_PROBE) if role.optional => None,
            name => Some((index, name.unwrap_or(role.name))),
        })
    }

    fn set(&mut self, key: &str, value: &str) -> Result<(), String> {
        let protocol = self.protocol();
        let setting = match protocol.roles.iter().position(|role| role.name == key) {
            Some(role) => &mut self.channels[role],
            None if key == "name" => &mut self.name,
            None => {
                return self
                    .config
                    .set_option(key, value)
                    .map_err(|error| match error {
                        ConfigError::UnknownOption { .. } => {
                            let roles = protocol.roles.iter().map(|role| role.name);
                            let keys: Vec<_> = roles
                                .chain(protocol.options.iter().map(|option| option.name))
                                .collect();
                            format!(
                                "{} has no role or option {key:?}; use {} or name",
                                protocol.name,
                                keys.join(", ")
                            )
                        }
                        error => error.to_string(),
                    });
            }
        };
        match setting.replace(value.into()) {
            Some(_) => Err(format!("{key} is given twice; keep one")),
            None => Ok(()),
        }
    }

    /// Looks the named channels up in `capture`.
    pub fn resolve(&self, capture: &Capture) -> anyhow::Result<Request<ChannelId>> {
        let (roles, channels) = (self.protocol().roles, &capture.header.channels);
        let mut probes = Vec::new();
        for (role, name) in roles.iter().zip(&self.channels) {
            let probe = match name.as_deref() {
                None => Probe::Unknown,
                Some(NO_PROBE) if role.optional => Probe::Absent,
                Some(name) => Probe::On(capture.find(name)?),
            };
            let is_same_signal = |other: &Probe<ChannelId>| match (probe, *other) {
                (Probe::On(one), Probe::On(other)) => {
                    channels[one].signal == channels[other].signal
                }
                _ => false,
            };
            if let Some(other) = probes.iter().position(is_same_signal) {
                let (name, first, second) = (&capture.name, roles[other].name, role.name);
                bail!(
                    "{name}: {first} and {second} are on the same channel; give each role its own"
                );
            }
            probes.push(probe);
        }
        Ok(Request {
            config: self.config.clone(),
            name: self.name.clone(),
            probes,
        })
    }
}

impl FromStr for BusSpec {
    type Err = String;

    fn from_str(text: &str) -> Result<BusSpec, String> {
        let mut parts = text.split(':');
        let mut spec = BusSpec::of(protocol_named(parts.next().unwrap_or_default().trim())?);
        for part in parts {
            let setting = part.split_once('=').filter(|(_, value)| !value.is_empty());
            let (key, value) =
                setting.ok_or_else(|| format!("expected KEY=VALUE, as in clk=D0, saw {part:?}"))?;
            spec.set(&key.trim().to_ascii_lowercase(), value)?;
        }
        Ok(spec)
    }
}

/// The `-P` flag that asks for `config` with this wiring, quoted for a shell.
pub fn flag(
    config: &Config,
    name: Option<&str>,
    wiring: &Wiring<ChannelId>,
    channels: &[Channel],
) -> String {
    let protocol = config.protocol();
    let mut argument = protocol.name.to_owned();
    for (line, channel) in wiring.iter() {
        argument += &format!(
            ":{}={}",
            line.role(protocol).name,
            channels[channel].flag_value(channels)
        );
    }
    for option in protocol.options {
        if let Some(value) = config.option_text(option.name) {
            argument += &format!(":{}={value}", option.name);
        }
    }
    if let Some(name) = name {
        argument += &format!(":name={name}");
    }
    format!("-P {}", shell_word(&argument))
}
