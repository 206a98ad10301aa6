//! The command line: a file for each command.

mod args;
mod decode;
mod info;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::console::{Console, OutputClosed};

/// Turns logic-analyzer captures of vintage keyboards into key events and protocol errors
#[derive(Debug, Parser)]
#[command(name = "keywire", version, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// When to use colour; auto respects NO_COLOR and pipes
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 900)]
    color: clap::ColorChoice,
}

#[derive(Debug, Subcommand)]
enum Command {
    Decode(decode::Args),
    Info(info::Args),
}

/// How a command that did its job ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Done = 0,
    /// A check failed, or `--strict` met an error.
    Failed = 1,
    /// The command could not do its job, and has said why.
    Unable = 2,
}

/// Runs `keywire` with these arguments, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let cli = match Cli::try_parse_from(with_default_command(arguments.into_iter().collect())) {
        Ok(cli) => cli,
        Err(error) => {
            // A closed pipe is the only way for this to fail.
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() { Status::Unable } else { Status::Done } as u8);
        }
    };
    let console = Console::new(cli.color);
    let outcome = match cli.command {
        Command::Decode(args) => args.run(&console),
        Command::Info(args) => args.run(&console),
    };
    console.hide_progress();
    let status = outcome.unwrap_or_else(|error| {
        if error.is::<OutputClosed>() {
            return Status::Done;
        }
        console.error(format_args!("{error:#}"));
        Status::Unable
    });
    ExitCode::from(status as u8)
}

/// `keywire capture.sr` means `keywire decode capture.sr`. A bare word that is no file is left
/// alone, so that a mistyped command gets a suggestion.
fn with_default_command(mut arguments: Vec<OsString>) -> Vec<OsString> {
    let skipped = match arguments.get(1).and_then(|argument| argument.to_str()) {
        Some("--color") => 2,
        Some(argument) if argument.starts_with("--color=") => 1,
        _ => 0,
    };
    let Some(first) = arguments.get(1 + skipped).map(|argument| argument.to_string_lossy()) else { return arguments };
    let is_word = first.chars().all(|character| character.is_ascii_lowercase()) && !Path::new(&*first).exists();
    if !is_word && !Command::has_subcommand(&first) && !["help", "-h", "--help", "-V", "--version"].contains(&&*first) {
        arguments.insert(1, "decode".into());
    }
    arguments
}
