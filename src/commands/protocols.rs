//! `keywire protocols`

use keywire_decoders::{PROTOCOLS, Protocol};
use owo_colors::Style;

use super::Status;
use crate::support::console::Console;
use crate::support::table;
use crate::support::units::Rate;

const FOOTER: &str = "Roles in brackets need no probe. \
                      Give roles and options as in -P at:clk=D0:data=D1:layout=de\n";

/// List the protocols, with their roles, their options and the sample rate that they need
#[derive(Debug, clap::Args)]
pub struct Args {}

impl Args {
    pub(super) fn run(self, console: &Console) -> anyhow::Result<Status> {
        let mut sections: Vec<String> = PROTOCOLS
            .iter()
            .map(|protocol| describe(protocol, console))
            .collect();
        sections.push(FOOTER.into());
        console.print(sections.join("\n"))?;
        Ok(Status::Done)
    }
}

fn describe(protocol: &Protocol, console: &Console) -> String {
    let rate = |hz| {
        Rate::from_hz(hz)
            .map(|rate| rate.to_string())
            .unwrap_or_default()
    };
    let roles = protocol.roles.iter().map(|role| {
        if role.optional {
            format!("[{}]", role.name)
        } else {
            role.name.into()
        }
    });
    let mut rows = vec![
        vec!["roles".into(), roles.collect::<Vec<_>>().join(" ")],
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
