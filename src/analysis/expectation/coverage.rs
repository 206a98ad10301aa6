//! Which of a capture's buses a file of expected events speaks for.
//!
//! Release 0.1 knew six protocols, so a file that it wrote has no event of any other bus in the
//! capture. Such a file must keep passing now that those buses are found.

use std::collections::BTreeSet;

use crate::events::file::Record;
use crate::session::bus::Bus;

/// The protocols whose buses every release has written into a file. This list never grows.
const PROTOCOLS_OF_RELEASE_0_1: [&str; 6] = ["at", "xt", "x1", "xband", "tsuushin", "quique"];

/// The names of the buses and the protocols in a file's events.
#[derive(Default)]
pub(super) struct Coverage {
    names: BTreeSet<String>,
}

impl Coverage {
    pub fn add(&mut self, record: &Record) {
        let names = ["bus", "protocol"].map(|field| record.text(field));
        for name in names.into_iter().flatten() {
            if !self.names.contains(name) {
                self.names.insert(name.to_owned());
            }
        }
    }

    /// Those of the detected `buses` that the file does not mention, and that its writer may not have
    /// seen. If release 0.1 would have seen no bus at all, the file is about the later ones.
    pub fn left_out<'a>(&self, buses: &[&'a Bus]) -> Vec<&'a Bus> {
        let was_known = |bus: &&Bus| PROTOCOLS_OF_RELEASE_0_1.contains(&bus.protocol().name);
        if !buses.iter().any(was_known) {
            return Vec::new();
        }
        let is_mentioned =
            |bus: &&Bus| self.names.contains(&bus.name) || self.names.contains(bus.protocol().name);
        let buses = buses.iter().copied();
        buses
            .filter(|bus| !was_known(bus) && !is_mentioned(bus))
            .collect()
    }
}
