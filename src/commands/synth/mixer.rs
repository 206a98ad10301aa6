//! Makes a capture file from the changes of one or more buses.

use std::collections::{HashSet, VecDeque};
use std::ops::ControlFlow;
use std::path::Path;

use anyhow::bail;
use keywire_decoders::{Change, Time};

use super::part::Part;
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::write::Writer;
use crate::support::units::Rate;

/// A change of some of the file's channels.
#[derive(Clone, Copy)]
struct Update {
    change: Change,
    channels: u64,
}

struct Mixer {
    writer: Writer,
    rate: Rate,
    levels: u64,
    /// The other buses' changes, in order. Only the first bus is streamed.
    waiting: VecDeque<Update>,
}

impl Mixer {
    /// An analyzer shows a change at a sample.
    fn sampled(&self, time: Time) -> Time {
        self.rate.time_of(self.rate.sample_at(time))
    }

    fn apply(&mut self, Update { change, channels }: Update) -> anyhow::Result<()> {
        self.levels = self.levels & !channels | change.levels;
        self.writer.change(Change {
            time: self.sampled(change.time),
            levels: self.levels,
        })
    }

    fn catch_up(&mut self, now: Time) -> anyhow::Result<()> {
        while let Some(update) = self
            .waiting
            .pop_front_if(|update| update.change.time <= now)
        {
            self.apply(update)?;
        }
        Ok(())
    }
}

/// Each probed role's channel name. With several buses, a role's own name gets its bus's before it.
fn channel_names(parts: &[Part]) -> anyhow::Result<Vec<String>> {
    let names = parts.iter().flat_map(|Part { spec, .. }| {
        let bus = spec.name.as_deref().unwrap_or(spec.protocol().name);
        let is_bare = |role: usize| parts.len() == 1 || spec.channels[role].is_some();
        spec.channel_names().map(move |(role, name)| {
            if is_bare(role) {
                name.into()
            } else {
                format!("{bus}_{name}")
            }
        })
    });
    let names: Vec<String> = names.collect();
    if names.len() > CHANNELS_AT_ONCE || names.iter().collect::<HashSet<_>>().len() < names.len() {
        bail!(
            "-P: each of up to {CHANNELS_AT_ONCE} channels needs its own name; rename a role's channel, or give each bus a name="
        );
    }
    Ok(names)
}

/// `first` is the part's first channel in the file.
fn encode(
    part: &Part,
    first: usize,
    mut take: impl FnMut(Update) -> anyhow::Result<()>,
) -> anyhow::Result<Time> {
    let roles: Vec<usize> = part.spec.channel_names().map(|(role, _)| role).collect();
    let place = |levels: u64| {
        roles
            .iter()
            .rev()
            .fold(0, |placed, role| placed << 1 | levels >> role & 1)
            << first
    };
    let mut taken = Ok(());
    let end = part.encode(&mut |change| {
        taken = take(Update {
            change: Change {
                levels: place(change.levels),
                ..change
            },
            channels: place(u64::MAX),
        });
        if taken.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    taken.and(end)
}

pub fn write(parts: &[Part], rate: Rate, path: &Path) -> anyhow::Result<()> {
    let names = channel_names(parts)?;
    let (mut waiting, mut end, mut first) = (Vec::new(), Time::ZERO, 0);
    for (before, part) in parts.iter().zip(&parts[1..]) {
        first += before.spec.channel_names().count();
        end = end.max(encode(part, first, |update| {
            waiting.push(update);
            Ok(())
        })?);
    }
    waiting.sort_by_key(|update| update.change.time);
    let writer = Writer::create(
        path,
        &names.iter().map(String::as_str).collect::<Vec<_>>(),
        Some(rate),
    )?;
    let mut mixer = Mixer {
        writer,
        rate,
        levels: 0,
        waiting: waiting.into(),
    };
    end = end.max(encode(&parts[0], 0, |update| {
        mixer
            .catch_up(update.change.time)
            .and_then(|()| mixer.apply(update))
    })?);
    mixer.catch_up(end)?;
    let end = mixer.sampled(end);
    mixer.writer.finish(end)
}
