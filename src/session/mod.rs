//! Decodes a capture: from the user's `-P` flags, or none, to events and to hints afterwards.

pub mod bus;
mod diagnosis;
mod discovery;
mod observer;
mod pass;
mod pipeline;
mod plausibility;
mod remarks;
mod replay;
mod review;
mod scout;
#[cfg(test)]
mod testing;

use std::ops::RangeInclusive;

use keywire_decoders::{Tally, Time};

pub use observer::{Ignore, Observer};
pub use replay::Replay;

use crate::capture::{Capture, Extent};
use crate::support::console::Console;
use bus::{Bus, BusSpec};
use diagnosis::Setup;
use pass::Pass;
use review::Review;

/// What to decode.
#[derive(Clone, Debug)]
pub struct Plan {
    pub specs: Vec<BusSpec>,
    pub glitch: Option<Time>,
    /// Decoding always starts at the beginning, so that the state is right when this range begins.
    pub range: RangeInclusive<Time>,
    /// For `info`: count the edges of every channel, and leave it to the caller to show the buses.
    pub is_survey: bool,
}

/// No decoder holds an event back for longer than this.
const MAX_EVENT_DELAY: Time = Time::ms(2_000);

impl Plan {
    /// Reading can stop after this time, since every event of the range has come out by then.
    fn last_needed(&self) -> Time {
        *self.range.end() + MAX_EVENT_DELAY
    }

    pub fn survey(glitch: Option<Time>) -> Plan {
        Plan {
            specs: Vec::new(),
            glitch,
            range: Time::MIN..=Time::MAX,
            is_survey: true,
        }
    }
}

/// The capture could be read, but nothing in it could be decoded.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {}", self.summary())]
pub struct NoTraffic {
    name: String,
    /// The protocol that the user asked for, or just "keyboard".
    what: String,
    /// What each channel looked like, a line each.
    pub channels: Vec<String>,
    pub hints: Vec<String>,
}

impl NoTraffic {
    pub fn summary(&self) -> String {
        format!("no {} traffic recognised", self.what)
    }
}

pub struct Outcome {
    pub buses: Vec<(Bus, Tally)>,
    pub extent: Extent,
    pub hints: Vec<String>,
    /// What the decoders have said of their work, such as an assumption. The user has been told.
    pub remarks: Vec<String>,
    /// The ids of the buses for which a hint names flags that decode better.
    pub buses_with_better_flags: Vec<usize>,
    /// A hint about some lines beside the buses that are nearly a bus too.
    pub missed_bus: Option<String>,
    /// The channels that were searched and that move, but belong to no bus.
    pub undecoded_channels: Vec<String>,
    pub no_traffic: Option<NoTraffic>,
}

impl Outcome {
    /// The buses, without their tallies.
    pub fn bus_list(&self) -> Vec<&Bus> {
        self.buses.iter().map(|(bus, _)| bus).collect()
    }

    /// The hints about the buses, and about one that was missed.
    pub fn all_hints(&self) -> impl Iterator<Item = &String> {
        self.hints.iter().chain(&self.missed_bus)
    }

    /// Gives the hints, and fails if the capture was damaged or had no traffic.
    pub fn conclude(self, console: &Console) -> anyhow::Result<()> {
        self.all_hints().for_each(|hint| console.hint(hint));
        self.extent
            .damage
            .or(self.no_traffic.map(Into::into))
            .map_or(Ok(()), Err)
    }
}

/// Hands the events of `capture` to `observer`.
pub fn decode(
    capture: &mut Capture,
    plan: &Plan,
    observer: &mut dyn Observer,
    console: &Console,
) -> anyhow::Result<Outcome> {
    for note in &capture.header.notes {
        console.note(format_args!("{}: {note}", capture.name));
    }
    capture.require_time_base()?;
    let requests = plan
        .specs
        .iter()
        .map(|spec| spec.resolve(capture))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let pass = Pass::run(capture, &requests, plan, observer, console)?;
    for note in pass.extent.notes_until(*plan.range.end()) {
        console.note(format_args!("{}: {note}", capture.name));
    }

    let (mut hints, mut no_traffic) = (Vec::new(), None);
    let mut buses_with_better_flags = Vec::new();
    let (mut missed_bus, mut undecoded_channels) = (None, Vec::new());
    if !observer.is_done() {
        let channels = capture.header.channels.clone();
        let setup = Setup {
            channels: &channels,
            stated_rate: capture.header.rate,
            inverted: capture.inverted()?,
            glitch: plan.glitch,
        };
        let mut review = Review {
            capture,
            plan,
            pass: &pass,
            setup,
            console,
        };
        (hints, buses_with_better_flags) = review.hints();
        missed_bus = review.missed_bus();
        undecoded_channels = diagnosis::undecoded_channels(&pass, &review.setup);
        if !plan.is_survey {
            observer.flush();
            for note in review.missing_lines(&undecoded_channels) {
                console.note(note);
            }
        }
        no_traffic = review.no_traffic(&mut hints, !buses_with_better_flags.is_empty());
    }
    let buses = pass
        .buses
        .into_iter()
        .map(|summary| (summary.bus, summary.tally))
        .collect();
    Ok(Outcome {
        buses,
        extent: pass.extent,
        remarks: pass.remarks,
        hints,
        buses_with_better_flags,
        missed_bus,
        undecoded_channels,
        no_traffic,
    })
}
