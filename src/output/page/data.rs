//! What the page's script reads, as JSON.
//!
//! Times are nanoseconds from `origin`, which keeps them small enough for a JavaScript number to hold
//! exactly. Whatever comes in great numbers is an array, as field names would make the page much larger.

use std::collections::HashMap;
use std::ops::Range;

use keywire_decoders::{Event, Label, Time};
use serde::Serialize;

use super::content::Content;
use super::wires::Group;
use crate::analysis::findings::{Fault, Link, Route};
use crate::capture::{Channel, Slot};
use crate::events::{json, typed};
use crate::output::text::Summary;
use crate::session::bus::Bus;
use crate::support::escape::printable;

/// The start and the end of some stretches of time, in order.
type Spans = Vec<[i64; 2]>;

#[derive(Serialize)]
pub(super) struct Data {
    origin: i64,
    length: i64,
    buses: Vec<BusData>,
    /// The channels that move and belong to no bus.
    pub others: Vec<LineData>,
    /// The name, the value and the sampled lines that labels refer to.
    words: Vec<(String, String, u64)>,
    /// In order of their start times.
    events: Vec<EventData>,
    /// In order of their times.
    faults: Vec<FaultData>,
    route: Option<RouteData>,
}

/// An event's start, length, bus, type, verb, subject, detail, bytes and typed text.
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
    String,
);

#[derive(Serialize)]
struct BusData {
    name: String,
    lines: Vec<LineData>,
    rows: Vec<LabelRow>,
    /// Where labels were left out.
    unlabelled: Spans,
}

#[derive(Serialize)]
struct LabelRow {
    name: &'static str,
    /// For each label: the time since the previous one began, its length, the index of its words, and
    /// the time from its start to its sample.
    labels: Vec<[i64; 4]>,
}

#[derive(Serialize)]
pub(super) struct LineData {
    role: Option<&'static str>,
    /// Its bit among a label's sampled lines.
    bit: usize,
    channel: String,
    /// The level before the first edge.
    high: bool,
    /// For each edge, the time since the previous one, or since the origin for the first.
    steps: Vec<i64>,
    glitches: Spans,
    /// Where edges were left out.
    holes: Spans,
    /// Where the file has no data.
    gaps: Spans,
}

#[derive(Serialize)]
struct FaultData {
    time: i64,
    scene: [i64; 2],
    kind: &'static str,
    description: String,
}

#[derive(Serialize)]
struct RouteData {
    input: usize,
    output: usize,
    links: Vec<LinkData>,
}

/// A link's time at the input, its latency, its two keys, and whether it is a press and is right.
#[derive(Serialize)]
struct LinkData(i64, i64, &'static str, &'static str, bool, bool);

struct Writer<'a> {
    content: &'a Content,
    channels: &'a [Channel],
    /// Each entry of [`Data::words`], with its index.
    words: HashMap<(&'a str, &'a str, u64), i64>,
}

impl Data {
    pub fn new(
        content: &Content,
        buses: &[&Bus],
        channels: &[Channel],
        faults: &[&Fault],
        route: Option<&Route>,
    ) -> Data {
        let mut writer = Writer {
            content,
            channels,
            words: HashMap::new(),
        };
        let collector = &content.collector;
        let mut events: Vec<_> = collector
            .frames
            .kept
            .iter()
            .chain(&collector.other_events.kept)
            .collect();
        events.sort_by_key(|(_, event)| event.start);
        let others = (content.wires.groups.iter())
            .filter(|group| !group.is_bus && group.edge_count > 0)
            .flat_map(|group| group.slots.iter().map(|slot| writer.line(group, slot)))
            .collect();
        Data {
            origin: content.grid.start.as_ns(),
            length: writer.time(content.grid.end),
            buses: buses.iter().map(|bus| writer.bus(bus)).collect(),
            others,
            events: events
                .iter()
                .map(|(bus, event)| writer.event(*bus, event))
                .collect(),
            faults: faults.iter().map(|fault| writer.fault(fault)).collect(),
            route: route.map(|route| writer.route(route)),
            words: writer.into_words(),
        }
    }
}

impl<'a> Writer<'a> {
    fn time(&self, time: Time) -> i64 {
        (time - self.content.grid.start).as_ns()
    }

    fn spans(&self, spans: &[Range<Time>]) -> Spans {
        let ends = |span: &Range<Time>| [self.time(span.start), self.time(span.end)];
        spans.iter().map(ends).collect()
    }

