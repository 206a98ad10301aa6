//! The report must not draw what did not happen, nor leave out what did, at any zoom.

use crate::browser::drive;
use crate::keys::at_keyboard;
use crate::report_browser::report_of;
use crate::trace::Trace;
use crate::workspace::Workspace;

fn report_on(trace: &Trace) -> Workspace {
    let workspace = Workspace::new();
    workspace.write("take.vcd", trace.vcd(2));
    workspace.ok("report take.vcd -P at:clk=0:data=1 -o report.html");
    workspace
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_hold_is_drawn_though_a_tap_begins_on_the_same_pixel() {
    let trace = at_keyboard("10000 1C, 10040 F0 1C, 10100 12, 100000 F0 12, 120000");
    let scenario = r##"
        user.press("0");
        const y = user.yOf("at keys");
        same([9e9, 11e9, 99e9, 101e9].map((time) => user.isPainted("key", time, y)), [false, true, true, false]);
        same(user.textsIn("at keys"), ["ShiftLeft"]);
    "##;
    drive(&report_on(&trace), "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn each_of_twenty_keys_that_are_down_together_ends_at_its_release() {
    let codes = "15 1D 24 2D 2C 35 3C 43 44 4D 1C 1B 23 2B 34 33 3B 42 4B 1A".split(' ');
    let steps = |start: i64, prefix: &'static str| {
        (0..)
            .zip(codes.clone())
            .map(move |(index, code)| format!("{} {prefix} {code}", start + index * 50))
    };
    let script: Vec<String> = steps(100, "").chain(steps(2_000, "F0")).collect();
    let scenario = r##"
        user.press("0");
        const bars = user.drawn("strokeRect").filter(({ colour }) => colour === user.colour("key"));
        const ends = bars.map(({ values: [x, , width] }) => x + width).sort((one, other) => one - other);
        same(ends.map((x, index) => Math.abs(x - user.xOf(2_003e6 + index * 50e6)) < 3), Array(20).fill(true));
    "##;
    drive(&report_on(&at_keyboard(&script.join(","))), "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn an_error_is_not_hidden_by_a_warning_beside_it() {
    let workspace = Workspace::new();
    let late = Trace::from_capture(&workspace, "samples/at_fault.sr").delayed(100_000_000_000);
    let scenario = r##"
        user.press("0");
        same(user.isPainted("error", 100_102e6, user.yOf("at errors")), true);
        same(user.isPainted("warning", 100_101e6, user.yOf("at warnings")), true);
    "##;
    drive(&report_on(&late), "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_long_stretch_that_is_left_out_is_hatched_though_a_short_one_begins_on_the_same_pixel() {
    let workspace = report_of("samples/at.sr");
    // A page that is full takes millions of edges, so this one is only told what it lacks.
    let spans = "[[100000000,100001000],[100002000,400000000]]";
    let page = (workspace.read("report.html"))
        .replace(r#""holes":[]"#, &format!(r#""holes":{spans}"#))
        .replace(
            r#""left_out":[[],[],"#,
            &format!(r#""left_out":[{spans},{spans},"#),
        );
    workspace.write("report.html", page);
    let scenario = r##"
        user.press("0");
        for (const strip of ["clk", "data", "at frames", "bits"]) {
          const isCovered = (time) => user.isPainted("panel", time, user.yOf(strip));
          same([50e6, 250e6, 399e6, 420e6].map(isCovered), [false, true, true, false]);
          same(user.textsIn(strip).some((text) => text.startsWith("left out")), true);
        }
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn each_violation_is_marked_and_an_ok_says_that_it_has_not_counted_them() {
    let workspace = Workspace::new();
    workspace.write("take.vcd", Trace::hi().vcd(2));
    workspace.ok("report take.vcd --limit clock_low=..35us -o report.html");
    let scenario = r##"
        const y = user.yOf("at violations");
        same([2_040e3, 2_080e3, 2_120e3].map((time) => user.isPainted("error", time, y)), [true, false, true]);
        const row = user.element("tr.violation");
        same([row.lastElementChild.textContent, user.isPainted("error", 2_040e3, user.yOf("clk (D0)"))], ["60 violations", false]);
        row.click();
        same(user.text("#status").endsWith("60 of 60 violate it"), true);
        same([2_040e3, 2_080e3].map((time) => user.isPainted("error", time, user.yOf("clk (D0)"))), [true, false]);
    "##;
    drive(&workspace, "", scenario);
    workspace.ok("synth -P at --text hi --fault skew=40 -o slow.sr");
    workspace.ok("report slow.sr --expect-text hi -o report.html");
    let scenario = r##"
        same(user.text("#remarks b"), "ok");
        same(user.text("#unchecked"), "Timing was not checked for this verdict. The timing table below has 120 violations.");
    "##;
    drive(&workspace, "", scenario);
    workspace
        .run("report slow.sr --timing -o report.html")
        .exits(1);
    let scenario = r##"
        same([user.text("#problems h2"), user.element("#unchecked")], ["FAIL 120 timing violations", null]);
        same(document.querySelectorAll("a[data-fault]").length, 120);
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_byte_with_uneven_bits_has_all_of_its_digits_or_none() {
    let scenario = r##"
        user.element("[data-key=KeyH]").click();
        const counts = new Set();
        for (let step = 0; step < 40; step++) {
          const y = user.yOf("bits");
          const isOwn = ({ values: [text, x, at] }) =>
            at === y && /^[01]$/.test(text) && x > user.xOf(67_700e3) && x < user.xOf(70_500e3);
          counts.add(user.drawn("fillText").filter(isOwn).length);
          user.point("wheel", user.xOf(69e6), 50, { deltaY: 30 });
        }
        same([...counts], [8, 0]);
    "##;
    let workspace = Workspace::new();
    workspace.ok("synth -P m0110 --text Hello --fault jitter=20us -o take.vcd");
    workspace.ok("report take.vcd -o report.html");
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn where_there_are_too_many_violations_to_mark_the_rest_is_not_drawn_clean() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text abcdefghij --repeat 10 -o take.vcd");
    workspace.run("report take.vcd --timing --limit clock_low=..20us -o report.html");
    let scenario = r##"
        user.press("0");
        for (const strip of ["faults", "at violations"]) {
          same([1e9, 7e9].map((time) => user.isPainted("panel", time, user.yOf(strip))), [false, true]);
          same(user.textsIn(strip).map((text) => text.slice(0, 8)), ["left out"]);
        }
        same(user.text("header .note").includes("for the rest, use --from 2.6"), true);
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_bar_ends_at_the_error_that_may_have_hidden_its_release() {
    let scenario = r##"
        user.press("0");
        const y = user.yOf("at keys") + 22;
        same([80e6, 130e6].map((time) => user.isPainted("key", time, y)), [true, false]);
        same(user.drawn("fillText").some(({ values }) => /^H.*(unknown|\?)$/.test(values[0])), true);
    "##;
    drive(&report_of("samples/at_fault.sr"), "", scenario);
}
