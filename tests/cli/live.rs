//! Pipes: events come out as they happen, and a reader may leave.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::sync::mpsc;
use std::time::Duration;

use crate::trace::{Trace, seconds};
use crate::workspace::{BINARY, Workspace};

/// Sends each piece only once the key of the one before has been shown. The pipe stays open.
fn assert_keys_shown_in_turn(flags: &str, pieces: [&[u8]; 2]) {
    let workspace = Workspace::new();
    let mut command = workspace.command(BINARY, &format!("- -f json {flags}"));
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let (mut input, output, (sender, lines)) = (
        child.stdin.take().unwrap(),
        child.stdout.take().unwrap(),
        mpsc::channel(),
    );
    std::thread::spawn(move || {
        BufReader::new(output)
            .lines()
            .try_for_each(|line| sender.send(line.unwrap()))
    });
    for (piece, key) in pieces.into_iter().zip(["KeyH", "KeyI"]) {
        for chunk in piece.chunks(700) {
            input.write_all(chunk).unwrap();
            input.flush().unwrap();
        }
        // The wait only keeps a failure from hanging.
        let line = lines
            .recv_timeout(Duration::from_secs(60))
            .unwrap_or_else(|_| panic!("{flags}: {key} is not shown"));
        assert!(line.contains(key), "{line}");
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn each_key_is_shown_before_the_next_is_sent() {
    let (first, second) = (Trace::at(&[0x33]).delayed(20_000_000), Trace::at(&[0x43]));
    assert_keys_shown_in_turn(
        "--input-format raw --rate 1MHz",
        [&first.raw(1_000), &second.raw(1_000)],
    );
    let later = second.delayed(first.end());
    let text = later.vcd(2);
    for flags in ["", "-P at:clk=0:data=1"] {
        assert_keys_shown_in_turn(
            flags,
            [
                first.vcd(2).as_bytes(),
                text[text.rfind("#0").unwrap()..]
                    .split_once('\n')
                    .unwrap()
                    .1
                    .as_bytes(),
            ],
        );
    }
    let row = |ns, clk, data| format!("{},{clk},{data}", seconds(ns));
    assert_keys_shown_in_turn(
        "",
        [
            first.text("Time [s],a,b\n", row).as_bytes(),
            Trace {
                rows: later.rows[1..].to_vec(),
            }
            .text("", row)
            .as_bytes(),
        ],
    );
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_but_does_not_pass_a_check() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text hello --repeat 500 -o long.vcd");
    // The only error is in the last frame, long after the first write has failed.
    let mut late = Trace::at(&[0x1C, 0xF0, 0x1C].repeat(4_000));
    let last_pulse = late.rows.len() - 8;
    late.rows.drain(last_pulse..last_pulse + 4);
    workspace.write("late.vcd", late.vcd(2));
    for (arguments, code) in [
        ("long.vcd -P at:clk=0:data=1", 0),
        ("long.vcd -P at:clk=0:data=1 --strict -f json", 0),
        ("late.vcd -P at:clk=0:data=1 --strict -f json", 1),
        ("check long.vcd -P at:clk=0:data=1 --expect-text x", 1),
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = workspace
            .command(BINARY, arguments)
            .stdout(writer)
            .output()
            .unwrap();
        assert_eq!(
            (output.status.code(), &output.stderr[..]),
            (Some(code), &b""[..])
        );
    }
}
