//! What no command may do to the files that it is given.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;

use crate::trace::Trace;
use crate::workspace::Workspace;

const EVENT: &str = r#"{"type":"key","action":"down","key":"KeyA"}"#;

/// Asserts that `command` is refused with these words, and leaves `file` as it was.
#[track_caller]
fn assert_spared(workspace: &Workspace, file: &str, command: &str, words: &str) {
    let before = workspace.bytes(file);
    workspace.run(command).exits(2).says(words);
    assert_eq!(workspace.bytes(file), before, "{command}");
}

#[test]
fn no_output_replaces_an_input() {
    let workspace = Workspace::new();
    workspace
        .write("take.dump", Trace::hi().vcd(2))
        .write("events.csv", EVENT)
        .write("want", EVENT)
        .write("pages/at.sr.html", EVENT)
        .write("remaps", "F12=none")
        .write("export/digital_0.bin", "<SALEAE>");
    let bridge = "samples/adapter.sr --bridge at:x1 --map @remaps";
    for (file, command, victim) in [
        ("take.dump", "check take.dump --junit", "capture"),
        ("take.dump", "check take.dump --bless --expect", "capture"),
        ("take.dump", "report take.dump -o", "capture"),
        ("export/digital_0.bin", "check export --junit", "capture"),
        (
            "want",
            "check samples/at.sr --expect want --junit",
            "expected",
        ),
        (
            "samples/at.expected.jsonl",
            "check samples --junit",
            "expected",
        ),
        (
            "samples/at.expected.jsonl",
            "report samples/at.sr -o",
            "expected",
        ),
        ("remaps", &format!("check {bridge} --junit"), "remaps"),
        (
            "remaps",
            &format!("check {bridge} --bless --expect"),
            "remaps",
        ),
        ("remaps", &format!("report {bridge} -o"), "remaps"),
        ("events.csv", "synth -P at --events events.csv -o", "events"),
    ] {
        let words = format!("would overwrite the {victim}");
        for spelling in [file.to_owned(), format!("./samples/../{file}")] {
            assert_spared(&workspace, file, &format!("{command} {spelling}"), &words);
        }
    }
    let command = "check samples/at.sr --expect pages/at.sr.html --report pages";
    assert_spared(&workspace, "pages/at.sr.html", command, "another folder");
    let command = "check samples/at.sr --expect want --report new --junit new/../want";
    assert_spared(&workspace, "want", command, "overwrite the expected");
}

#[test]
#[cfg(unix)]
fn links_and_redirections_lead_to_the_same_file() {
    let workspace = Workspace::new();
    workspace.write("take.dump", Trace::hi().vcd(2));
    let links = "ln -s samples/at.expected.jsonl soft && ln samples/at.expected.jsonl hard && \
                 ln -s new.jsonl dangling";
    workspace.shell(links).exits(0);
    for link in ["soft", "hard"] {
        let command = format!("check samples/at.sr --junit {link}");
        assert_spared(&workspace, link, &command, "overwrite the expected events");
    }
    let run = workspace.run("check take.dump --bless --expect new.jsonl --junit dangling");
    run.exits(2).says("overwrite the blessed events");
    let run = workspace.shell("keywire report - -o take.dump < take.dump");
    run.exits(2).says("overwrite the capture");
    // A device is not replaced, so it can take any number of outputs.
    workspace.ok("check take.dump --bless --expect /dev/null --junit /dev/null");
}

#[test]
fn no_output_replaces_another() {
    let workspace = Workspace::new();
    let run = workspace.run("check samples/at.sr --bless --expect out --junit ./out");
    run.exits(2).says("overwrite the blessed events");
    assert!(!workspace.path("out").exists());
    let command = "check samples/at.sr --expect-text no --report pages --junit pages/at.sr.html";
    let run = workspace.run(command);
    run.exits(2).says("overwrite the JUnit results");
    assert!(workspace.read("pages/at.sr.html").contains("<testsuite"));
}

