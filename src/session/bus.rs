//! Buses: as the user asks for them with `-P`, and once every role has its channel.

use std::str::FromStr;

use anyhow::bail;
use keywire_decoders::detect::{Finding, Scene};
use keywire_decoders::{Config, ConfigError, PROTOCOLS, Protocol};

use crate::capture::{Capture, Channel};
use crate::support::english::listed;
use crate::support::escape::shell_word;

/// Says that an optional role has no probe, so that none is looked for.
const NO_PROBE: &str = "none";

/// A `-P` argument: `ps2:clk=D3:data=D2:set=3`.
#[derive(Clone, Debug)]
pub struct BusSpec {
    pub config: Config,
    pub name: Option<String>,
    /// The user's word for each role's channel.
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
        let slot = match protocol.roles.iter().position(|role| role.name == key) {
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
        match slot.replace(value.into()) {
            Some(_) => Err(format!("{key} is given twice; keep one")),
            None => Ok(()),
        }
    }

    /// Looks the named channels up in `capture`.
    pub fn resolve(&self, capture: &Capture) -> anyhow::Result<Request> {
        let (roles, channels) = (self.protocol().roles, &capture.header.channels);
        let mut probes = Vec::new();
        for (role, name) in roles.iter().zip(&self.channels) {
            let probe = match name.as_deref() {
                None => Probe::Unknown,
                Some(NO_PROBE) if role.optional => Probe::Absent,
                Some(name) => Probe::On(capture.find(name)?),
            };
            let line_of = |probe: Probe| probe.channel().map(|index| channels[index].line);
            if let Some(other) = probes
                .iter()
                .position(|&other| line_of(other).is_some() && line_of(other) == line_of(probe))
            {
                bail!(
                    "{}: {} and {} are on the same channel; give each role its own",
                    capture.name,
                    roles[other].name,
                    role.name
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    On(usize),
    Absent,
    /// To be inferred.
    Unknown,
}

impl Probe {
    pub fn channel(self) -> Option<usize> {
        if let Probe::On(channel) = self {
            Some(channel)
        } else {
            None
        }
    }
}

/// A [`BusSpec`] with its channels looked up.
#[derive(Clone, Debug)]
pub struct Request {
    pub config: Config,
    pub name: Option<String>,
    pub probes: Vec<Probe>,
}

impl Request {
    /// Everything left to be found.
    pub fn of(protocol: &'static Protocol) -> Request {
        Request {
            config: Config::new(protocol),
            name: None,
            probes: vec![Probe::Unknown; protocol.roles.len()],
        }
    }

    /// With places in `selection` for channels. Without `has_spare` ones, an optional role has no probe.
    pub fn in_slots(&self, selection: &[usize], has_spare: bool) -> Request {
        let mut request = self.clone();
        for (role, probe) in request.probes.iter_mut().enumerate() {
            match *probe {
                Probe::On(channel) => {
                    *probe = Probe::On(selection.partition_point(|&other| other < channel))
                }
                Probe::Unknown if has_spare || !self.config.protocol().roles[role].optional => {}
                _ => {
                    *probe = Probe::Absent;
                    request.config.set_unprobed(role);
                }
            }
        }
        request
    }

    pub fn known(&self) -> Vec<Option<usize>> {
        self.probes.iter().map(|probe| probe.channel()).collect()
    }

    pub fn find(&self, scene: &Scene) -> Vec<Finding> {
        scene.find(&self.config, &self.known())
    }
}

/// One bit for each of these slots.
pub fn slots_of(lines: &[Option<usize>]) -> u64 {
    lines
        .iter()
        .flatten()
        .fold(0, |slots, line| slots | 1 << line)
}

/// One bit for each of the first `count` slots.
pub fn first_slots(count: usize) -> u64 {
    (0..count.min(64)).fold(0, |slots, slot| slots | 1 << slot)
}

/// The `-P` argument for `config` with each role on its channel among `channels`.
pub fn argument(
    config: &Config,
    name: Option<&str>,
    wiring: &[Option<usize>],
    channels: &[Channel],
) -> String {
    let protocol = config.protocol();
    let roles = protocol.roles.iter().zip(wiring);
    let roles = roles.filter_map(|(role, index)| {
        Some(format!(
            ":{}={}",
            role.name,
            channels[(*index)?].word(channels)
        ))
    });
    let options = protocol.options.iter().filter_map(|option| {
        Some(format!(
            ":{}={}",
            option.name,
            config.option_text(option.name)?
        ))
    });
    let settings: String = roles
        .chain(options)
        .chain(name.map(|name| format!(":name={name}")))
        .collect();
    format!("-P {}", shell_word(&format!("{}{settings}", protocol.name)))
}

/// A bus that is being decoded.
#[derive(Clone, Debug)]
pub struct Bus {
    /// Counts the buses of a run from 0.
    pub id: usize,
    pub name: String,
    pub config: Config,
    /// For each role, its index among the capture's channels.
    pub channels: Vec<Option<usize>>,
    /// The roles whose channels the signals did not settle.
    pub assumed: Vec<&'static str>,
}

impl Bus {
    pub fn protocol(&self) -> &'static Protocol {
        self.config.protocol()
    }

    /// This bus's entry in a list that has one for each bus, and grows as buses are found.
    pub fn slot<'a, T: Default>(&self, list: &'a mut Vec<T>) -> &'a mut T {
        if list.len() <= self.id {
            list.resize_with(self.id + 1, T::default);
        }
        &mut list[self.id]
    }

    /// Each role that has a probe, with its channel.
    pub fn wiring<'a>(
        &self,
        channels: &'a [Channel],
    ) -> impl Iterator<Item = (&'static str, &'a Channel)> {
        self.protocol()
            .roles
            .iter()
            .zip(&self.channels)
            .filter_map(|(role, index)| Some((role.name, &channels[(*index)?])))
    }

    /// The `-P` argument that asks for this bus.
    pub fn argument(&self, channels: &[Channel]) -> String {
        argument(
            &self.config,
            Some(&*self.name).filter(|name| *name != self.protocol().name),
            &self.channels,
            channels,
        )
    }

    /// What was assumed, if anything.
    pub fn remark(&self) -> Option<String> {
        let them = if self.assumed.len() == 1 {
            "it"
        } else {
            "them"
        };
        (!self.assumed.is_empty()).then(|| {
            format!(
                "{} assumed: the signals do not settle {them}",
                listed(&self.assumed)
            )
        })
    }
}
