//! What the page's script reads, as JSON.
//!
//! Times are nanoseconds from `origin`, which keeps them small enough for a JavaScript number to hold
//! exactly. Whatever comes in great numbers is an array, as field names would make the page much larger,
//! and is borrowed, as a copy would double the memory.

use std::ops::Range;
use std::{fmt, io};

use keywire_decoders::{Measurement, Time};
use serde::{Serialize, Serializer};

use super::collector::{EventWords, LabelWords, PackedEvent, PackedLabel, Room};
use super::content::Content;
use super::windows::Windows;
use super::wires::{Group, Track};
use super::words::Words;
use crate::analysis::findings::{Fault, Findings, Link, Route};
use crate::analysis::timing::Parameter;
use crate::capture::{Channel, Slot};
use crate::session::bus::Bus;
use crate::support::escape::printable;

/// The start and the end of some stretches of time, in order.
type Spans = Vec<[i64; 2]>;

#[derive(Serialize)]
pub(super) struct Data<'a> {
    origin: i64,
    length: i64,
    buses: Vec<BusData<'a>>,
    /// The channels that move and belong to no bus.
    pub others: Vec<LineData<'a>>,
    label_words: &'a Words<LabelWords>,
    event_words: &'a Words<EventWords>,
    /// In order of their start times.
    events: &'a [PackedEvent],
    /// In order of their times.
    faults: Vec<FaultData>,
    /// Where faults may have been left out.
    unlisted: Spans,
    /// One for each row of the timing tables that has a worst case.
    timing: Vec<ParameterData>,
    route: Option<RouteData>,
}

#[derive(Serialize)]
struct BusData<'a> {
    name: String,
    lines: Vec<LineData<'a>>,
    rows: Vec<(&'static str, Labels<'a>)>,
    /// Where labels, frames and other events were left out.
    left_out: [Spans; 3],
}

/// Each label's start is written as the time since the previous one began.
struct Labels<'a>(&'a [PackedLabel]);

impl Serialize for Labels<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut previous = 0;
        serializer.collect_seq(self.0.iter().map(|&[start, length, words, to_sample]| {
            [
                start - std::mem::replace(&mut previous, start),
                length,
                words,
                to_sample,
            ]
        }))
    }
}

/// Each edge is written as the time since the previous one, or since `origin` for the first.
struct Steps<'a> {
    origin: Time,
    track: &'a Track,
}

impl Serialize for Steps<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut previous = self.origin;
        let step = |edge: Time| (edge - std::mem::replace(&mut previous, edge)).as_ns();
        serializer.collect_seq(self.track.edges().map(step))
    }
}

#[derive(Serialize)]
pub(super) struct LineData<'a> {
    role: Option<&'static str>,
    /// Its bit among a label's sampled lines.
    bit: usize,
    channel: String,
    /// The level before the first edge.
    high: bool,
    steps: Steps<'a>,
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
struct ParameterData {
    bus: usize,
    name: &'static str,
    verdict: &'static str,
    description: String,
    worst: [i64; 2],
    violations: Spans,
    /// Where further violations were left out.
    unmarked: Spans,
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

struct Packer<'a> {
    content: &'a Content,
    channels: &'a [Channel],
}

impl<'a> Data<'a> {
    pub fn new(
        content: &'a Content,
        channels: &'a [Channel],
        faults: &[&Fault],
        findings: &Findings,
    ) -> Data<'a> {
        let (packer, collector) = (&Packer { content, channels }, &content.collector);
        let timings = &content.timings;
        let others = (content.wires.groups.iter())
            .filter(|group| !group.is_bus && group.edge_count > 0)
            .flat_map(|group| group.slots.iter().map(|slot| packer.line(group, slot)))
            .collect();
        let parameters = timings.iter().flat_map(|timing| {
            let own = timing.parameters.iter();
            own.filter_map(|parameter| packer.parameter(&timing.bus, parameter))
        });
        Data {
            origin: content.grid.start.as_ns(),
            length: packer.time(content.grid.end),
            buses: timings.iter().map(|it| packer.bus(&it.bus)).collect(),
            others,
            label_words: &collector.label_words,
            event_words: &collector.event_words,
            events: &collector.events,
            faults: faults.iter().map(|fault| packer.fault(fault)).collect(),
            timing: parameters.collect(),
            unlisted: packer.until_end(findings.unlisted_from()),
            route: findings.route.as_ref().map(|route| packer.route(route)),
        }
    }
}

