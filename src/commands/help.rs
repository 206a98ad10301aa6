//! The examples and the exit statuses, which both `--help` and the man pages show.

use clap::Command;

/// Each command's name with its examples. An example is a command line and what it does.
pub(super) const EXAMPLES: &[(&str, &[(&str, &str)])] = &[
    (
        "keywire",
        &[
            ("keywire capture.sr", "find the keyboard and print its keys"),
            ("keywire capture.sr -f typed", "print only the typed text"),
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
                "name the protocol and the probes",
            ),
            (
                "keywire decode capture.sal -f json --show all",
                "print every event, for a script",
            ),
            (
                "keywire decode capture.vcd --explain",
                "draw the pulses around each error",
            ),
            (
                "keywire decode - --input-format raw --rate 24MHz",
                "decode live from sigrok-cli -O binary",
            ),
        ],
    ),
    (
        "info",
        &[
            (
                "keywire info capture.sr",
                "show which probe is on which wire",
            ),
            ("keywire info capture.sr -f json", "the same as JSON"),
        ],
    ),
    (
        "keys",
        &[
            ("keywire keys capture.sr", "show which keys work"),
            (
                "keywire keys capture.sr --keys @mine.txt -f json",
                "the same for your own keyboard, as JSON",
            ),
            (
                "keywire keys - --input-format raw --rate 1MHz",
                "redraw as you type, from sigrok-cli -O binary",
            ),
        ],
    ),
    (
        "check",
        &[
            ("keywire check good.sr --bless", "write good.expected.jsonl"),
            (
                "keywire check new.sr --expect good.expected.jsonl",
                "compare a new capture with it",
            ),
            (
                "keywire check tests/ --junit junit.xml --report pages",
                "check a folder in CI, with a page for each failure",
            ),
            (
                "keywire check both.sr --bridge at:x1 --max-latency 20ms",
                "compare an adapter's input and output",
            ),
            (
                "keywire check both.sr --bridge at:xt --map F12=none",
                "the same, for one that drops F12 on purpose",
            ),
        ],
    ),
    (
        "timing",
        &[
            ("keywire timing capture.sr", "show how much margin is left"),
            (
                "keywire timing capture.sr --from 2s -f json",
                "measure from 2 s on, and print JSON",
            ),
        ],
    ),
    (
        "report",
        &[
            (
                "keywire report capture.sr -o report.html",
                "write one file to open or to share",
            ),
            (
                "keywire report both.sr --bridge at:x1 -o report.html",
                "show an adapter's faults on the wires",
            ),
            (
                "keywire report long.sr --from 60s --to 70s -o part.html",
                "show a part of a long capture",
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
                "inject a parity error",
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
                "make a small test fixture",
            ),
            (
                "keywire convert input.vcd output.vcd -o both.vcd",
                "join an adapter's two sides",
            ),
        ],
    ),
    (
        "test",
        &[
            (
                "keywire test adapter.elf --mcu atmega328p --clock 16MHz -P at:clk=PD3:data=PD2 \
                 -P xt:clk=PB0:data=PB1",
                "try an AT-to-XT adapter",
            ),
            ("keywire test", "the same, as keywire.toml describes it"),
            ("keywire test --bless", "accept today's defects"),
            (
                "keywire test --only xt/ --report pages",
                "look at what fails with a PC",
            ),
        ],
    ),
    (
        "simulate",
        &[
            (
                "keywire simulate adapter.elf --mcu atmega328p --clock 16MHz -P at:clk=PD3:data=PD2 \
                 -P xt:clk=PB0:data=PB1 --text Hello -o run.vcd",
                "type on an AT-to-XT adapter",
            ),
            (
                "keywire check run.vcd --bridge at:xt --timing",
                "then check it",
            ),
        ],
    ),
    (
        "capture",
        &[
            ("keywire capture -d fx2lafw", "show keys until Ctrl-C"),
            (
                "keywire capture -d fx2lafw --time 10s -o take.sr",
                "also save the samples",
            ),
            ("keywire capture --list", "list the drivers"),
        ],
    ),
    (
        "protocols",
        &[
            ("keywire protocols", "list what can follow -P"),
            ("keywire protocols at", "show the options of one"),
        ],
    ),
    (
        "completions",
        &[
            (
                "keywire completions bash",
                "save as ~/.local/share/bash-completion/completions/keywire",
            ),
            (
                "keywire completions zsh",
                "save as _keywire in a folder of $fpath",
            ),
            (
                "keywire completions fish",
                "save as ~/.config/fish/completions/keywire.fish",
            ),
            (
                "keywire completions powershell",
                "save as ~/keywire.ps1, and add the line `. ~/keywire.ps1` to $PROFILE",
            ),
        ],
    ),
];

pub(super) const EXIT_STATUS: [(&str, &str); 3] = [
    (
        "0",
        "success; decode succeeds even if it finds protocol errors",
    ),
    ("1", "a check failed, or decode --strict found an error"),
    (
        "2",
        "the command could not do its job: wrong usage, an unreadable or cut-off file, \
         or no keyboard traffic",
    ),
];

/// A heading in clap's style, above two columns. `separator` starts the second column.
fn section(command: &Command, heading: &str, rows: &[(&str, &str)], separator: &str) -> String {
    /// A longer first column has the second on a line above it.
    const MAX_WIDTH: usize = 72;
    let widths = rows.iter().map(|(first, _)| first.len());
    let width = widths
        .filter(|&width| width <= MAX_WIDTH)
        .max()
        .unwrap_or(0);
    let style = command.get_styles().get_header();
    let lines = rows.iter().map(|(first, second)| {
        if first.len() > MAX_WIDTH {
            format!(
                "\n  {separator}{second}\n  {}",
                first.replacen(" -P", " \\\n      -P", 1)
            )
        } else {
            format!("\n  {first:<width$}  {separator}{second}")
        }
    });
    format!("{style}{heading}:{style:#}{}", lines.collect::<String>())
}

pub(super) fn examples(command: &Command) -> &'static [(&'static str, &'static str)] {
    EXAMPLES
        .iter()
        .find(|(name, _)| *name == command.get_name())
        .map_or(&[], |(_, examples)| examples)
}

/// Puts the examples above the usage line, in `command` and all its subcommands.
pub(super) fn with_examples(command: Command) -> Command {
    let before = section(&command, "Examples", examples(&command), "# ");
    let after = section(&command, "Exit status", &EXIT_STATUS, "");
    command
        .help_template(
            "{about-with-newline}\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}",
        )
        .before_help(before)
        .after_long_help(after)
        .mut_subcommands(with_examples)
}
