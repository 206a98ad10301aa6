//! `report`: what gets into the page. `report_browser` works the page.

use serde_json::{Value, json};

use crate::trace::{Trace, seconds};
use crate::workspace::Workspace;

pub const HOSTILE: &str = "</script><img src=x onerror=alert(1)>";

pub fn hostile_report() -> Workspace {
    let workspace = Workspace::new();
    workspace.ok(&format!("synth -P at --text '{HOSTILE}' -o take.vcd"));
    let heading = format!("Time [s],{HOSTILE},<!--\n");
    workspace.write(
        "take.csv",
        Trace::from_capture(&workspace, "take.vcd").text(&heading, |ns, clk, data| {
            format!("{},{clk},{data}", seconds(ns))
        }),
    );
    workspace.ok(&format!(
        "report take.csv -P 'at:name={HOSTILE}' -o report.html"
    ));
    workspace
}

#[test]
fn the_page_needs_nothing_else_and_escapes_all_text() {
    let page = hostile_report().read("report.html");
    assert_eq!(
        ["</script>", "<img", "<!--", "http", "<link", " src=\""]
            .map(|part| page.matches(part).count()),
        [2, 0, 0, 1, 0, 0]
    );
    assert!(page.contains("http-equiv") && page.contains("clock_low"));
}

#[test]
fn an_empty_range_is_refused_and_no_file_is_harmed() {
    let workspace = Workspace::new();
    workspace.write("old.html", "precious");
    workspace
        .run("report samples/at.sr --from 9s -o old.html")
        .exits(2);
    workspace
        .run("report samples/at.sr -o samples/at.sr")
        .exits(2)
        .says("overwrite the capture");
    workspace
        .run("report samples/at.sr --expect old.html -o old.html")
        .exits(2)
        .says("overwrite the expected events");
    assert_eq!(workspace.read("old.html"), "precious");
}

/// The JSON in `report.html`.
fn data(workspace: &Workspace) -> Value {
    let page = workspace.read("report.html");
    let (_, rest) = page.split_once("application/json\">").unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

/// One field of each object in a list.
fn each(list: &Value, field: &str) -> Value {
    let items = list.as_array().unwrap().iter();
    items.map(|item| item[field].clone()).collect()
}

/// A clock of 1 kHz on D0, a flat D1, and two edges on D2.
pub fn no_keyboard() -> Vec<u8> {
    let sample = |index: usize| u8::from(index % 1_000 < 500) | u8::from(index / 20_000 == 1) << 2;
    (0..60_000).map(sample).collect()
}

#[test]
fn with_no_bus_the_page_has_each_channel_that_moves_and_the_status_is_2() {
    let workspace = Workspace::new();
    workspace
        .pipe(
            no_keyboard(),
            "report - --input-format raw --rate 1MHz -o report.html",
        )
        .exits(2)
        .says("no keyboard traffic recognised");
    let others = &data(&workspace)["others"];
    assert_eq!(each(others, "channel"), json!(["D0", "D2"]));
    assert_eq!(others[1]["steps"], json!([20_000_000, 20_000_000]));
}

#[test]
fn with_no_bus_the_page_has_the_hint() {
    let workspace = Workspace::new();
    let inverted = Trace::hi().map(|time, levels| (time, levels ^ 0b11));
    workspace.write("take.vcd", inverted.vcd(2));
    workspace.run("report take.vcd -o report.html").exits(2);
    assert!(workspace.read("report.html").contains("try --invert"));
}

#[test]
fn a_file_that_is_cut_off_gets_a_page_that_does_not_say_ok() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text hi -o take.vcd");
    workspace.write("take.vcd", workspace.read("take.vcd") + "nonsense\n");
    workspace
        .run("report take.vcd --expect-text hi -o report.html")
        .exits(2);
    let page = workspace.read("report.html");
    assert!(page.contains("could not be read to its end") && !page.contains(">ok</b>"));
    assert!(page.contains("KeyI"));
}

