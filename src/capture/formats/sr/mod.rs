//! sigrok's session files: a zip with INI metadata and the samples in one member or in chunks.

mod blocks;
mod mixed;
mod parallel;

use crate::capture::error::{Place, Result};
use crate::capture::limits::{CHANNELS_AT_ONCE, NAME_BYTES};
use crate::capture::read::archive::Archive;
use crate::capture::read::feed::Feed;
use crate::capture::read::ini;
use crate::capture::read::scan::WIDEST;
use crate::capture::read::series::Series;
use crate::capture::{Channel, Format, Header, Kind, Opened, Options, Reader};
use crate::support::units::Rate;

pub const METADATA: &str = "metadata";
const DEVICE: &str = "device 1";
/// Logic channels are the signals below this, by their bit; analog channels follow.
const FIRST_ANALOG_SIGNAL: usize = 64;

/// The packed samples of all logic channels.
struct Logic {
    series: Series,
    width: usize,
}

struct SrReader {
    archive: Archive,
    rate: Rate,
    logic: Option<Logic>,
    analog: Vec<Series>,
}

pub fn open(archive: Archive, metadata: &str, options: &Options) -> Result<Opened> {
    let place = || Place::Member(METADATA.into());
    let value = |key| ini::value(metadata, DEVICE, key);
    let stated = value("samplerate").filter(|rate| !matches!(*rate, "0" | "0 Hz"));
    let rate = match stated.map(|text| (text, Rate::parse(text))) {
        Some((text, Err(_))) if options.rate.is_none() => {
            return Err(place().error(
                format!("the sample rate {text:?} makes no sense"),
                "give it with --rate",
            ));
        }
        stated => stated.and_then(|(_, rate)| rate.ok()).or(options.rate),
    };
    let mut logic = match (
        value("capturefile"),
        value("unitsize").map(str::parse::<usize>),
    ) {
        (None, _) => None,
        (Some(name), Some(Ok(width @ 1..=WIDEST))) => Some(Logic {
            series: Series::new(format!("{name}-")),
            width,
        }),
        (_, Some(Ok(1..))) => {
            return Err(place().over_limit("the number of logic channels", CHANNELS_AT_ONCE));
        }
        _ => return Err(place().damaged("unitsize is missing or not a positive number")),
    };

    // A disabled probe has no key but keeps its bit, and some files name more than they store.
    let bits = logic.as_ref().map_or(0, |logic| logic.width * 8);
    let probes = ini::numbered(metadata, DEVICE, "probe")
        .into_iter()
        .filter(|(number, _)| (1..=bits).contains(number));
    let mut channels: Vec<_> = probes
        .map(|(number, name)| Channel::logic(ini::unescape(name), number - 1))
        .collect();
    let mut analog = Vec::new();
    for (number, name) in ini::numbered(metadata, DEVICE, "analog") {
        if analog.len() == CHANNELS_AT_ONCE {
            return Err(place().over_limit("the number of analog channels", CHANNELS_AT_ONCE));
        }
        channels.push(Channel::new(
            ini::unescape(name),
            number.saturating_sub(1),
            FIRST_ANALOG_SIGNAL + analog.len(),
            Kind::Analog,
        ));
        analog.push(Series::new(format!("analog-1-{number}-")));
    }
    if channels.is_empty() {
        return Err(place().damaged("it names no channel"));
    }
    if channels
        .iter()
        .any(|channel| channel.name.len() > NAME_BYTES)
    {
        return Err(place().over_limit("the length of a channel's name", NAME_BYTES));
    }

    let (mut version, mut lone) = (None, None);
    archive.visit(|name, member| match name {
        "version" => version = Some(member),
        _ if Some(name) == value("capturefile") => lone = Some((name.to_owned(), member)),
        _ => logic
            .iter_mut()
            .map(|logic| &mut logic.series)
            .chain(&mut analog)
            .for_each(|series| series.add_if_matching(name, member)),
    })?;
    if let Some(version) = version
        .map(|member| archive.read_metadata(member, "version"))
        .transpose()?
        && !matches!(version.trim(), "1" | "2")
    {
        let problem = format!(
            "keywire reads versions 1 and 2, not {}",
            crate::support::escape::excerpt(version.trim().as_bytes())
        );
        return Err(Place::Member("version".into()).error(problem, "export the capture as VCD"));
    }
    // Like libsigrok, take the plain name first, whatever the version.
    if let Some((logic, (prefix, member))) = logic.as_mut().zip(lone) {
        logic.series = Series {
            prefix,
            members: vec![(1, member)],
        };
    }
    let reader = SrReader {
        archive,
        rate: rate.unwrap_or(Rate::GIGAHERTZ),
        logic,
        analog,
    };
    Ok((
        Header::sampled(Format::Sr, channels, rate),
        Box::new(reader),
    ))
}

impl Reader for SrReader {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        let signals = FIRST_ANALOG_SIGNAL..;
        let is_read = |(signal, _): &(usize, _)| {
            feed.wants(*signal) || (self.logic.is_none() && *signal == FIRST_ANALOG_SIGNAL)
        };
        let mut analog: Vec<(usize, Series)> = signals.zip(self.analog).filter(is_read).collect();
        let all_series = self
            .logic
            .iter_mut()
            .map(|logic| &mut logic.series)
            .chain(analog.iter_mut().map(|(_, series)| series));
        let gaps: Vec<_> = all_series.map(|series| series.sort_and_check(1)).collect();
        match &self.logic {
            Some(logic) if analog.is_empty() => parallel::read(
                &self.archive,
                logic,
                self.rate,
                parallel::Plan::for_this_machine(),
                feed,
            )?,
            logic => mixed::read(&self.archive, logic.as_ref(), &analog, self.rate, feed)?,
        }
        self.archive.require_complete()?;
        gaps.into_iter().collect()
    }
}
