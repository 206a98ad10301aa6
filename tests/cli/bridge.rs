//! `check --bridge`

use serde_json::json;

use crate::workspace::{Run, Workspace, protocol_names};

/// Makes a capture of an adapter's two sides, and checks it with `flags`. Each side is a protocol
/// and its events: `10+KeyA` is a press at 10 ms, `10-KeyA` a release and `10*KeyA` a repeat.
fn bridge(sides: [(&str, &str); 2], flags: &str) -> Run {
    let (workspace, mut events) = (Workspace::new(), String::new());
    for ((_, side), bus) in sides.iter().zip(["in", "out"]) {
        for word in side.split_whitespace() {
            let (ms, rest) = word.split_at(word.find(['+', '-', '*']).unwrap());
            let (sign, key) = rest.split_at(1);
            let action = match sign {
                "+" => "down",
                "-" => "up",
                _ => "repeat",
            };
            let t_ns = ms.parse::<i64>().unwrap() * 1_000_000;
            let event =
                json!({"type": "key", "t_ns": t_ns, "bus": bus, "action": action, "key": key});
            events += &format!("{event}\n");
        }
    }
    // A release with no press is harmless, and keeps the capture running.
    events += r#"{"type":"key","t_ns":3000000000,"bus":"in","action":"up","key":"KeyZ"}"#;
    workspace
        .pipe(
            events,
            &format!(
                "synth -P {}:name=in -P {}:name=out --events - -o both.vcd",
                sides[0].0, sides[1].0
            ),
        )
        .exits(0);
    workspace.run(&format!("check both.vcd {flags}"))
}

#[test]
fn the_good_sample_adapter_passes_and_the_faulty_one_fails() {
    let workspace = Workspace::new();
    workspace
        .run("check samples/adapter.sr --bridge at:x1")
        .exits(0)
        .prints("latency min 2.985 ms, median 3.485 ms, max 5.985 ms");
    workspace
        .run("check samples/adapter.sr --bridge ps2:x1 --max-latency 5ms")
        .exits(1)
        .prints("1 slow");
    workspace
        .run("check samples/adapter_fault.sr --bridge at:x1")
        .exits(1)
        .prints("1 dropped, 1 doubled, 1 wrong, 1 stuck");
    workspace
        .run("check samples/adapter.sr --bridge x1:at")
        .exits(1);
    workspace
        .run("check samples/at.sr --bridge at:x1")
        .exits(1)
        .prints("no x1 traffic");
}

#[test]
fn an_adapter_may_keep_the_character_or_the_place_but_not_lose_shift() {
    let input = ("at", "100+ShiftLeft 200+Digit2 300-Digit2 400-ShiftLeft");
    bridge(
        [input, ("x1", "205+BracketLeft 305-BracketLeft")],
        "--bridge at:x1",
    )
    .exits(0);
    bridge(
        [
            input,
            ("x1", "105+ShiftLeft 205+Digit2 305-Digit2 405-ShiftLeft"),
        ],
        "--bridge at:x1",
    )
    .exits(0);
    bridge([input, ("x1", "205+Digit2 305-Digit2")], "--bridge at:x1")
        .exits(1)
        .prints("wrong shift+Digit2 \"@\" came out as Digit2 \"2\"");
    bridge(
        [input, ("x1", "105+ShiftLeft 205+Digit2 305-Digit2")],
        "--bridge at:x1",
    )
    .exits(1)
    .prints("stuck shift");
}

#[test]
fn what_the_output_cannot_express_is_excused() {
    let input = (
        "at",
        "100+F12 150-F12 200+Delete 250-Delete 400+KeyA 420+KeyB 500-KeyA 560-KeyB",
    );
    let run = bridge(
        [
            input,
            (
                "x1",
                "205+Backspace 255-Backspace 405+KeyA 440+KeyB 565-KeyB",
            ),
        ],
        "--bridge at:x1",
    );
    run.exits(0)
        .prints("2 of 4 keys came through (2 that x1 cannot express)");
}

#[test]
fn the_lost_one_of_two_equal_keys_is_told_by_its_time() {
    let input = ("at", "100+KeyL 150-KeyL 300+KeyL 350-KeyL");
    bridge([input, ("xt", "305+KeyL 355-KeyL")], "--bridge at:xt")
        .exits(1)
        .prints("0.100015 dropped");
    bridge([input, ("xt", "105+KeyL 155-KeyL")], "--bridge at:xt")
        .exits(1)
        .prints("0.300015 dropped");
}

#[test]
fn repeats_may_become_presses_but_nothing_may_come_from_nowhere() {
    bridge(
        [
            ("at", "100+KeyA 600*KeyA 700-KeyA"),
            ("x1", "105+KeyA 605+KeyA 705-KeyA"),
        ],
        "--bridge at:x1",
    )
    .exits(0);
    bridge(
        [
            ("at", "100+KeyA 200-KeyA"),
            ("xt", "105+KeyA 107+KeyA 205-KeyA"),
        ],
        "--bridge at:xt",
    )
    .exits(1)
    .prints("1 doubled");
    bridge(
        [
            ("at", "100+KeyA 200-KeyA"),
            ("xt", "105+KeyA 205-KeyA 500+KeyB 600-KeyB"),
        ],
        "--bridge at:xt",
    )
    .exits(1)
    .prints("1 extra");
    bridge(
        [("at", "100+KeyA 200-KeyA"), ("xt", "105+KeyA")],
        "--bridge at:xt",
    )
    .exits(1)
    .prints("stayed down until the end");
}

#[test]
fn any_protocol_can_be_the_output_even_the_one_of_the_input() {
    let (input, output) = (
        ("at", "100+KeyA 200-KeyA 300+KeyB 400-KeyB"),
        "105+KeyA 205-KeyA 305+KeyB 405-KeyB",
    );
    for protocol in protocol_names() {
        bridge(
            [input, (protocol, output)],
            &format!("--bridge at:{protocol} --max-latency 45ms"),
        )
        .exits(0)
        .prints("2 of 2 keys");
    }
    bridge(
        [input, ("at", output)],
        "-P at:clk=in_clk:name=pc -P at:clk=out_clk:name=mod --bridge mod:pc",
    )
    .exits(1);
}
