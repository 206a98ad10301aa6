//! The examples and the exit statuses, which both `--help` and the man pages show.

use clap::Command;

use crate::support::columns::wrap;

/// Each command's name with its examples. An example is a command line and what it does.
pub(super) const EXAMPLES: &[(&str, &[(&str, &str)])] = &[
    (
        "keywire",
        &[
            ("keywire capture.sr", "find the keyboard and print its keys"),
            ("keywire capture.sr -f typed", "print only the typed text"),
            ("keywire keys capture.sr", "show which keys work"),
            (
                "keywire test",
                "try the firmware that keywire.toml describes",
            ),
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
            ("keywire info capture.sr -f json", "the same, as JSON"),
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

const UNREADABLE: &str = "wrong usage, an unreadable or cut-off file, or no keyboard traffic";
const WRONG_USAGE: &str = "wrong usage";

/// Each command's name with what its statuses 0, 1 and 2 mean. It never gives one that is empty.
#[rustfmt::skip]
const EXIT_STATUS: &[(&str, [&str; 3])] = &[
    ("keywire", ["success; `keywire COMMAND --help` has each command's own meanings", "a check or a test failed, or --strict found something", "the command could not do its job"]),
    ("decode", ["the capture was decoded, even if it has protocol errors", "--strict found an error or a gap", UNREADABLE]),
    ("info", ["the capture was read, even if no bus was recognised", "", "wrong usage, or an unreadable or cut-off file"]),
    ("keys", ["the keyboard was drawn, whatever its keys do; check --all-keys can fail", "", UNREADABLE]),
    ("check", ["every capture passed", "a capture failed, or has no keyboard traffic", "wrong usage, a file that cannot be read or written, or nothing to compare with"]),
    ("timing", ["the timing was measured, even with violations; check --timing can fail", "", UNREADABLE]),
    ("report", ["the page was written, and no check that was asked for failed", "the page was written, and a check failed", "wrong usage, or a file that cannot be read or written; also a cut-off file or no keyboard traffic, which still get a page"]),
    ("synth", ["the capture was written", "", "wrong usage, something that the keyboard cannot send, or a file that cannot be read or written"]),
    ("convert", ["the file was written", "", "wrong usage, or a file that cannot be read or written"]),
    ("test", ["every scenario passed, but for known defects and advice", "a scenario found a new defect", "the scenarios could not be run, or a file could not be written"]),
    ("simulate", ["all keys were typed; it is `keywire check` that judges what came out", "--strict met a note that is not allowed", "wrong usage, or the firmware crashed, blocked the keyboard or made it lose a key"]),
    ("capture", ["the recording is complete, even if it has protocol errors", "--strict found an error or a gap", "wrong usage, no analyzer, a recording that ended early, or no keyboard traffic"]),
    ("protocols", ["the list was printed", "", WRONG_USAGE]),
    ("completions", ["the script was printed", "", WRONG_USAGE]),
];

/// clap wraps any longer line at the terminal's edge, with no indent and no backslash.
const COLUMNS: usize = 80;

/// A heading in clap's style, above its `lines`.
fn section(command: &Command, heading: &str, lines: impl Iterator<Item = String>) -> String {
    let style = command.get_styles().get_header();
    let lines: String = lines.collect();
    format!("{style}{heading}:{style:#}\n{}", lines.trim_end())
}

/// A comment and its command, which can be pasted into a shell. A long command breaks before a flag.
fn example(&(command, comment): &(&str, &str)) -> String {
    const CONTINUATION: &str = " \\";
    let mut lines: Vec<String> = Vec::new();
    for part in command.split(" -") {
        match lines.last_mut() {
            None => lines.push(format!("  {part}")),
            Some(line) if line.len() + 2 + part.len() + CONTINUATION.len() < COLUMNS => {
                line.extend([" -", part]);
            }
            Some(_) => lines.push(format!("      -{part}")),
        }
    }
    let command = lines.join(&format!("{CONTINUATION}\n"));
    format!("{}{command}\n", wrap(comment, "  # ", Some(COLUMNS - 1)))
}

fn status_lines((status, meaning): (&str, &str)) -> String {
    let lines = wrap(meaning, "     ", Some(COLUMNS - 1));
    format!("  {status}  {}", lines.trim_start())
}

/// Each status that `command` can give, with its meaning.
pub(super) fn exit_statuses(command: &Command) -> Vec<(&'static str, &'static str)> {
    let own = EXIT_STATUS
        .iter()
        .filter(|(name, _)| *name == command.get_name());
    let all = own.flat_map(|&(_, meanings)| ["0", "1", "2"].into_iter().zip(meanings));
    all.filter(|(_, meaning)| !meaning.is_empty()).collect()
}

pub(super) fn examples(command: &Command) -> &'static [(&'static str, &'static str)] {
    EXAMPLES
        .iter()
        .find(|(name, _)| *name == command.get_name())
        .map_or(&[], |(_, examples)| examples)
}

/// Puts the examples above the usage line, in `command` and all its subcommands.
pub(super) fn with_examples(command: Command) -> Command {
    let before = section(&command, "Examples", examples(&command).iter().map(example));
    let after = section(
        &command,
        "Exit status",
        exit_statuses(&command).into_iter().map(status_lines),
    );
    command
        .help_template(
            "{about-with-newline}\n{before-help}{usage-heading} {usage}\n\n{all-args}{after-help}",
        )
        .before_help(before)
        .after_help(after)
        .mut_subcommands(with_examples)
}
