//! The command line: a file for each command.

mod args;
mod capture;
mod check;
mod completions;
mod convert;
mod decode;
mod help;
mod info;
#[cfg(test)]
mod man;
mod protocols;
mod report;
mod synth;
mod timing;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::session::NoTraffic;
use crate::support::console::{Console, OutputClosed};

/// Turns logic-analyzer captures of vintage keyboards into key events and protocol errors
///
/// It finds the protocol and the probes from the signals; `keywire protocols` lists the keyboards
/// that it knows. `keywire CAPTURE` is short for `keywire decode
/// CAPTURE`. Results go to standard output; notes, hints and progress go to standard error.
#[derive(Debug, Parser)]
#[command(name = "keywire", version, max_term_width = 120)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// When to use colour; auto respects NO_COLOR and pipes
    #[arg(
        long,
        global = true,
        value_name = "WHEN",
        default_value = "auto",
        display_order = 900
    )]
    color: clap::ColorChoice,
}

#[derive(Debug, Subcommand)]
enum Command {
    Decode(decode::Args),
    Info(info::Args),
    Check(check::Args),
    Timing(timing::Args),
    Report(report::Args),
    Synth(synth::Args),
    Convert(convert::Args),
    Capture(capture::Args),
    Protocols(protocols::Args),
    Completions(completions::Args),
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

fn command() -> clap::Command {
    help::with_examples(Cli::command())
}

/// Runs `keywire` with these arguments, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let matches =
        command().try_get_matches_from(with_default_command(arguments.into_iter().collect()));
    let cli = match matches.and_then(|matches| Cli::from_arg_matches(&matches)) {
        Ok(cli) => cli,
        Err(error) => {
            // A closed pipe is the only way for this to fail.
            let _ = error.print();
            return ExitCode::from(if error.use_stderr() {
                Status::Unable
            } else {
                Status::Done
            } as u8);
        }
    };
    let console = Console::new(cli.color);
    let outcome = match cli.command {
        Command::Decode(args) => args.run(&console),
        Command::Info(args) => args.run(&console),
        Command::Check(args) => args.run(&console),
        Command::Timing(args) => args.run(&console),
        Command::Report(args) => args.run(&console),
        Command::Synth(args) => args.run(&console),
        Command::Convert(args) => args.run(&console),
        Command::Capture(args) => args.run(&console),
        Command::Protocols(args) => args.run(&console),
        Command::Completions(args) => args.run(&console),
    };
    console.hide_progress();
    let status = outcome.unwrap_or_else(|error| {
        if error.is::<OutputClosed>() {
            return Status::Done;
        }
        console.error(format_args!("{error:#}"));
        if let Some(no_traffic) = error.downcast_ref::<NoTraffic>() {
            no_traffic
                .channels
                .iter()
                .for_each(|look| console.say(format_args!("  {look}")));
            no_traffic.hints.iter().for_each(|hint| console.hint(hint));
        }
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
    let Some(first) = arguments
        .get(1 + skipped)
        .map(|argument| argument.to_string_lossy())
    else {
        return arguments;
    };
    let is_word = first
        .chars()
        .all(|character| character.is_ascii_lowercase())
        && !Path::new(&*first).exists();
    if !is_word
        && !Command::has_subcommand(&first)
        && !["help", "-h", "--help", "-V", "--version"].contains(&&*first)
    {
        arguments.insert(1, "decode".into());
    }
    arguments
}
