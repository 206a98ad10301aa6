//! Runs a scenario on `report.html` in a browser. `tests/fixtures/drive_report.js` has its `user` and `same`.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use crate::workspace::{Run, Workspace, project};

#[derive(Clone, Copy, Debug)]
pub enum Browser {
    Chromium,
    Firefox,
}

const WINDOW: [u32; 2] = [1280, 1000];

#[track_caller]
pub fn drive(workspace: &Workspace, address: &str, scenario: &str) {
    drive_in(Browser::Chromium, WINDOW, workspace, address, scenario);
}

#[track_caller]
pub fn drive_in_both(workspace: &Workspace, address: &str, scenario: &str) {
    drive(workspace, address, scenario);
    drive_in(Browser::Firefox, WINDOW, workspace, address, scenario);
}

/// Opens the page at `address`, and runs the JavaScript `scenario`.
#[track_caller]
pub fn drive_in(
    browser: Browser,
    window: [u32; 2],
    workspace: &Workspace,
    address: &str,
    scenario: &str,
) {
    let driver = std::fs::read_to_string(project("tests/fixtures/drive_report.js")).unwrap();
    let run = format!("<script>user.run(async (same) => {{ {scenario} }});</script></body>");
    let page = (workspace.read("report.html"))
        .replacen("<body>", &format!("<body><script>{driver}</script>"), 1)
        .replace("</body>", &run);
    workspace.write("driven.html", page);
    let url = format!(
        "file://{}{address}",
        workspace.path("driven.html").display()
    );
    let text = match browser {
        Browser::Chromium => chromium(workspace, window, &url),
        Browser::Firefox => firefox(workspace, window, &url),
    };
    let (_, result) = text.rsplit_once("<output>").expect("the scenario ends");
    let result = result.split_once("</output>").unwrap().0;
    assert!(
        result == "passed",
        "{browser:?}: {}",
        percent_decoded(result)
    );
}

/// The document, once the scenario is over.
fn chromium(workspace: &Workspace, [width, height]: [u32; 2], url: &str) -> String {
    let is_root = workspace.shell("id -u").out.trim() == "0";
    let flags = format!(
        "--headless --disable-gpu --disable-quic --no-first-run \
         --disable-background-networking --disable-component-update --disable-sync \
         --user-data-dir=profile --window-size={width},{height} --virtual-time-budget=60000 --dump-dom"
    );
    let mut chromium = workspace.command("chromium", &flags);
    let output = chromium
        .args(is_root.then_some("--no-sandbox"))
        .arg(url)
        .output();
    Run::from(output.unwrap()).exits(0).out
}

/// Firefox cannot print a document, so the page prints its result with `dump`.
fn firefox(workspace: &Workspace, [width, height]: [u32; 2], url: &str) -> String {
    let preferences = [
        ("browser.dom.window.dump.enabled", true),
        ("network.dns.disabled", true),
        ("datareporting.policy.dataSubmissionEnabled", false),
        ("termsofuse.bypassNotification", true),
    ];
    let lines = preferences.map(|(name, value)| format!("user_pref({name:?}, {value});\n"));
    workspace.write("firefox/user.js", lines.concat());
    // The limit only keeps a failure from hanging.
    let flags = format!(
        "120 firefox-esr --headless --offline --no-remote --profile firefox --width {width} --height {height}"
    );
    let mut command = workspace.command("timeout", &flags);
    let command = command.arg(url).env("HOME", workspace.path(""));
    let mut child = command
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .map_while(Result::ok);
    let result = lines.find(|line| line.contains("<output>"));
    // `timeout` passes this signal on to Firefox and its children, which it cannot do with `Child::kill`'s.
    workspace.shell(&format!("kill {}", child.id()));
    child.wait().unwrap();
    result.unwrap_or_default()
}

fn percent_decoded(text: &str) -> String {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap().as_bytes().to_vec();
    for part in parts {
        bytes.push(u8::from_str_radix(&part[..2], 16).unwrap());
        bytes.extend(part[2..].bytes());
    }
    String::from_utf8(bytes).unwrap()
}