#[test]
fn a_write_protected_file_is_kept() {
    let workspace = Workspace::new();
    for (file, command) in [
        ("a.vcd", "synth -P at --text a -o a.vcd"),
        ("b.sr", "convert samples/at.sr -o b.sr"),
        ("c.pcap", "convert samples/usb.sr -o c.pcap"),
        ("d.html", "report samples/at.sr -o d.html"),
        ("e.xml", "check samples/at.sr --junit e.xml"),
        (
            "at.sr.html",
            "check samples/at.sr --expect-text no --report .",
        ),
        ("samples/at.expected.jsonl", "check samples/at.sr --bless"),
        ("samples/xt.sr", "convert samples/xt.sr -o samples/xt.sr"),
    ] {
        let path = workspace.write(file, "precious").path(file);
        let mut permissions = path.metadata().unwrap().permissions();
        permissions.set_readonly(true);
        std::fs::set_permissions(path, permissions).unwrap();
        assert_spared(&workspace, file, command, "is write-protected");
    }
}

#[test]
fn convert_and_bless_rewrite_their_own_files() {
    let workspace = Workspace::new();
    let run = workspace.run("convert samples/at.sr --to 200ms -o ./samples/at.sr");
    run.exits(0).says("has replaced the capture");
    assert_eq!(workspace.typed("samples/at.sr"), "He");
    workspace.run("check samples/at.sr").exits(1);
    workspace.ok("check samples/at.sr --bless");
    workspace.ok("check samples/at.sr");
    assert_eq!(workspace.run("convert samples/at.sr -o b.sr").err, "");
}

#[test]
fn standard_input_is_read_only_once() {
    let workspace = Workspace::new();
    let mut commands = vec![
        "check - -",
        "check - --expect -",
        "check - --bridge at:xt --map @-",
        "check samples/at.sr samples/xt.sr --expect -",
        "check samples/adapter.sr --bridge at:x1 --map @- --map @-",
        "report samples/adapter.sr --bridge at:x1 --map @- --expect - -o out.html",
        "report - --expect - -o out.html",
        "convert - - -o out.vcd",
    ];
    commands.extend(cfg!(unix).then_some("convert - /dev/stdin -o out.vcd"));
    for command in commands {
        let run = workspace.pipe(Trace::hi().vcd(2), command);
        run.exits(2).says("can be read only once");
    }
    let run = workspace.pipe(Trace::hi().vcd(2), "check - --bless --expect -");
    run.exits(2).says("--bless cannot write to standard input");
    let events = workspace.read("samples/at.expected.jsonl");
    let run = workspace.pipe(events, "check samples/at.sr --expect -");
    run.exits(0);
}

#[test]
#[cfg(feature = "simavr")]
fn a_simulation_replaces_neither_its_firmware_nor_its_events() {
    let workspace = Workspace::new();
    workspace
        .write("firmware.vcd", ":00000001FF")
        .write("events.csv", EVENT);
    let command = "simulate firmware.vcd --mcu atmega328p --clock 16MHz --events events.csv \
                   -P at:clk=PD3:data=PD2 -P xt:clk=PB0:data=PB1";
    for (file, victim) in [
        ("firmware.vcd", "the firmware"),
        ("events.csv", "the events"),
    ] {
        let words = format!("would overwrite {victim}");
        assert_spared(&workspace, file, &format!("{command} -o {file}"), &words);
    }
}

#[test]
#[cfg(feature = "libsigrok")]
fn a_recording_does_not_replace_the_file_that_it_replays() {
    let command = "capture --replay samples/at.sr -o samples/at.sr";
    assert_spared(
        &Workspace::new(),
        "samples/at.sr",
        command,
        "overwrite the capture",
    );
}

#[test]
fn a_file_of_packets_is_refused_by_name() {
    let workspace = Workspace::new();
    workspace.ok("convert samples/usb.sr -o own.pcap");
    let pcapng = b"\n\r\r\n\x1C\0\0\0\x4D\x3C\x2B\x1A\x01\0\0\0";
    let mut packed = GzEncoder::new(Vec::new(), Compression::fast());
    packed.write_all(pcapng).unwrap();
    workspace
        .write(
            "big_endian",
            b"\xA1\xB2\xC3\xD4\0\x02\0\x04\0\0\0\0\0\0\0\0",
        )
        .write("new", pcapng)
        .write("new.gz", packed.finish().unwrap());
    for (file, format) in [
        ("own.pcap", "pcap"),
        ("big_endian", "pcap"),
        ("new", "pcapng"),
        ("new.gz", "pcapng"),
    ] {
        // With a rate, an unknown binary file is taken for raw samples.
        for flags in ["", "--rate 24MHz"] {
            let run = workspace.run(&format!("{file} {flags}")).exits(2);
            run.says(&format!("this is a {format} file"))
                .says("Wireshark");
        }
    }
}
