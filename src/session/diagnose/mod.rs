//! Names the likely cause when decoding fails, is full of errors, or gives keys that make no sense.
//!
//! A false hint costs the user more than none. So a hint names flags only if they were tried and did
//! clearly better, and any other hint says no more than the signals show. A hint about another bus
//! fails `check`, so a false one costs a red build.
//!
//! It works on the excerpt alone, for each bus whose verdict is not clean and for the channels that
//! move and have no bus:
//!
//! 1. [`variation`] lists other wirings, inversions, glitch widths and values of options, so a new
//!    option with listed values gets its hints with no further code.
//! 2. The best is taken if it clearly beats what there is, and [`flags`] says how it differs.
//! 3. Otherwise [`retiming`] corrects the times, for a wrong clock or slow edges.
//! 4. Otherwise the hint says what the signals show, such as a low sample rate or a stuck line.

mod bus;
mod description;
mod evidence;
mod flags;
mod follower;
mod rate;
mod retiming;
mod unclaimed;
mod variation;

use keywire_decoders::internal::Signalling;
use keywire_decoders::{Remark, Tally};

use super::bus::{Bus, Line};
use super::channels::worth_watching;
use super::decode::{Decoded, Summary};
use super::excerpt::Excerpt;
use super::hint::{Cause, Hint, Subject};
use super::note::{Listener, Note};
use super::plan::Plan;
use crate::capture::Capture;
use crate::support::english::Listed;
use evidence::Evidence;

#[derive(Debug, Default)]
pub struct Diagnosis {
    pub hints: Vec<Hint>,
    /// The channels that were searched and that move, but belong to no bus.
    pub undecoded_channels: Vec<String>,
    /// It is set if nothing was decoded, or a bus that the user asked for was not found.
    pub no_traffic: Option<NoTraffic>,
}

/// The capture could be read, but nothing in it could be decoded.
#[derive(Debug, thiserror::Error)]
#[error("{name}: {}", self.summary())]
pub struct NoTraffic {
    name: String,
    /// The protocol that the user asked for, or just "keyboard".
    what: &'static str,
    /// What each channel looks like, a line each.
    pub channels: Vec<String>,
    /// They take the place of the diagnosis's own.
    pub hints: Vec<Hint>,
}

impl NoTraffic {
    pub fn summary(&self) -> String {
        format!("no {} traffic recognised", self.what)
    }
}

pub fn run(
    capture: &mut Capture,
    plan: &Plan,
    decoded: &mut Decoded,
    listener: &dyn Listener,
) -> anyhow::Result<Diagnosis> {
    let undecoded = Evidence::new(capture, plan, decoded)?.undecoded_channels();
    for summary in decoded.buses.iter().filter(|_| !plan.is_overview) {
        missing_lines(&summary.bus, plan, &undecoded).inspect(|note| listener.note(note));
    }
    // In a file that is cut off, a line may be still only because the rest is missing.
    let is_whole = decoded.extent.damage.is_none();
    if !capture.is_live() && is_whole && !decoded.buses.iter().all(bus::is_heard) {
        read_other_channels(capture, decoded)?;
    }
    let (evidence, mut hints) = (Evidence::new(capture, plan, decoded)?, Vec::new());
    for summary in &decoded.buses {
        for remark in &summary.remarks {
            if let (Remark::Hint(text), false) = remark {
                let subject = Subject::Bus(summary.bus.name.clone());
                hints.push(Hint::of(subject, Cause::Reported(text.clone())));
            }
        }
        hints.extend(bus::hint(&evidence, summary).filter(|it| is_whole || it.flags.is_some()));
    }
    let is_missing_a_bus = decoded.buses.is_empty() || decoded.unmet.is_some();
    let mut channels = Vec::new();
    if is_missing_a_bus {
        channels = description::of_channels(&decoded.channels, &decoded.excerpt);
        hints.extend(unclaimed::hint_for_missing_bus(&evidence));
    } else if plan.specs.is_empty() {
        hints.extend(unclaimed::hint_for_other_bus(&evidence));
    }
    let is_silent = |bus: &Summary| bus.verdict.tally == Tally::default();
    for hint in &mut hints {
        hint.is_simulated = capture.header.is_simulated;
    }
    let no_traffic = (is_missing_a_bus || decoded.buses.iter().all(is_silent)).then(|| {
        // Any other hint would rest on times or levels that may be wrong.
        let has_no_flags = hints.iter().all(|hint| hint.flags.is_none());
        if let Some(doubt) = decoded.extent.doubt.filter(|_| has_no_flags) {
            hints = vec![Hint::of(Subject::Capture, Cause::Reported(doubt.into()))];
        }
        NoTraffic {
            name: capture.name.clone(),
            what: decoded.unmet.map_or("keyboard", |protocol| protocol.name),
            channels,
            hints: std::mem::take(&mut hints),
        }
    });
    Ok(Diagnosis {
        hints,
        undecoded_channels: undecoded.0,
        no_traffic,
    })
}

/// Where the user has named every line, no other channel has been read yet. The keyboard may be on those.
fn read_other_channels(capture: &mut Capture, decoded: &mut Decoded) -> anyhow::Result<()> {
    let selection = &mut decoded.channels.selection;
    if !decoded.was_surveyed && selection.channels.len() < capture.header.channels.len() {
        selection.channels = worth_watching(capture, &selection.channels)?;
        decoded.excerpt = Excerpt::new(selection.slots());
        let extent = capture.read(selection, &mut decoded.excerpt)?;
        decoded.excerpt.close(extent.end);
    }
    Ok(())
}

/// The other lines of a serial keyboard may move too late or too seldom to be recognised. So this says
/// which are missing, if there are `undecoded` channels that could be them.
fn missing_lines(bus: &Bus, plan: &Plan, undecoded: &Listed<String>) -> Option<Note> {
    let protocol = bus.protocol();
    let specs = || plan.specs.iter().filter(|it| it.protocol() == protocol);
    let is_missing = |&(line, _): &(Line, _)| {
        bus.wiring.get(line).is_none() && specs().all(|it| it.channels[line.index()].is_none())
    };
    let roles = Listed::from_iter(Line::all(protocol).filter(is_missing).map(|it| it.1.name));
    let is_serial = matches!(protocol.signalling, Signalling::FixedRate(_));
    let is_due = is_serial && !roles.is_empty() && !undecoded.is_empty();
    is_due.then(|| Note::MissingLines(bus.name.clone(), roles, undecoded.clone()))
}
