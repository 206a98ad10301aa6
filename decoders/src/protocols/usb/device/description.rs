//! What a device's enumeration has shown, and so by what each of its endpoints is read.

use std::collections::{BTreeMap, BTreeSet};

use super::super::boot::DeviceKind;
use super::super::descriptor::{Configuration, Interface};
use super::super::guess::Missing;
use super::super::layout::Layout;
use super::super::report_format::ReportFormat;

#[derive(Debug, Default)]
pub(super) struct Description {
    /// The configurations that have been read. The last is the one in use.
    pub configurations: Vec<Configuration>,
    /// The host has chosen one, so the requests for report descriptors are in the capture.
    pub is_configured: bool,
    /// The interfaces whose report descriptor the host has asked for.
    pub requested: BTreeSet<u8>,
    /// By the number of their interface.
    pub formats: BTreeMap<u8, ReportFormat>,
    /// The interfaces that the host has put into the boot protocol.
    pub boot_interfaces: BTreeSet<u8>,
}

/// The form that an endpoint's descriptors give its reports.
#[derive(Clone, Copy, Debug)]
pub(super) struct Declared<'a> {
    pub format: &'a ReportFormat,
    pub packet_size: usize,
}

/// What an endpoint's reports are read by.
#[derive(Clone, Copy, Debug)]
pub(super) enum Basis<'a> {
    /// Its interface is of another class.
    NotHid,
    /// The host has asked for the boot protocol.
    Boot(DeviceKind, Option<Declared<'a>>),
    Descriptor(Declared<'a>),
    /// It is a boot keyboard that declares only padding, so that none but a BIOS takes its keys, and
    /// the host polls no other keyboard interface.
    PaddedBoot {
        has_other_keyboard: bool,
    },
    Guess(Missing),
}

/// One bit for each endpoint number.
pub(super) type EndpointSet = u16;

impl Description {
    pub fn interfaces(&self) -> impl Iterator<Item = &Interface> {
        self.configurations
            .last()
            .into_iter()
            .flat_map(|it| &it.interfaces)
    }

    pub fn interface(&self, number: u8) -> Option<&Interface> {
        self.interfaces().find(|it| it.number == number)
    }

    /// The interface that has the endpoint of this address, and the endpoint's packet size.
    pub fn owner(&self, address: u8) -> Option<(&Interface, usize)> {
        self.configurations.last()?.owner(address)
    }

    /// `answering` are the endpoints that have answered a poll.
    pub fn basis(
        &self,
        interface: &Interface,
        packet_size: usize,
        answering: EndpointSet,
    ) -> Basis<'_> {
        let number = interface.number;
        let declared = self.formats.get(&number).map(|format| Declared {
            format,
            packet_size,
        });
        match (interface.boot_kind, declared) {
            _ if !interface.is_hid => Basis::NotHid,
            (Some(kind), _) if self.boot_interfaces.contains(&number) => {
                Basis::Boot(kind, declared)
            }
            (Some(DeviceKind::Keyboard), Some(declared))
                if declared.format.inputs.iter().all(Layout::is_opaque) =>
            {
                let has_keyboard = |other: &&Interface| {
                    other.is_hid
                        && self
                            .formats
                            .get(&other.number)
                            .is_none_or(ReportFormat::has_keyboard)
                };
                let is_polled = |other: &Interface| {
                    other
                        .input_endpoint()
                        .is_some_and(|it| answering >> it & 1 != 0)
                };
                // The same keys come there too, at other polls, so a short tap would count twice.
                if self.interfaces().filter(has_keyboard).any(is_polled) {
                    return Basis::Descriptor(declared);
                }
                let has_other_keyboard = self.interfaces().any(|it| has_keyboard(&it));
                Basis::PaddedBoot { has_other_keyboard }
            }
            (_, Some(declared)) => Basis::Descriptor(declared),
            (_, None) if self.requested.contains(&number) => Basis::Guess(Missing::Answer),
            (_, None) => Basis::Guess(self.missing()),
        }
    }

    /// For a report that names its interface, where the configuration was not recorded.
    pub fn basis_without_configuration(&self, interface: u8) -> Basis<'_> {
        let format = self.formats.get(&interface);
        match format.filter(|_| !self.boot_interfaces.contains(&interface)) {
            Some(format) => Basis::Descriptor(Declared {
                format,
                packet_size: usize::MAX,
            }),
            None => Basis::Guess(self.missing()),
        }
    }

    /// Why an endpoint of no known interface has no descriptor.
    pub fn missing(&self) -> Missing {
        if self.is_configured && (self.requested.is_empty() || !self.configurations.is_empty()) {
            Missing::Request
        } else {
            Missing::Enumeration
        }
    }

    /// The lamps in an output report. `id` is the one that the request names.
    pub fn leds_in(&self, interface: Option<u8>, id: u8, bytes: &[u8]) -> Option<u8> {
        let interface = interface.filter(|number| !self.boot_interfaces.contains(number));
        match (
            interface.and_then(|number| self.formats.get(&number)),
            bytes,
        ) {
            (Some(format), _) => format.output(bytes)?.read(bytes)?.leds,
            (None, &[leds @ ..0x20]) if id == 0 => Some(leds),
            (None, _) => None,
        }
    }
}
