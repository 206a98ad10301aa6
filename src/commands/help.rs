//! The examples that open each `--help` and close each man page.

use clap::Command;

/// For each command, what to type and what it is for. The first entry is `keywire` itself.
pub(super) const EXAMPLES: &[(&str, &[(&str, &str)])] = &[
    (
        "keywire",
        &[
            ("keywire capture.sr", "find the keyboard and print its keys"),
            ("keywire capture.sr -f typed", "only the text"),
            (
                "keywire check tests/ --timing",
                "fail in CI if something changed",
            ),
            (
                "keywire report capture.sr -o report.html",
                "look at the waveforms",
            ),
            (
                "keywire synth -P x1 --text Hi -o hi.sr",
                "make a capture to try",
            ),
        ],
    ),
    (
        "decode",
        &[
            (
                "keywire decode capture.sr",
                "find the protocol and the probes",
            ),
            (
                "keywire decode capture.sr -P ps2:clk=D3:data=D2",
                "name them",
            ),
            (
                "keywire decode capture.sal -f json --show all",
                "everything, for a script",
            ),
            ("keywire decode capture.vcd --explain", "draw each error"),
            (
                "keywire decode - --input-format raw --rate 24MHz",
                "live, from sigrok-cli -O binary",
            ),
        ],
    ),
    (
        "info",
        &[
            ("keywire info capture.sr", "which probe is on which wire?"),
            ("keywire info capture.sr -f json", "for a script"),
        ],
    ),
    (
        "check",
        &[
            ("keywire check good.sr --bless", "write good.expected.jsonl"),
            (
                "keywire check new.sr --expect good.expected.jsonl",
                "compare a new take with it",
            ),
            (
                "keywire check tests/ --timing --junit junit.xml",
                "a whole folder, in CI",
            ),
            (
                "keywire check both.sr --bridge at:x1 --max-latency 20ms",
                "judge an adapter",
            ),
        ],
    ),
    (
        "timing",
        &[
            ("keywire timing capture.sr", "how much margin is left?"),
            (
                "keywire timing capture.sr --from 2s -f json",
                "a part, for a script",
            ),
        ],
    ),
    (
        "report",
        &[
            (
                "keywire report capture.sr -o report.html",
                "one file to open or to attach",
            ),
            (
                "keywire report long.sr --from 60s --to 70s -o part.html",
                "a part of a long capture",
            ),
        ],
    ),
    (
        "synth",
        &[
            (
                "keywire synth -P at --text Hello -o hello.sr",
                "type some text",
            ),
            (
                "keywire synth -P x1 --events keys.jsonl -o keys.vcd",
                "send decoded events again",
            ),
            (
                "keywire synth -P at --text Hi --fault flip -o bad.sr",
                "with a parity error",
            ),
        ],
    ),
    (
        "convert",
        &[
            (
                "keywire convert capture.sal -o capture.sr",
                "open it in PulseView",
            ),
            (
                "keywire convert big.sr --channels D2,D3 --to 4s -o small.vcd",
                "a small fixture to commit",
            ),
        ],
    ),
    (
        "capture",
        &[
            ("keywire capture -d fx2lafw", "show keys until Ctrl-C"),
            (
                "keywire capture -d fx2lafw --time 10s -o take.sr",
                "and save the samples",
            ),
            ("keywire capture --list", "which drivers are there?"),
        ],
    ),
    ("protocols", &[("keywire protocols", "what can follow -P?")]),
    (
        "completions",
        &[
            (
                "keywire completions bash",
                "for ~/.local/share/bash-completion/completions/keywire",
            ),
            (
                "keywire completions zsh",
                "for _keywire in a folder of $fpath",
            ),
            (
                "keywire completions fish",
                "for ~/.config/fish/completions/keywire.fish",
            ),
            ("keywire completions powershell", "for $PROFILE"),
        ],
    ),
];

pub(super) const EXIT_STATUS: [(&str, &str); 3] = [
    ("0", "done; for decode, protocol errors are results"),
    ("1", "a check failed, or --strict met an error event"),
    (
        "2",
        "the command could not do its job: usage, an unreadable or cut-off file, or no keyboard traffic",
    ),
];

fn section(command: &Command, heading: &str, rows: &[(&str, &str)], separator: &str) -> String {
    let width = rows.iter().map(|row| row.0.len()).max().unwrap_or(0);
    let style = command.get_styles().get_header();
    let lines = rows
        .iter()
        .map(|(first, second)| format!("\n  {first:<width$}  {separator}{second}"));
    format!("{style}{heading}:{style:#}{}", lines.collect::<String>())
}

pub(super) fn examples(command: &Command) -> &'static [(&'static str, &'static str)] {
    EXAMPLES
        .iter()
        .find(|entry| entry.0 == command.get_name())
        .map_or(&[], |entry| entry.1)
}

pub(super) fn with_examples(command: Command) -> Command {
    let (before, after) = (
        section(&command, "Examples", examples(&command), "# "),
        section(&command, "Exit status", &EXIT_STATUS, ""),
    );
    command
        .help_template(
            "{about-with-newline}\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}",
        )
        .before_help(before)
        .after_long_help(after)
        .mut_subcommands(with_examples)
}
