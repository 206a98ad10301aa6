//! One self-contained HTML page. `page.html` is its frame, and `report.js` draws the waveforms and
//! the event list from JSON in the page.

use anyhow::bail;
use askama::Template;
use keywire_decoders::Time;
use serde::Serialize;

use super::collector::{Collector, Lane, MOST_EDGES, MOST_EVENTS};
use crate::capture::Capture;
use crate::commands::timing::output::HEADINGS;
use crate::commands::timing::stopwatch::BusTiming;
use crate::output::json;
use crate::output::text::Summary;
use crate::session::Outcome;
use crate::support::english::counted;
use crate::support::escape::printable;
use crate::support::units::seconds;

/// What `report.js` reads. Times are nanoseconds from `origin`, which keeps them exact in a double.
#[derive(Serialize)]
struct Data<'a> {
    origin: i64,
    length: i64,
    buses: Vec<BusData<'a>>,
    /// In order of start.
    events: Vec<EventData>,
}

/// Start, length, bus, type, verb, subject, detail and bytes.
#[derive(Serialize)]
struct EventData(
    i64,
    i64,
    usize,
    &'static str,
    &'static str,
    &'static str,
    String,
    String,
);

#[derive(Serialize)]
struct BusData<'a> {
    name: String,
    lines: Vec<LineData<'a>>,
}

#[derive(Serialize)]
struct LineData<'a> {
    role: &'a str,
    channel: String,
    high: bool,
    /// From each edge to the next.
    steps: Vec<i64>,
}

struct Section {
    name: String,
    argument: String,
    typed: String,
    timing: BusTiming,
}

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    title: String,
    facts: String,
    notes: Vec<String>,
    sections: Vec<Section>,
    headings: &'a [&'a str],
    data: String,
    style: &'a str,
    script: &'a str,
}

impl Collector {
    pub fn render(mut self, capture: &Capture, outcome: &Outcome) -> anyhow::Result<String> {
        let (start, end) = (
            outcome.extent.start.max(*self.range.start()),
            outcome.extent.end.min(*self.range.end()),
        );
        if let Some(overflow) = self.overflow {
            bail!(
                "{}: a report holds up to {MOST_EDGES} edges and {MOST_EVENTS} events; choose a part, as in --from {}s --to {}s",
                capture.name,
                seconds(start, 3),
                seconds(overflow - Time::ms(1), 3)
            );
        } else if start > end {
            bail!(
                "{}: nothing of the capture lies between --from and --to; `keywire info` shows its time",
                capture.name
            );
        }
        self.lanes.resize_with(outcome.buses.len(), Lane::default);
        self.events.sort_by_key(|(_, event)| event.start);
        // Inside a script element, only `<` could end the data early.
        let data = json::line(&self.data(capture, outcome, start, end)).replace('<', "\\u003c");
        let timings = self.stopwatch.finish(&outcome.buses, &capture.header);
        let sections = timings
            .into_iter()
            .zip(&self.lanes)
            .map(|(timing, lane)| Section {
                name: printable(&timing.bus.name).into(),
                argument: timing.bus.flag(&capture.header.channels),
                typed: lane.typed.clone(),
                timing,
            });
        let rate = capture
            .header
            .rate
            .map(|rate| format!(" at {rate}"))
            .unwrap_or_default();
        // The page is made to be passed on, so it does not show the folders that the capture lies in.
        let title = std::path::Path::new(&capture.name)
            .file_name()
            .map_or(capture.name.as_str().into(), |name| name.to_string_lossy());
        let damage = outcome
            .extent
            .damage
            .iter()
            .map(|damage| damage.root_cause().to_string());
        let remarks = outcome.buses.iter().filter_map(|(bus, _)| bus.remark());
        let page = Page {
            title: printable(&title).into(),
            facts: format!(
                "{} s to {} s{rate}, {}",
                seconds(start, 6),
                seconds(end, 6),
                counted(self.edges, "edge")
            ),
            notes: damage
                .chain(remarks)
                .chain(outcome.hints.clone())
                .map(|note| printable(&note).into())
                .collect(),
            sections: sections.collect(),
            headings: &HEADINGS,
            data,
            style: include_str!("report.css"),
            script: include_str!("report.js"),
        };
        Ok(page.render()?)
    }

    fn data<'a>(
        &self,
        capture: &Capture,
        outcome: &'a Outcome,
        start: Time,
        end: Time,
    ) -> Data<'a> {
        let buses = outcome
            .buses
            .iter()
            .zip(&self.lanes)
            .map(|((bus, _), lane)| {
                let lines = bus.lines().map(|(line, role, channel)| {
                    let edges = lane.edges.get(line.index()).map_or(&[][..], Vec::as_slice);
                    let before_each = [start].into_iter().chain(edges.iter().copied());
                    LineData {
                        role,
                        channel: printable(capture.header.channels[channel].short_name()).into(),
                        high: line.is_high(lane.first),
                        steps: before_each
                            .zip(edges)
                            .map(|(before, &edge)| (edge - before).as_ns())
                            .collect(),
                    }
                });
                BusData {
                    name: printable(&bus.name).into(),
                    lines: lines.collect(),
                }
            });
        let events = self.events.iter().map(|(bus, event)| {
            let Summary {
                verb,
                subject,
                detail,
                bytes,
            } = Summary::of(event);
            EventData(
                (event.start - start).as_ns(),
                (event.end - event.start).as_ns(),
                *bus,
                json::type_name(event),
                verb,
                subject,
                detail,
                bytes,
            )
        });
        Data {
            origin: start.as_ns(),
            length: (end - start).as_ns(),
            buses: buses.collect(),
            events: events.collect(),
        }
    }
}
