//! Writes the packets of a bus for Wireshark.
//!
//! A pcap file is two fixed headers, which is less than the `pcap-file` crate would add to the build.

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, bail};
use keywire_decoders::internal::Signalling;
use keywire_decoders::{Event, PROTOCOLS, Packet, Time};

use crate::capture::Capture;
use crate::output::counts::EventCounts;
use crate::output::diagnostics;
use crate::session::bus::{Bus, BusSpec};
use crate::session::{self, Observer, Plan};
use crate::support::console::Console;
use crate::support::file::{NewFile, cannot_write};

/// It says that the times are in nanoseconds, and shows the byte order.
const MAGIC: u32 = 0xA1B2_3C4D;
/// The major version 2 and the minor version 4, as one little-endian word.
const VERSION: u32 = 0x0004_0002;
const MAX_PACKET_BYTES: u32 = 65_535;
const NS_PER_SECOND: i64 = 1_000_000_000;

pub(super) fn is_pcap(path: &Path) -> bool {
    path.extension()
        .is_some_and(|it| it.eq_ignore_ascii_case("pcap"))
}

struct PcapWriter {
    file: NewFile,
    range: RangeInclusive<Time>,
    /// The time in the capture that is 0 in the file. It is `None` until the first packet.
    origin: Option<Time>,
    counts: EventCounts,
    result: io::Result<()>,
}

impl PcapWriter {
    fn write(&mut self, packet: Packet) -> io::Result<()> {
        let mut words = Vec::new();
        let origin = *self.origin.get_or_insert_with(|| {
            words.extend([MAGIC, VERSION, 0, 0, MAX_PACKET_BYTES, packet.link_type]);
            packet.start.min(Time::ZERO)
        });
        let ns = (packet.start - origin).as_ns();
        let seconds = u32::try_from(ns / NS_PER_SECOND).map_err(|_| {
            io::Error::other("a time is later than a pcap file can hold; cut it off with --to")
        })?;
        let length = packet.bytes.len() as u32;
        words.extend([seconds, (ns % NS_PER_SECOND) as u32, length, length]);
        for word in words {
            self.file.write_all(&word.to_le_bytes())?;
        }
        self.file.write_all(packet.bytes)
    }
}

impl Observer for PcapWriter {
    fn event(&mut self, bus: &Bus, event: Event) {
        self.counts.add(bus, &event);
    }

    fn packet(&mut self, _bus: &Bus, packet: Packet) {
        if self.result.is_ok() && self.range.contains(&packet.start) {
            self.result = self.write(packet);
        }
    }

    fn is_done(&self) -> bool {
        self.result.is_err()
    }
}

pub(super) fn write(
    capture: &mut Capture,
    mut plan: Plan,
    path: &Path,
    console: &Console,
) -> anyhow::Result<()> {
    let with_packets = || {
        PROTOCOLS
            .iter()
            .filter(|protocol| protocol.signalling == Signalling::DifferentialPackets)
    };
    if plan.specs.is_empty() {
        plan.specs.extend(with_packets().map(|it| BusSpec::of(it)));
    }
    if !matches!(&plan.specs[..], [only] if only.protocol().signalling == Signalling::DifferentialPackets)
    {
        let names: Vec<_> = with_packets().map(|protocol| protocol.name).collect();
        bail!(
            "-P: a .pcap holds the packets of one bus; name one of {}",
            names.join(" or ")
        );
    }
    let mut writer = PcapWriter {
        file: NewFile::create(path)?,
        range: plan.range.clone(),
        origin: None,
        counts: EventCounts::new(plan.range.clone()),
        result: Ok(()),
    };
    let outcome = session::decode(capture, &plan, &mut writer, console)?;
    writer.result.with_context(|| cannot_write(path))?;
    writer.counts.say_troubled(&outcome, console);
    diagnostics::conclude(outcome, console)?;
    let Some(origin) = writer.origin else {
        bail!(
            "{}: there is no packet to write; check -P, --from and --to",
            capture.name
        );
    };
    writer.file.commit()?;
    if origin != Time::ZERO {
        console.note(format_args!(
            "{}: its time 0 is {origin} in the original, since this format starts at 0",
            path.display()
        ));
    }
    Ok(())
}