/// The JSON, as it can stand inside a script element.
impl fmt::Display for Data<'_> {
    fn fmt(&self, page: &mut fmt::Formatter<'_>) -> fmt::Result {
        serde_json::to_writer(InScript(page), self).map_err(|_| fmt::Error)
    }
}

struct InScript<'a, 'b>(&'a mut fmt::Formatter<'b>);

impl io::Write for InScript<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // serde_json writes whole characters. Only a `<` could end the element early.
        let text = str::from_utf8(bytes).map_err(io::Error::other)?;
        let written = match text.contains('<') {
            true => self.0.write_str(&text.replace('<', "\\u003c")),
            false => self.0.write_str(text),
        };
        written.map(|()| bytes.len()).map_err(io::Error::other)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<'a> Packer<'a> {
    fn time(&self, time: Time) -> i64 {
        (time - self.content.grid.start).as_ns()
    }

    fn spans(&self, spans: &[Range<Time>]) -> Spans {
        let ends = |span: &Range<Time>| [self.time(span.start), self.time(span.end)];
        spans.iter().map(ends).collect()
    }

    fn until_end(&self, from: Option<Time>) -> Spans {
        self.spans(from.map(|from| from..self.content.grid.end).as_slice())
    }

    fn bus(&self, bus: &Bus) -> BusData<'a> {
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
        let (collector, own) = (&content.collector, &content.collector.buses[bus.id]);
        BusData {
            name: printable(&bus.name).into(),
            lines,
            rows: own
                .rows
                .iter()
                .map(|(name, labels)| (*name, Labels(labels)))
                .collect(),
            left_out: [
                self.spans(&own.windows.labels.holes()),
                self.left_out(&own.windows.frames, &collector.frames),
                self.left_out(&own.windows.other_events, &collector.other_events),
            ],
        }
    }

    fn left_out(&self, windows: &Windows, room: &Room) -> Spans {
        let mut holes = windows.holes();
        if let Some(time) = room.overflow_time {
            holes.retain(|hole| hole.start < time);
            holes.push(time..self.content.grid.end);
        }
        self.spans(&holes)
    }

    fn line(&self, group: &'a Group, slot: Slot) -> LineData<'a> {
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
        LineData {
            role: None,
            bit: 0,
            channel: printable(&name).into(),
            high: track.begins_high,
            steps: Steps {
                origin: self.content.grid.start,
                track,
            },
            glitches: Vec::new(),
            holes: self.spans(&group.windows.holes()),
            gaps: self.spans(&track.gaps),
        }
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

    fn parameter(&self, bus: &Bus, parameter: &Parameter) -> Option<ParameterData> {
        let worst = parameter.worst?.measurement;
        let span = |it: Measurement| [self.time(it.at), self.time(it.at + it.value)];
        let mut violations: Spans = parameter.worst_and_first_violations().map(span).collect();
        violations.sort_unstable();
        let mut description = format!("{}: {}", printable(&bus.name), parameter.describe(worst));
        if !violations.is_empty() {
            description += &format!("; {} violate it", parameter.share_of_violations());
        }
        let is_cut = (violations.len() as u64) < parameter.violations.count;
        let cut_time = parameter
            .violations
            .first
            .last()
            .filter(|_| is_cut)
            .map(|it| it.at + it.value);
        if is_cut {
            description += &format!(", of which {} are marked", violations.len());
        }
        Some(ParameterData {
            bus: bus.id,
            name: parameter.limit.name,
            verdict: parameter.verdict.name(),
            description,
            worst: span(worst),
            violations,
            unmarked: self.until_end(cut_time),
        })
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
