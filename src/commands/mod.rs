//! The command line: a file or folder for each command.

mod args;
mod capture;
mod check;
mod completions;
mod convert;
mod decode;
mod help;
mod info;
mod keys;
#[cfg(test)]
mod man;
#[cfg(test)]
mod manual;
mod protocols;
mod report;
mod simulate;
mod status;
mod synth;
mod test;
mod timing;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use self::status::Status;
use crate::session::NoTraffic;
use crate::support::console::{Console, OutputClosed};

/// Turns logic-analyzer captures of vintage keyboards into key events and protocol errors
///
/// It finds the protocol and the probes from the signals; `keywire protocols` lists the keyboards
/// that it knows. `keywire CAPTURE` is short for `keywire decode CAPTURE`. Results go to standard
/// output; notes, hints and progress go to standard error.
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
    Keys(keys::Args),
    Check(check::Args),
    Timing(timing::Args),
    Report(report::Args),
    Synth(synth::Args),
    Convert(convert::Args),
    Capture(capture::Args),
    Test(test::Args),
    Simulate(simulate::Args),
    Protocols(protocols::Args),
    Completions(completions::Args),
}

fn command() -> clap::Command {
    help::with_examples(Cli::command())
}

/// Runs `keywire` with these arguments, the first being the program's name.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let arguments = with_default_command(arguments.into_iter().collect());
    // Laying out every command's examples is wasted unless help is asked for, which clap returns as an error.
    let matches = Cli::command().try_get_matches_from(&arguments);
    let matches = matches.or_else(|_| command().try_get_matches_from(&arguments));
    let (cli, matches) = match matches.and_then(|it| Ok((Cli::from_arg_matches(&it)?, it))) {
        Ok(parsed) => parsed,
        Err(error) => {
            // Printing fails only on a closed pipe, where there is nobody left to tell.
            let _ = error.print();
            // clap also returns `--help` and `--version` as errors, which go to standard output.
            let status = if error.use_stderr() {
                Status::Unable
            } else {
                Status::Done
            };
            return ExitCode::from(status as u8);
        }
    };
    let console = Console::new(cli.color);
    let outcome = match cli.command {
        Command::Decode(args) => args.run(&console),
        Command::Info(args) => args.run(&console),
        Command::Keys(args) => args.run(&console),
        Command::Check(args) => args.run(&console),
        Command::Timing(args) => args.run(&console),
        Command::Report(args) => args.run(&console),
        Command::Synth(args) => args.run(&console),
        Command::Convert(args) => args.run(&console),
        Command::Capture(args) => args.run(&console),
        Command::Test(args) => test::run(args, &test::Args::line_to_repeat(&matches), &console),
        Command::Simulate(args) => args.run(&console),
        Command::Protocols(args) => args.run(&console),
        Command::Completions(args) => args.run(command(), &console),
    };
    console.hide_progress();
    let status = outcome.unwrap_or_else(|error| {
        if error.is::<OutputClosed>() {
            return Status::Done;
        }
        console.error(format_args!("{error:#}"));
        if let Some(no_traffic) = error.downcast_ref::<NoTraffic>() {
            for description in &no_traffic.channels {
                console.say(format_args!("  {description}"));
            }
            for hint in &no_traffic.hints {
                console.hint(hint);
            }
        }
        Status::Unable
    });
    ExitCode::from(status as u8)
}

/// `keywire capture.sr` means `keywire decode capture.sr`. A lower-case word that does not name a
/// file is left alone, so that a mistyped command gets a suggestion.
fn with_default_command(mut arguments: Vec<OsString>) -> Vec<OsString> {
    // `--color` is the only flag that can come before a command.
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
    let is_command = Command::has_subcommand(&first) || first == "help";
    let is_help_or_version = ["-h", "--help", "-V", "--version"].contains(&&*first);
    let may_be_mistyped_command = first
        .chars()
        .all(|character| character.is_ascii_lowercase())
        && !Path::new(&*first).exists();
    if !is_command && !is_help_or_version && !may_be_mistyped_command {
        arguments.insert(1, "decode".into());
    }
    arguments
}
