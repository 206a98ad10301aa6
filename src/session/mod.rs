//! Decodes a capture in three steps: [`survey`] finds its buses, [`decode`] reads their events, and
//! [`diagnose`] explains what went wrong. Each returns data, and none prints.
//!
//! A file is read twice at most, however many buses are wrong. Only an analog threshold, or a choice
//! among more channels than can be read at once, takes further readings.

pub mod bus;
mod channels;
mod decode;
mod diagnose;
mod excerpt;
mod hint;
mod note;
mod plan;
mod survey;
#[cfg(test)]
mod testing;

pub use decode::{Ignore, Observer, Replay};
pub use diagnose::{Diagnosis, NoTraffic};
pub use hint::{Hint, Subject};
#[cfg(any(test, feature = "simavr"))]
pub use note::Deaf;
pub use note::{Listener, Note};
pub use plan::Plan;

use crate::capture::{Capture, Extent};
use bus::Bus;
use survey::Survey;

pub struct Outcome {
    pub buses: Vec<Bus>,
    pub extent: Extent,
    /// What the decoders have said of their work, such as an assumption. The listener has had these.
    pub remarks: Vec<Note>,
    pub diagnosis: Diagnosis,
}

impl Outcome {
    pub fn bus_list(&self) -> Vec<&Bus> {
        self.buses.iter().collect()
    }
}

/// Hands the events of `capture` to `observer`, and the notes that go with them to `listener`.
pub fn decode(
    capture: &mut Capture,
    plan: &Plan,
    observer: &mut dyn Observer,
    listener: &dyn Listener,
) -> anyhow::Result<Outcome> {
    let name = capture.name.clone();
    let note_on_file = |text: &str| listener.note(&Note::File(name.clone(), text.into()));
    capture
        .header
        .notes
        .iter()
        .for_each(|text| note_on_file(text));
    capture.require_time_base()?;

    let survey = Survey::of(capture, plan, listener)?;
    let mut decoded = decode::run(capture, survey, plan, observer, listener)?;
    decoded
        .extent
        .notes_until(*plan.range.end())
        .for_each(note_on_file);
    let mut diagnosis = Diagnosis::default();
    if !observer.is_done() {
        diagnosis = diagnose::run(capture, plan, &mut decoded, listener)?;
    }
    Ok(Outcome {
        buses: decoded
            .buses
            .into_iter()
            .map(|summary| summary.bus)
            .collect(),
        extent: decoded.extent,
        remarks: decoded.remarks,
        diagnosis,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_wrong_buses_get_their_hints_from_two_readings_at_most() {
        let named = ["xt:clk=0:data=1", "at:clk=1:data=0", "adb:data=1"];
        for specs in [named, ["xt:clk=0", "at:clk=1", "adb:data=2"]] {
            let path = concat!(env!("CARGO_MANIFEST_DIR"), "/samples/adapter.sr");
            let mut capture = Capture::open(path.as_ref(), Default::default()).unwrap();
            let plan = Plan {
                specs: specs.map(|spec| spec.parse().unwrap()).into(),
                is_overview: false,
                ..Plan::overview(None)
            };
            let Diagnosis {
                hints, no_traffic, ..
            } = decode(&mut capture, &plan, &mut Ignore, &Deaf)
                .unwrap()
                .diagnosis;
            let hints = no_traffic.map_or(hints, |it| it.hints);
            assert!(hints.iter().any(|it| it.flags.is_some()), "{specs:?}");
            assert!(capture.readings <= 2, "{specs:?}: {}", capture.readings);
        }
    }
}
