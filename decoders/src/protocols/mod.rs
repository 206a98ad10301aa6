//! The protocols, a folder each, and the registry that lists them.

mod adb;
mod amiga;
mod at;
mod atarist;
mod lisa;
mod m0110;
mod pc98;
mod quique;
mod sun;
mod tsuushin;
mod usb;
mod x1;
mod x68000;
mod xband;
mod xt;

use crate::engine::Protocol;

/// Every protocol that keywire knows.
pub static PROTOCOLS: &[&Protocol] = &[
    &at::PROTOCOL,
    &xt::PROTOCOL,
    &x1::PROTOCOL,
    &xband::PROTOCOL,
    &tsuushin::PROTOCOL,
    &quique::PROTOCOL,
    &usb::PROTOCOL,
    &adb::PROTOCOL,
    &m0110::PROTOCOL,
    &lisa::PROTOCOL,
    &amiga::PROTOCOL,
    &sun::PROTOCOL,
    &pc98::PROTOCOL,
    &x68000::PROTOCOL,
    &atarist::PROTOCOL,
];

impl Protocol {
    /// Finds a protocol by its name or an alias, in any letter case.
    pub fn named(name: &str) -> Option<&'static Protocol> {
        let matches = |known: &&str| known.eq_ignore_ascii_case(name);
        PROTOCOLS
            .iter()
            .copied()
            .find(|protocol| matches(&protocol.name) || protocol.aliases.iter().any(matches))
    }
}
