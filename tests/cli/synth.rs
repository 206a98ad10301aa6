//! `synth`

use crate::workspace::{Workspace, protocol_names};

#[test]
fn text_comes_back_from_every_protocol_and_format() {
    let workspace = Workspace::new();
    for (protocol, format) in protocol_names().zip(["sr", "vcd", "csv"].iter().cycle()) {
        let flags = "--text 'Hi, 42!' --repeat 2 --fault jitter,skew,spikes";
        workspace.ok(&format!("synth -P {protocol} {flags} -o out.{format}"));
        assert_eq!(
            workspace.typed(&format!("out.{format} --strict")),
            "Hi, 42!Hi, 42!",
            "{protocol}"
        );
    }
}

#[test]
fn decoded_events_can_be_sent_again_as_frames_or_as_keys() {
    let workspace = Workspace::new();
    for protocol in protocol_names() {
        let frames = |file: &str| {
            workspace
                .json(&format!("{file} --show frames"))
                .iter()
                .map(|frame| frame["bytes"].clone())
                .collect::<Vec<_>>()
        };
        let sample = format!("samples/{protocol}.sr");
        workspace.write(
            "all.jsonl",
            workspace.ok(&format!("{sample} --show all -f json")),
        );
        workspace.ok(&format!(
            "synth -P {protocol} --events all.jsonl -o frames.vcd"
        ));
        assert_eq!(frames("frames.vcd"), frames(&sample), "{protocol}");
        workspace.ok(&format!(
            "synth -P {protocol} --events samples/at.expected.jsonl -o keys.vcd"
        ));
        assert_eq!(workspace.typed("keys.vcd"), "Hello", "{protocol}");
    }
}

#[test]
fn messages_are_sent_from_their_bytes() {
    let workspace = Workspace::new();
    let events = r#"{"type":"message","name":"handshake"}
                    {"type":"message","name":"speak","dir":"host","bytes":[2]}
                    {"type":"key","action":"tap","key":"PianoC1"}"#;
    workspace
        .pipe(events, "synth -P megaduck --events - -o duck.sr")
        .exits(0);
    workspace
        .run("duck.sr")
        .prints("handshake whole=true")
        .prints("words=Estupendo")
        .prints("down PianoC1");
}

#[test]
fn faults_follow_the_seed() {
    let workspace = Workspace::new();
    let made = |seed: u32| {
        workspace.ok(&format!(
            "synth -P at --text hello --fault flip --fault jitter --seed {seed} -o out.sr"
        ));
        workspace.bytes("out.sr")
    };
    assert_eq!(made(1), made(1));
    assert_ne!(made(1), made(2));
    workspace.run("out.sr --strict").exits(1).prints("parity");
}

#[test]
fn what_cannot_be_sent_is_named_and_nothing_is_written() {
    let workspace = Workspace::new();
    workspace
        .run("synth -P x1 --text añb -o out.sr")
        .exits(2)
        .says("cannot type 'ñ'");
    workspace
        .run("synth -P at --text a --fault melt -o out.sr")
        .exits(2)
        .says("jitter");
    let run = |events: &str| {
        workspace
            .write("in.jsonl", events)
            .run("synth -P x1 --events in.jsonl -o out.sr")
            .exits(2)
    };
    run("\n{\"type\":\"key\",\"action\":\"down\",\"key\":\"F12\"}")
        .says("in.jsonl: line 2: the x1 keyboard has no key F12");
    run(r#"{"type":"key","action":"down","key":"a"}"#).says("use KeyA");
    run(r#"{"type":"frame","bytes":[1]}"#).says("two or three bytes");
    run("{\"type\":").says("line 1: expected one JSON object");
    assert!(!workspace.path("out.sr").exists());
}

#[test]
#[ignore = "needs sigrok-cli"]
fn sigrok_opens_our_files_and_agrees_on_the_bytes() {
    let workspace = Workspace::new();
    for (file, format) in [("out.sr", ""), ("out.vcd", "-I vcd")] {
        workspace.ok(&format!("synth -P at --text Hi -o {file}"));
        let run = workspace
            .shell(&format!(
                "sigrok-cli {format} -i {file} -P ps2:clk=clk:data=data -A ps2=word"
            ))
            .exits(0);
        assert_eq!(
            run.out.replace("ps2-1: Data: ", "").replace('\n', " "),
            "12 33 f0 33 f0 12 43 f0 43 "
        );
    }
}