#[test]
fn it_takes_the_flags_of_check_and_gives_the_same_verdict() {
    let workspace = Workspace::new();
    workspace.write("bad.sr", workspace.bytes("samples/adapter_fault.sr"));
    workspace.write("errors.sr", workspace.bytes("samples/at_fault.sr"));
    for (flags, kinds) in [
        (
            "bad.sr --bridge at:x1 --max-latency 20ms",
            "dropped doubled wrong stuck slow",
        ),
        (
            "bad.sr --expect samples/adapter.expected.jsonl",
            "differs differs differs",
        ),
        ("bad.sr --expect-text 'load 1'", "differs"),
        (
            "bad.sr --timing --limit clock_low=45us.. --to 50.2ms",
            "timing timing timing",
        ),
        ("errors.sr --timing", "error"),
        ("samples/adapter.sr --bridge at:x1", ""),
    ] {
        let checked = workspace.run(&format!("check {flags}"));
        let reported = workspace.run(&format!("report {flags} -o report.html"));
        assert!(
            checked.out.starts_with(&reported.out) && !reported.out.is_empty(),
            "{flags}"
        );
        assert_eq!(
            [checked.code, reported.code],
            [i32::from(!kinds.is_empty()); 2]
        );
        let kinds: Value = kinds.split_whitespace().collect();
        assert_eq!(each(&data(&workspace)["faults"], "kind"), kinds, "{flags}");
    }
}

#[test]
fn without_those_flags_there_is_no_verdict_on_the_page_or_in_the_status() {
    let workspace = Workspace::new();
    // Each has expected events beside it.
    for (flags, faults) in [
        ("samples/at_fault.sr", 1),
        ("samples/adapter_fault.sr --limit clock_low=45us..", 0),
        ("samples/adapter.sr --from 0.9s --to 1.4s", 0),
    ] {
        assert_eq!(workspace.ok(&format!("report {flags} -o report.html")), "");
        let page = workspace.read("report.html");
        assert!(
            !page.contains(">ok</b>") && !page.contains(">FAIL</b>"),
            "{flags}"
        );
        assert_eq!(data(&workspace)["faults"].as_array().unwrap().len(), faults);
    }
}

#[test]
fn what_a_decoder_has_assumed_is_on_the_page() {
    let workspace = Workspace::new();
    workspace.ok("convert samples/usb.sr --from 30ms -o late.sr");
    workspace.ok("report late.sr -o report.html");
    assert!(
        workspace
            .read("report.html")
            .contains("is taken for a boot keyboard")
    );
}

#[test]
#[cfg(unix)]
fn with_to_a_pipe_need_not_end() {
    let workspace = Workspace::new();
    workspace.write("take.bin", Trace::hi().raw(1_000));
    let flags = "--input-format raw --rate 1MHz --to 1s -o report.html";
    workspace
        .shell(&format!(
            "cat take.bin /dev/zero | keywire report - {flags}"
        ))
        .exits(0);
    assert!(workspace.read("report.html").contains("KeyI"));
}

#[test]
fn of_too_many_edges_those_around_a_late_key_are_kept() {
    let workspace = Workspace::new();
    let keys = Trace::hi().delayed(3_000_000_000).raw(1_000);
    let with_clock = keys
        .iter()
        .enumerate()
        .map(|(index, levels)| levels | (index as u8 & 2) << 1);
    workspace.write("take.bin", with_clock.collect::<Vec<_>>());
    workspace.ok("report take.bin --input-format raw --rate 1MHz -o report.html");
    let data = data(&workspace);
    let (clock, key) = (&data["others"][0], data["events"][0][0].as_i64().unwrap());
    assert!((900_000..1_000_010).contains(&clock["steps"].as_array().unwrap().len()));
    let holes: Vec<[i64; 2]> = serde_json::from_value(clock["holes"].clone()).unwrap();
    assert!(holes[0][0] == 0 && holes.iter().all(|&[from, to]| !(from..to).contains(&key)));
    assert_eq!(each(&data["buses"][0]["lines"], "holes"), json!([[], []]));
}

#[test]
fn a_bus_with_too_many_edges_is_cut_where_the_page_is_full() {
    let workspace = Workspace::new();
    workspace
        .write("busy.bin", [0, 0, 1, 1].repeat(1_600_000))
        .run("report busy.bin --input-format raw --rate 100k -P x1:data=D0 -o report.html");
    let page = workspace.read("report.html");
    assert!(page.contains("too many edges for one page"));
    // Parsing all 3 million edges would take longer than writing them.
    let (_, rest) = page.rsplit_once("\"holes\":").unwrap();
    let holes: Vec<[i64; 2]> = serde_json::from_str(rest.split_once(",\"gaps").unwrap().0).unwrap();
    // An edge every 20 us makes 3 million in 60 s.
    assert!(
        matches!(
            holes[..],
            [[59_999_000_000..=60_000_100_000, 64_000_000_000]]
        ),
        "{holes:?}"
    );
}

