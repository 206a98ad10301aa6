//! A bus that the user asked for, with the channels looked up that the user named.

use keywire_decoders::{Config, Protocol};

use crate::capture::{ChannelId, Selection, Slot};
use keywire_decoders::internal::{Line, Wiring};

/// Where the probe of one line is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe<T> {
    On(T),
    /// The line is optional, and has no probe.
    Absent,
    /// The user did not say, so it is to be found.
    Unknown,
}

/// `T` is a channel at first, and a slot once the channels to read have been chosen.
#[derive(Clone, Debug)]
pub struct Request<T> {
    pub config: Config,
    pub name: Option<String>,
    /// One for each line.
    pub probes: Vec<Probe<T>>,
}

impl<T: Copy + PartialEq> Request<T> {
    /// A request that leaves every line to be found.
    pub fn of(protocol: &'static Protocol) -> Request<T> {
        Request {
            config: Config::new(protocol),
            name: None,
            probes: vec![Probe::Unknown; protocol.roles.len()],
        }
    }

    pub fn protocol(&self) -> &'static Protocol {
        self.config.protocol()
    }

    /// The lines that the user named.
    pub fn known(&self) -> Wiring<T> {
        self.probes
            .iter()
            .map(|probe| {
                if let Probe::On(place) = probe {
                    Some(*place)
                } else {
                    None
                }
            })
            .collect()
    }

    pub fn is_unknown(&self, line: Line) -> bool {
        self.probes[line.index()] == Probe::Unknown
    }

    /// Whether the user left no line to be found.
    pub fn is_complete(&self) -> bool {
        !self.probes.contains(&Probe::Unknown)
    }
}

impl Request<ChannelId> {
    /// The same request for reading `selection`. If that has no spare channels, an optional line
    /// that the user did not name can have no probe.
    pub fn in_slots(&self, selection: &Selection, has_spare_channels: bool) -> Request<Slot> {
        let (mut config, mut probes) = (self.config.clone(), Vec::new());
        for ((line, role), probe) in Line::all(self.protocol()).zip(&self.probes) {
            let probe = match *probe {
                Probe::On(channel) => selection.slot_of(channel).map_or(Probe::Absent, Probe::On),
                Probe::Unknown if has_spare_channels || !role.optional => Probe::Unknown,
                Probe::Unknown | Probe::Absent => Probe::Absent,
            };
            if probe == Probe::Absent {
                config.set_unprobed(line.index());
            }
            probes.push(probe);
        }
        Request {
            config,
            name: self.name.clone(),
            probes,
        }
    }
}
