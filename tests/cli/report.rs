//! `report`

use serde_json::Value;

use crate::trace::{Trace, seconds};
use crate::workspace::{Run, Workspace, project};

const HOSTILE: &str = "</script><img src=x onerror=alert(1)>";

fn hostile_report() -> Workspace {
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
fn too_much_or_nothing_is_refused_and_no_file_is_harmed() {
    let workspace = Workspace::new();
    workspace
        .write("busy.bin", [0, 0, 1, 1].repeat(1_600_000))
        .write("old.html", "precious");
    workspace
        .run("report busy.bin --input-format raw --rate 100k -P x1:data=D0 -o old.html")
        .exits(2)
        .says("--from 0.000s --to 59.999s");
    workspace
        .run("report samples/at.sr --from 9s -o old.html")
        .exits(2);
    workspace
        .run("report samples/at.sr -o samples/at.sr")
        .exits(2)
        .says("overwrite the capture");
    assert_eq!(workspace.read("old.html"), "precious");
}

/// What `tests/fixtures/drive_report.js` saw as it worked the page.
fn drive(workspace: &Workspace) -> Value {
    let driver = std::fs::read_to_string(project("tests/fixtures/drive_report.js")).unwrap();
    let page = workspace.read("report.html").replace(
        "<body>",
        "<body><script>failures = []; onerror = (text) => failures.push(text);</script>",
    );
    workspace.write(
        "driven.html",
        page.replace("</body>", &format!("<script>{driver}</script></body>")),
    );
    let is_root = workspace.shell("id -u").out.trim() == "0";
    let flags = "--headless --disable-gpu --disable-quic --no-first-run \
                 --disable-background-networking --disable-component-update --disable-sync \
                 --user-data-dir=profile --window-size=1280,900 --dump-dom driven.html";
    let output = workspace
        .command("chromium", flags)
        .args(is_root.then_some("--no-sandbox"))
        .output()
        .unwrap();
    let dom = Run::from(output).exits(0).out;
    let seen: Value = serde_json::from_str(
        dom.split("<output>")
            .last()
            .unwrap()
            .split("</output>")
            .next()
            .unwrap(),
    )
    .unwrap();
    assert_eq!(seen["failures"], serde_json::json!([]));
    seen
}

#[test]
#[ignore = "needs Chromium"]
fn it_opens_on_the_first_key_and_follows_mouse_and_keyboard() {
    let workspace = Workspace::new();
    workspace.write(
        "late.vcd",
        Trace::from_capture(&workspace, "samples/at_fault.sr")
            .delayed(10_000_000_000)
            .vcd(2),
    );
    workspace.ok("report late.vcd -o report.html");
    let seen = drive(&workspace);
    let view = |step: &str| [0, 1].map(|side| seen[step][side].as_f64().unwrap());
    let (width, shows) = (
        |step: &str| view(step)[1] - view(step)[0],
        |step: &str, ns: f64| (view(step)[0]..view(step)[1]).contains(&ns),
    );
    assert!(
        shows("opening", 10_021_015e3) && width("opening") < 5e6,
        "{seen}"
    );
    assert!(
        (width("plus") * 2.0 - width("opening")).abs() < 9.0 && width("wheel") > width("plus"),
        "{seen}"
    );
    assert!(
        view("arrow")[0] > view("wheel")[0] && view("drag")[0] < view("arrow")[0],
        "{seen}"
    );
    assert!(
        shows("error", 10_101_015e3)
            && seen["status"].as_str().unwrap().contains("a byte was lost"),
        "{seen}"
    );
    assert!(
        shows("row", 10_061_015e3) && width("all") > 10e9 && seen["colours"].as_u64().unwrap() > 5,
        "{seen}"
    );
}

#[test]
#[ignore = "needs Chromium"]
fn hostile_text_stays_text_in_the_browser() {
    let seen = drive(&hostile_report());
    assert_eq!(
        (&seen["images"], &seen["typedLength"]),
        (&0.into(), &HOSTILE.len().into())
    );
}

#[test]
#[ignore = "needs Chromium"]
fn the_work_of_a_picture_does_not_grow_with_a_million_edges() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text abcdefghij --repeat 1200 -o long.vcd");
    workspace.ok("report long.vcd -o report.html");
    let page = workspace.read("report.html");
    assert!(
        page.split(" edges")
            .next()
            .unwrap()
            .rsplit(' ')
            .next()
            .unwrap()
            .parse::<u32>()
            .unwrap()
            > 1_000_000
    );
    let seen = drive(&workspace);
    assert!(
        seen["strokes"].as_u64().unwrap() < 10_000 && seen["rows"].as_u64().unwrap() < 20,
        "{seen}"
    );
}
