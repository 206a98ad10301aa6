//! `keywire info`

use std::ops::ControlFlow;
use std::path::PathBuf;

use keywire_decoders::{Change, Time};
use serde_json::json;

use super::args::{InputArgs, TextOrJson};
use super::status::Status;
use crate::capture::{Capture, ChannelId, Extent, Header, Kind, Selection};
use crate::events::json;
use crate::session::bus::Bus;
use crate::session::{self, Diagnosis, Hint, Ignore, Plan};
use crate::support::console::Console;
use crate::support::table::{self, Align};
use crate::support::units::seconds;

/// List a capture's channels and edges, and the keyboard buses in it
#[derive(Debug, clap::Args)]
pub struct Args {
    /// A capture file, or - for standard input
    capture: PathBuf,
    /// How to print the result
    #[arg(short, long, default_value = "text", ignore_case = true)]
    format: TextOrJson,
    #[command(flatten)]
    input: InputArgs,
}

/// What reading the whole capture has shown.
struct Overview {
    buses: Vec<Bus>,
    extent: Extent,
    hints: Vec<String>,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let mut capture = Capture::open(&self.capture, self.input.options([]))?;
        let Overview {
            buses,
            extent,
            hints,
        } = self.overview(&mut capture, console)?;
        match self.format {
            TextOrJson::Json => console.print(as_json(&capture.header, &extent, &buses))?,
            TextOrJson::Text => {
                console.print(as_text(&capture.header, &extent, &buses))?;
                for hint in &hints {
                    console.hint(hint);
                }
            }
        }
        match extent.damage {
            Some(damage) => Err(damage),
            None => Ok(Status::Done),
        }
    }

    fn overview(&self, capture: &mut Capture, console: &Console) -> anyhow::Result<Overview> {
        // Without a time base nothing can be decoded, but the edges can still be counted.
        if let Some(reason) = capture.header.no_time_base {
            let count_only = Selection {
                channels: Vec::new(),
                count_all: true,
            };
            let extent =
                capture.read(&count_only, &mut |_: &[Change]| ControlFlow::Continue(()))?;
            return Ok(Overview {
                buses: Vec::new(),
                extent,
                hints: vec![format!("no time base, so no bus can be found: {reason}")],
            });
        }
        let plan = Plan::overview(self.input.levels.glitch);
        let outcome = session::decode(capture, &plan, &mut Ignore, console)?;
        let Diagnosis {
            hints, no_traffic, ..
        } = outcome.diagnosis;
        let hints = no_traffic.map_or(hints, |it| it.hints);
        Ok(Overview {
            buses: outcome.buses,
            extent: outcome.extent,
            hints: hints.iter().map(Hint::to_string).collect(),
        })
    }
}

fn as_json(header: &Header, extent: &Extent, buses: &[Bus]) -> String {
    let time = |time: Time| header.no_time_base.is_none().then_some(time.as_ns());
    let channels = ChannelId::all(&header.channels).map(|id| {
        let channel = &header.channels[id];
        json!({
            "name": channel.name,
            "edges": extent.edges(id),
            "number": channel.number,
            "analog": channel.kind == Kind::Analog,
        })
    });
    let buses = buses.iter().map(|bus| {
        let wiring = bus
            .lines()
            .map(|(_, role, id)| (role.to_owned(), json!(header.channels[id].name)));
        json!({
            "protocol": bus.protocol().name,
            "channels": wiring.collect::<serde_json::Map<_, _>>(),
            "name": bus.name,
            "assumed": bus.assumed,
        })
    });
    json::line(&json!({
        "format": header.format.to_string(),
        "sample_rate_hz": header.rate.map(|rate| rate.hz()),
        "start_ns": time(extent.start),
        "end_ns": time(extent.end),
        "channels": channels.collect::<Vec<_>>(),
        "buses": buses.collect::<Vec<_>>(),
    }))
}

fn as_text(header: &Header, extent: &Extent, buses: &[Bus]) -> String {
    let summary = summary_table(header, extent, buses);
    let channels = channel_table(header, extent, buses);
    format!("{summary}\n\n{channels}")
}

fn summary_table(header: &Header, extent: &Extent, buses: &[Bus]) -> String {
    let time = match header.no_time_base {
        Some(_) => "unknown".into(),
        None => format!(
            "{} s to {} s",
            seconds(extent.start, 6),
            seconds(extent.end, 6)
        ),
    };
    let rate = header
        .rate
        .map_or("not stated".into(), |rate| rate.to_string());
    let mut rows = vec![
        vec!["format".into(), header.format.to_string()],
        vec!["sample rate".into(), rate],
        vec!["time".into(), time],
    ];
    for bus in buses {
        let mut description = bus.flag(&header.channels);
        if let Some(remark) = bus.remark() {
            description += &format!(" ({remark})");
        }
        rows.push(vec!["bus".into(), description]);
    }
    if buses.is_empty() {
        rows.push(vec!["bus".into(), "none recognised".into()]);
    }
    table::lines(&rows, &[]).join("\n")
}

fn channel_table(header: &Header, extent: &Extent, buses: &[Bus]) -> String {
    let mut rows = vec![["#", "channel", "edges", ""].map(String::from).to_vec()];
    for id in ChannelId::all(&header.channels) {
        let channel = &header.channels[id];
        let mut remarks = Vec::new();
        if channel.kind == Kind::Analog {
            remarks.push("analog".to_owned());
        }
        if let Some(rate) = channel.sampling.and_then(|own| own.rate) {
            remarks.push(format!("sampled at {rate}"));
        }
        for bus in buses {
            if let Some((_, role, _)) = bus.lines().find(|&(_, _, wired)| wired == id) {
                remarks.push(format!("{} {role}", bus.name));
            }
        }
        let number = channel.number.map(|number| number.to_string());
        rows.push(vec![
            number.unwrap_or_default(),
            channel.name.to_string(),
            extent.edges(id).to_string(),
            remarks.join(", "),
        ]);
    }
    table::indented(&rows, &[Align::Right, Align::Left, Align::Right])
}
