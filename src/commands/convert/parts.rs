//! The captures that go into one file, and the channels that each gives.

use std::collections::HashSet;
use std::ops::{ControlFlow, RangeInclusive};
use std::path::Path;

use anyhow::bail;
use keywire_decoders::{Change, Time};

use crate::capture::excerpt::{self, Excerpt};
use crate::capture::join::{self, Place, Spool};
use crate::capture::limits::CHANNELS_AT_ONCE;
use crate::capture::{Capture, ChannelId, Extent, Format, Sampling, Selection};
use crate::support::console::Console;
use crate::support::english::listed;
use crate::support::units::Rate;

/// One capture, and what is taken from it.
pub(super) struct Part {
    pub capture: Capture,
    /// Its range is on the capture's own time axis.
    pub excerpt: Excerpt,
    /// What is added to its times.
    pub shift: Time,
}

/// There is at least one.
pub(super) struct Parts(pub Vec<Part>);

impl Part {
    pub fn rate(&self) -> Option<Rate> {
        self.capture.header.rate
    }

    fn read(
        &mut self,
        console: &Console,
        emit: &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> anyhow::Result<Extent> {
        let shift = self.shift;
        let mut shifted = |change: Change| {
            emit(Change {
                time: change.time + shift,
                ..change
            })
        };
        excerpt::read(&mut self.capture, &self.excerpt, console, &mut shifted)
    }

    /// The names of its chosen channels. VCD scopes are left out if the names are still distinct
    /// without them.
    fn names(&self) -> Vec<&str> {
        let (header, chosen) = (&self.capture.header, &self.excerpt.selection.channels);
        let channels = || chosen.iter().map(|&id| &header.channels[id]);
        let short_names: Vec<&str> = channels().map(|channel| channel.short_name()).collect();
        if are_distinct(&short_names) && header.format == Format::Vcd {
            short_names
        } else {
            channels().map(|channel| &*channel.name).collect()
        }
    }

    fn file_stem(&self) -> &str {
        let stem = Path::new(&self.capture.name).file_stem();
        stem.and_then(|stem| stem.to_str()).unwrap_or_default()
    }
}

fn are_distinct(names: &[&str]) -> bool {
    names.iter().collect::<HashSet<_>>().len() == names.len()
}

impl Parts {
    /// `wanted` names the channels to keep, in whichever captures have them, and is empty for all.
    /// Each capture but the first is moved by `shift`.
    pub fn new(
        mut captures: Vec<Capture>,
        wanted: &[String],
        range: &RangeInclusive<Time>,
        glitch: Option<Time>,
        shift: Time,
    ) -> anyhow::Result<Parts> {
        let inverted = captures[0].names_to_invert().to_vec();
        for name in wanted.iter().chain(&inverted) {
            if captures.iter().all(|capture| capture.find(name).is_err()) {
                captures[0].find(name)?;
            }
        }
        captures
            .iter_mut()
            .for_each(Capture::invert_only_what_it_has);
        let mut parts = Vec::new();
        for (index, capture) in captures.into_iter().enumerate() {
            let channels = &capture.header.channels;
            let mut chosen: Vec<ChannelId> = if wanted.is_empty() {
                ChannelId::all(channels).collect()
            } else {
                wanted
                    .iter()
                    .filter_map(|name| capture.find(name).ok())
                    .collect()
            };
            if chosen.is_empty() {
                bail!(
                    "{}: --channels names none of its channels; add one, or leave the file out",
                    capture.name
                );
            }
            // Aliased channels share one signal, which is written only once.
            let mut signals = HashSet::new();
            chosen.retain(|&id| signals.insert(channels[id].signal));
            let shift = if index == 0 { Time::ZERO } else { shift };
            let excerpt = Excerpt {
                selection: Selection {
                    channels: chosen,
                    count_all: false,
                },
                range: *range.start() - shift..=*range.end() - shift,
                glitch,
            };
            parts.push(Part {
                capture,
                excerpt,
                shift,
            });
        }
        let parts = Parts(parts);
        let count: usize = parts.channel_counts().sum();
        if count > CHANNELS_AT_ONCE {
            bail!(
                "{}: {count} channels are over the limit of {CHANNELS_AT_ONCE} at once; \
                 choose some with --channels",
                parts.name()
            );
        }
        Ok(parts)
    }

    fn channel_counts(&self) -> impl Iterator<Item = usize> {
        self.0
            .iter()
            .map(|part| part.excerpt.selection.channels.len())
    }

    /// What messages call them.
    pub fn name(&self) -> String {
        listed(
            &self
                .0
                .iter()
                .map(|part| &part.capture.name)
                .collect::<Vec<_>>(),
        )
    }

    pub fn is_join(&self) -> bool {
        self.0.len() > 1
    }

    /// Each channel to write, with its part.
    pub fn channels(&self) -> impl Iterator<Item = (&Part, ChannelId)> {
        self.0.iter().flat_map(|part| {
            let chosen = part.excerpt.selection.channels.iter();
            chosen.map(move |&id| (part, id))
        })
    }

    /// The channels of this or an earlier join that a file of `rate` would misdescribe, by their index.
    pub fn own_samplings(&self, rate: Option<Rate>) -> Vec<(usize, Sampling)> {
        let own = |(index, (part, id)): (usize, (&Part, ChannelId))| {
            let header = &part.capture.header;
            let is_joined = self.is_join() || header.channels[id].sampling.is_some();
            let recorded = header.sampling([id]);
            let stored = rate.map_or(recorded, |rate| recorded.stored_at(rate));
            (is_joined && stored != Sampling::new(rate, None)).then_some((index, stored))
        };
        self.channels().enumerate().filter_map(own).collect()
    }

    /// The names to write. If two captures have the same one, all begin with their file's name, or
    /// with its number if that is the same too.
    pub fn channel_names(&self) -> Vec<String> {
        let own: Vec<&str> = self.0.iter().flat_map(Part::names).collect();
        if !self.is_join() || are_distinct(&own) {
            return own.into_iter().map(String::from).collect();
        }
        let stems: Vec<&str> = self.0.iter().map(Part::file_stem).collect();
        let mut names = Vec::new();
        for (number, (part, &stem)) in (1..).zip(self.0.iter().zip(&stems)) {
            let prefix = if are_distinct(&stems) {
                stem.into()
            } else {
                format!("file{number}")
            };
            names.extend(part.names().iter().map(|name| format!("{prefix}_{name}")));
        }
        names
    }

    /// Hands the joined changes to `emit`, and returns the extent of each part on its own time axis.
    pub fn read(
        &mut self,
        console: &Console,
        emit: &mut dyn FnMut(Change) -> anyhow::Result<()>,
    ) -> anyhow::Result<Vec<Extent>> {
        let places = Place::in_a_row(self.channel_counts());
        let (mut spools, mut extents) = (Vec::new(), Vec::new());
        for (part, &place) in self.0.iter_mut().zip(&places).skip(1) {
            let (spool, extent) = Spool::record(place, |emit| part.read(console, emit))?;
            spools.push(spool);
            extents.push(extent);
        }
        let first = join::merge(
            spools,
            places[0],
            |emit| self.0[0].read(console, emit),
            emit,
        )?;
        extents.insert(0, first);
        Ok(extents)
    }

    /// When the last of them ends, on the joined time axis.
    pub fn end(&self, extents: &[Extent]) -> Time {
        let ends = self
            .0
            .iter()
            .zip(extents)
            .map(|(part, extent)| extent.end + part.shift);
        ends.fold(Time::MIN, Time::max)
    }
}
