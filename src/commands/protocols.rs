//! `keywire protocols`

use keywire_decoders::{PROTOCOLS, Protocol};
use owo_colors::Style;

use super::status::Status;
use crate::session::bus::protocol_named;
use crate::support::console::Console;
use crate::support::table;
use crate::support::units::Rate;

const LIST_FOOTER: &str = "Roles in brackets need no probe. \
                           `keywire protocols at` adds the options and the best sample rate.\n";
const DETAILS_FOOTER: &str = "Roles in brackets need no probe. \
                              Give roles and options as in -P at:clk=D0:data=D1:layout=de\n";

/// List the protocols, or show the roles, options and sample rates of some
#[derive(Debug, clap::Args)]
pub struct Args {
    /// The protocols to show in full
    #[arg(value_name = "PROTOCOL", value_parser = protocol_named)]
    protocols: Vec<&'static Protocol>,
}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let sections = if self.protocols.is_empty() {
            vec![list(), LIST_FOOTER.into()]
        } else {
            let details = self.protocols.iter().map(|it| describe(it, console));
            details.chain([DETAILS_FOOTER.into()]).collect()
        };
        console.print(sections.join("\n"))?;
        Ok(Status::Done)
    }
}

fn rate(hz: u64) -> String {
    Rate::from_hz(hz).map_or_else(String::new, |rate| rate.to_string())
}

fn roles(protocol: &Protocol) -> String {
    let names = protocol.roles.iter().map(|role| match role.optional {
        true => format!("[{}]", role.name),
        false => role.name.into(),
    });
    names.collect::<Vec<_>>().join(" ")
}

fn list() -> String {
    let mut rows = vec![
        ["-P", "device", "roles", "lowest rate"]
            .map(String::from)
            .into(),
    ];
    rows.extend(PROTOCOLS.iter().map(|protocol| {
        let (name, title) = (protocol.name.into(), protocol.title.into());
        vec![name, title, roles(protocol), rate(protocol.min_rate_hz)]
    }));
    table::lines(&rows, &[]).join("\n") + "\n"
}

fn describe(protocol: &Protocol, console: &Console) -> String {
    let mut rows = vec![
        vec!["roles".into(), roles(protocol)],
        vec![
            "sample rate".into(),
            format!(
                "{} at least, {} is comfortable",
                rate(protocol.min_rate_hz),
                rate(protocol.good_rate_hz)
            ),
        ],
        vec!["glitch filter".into(), protocol.glitch.to_string()],
    ];
    rows.extend(protocol.options.iter().map(|option| {
        vec![
            "option".into(),
            format!("{}={}: {}", option.name, option.synopsis(), option.about),
        ]
    }));
    let aliases: String = protocol
        .aliases
        .iter()
        .map(|alias| format!(" (or {alias})"))
        .collect();
    let name = console.style(Style::new().bold()).style(protocol.name);
    format!(
        "{name}{aliases}: {}\n{}",
        protocol.title,
        table::indented(&rows, &[])
    )
}
