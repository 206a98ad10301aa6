//! `keywire info`

use std::ops::ControlFlow;
use std::path::PathBuf;

use keywire_decoders::Change;
use serde_json::json;

use super::Status;
use super::args::{InputArgs, TextOrJson};
use crate::capture::{Capture, ChannelId, Extent, Header, Kind, Selection};
use crate::output::json;
use crate::session::bus::Bus;
use crate::session::{self, Ignore, Plan};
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

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let mut capture = Capture::open(&self.capture, self.input.options([]))?;
        let (buses, extent, hints) = match capture.header.no_time_base {
            Some(reason) => {
                let everything = Selection {
                    channels: Vec::new(),
                    count_all: true,
                };
                let extent =
                    capture.read(&everything, &mut |_: &[Change]| ControlFlow::Continue(()))?;
                (
                    Vec::new(),
                    extent,
                    vec![format!("no time base, so no bus can be found: {reason}")],
                )
            }
            None => {
                let outcome = session::decode(
                    &mut capture,
                    &Plan::survey(self.input.levels.glitch),
                    &mut Ignore,
                    console,
                )?;
                let hints = outcome
                    .no_traffic
                    .map_or(outcome.hints, |no_traffic| no_traffic.hints);
                (
                    outcome.buses.into_iter().map(|(bus, _)| bus).collect(),
                    outcome.extent,
                    hints,
                )
            }
        };
        let write = if self.format == TextOrJson::Json {
            as_json
        } else {
            as_text
        };
        console.print(write(&capture.header, &extent, &buses))?;
        if self.format == TextOrJson::Text {
            hints.iter().for_each(|hint| console.hint(hint));
        }
        extent.damage.map_or(Ok(Status::Done), Err)
    }
}

fn as_json(header: &Header, extent: &Extent, buses: &[Bus]) -> String {
    let time = |time: keywire_decoders::Time| header.no_time_base.is_none().then_some(time.as_ns());
    let channels = ChannelId::all(&header.channels).map(|id| {
let (channel, edges) = (&header.channels[id], extent.edges(id));
        json!({ "name": channel.name, "edges": edges, "number": channel.number, "analog": channel.kind == Kind::Analog })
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
    let time = match header.no_time_base {
        Some(_) => "unknown".into(),
        None => format!(
            "{} s to {} s",
            seconds(extent.start, 6),
            seconds(extent.end, 6)
        ),
    };
    let mut facts = vec![
        vec!["format".into(), header.format.to_string()],
        vec![
            "sample rate".into(),
            header
                .rate
                .map_or("not stated".into(), |rate| rate.to_string()),
        ],
        vec!["time".into(), time],
    ];
    facts.extend(buses.iter().map(|bus| {
        let remark = bus
            .remark()
            .map(|remark| format!(" ({remark})"))
            .unwrap_or_default();
        vec!["bus".into(), bus.flag(&header.channels) + &remark]
    }));
    facts.extend(
        buses
            .is_empty()
            .then(|| vec!["bus".into(), "none recognised".into()]),
    );

    let mut rows = vec![["#", "channel", "edges", ""].map(String::from).to_vec()];
    rows.extend(ChannelId::all(&header.channels).map(|id| {
        let (channel, edges) = (&header.channels[id], extent.edges(id));
        let roles = buses.iter().flat_map(|bus| {
            let (_, role, _) = bus.lines().find(|&(_, _, wired)| wired == id)?;
            Some(format!("{} {role}", bus.name))
        });
        let remarks: Vec<_> = (channel.kind == Kind::Analog)
            .then(|| "analog".to_owned())
            .into_iter()
            .chain(roles)
            .collect();
        let number = channel
            .number
            .map(|number| number.to_string())
            .unwrap_or_default();
        vec![
            number,
            channel.name.to_string(),
            edges.to_string(),
            remarks.join(", "),
        ]
    }));
    format!(
        "{}\n\n{}",
        table::lines(&facts, &[]).join("\n"),
        table::indented(&rows, &[Align::Right, Align::Left, Align::Right])
    )
}