#[test]
fn check_writes_a_page_for_each_capture_that_fails_and_for_no_other() {
    let workspace = Workspace::new();
    let bad = workspace.bytes("samples/adapter_fault.sr");
    workspace
        .write("takes/one/take.sr", &bad)
        .write("takes/two/take.sr", workspace.bytes("samples/at.sr"))
        .write("takes/good.sr", workspace.bytes("samples/adapter.sr"));
    workspace
        .pipe(bad, "check takes - --bridge at:x1 --report out/pages")
        .exits(1)
        .prints("see out/pages/take.sr-2.html")
        .prints("1 passed, 3 failed");
    let entries = workspace.path("out/pages").read_dir().unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name()).collect();
    names.sort();
    assert_eq!(names, ["capture.html", "take.sr-2.html", "take.sr.html"]);
    workspace.run("report takes/one/take.sr --bridge at:x1 -o report.html");
    assert!(workspace.read("out/pages/take.sr.html") == workspace.read("report.html"));
}

#[test]
fn a_page_that_cannot_be_written_does_not_hide_the_verdict() {
    let workspace = Workspace::new();
    workspace.write("pages/at.sr.html/in_the_way", "");
    workspace
        .run("check samples/at.sr --expect-text x --report pages")
        .exits(2)
        .says("cannot write the file")
        .prints("0 passed, 1 failed");
    workspace
        .run("check samples/at.sr --report samples/x1.sr")
        .exits(2)
        .says("cannot make the folder");
}

#[test]
fn the_scene_of_a_difference_has_all_that_came_in_place_of_the_expected_events() {
    let workspace = Workspace::new();
    let flags = "samples/adapter_fault.sr --expect samples/adapter.expected.jsonl";
    workspace
        .run(&format!("report {flags} -o report.html"))
        .exits(1);
    let fault = &data(&workspace)["faults"][1];
    assert_eq!(fault["scene"], json!([730_000_000, 1_046_000_000]));
    let description = fault["description"].as_str().unwrap();
    assert!(description.starts_with("missing: x1 down KeyD") && description.contains("KeyF"));
}

#[test]
fn the_page_names_no_local_folder() {
    let workspace = Workspace::new();
    workspace.write(
        "secret/in/take.sr",
        workspace.bytes("samples/adapter_fault.sr"),
    );
    for name in ["secret/in/take", "secret/other"] {
        let expected = workspace.bytes("samples/adapter.expected.jsonl");
        workspace.write(&format!("{name}.expected.jsonl"), expected);
    }
    let folder = workspace.path("secret");
    let folder = folder.display();
    for (flags, name) in [
        ("--timing".into(), "take.expected.jsonl"),
        (
            format!("--expect '{folder}/other.expected.jsonl'"),
            "other.expected.jsonl",
        ),
    ] {
        workspace
            .run(&format!(
                "report '{folder}/in/take.sr' {flags} -o report.html"
            ))
            .exits(1)
            .prints("secret");
        let page = workspace.read("report.html");
        assert!(page.contains(name) && !page.contains("secret"), "{flags}");
    }
}

#[test]
fn with_bridge_each_key_of_the_input_shows_what_became_of_it() {
    let workspace = Workspace::new();
    let marks = |flags: &str| {
        workspace.run(&format!(
            "report samples/adapter_fault.sr --bridge at:x1 {flags} -o report.html"
        ));
        let page = workspace.read("report.html");
        ["KeyL", "KeyO", "KeyA", "KeyD", "Space", "Digit1", "KeyF"].map(|key| {
            let (_, rest) = page.split_once(&format!("data-key=\"{key}\"")).unwrap();
            rest.split(['<', '>']).nth(3).unwrap().to_owned()
        })
    };
    assert_eq!(
        marks("--max-latency 20ms"),
        ["ok", "dropped", "doubled", "wrong", "stuck", "slow", "--"]
    );
    // The verdict stays with the key that was pressed, and not with the one that it is mapped to.
    assert_eq!(
        marks("--map KeyD=KeyF --map KeyO=none"),
        ["ok", "?", "doubled", "ok", "stuck", "ok", "--"]
    );
}

#[test]
fn a_modifier_under_which_a_key_came_out_wrong_is_not_called_ok() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text ABC --start 100ms --key-gap 300ms -o in.vcd");
    workspace.ok("synth -P xt --text AbC --start 105ms --key-gap 300ms -o out.vcd");
    workspace.ok("convert in.vcd out.vcd -o both.vcd");
    workspace
        .run("report both.vcd --bridge at:xt -o report.html")
        .exits(1);
    let page = workspace.read("report.html");
    assert!(page.contains("ShiftLeft: good; through the adapter: a key under it came out wrong"));
    assert!(page.contains("The adapter mishandled 1 key."));
}
