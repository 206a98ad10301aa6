//! Merges the changes of one or more buses into a capture file.

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::bail;
use keywire_decoders::{Change, Time};

use super::bus_script::BusScript;
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::write::Writer;
use crate::support::units::Rate;

/// A change of one bus, with a bit for each of the file's channels.
#[derive(Clone, Copy)]
struct Update {
    change: Change,
    /// The channels that belong to the bus. The others keep their levels.
    channel_mask: u64,
}

/// The first bus is streamed through this. The other buses are encoded in full beforehand, and
/// their changes are merged in by time.
struct Mixer {
    writer: Writer,
    rate: Rate,
    /// The current level of each channel.
    levels: u64,
    /// The changes of the other buses that are still to be written, in time order.
    pending: VecDeque<Update>,
}

impl Mixer {
    /// Moves a time onto a sample, as a real analyzer would.
    fn snap_to_sample(&self, time: Time) -> Time {
        self.rate.time_of(self.rate.sample_at(time))
    }

    fn write(&mut self, update: Update) -> anyhow::Result<()> {
        self.levels = (self.levels & !update.channel_mask) | update.change.levels;
        self.writer.change(Change {
            time: self.snap_to_sample(update.change.time),
            levels: self.levels,
        })
    }

    fn write_pending_until(&mut self, now: Time) -> anyhow::Result<()> {
        let is_due = |update: &mut Update| update.change.time <= now;
        while let Some(update) = self.pending.pop_front_if(is_due) {
            self.write(update)?;
        }
        Ok(())
    }
}

/// The names of the file's channels. One that `-P` does not name is called after its role, with
/// the bus's name in front if there are several buses, as in `at_clk`.
fn channel_names(buses: &[BusScript]) -> anyhow::Result<Vec<String>> {
    let mut names = Vec::new();
    for BusScript { spec, .. } in buses {
        let bus_name = spec.name.as_deref().unwrap_or(spec.protocol().name);
        for (line, name) in spec.channel_names() {
            if buses.len() == 1 || spec.channels[line].is_some() {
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

/// Hands each change of `bus` to `emit`, and returns the time at which the bus ends. Its lines are
/// put on consecutive channels of the file, starting at `first_channel`.
fn encode(
    bus: &BusScript,
    first_channel: usize,
    mut emit: impl FnMut(Update) -> anyhow::Result<()>,
) -> anyhow::Result<Time> {
    let probed_lines: Vec<usize> = bus.spec.channel_names().map(|(line, _)| line).collect();
    let lines_to_channels = |line_levels: u64| {
        let mut channel_levels = 0;
        for (offset, line) in probed_lines.iter().enumerate() {
            channel_levels |= ((line_levels >> line) & 1) << (first_channel + offset);
        }
        channel_levels
    };
    let channel_mask = lines_to_channels(u64::MAX);
    let mut emitted = Ok(());
    let end = bus.encode(&mut |change| {
        let levels = lines_to_channels(change.levels);
        emitted = emit(Update {
            change: Change { levels, ..change },
            channel_mask,
        });
        match emitted {
            Ok(()) => ControlFlow::Continue(()),
            Err(_) => ControlFlow::Break(()),
        }
    });
    emitted?;
    end
}

/// `buses` must not be empty.
pub fn write(buses: &[BusScript], rate: Rate, path: &Path) -> anyhow::Result<()> {
    let names = channel_names(buses)?;
    let (first_bus, other_buses) = (&buses[0], &buses[1..]);

    let mut pending = Vec::new();
    let mut end = Time::ZERO;
    let mut next_channel = first_bus.spec.channel_names().count();
    for bus in other_buses {
        let bus_end = encode(bus, next_channel, |update| {
            pending.push(update);
            Ok(())
        })?;
        end = end.max(bus_end);
        next_channel += bus.spec.channel_names().count();
    }
    pending.sort_by_key(|update| update.change.time);

    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let mut mixer = Mixer {
        writer: Writer::create(path, &names, Some(rate))?,
        rate,
        levels: 0,
        pending: pending.into(),
    };
    let first_bus_end = encode(first_bus, 0, |update| {
        mixer.write_pending_until(update.change.time)?;
        mixer.write(update)
    })?;
    end = end.max(first_bus_end);
    mixer.write_pending_until(end)?;
    let end = mixer.snap_to_sample(end);
    mixer.writer.finish(end)
}