    fn event(&self, bus: usize, event: &Event) -> EventData {
        let Summary {
            verb,
            subject,
            detail,
            bytes,
        } = Summary::of(event);
        let (start, length) = (self.time(event.start), (event.end - event.start).as_ns());
        let text = typed(event).into();
        EventData(
            start,
            length,
            bus,
            json::type_name(event),
            verb,
            subject,
            detail,
            bytes,
            text,
        )
    }

    fn bus(&mut self, bus: &Bus) -> BusData {
        let (content, mut lines) = (self.content, Vec::new());
        let group = &content.wires.groups[bus.id];
        for (line, slot) in bus.in_slots(&content.selection).iter() {
            lines.push(LineData {
                role: Some(line.role(bus.protocol()).name),
                bit: line.index(),
                glitches: self.spans(&group.tracks[&slot].glitches(bus.config.glitch())),
                ..self.line(group, slot)
            });
        }
        let own = &content.collector.buses[bus.id];
        let mut names = Vec::new();
        for label in &own.labels {
            if !names.contains(&label.row) {
                names.push(label.row);
            }
        }
        BusData {
            name: printable(&bus.name).into(),
            lines,
            rows: names
                .iter()
                .map(|name| self.row(name, &own.labels))
                .collect(),
            unlabelled: self.spans(&own.windows.labels.holes()),
        }
    }

    fn line(&self, group: &Group, slot: Slot) -> LineData {
        let track = &group.tracks[&slot];
        let channel = &self.channels[self.content.selection.channel(slot)];
        let mut namesakes = self
            .channels
            .iter()
            .filter(|it| it.short_name() == channel.short_name());
        let is_ambiguous = namesakes.any(|it| it.signal != channel.signal);
        let name = if is_ambiguous {
            channel.name.to_string()
        } else {
            channel.short_name().into()
        };
        let mut previous = self.content.grid.start;
        let step = |&edge: &Time| (edge - std::mem::replace(&mut previous, edge)).as_ns();
        LineData {
            role: None,
            bit: 0,
            channel: printable(&name).into(),
            high: track.begins_high,
            steps: track.edges.iter().map(step).collect(),
            glitches: Vec::new(),
            holes: self.spans(&group.windows.holes()),
            gaps: self.spans(&track.gaps),
        }
    }

    fn row(&mut self, name: &'static str, all: &'a [Label]) -> LabelRow {
        let mut own: Vec<&Label> = all.iter().filter(|label| label.row == name).collect();
        own.sort_by_key(|label| label.start);
        let (mut labels, mut previous) = (Vec::new(), self.content.grid.start);
        for label in own {
            let sample = label.sample.map(|sample| (sample.time, sample.lines));
            let (sampled_at, lines) = sample.unwrap_or((label.start, 0));
            let next = self.words.len() as i64;
            let words = *self
                .words
                .entry((&label.name, &label.value, lines))
                .or_insert(next);
            let [step, length, to_sample] = [
                label.start - previous,
                label.end - label.start,
                sampled_at - label.start,
            ]
            .map(Time::as_ns);
            labels.push([step, length, words, to_sample]);
            previous = label.start;
        }
        LabelRow { name, labels }
    }

    fn into_words(self) -> Vec<(String, String, u64)> {
        let mut words: Vec<_> = self.words.into_iter().collect();
        words.sort_by_key(|&(_, index)| index);
        let owned = |((name, value, lines), _): ((&str, &str, u64), i64)| {
            (name.into(), value.into(), lines)
        };
        words.into_iter().map(owned).collect()
    }

    fn fault(&self, fault: &Fault) -> FaultData {
        let grid = self.content.grid;
        let time = |time: &Time| self.time((*time).clamp(grid.start, grid.end));
        FaultData {
            time: time(&fault.time),
            scene: [fault.scene.start(), fault.scene.end()].map(time),
            kind: fault.kind.name(),
            description: printable(&fault.description).into(),
        }
    }

    fn route(&self, route: &Route) -> RouteData {
        let is_shown = |link: &&Link| self.content.grid.range().contains(&link.sent);
        let link = |link: &Link| {
            let [sent, received] = link.keys.map(|key| key.name());
            let latency = (link.received - link.sent).as_ns();
            LinkData(
                self.time(link.sent),
                latency,
                sent,
                received,
                link.is_press,
                link.is_right,
            )
        };
        RouteData {
            input: route.input,
            output: route.output,
            links: route.links.iter().filter(is_shown).map(link).collect(),
        }
    }
}
