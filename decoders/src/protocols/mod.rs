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
    &at::PROTOCOL.with_released_fields(),
    &xt::PROTOCOL.with_released_fields(),
    &x1::PROTOCOL.with_released_fields(),
    &xband::PROTOCOL.with_released_fields(),
    &tsuushin::PROTOCOL.with_released_fields(),
    &quique::PROTOCOL.with_released_fields(),
    &usb::PROTOCOL.with_released_fields(),
    &adb::PROTOCOL.with_released_fields(),
    &m0110::PROTOCOL.with_released_fields(),
    &lisa::PROTOCOL.with_released_fields(),
    &amiga::PROTOCOL.with_released_fields(),
    &sun::PROTOCOL.with_released_fields(),
    &pc98::PROTOCOL.with_released_fields(),
    &x68000::PROTOCOL.with_released_fields(),
    &atarist::PROTOCOL.with_released_fields(),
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
