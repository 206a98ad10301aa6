//! Merges the changes of one or more buses into a capture file.

use std::ops::ControlFlow;
use std::path::Path;

use keywire_decoders::{Change, Time};

use crate::capture::join::{self, Place, Spool};
use crate::capture::write::Writer;
use crate::events::script::BusScript;
use crate::session::bus::{self, BusSpec};
use crate::support::units::Rate;

/// How long the capture goes on after its traffic, so that an adapter which a simulator drives with
/// it has the time to pass on the last key.
const TAIL: Time = Time::ms(500);

/// Hands each change of `bus` to `emit`, with a bit for each line that has a channel. Returns the
/// time at which the bus ends.
fn encode(
    bus: &BusScript,
    emit: &mut dyn FnMut(Change) -> ControlFlow<()>,
) -> anyhow::Result<Time> {
    let probed_lines: Vec<usize> = bus.spec.channel_names().map(|(line, _)| line).collect();
    bus.encode(&mut |change| {
        let bits = (0..).zip(&probed_lines);
        let levels = bits
            .map(|(channel, line)| (change.levels >> line & 1) << channel)
            .sum();
        emit(Change { levels, ..change })
    })
}

/// `buses` must not be empty.
pub fn write(buses: &[BusScript], rate: Rate, path: &Path) -> anyhow::Result<()> {
    let specs: Vec<BusSpec> = buses.iter().map(|bus| bus.spec.clone()).collect();
    let names = bus::channel_names(&specs)?;
    let places = Place::in_a_row(specs.iter().map(|spec| spec.channel_names().count()));
    let (mut spools, mut end) = (Vec::new(), Time::ZERO);
    for (bus, &place) in buses.iter().zip(&places).skip(1) {
        let (spool, own_end) = Spool::record(place, |emit| encode(bus, emit))?;
        spools.push(spool);
        end = end.max(own_end);
    }

    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let mut writer = Writer::create(path, &names, Some(rate))?;
    // A real analyzer sees each edge at a sample.
    let snap = |time| rate.time_of(rate.sample_at(time));
    let mut write = |change: Change| {
        writer.change(Change {
            time: snap(change.time),
            ..change
        })
    };
    let own_end = join::merge(
        spools,
        places[0],
        |emit| encode(&buses[0], emit),
        &mut write,
    )?;
    writer.finish(snap(end.max(own_end) + TAIL))
}
