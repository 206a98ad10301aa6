//! Tests that the pages in `man/` match the flag definitions. With `KEYWIRE_BLESS=1` set, the test
//! writes them first.

use std::io::Write;
use std::path::Path;

use clap::{Command, CommandFactory, Parser};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};

use super::Cli;
use super::help::{examples, exit_statuses};

fn page(command: &Command, see_also: &[String]) -> std::io::Result<Vec<u8>> {
    let man = Man::new(command.clone())
        .source(format!("keywire {}", env!("CARGO_PKG_VERSION")))
        .manual("keywire manual");
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    man.render_description_section(&mut page)?;
    if command.has_subcommands() {
        man.render_subcommands_section(&mut page)?;
    }
    man.render_options_section(&mut page)?;
    let mut roff = Roff::new();
    for (heading, rows) in [
        ("EXAMPLES", examples(command)),
        ("EXIT STATUS", &exit_statuses(command)),
    ] {
        roff.control("SH", [heading]);
        for (term, meaning) in rows {
            roff.control("TP", [])
                .text([bold(*term)])
                .text([roman(*meaning)]);
        }
    }
    roff.control("SH", ["SEE ALSO"])
        .control("nh", [])
        .control("ad", ["l"])
        .text([roman(see_also.join(", "))]);
    page.write_all(roff.to_roff().as_bytes())?;
    Ok(page)
}

#[test]
fn the_man_pages_are_up_to_date() {
    let mut root = Cli::command().disable_help_subcommand(true);
    root.build();
    let commands: Vec<&Command> = [&root].into_iter().chain(root.get_subcommands()).collect();
    let name = |command: &Command| {
        command
            .get_display_name()
            .unwrap_or(command.get_name())
            .to_owned()
    };
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("man");
    for command in &commands {
        let see_also = commands
            .iter()
            .map(|other| name(other))
            .filter(|other| *other != name(command));
        let see_also: Vec<String> = see_also
            .chain(["sigrok-cli".into()])
            .map(|other| format!("{other}(1)"))
            .collect();
        let path = folder.join(name(command) + ".1");
        let fresh = page(command, &see_also).unwrap();
        if std::env::var_os("KEYWIRE_BLESS").is_some() {
            std::fs::write(&path, &fresh).unwrap();
        }
        assert!(
            std::fs::read(&path).is_ok_and(|page| page == fresh),
            "{path:?} is stale; run the tests with KEYWIRE_BLESS=1"
        );
    }
    assert_eq!(
        folder.read_dir().unwrap().count(),
        commands.len(),
        "man/ has a page that belongs to no command"
    );
}

#[test]
fn every_command_has_examples_that_parse() {
    let root = Cli::command();
    for command in [&root].into_iter().chain(root.get_subcommands()) {
        assert!(
            !examples(command).is_empty(),
            "{} has no example",
            command.get_name()
        );
        for (example, _) in examples(command) {
            let arguments =
                super::with_default_command(example.split(' ').map(Into::into).collect());
            assert!(Cli::try_parse_from(arguments).is_ok(), "{example}");
        }
    }
}
