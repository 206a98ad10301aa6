//! The report's page, worked in a browser. `report_picture` checks that it draws nothing false.

use crate::browser::{Browser, drive, drive_in, drive_in_both};
use crate::keys::{WORN, at_keyboard};
use crate::report::{HOSTILE, hostile_report, no_keyboard};
use crate::trace::Trace;
use crate::workspace::{Workspace, protocol_names};

pub fn report_of(arguments: &str) -> Workspace {
    let workspace = Workspace::new();
    workspace.run(&format!("report {arguments} -o report.html"));
    workspace
}

/// Its faults are at 0.350015, 0.73, 0.950015, 1.340015 and 1.550015 s.
fn failed_bridge() -> Workspace {
    report_of("samples/adapter_fault.sr --bridge at:x1 --max-latency 20ms")
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn it_opens_on_the_first_key_and_follows_mouse_and_keyboard() {
    let workspace = Workspace::new();
    let late = Trace::from_capture(&workspace, "samples/at_fault.sr").delayed(10_000_000_000);
    workspace.write("late.vcd", late.vcd(2));
    workspace.ok("report late.vcd --expect samples/at_fault.expected.jsonl -o report.html");
    let scenario = r##"
        same([user.shows(10_021_015e3), user.width() < 5e6], [true, true]);
        const waves = user.element("#waves");
        const pixels = waves.getContext("2d").getImageData(0, 0, waves.width, waves.height).data;
        same(new Set(new Uint32Array(pixels.buffer)).size > 5, true);
        let [before, width] = [user.view()[0], user.width()];
        user.press("+");
        same(Math.abs(user.width() * 2 - width) < 9, true);
        user.point("wheel", 600, 50, { deltaY: 300 });
        same(Math.abs(user.width() - width) < 9, true);
        before = user.view()[0];
        user.press("ArrowRight");
        same(user.view()[0] > before, true);
        user.drag(400, 900, 50);
        same(user.view()[0] < before, true);
        user.element("#next-error").click();
        same([user.shows(10_101_015e3), user.text("#status").endsWith("a byte was lost")], [true, true]);
        user.press("n");
        same(user.text("#status").includes("parity"), true);
        user.press("0");
        same(user.width() > 10e9, true);
        document.querySelectorAll("#rows div")[1].click();
        same([user.shows(10_061_015e3), user.width() < 5e6], [true, true]);
        user.press("Enter", user.element("tr[data-at]"));
        same([user.shows(10_021_015e3), user.width()], [true, 280e3]);
    "##;
    drive_in_both(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn it_opens_on_the_first_fault_and_one_click_shows_another_on_the_wires() {
    let scenario = r##"
        same(user.text("#status"), 'Fault 1 at 0.350015 s, dropped: KeyO "o" never came out');
        same([user.shows(350_015e3), user.textsIn("at frames")], [true, ["44"]]);
        user.element('a[data-fault="3"]').click();
        same([user.textsIn("at frames"), user.textsIn("x1 frames")], [["23"], ["BF 66"]]);
        same([user.shows(950_015e3), user.shows(984_950e3), user.width() < 50e6], [true, true, true]);
        same(user.text("a[aria-current] b"), "wrong");
        user.press("n");
        same(user.text("a[aria-current] b"), "stuck");
        user.press("0");
        same(user.textsIn("faults").map((text) => text[0]), ["1", "2", "3", "4", "5"]);
        user.click(user.xOf(730e6), user.yOf("faults"));
        same([user.text("a[aria-current] b"), user.width() < 200e6], ["doubled", true]);
    "##;
    drive_in_both(&failed_bridge(), "", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn a_line_joins_each_key_to_the_one_that_came_out_and_the_plot_has_its_latency() {
    let scenario = r##"
        const [top, calls] = [user.yOf("through") - 20, user.drawn("lineTo")];
        const near = ({ values: [x, y] }, time, at) => Math.abs(x - user.xOf(time)) < 1 && y === at;
        const index = calls.findIndex((call) => near(call, 950_015e3, top));
        same([near(calls[index + 1], 956e6, top + 40), calls[index].colour], [true, user.colour("error")]);

        const dots = user.plotted().filter(({ name, values }) => name === "fillRect" && values[2] === 5);
        same(dots.map(({ colour }) => colour === user.colour("error")), [false, false, false, true, true]);
        const plot = user.element("#latency");
        user.point("click", dots[0].values[0], dots[0].values[1], {}, plot);
        same(user.text("#status"), "KeyL at 0.050015 s came out as KeyL after 2.985 ms");
        user.press("Enter", plot);
        same([user.shows(1_550_015e3), user.shows(1_588e6), user.width() < 100e6], [true, true, true]);
    "##;
    drive_in_both(&failed_bridge(), "#fault=3", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn zoomed_in_each_bit_has_a_label_and_a_dot_where_it_was_sampled() {
    let scenario = r##"
        same(user.textsIn("bits").join(" "), "start 0 D0 0 D1 1 D2 0 D3 0 D4 1 D5 0 D6 0 D7 0 parity 1 stop 1");
        const dots = user.drawn("arc").map(({ values: [x, y] }, bit) => {
          const isOnFall = Math.abs(x - user.xOf(21_015e3 + bit * 80e3)) <= 1;
          return isOnFall && Number(y < user.yOf("data"));
        });
        same(dots, [0, 0, 1, 0, 0, 1, 0, 0, 0, 1, 1]);
        user.press("0");
        same([user.textsIn("bits"), user.drawn("arc")], [[], []]);
    "##;
    drive_in_both(&report_of("samples/at.sr"), "", scenario);
    let scenario = r##"
        same(user.textsIn("changes"), ["ShiftLeft: 0F 02 means slot 15, bit 2"]);
        same([user.textsIn("slots").includes("FB"), user.textsIn("bits").includes("1011")], [true, true]);
    "##;
    drive(&report_of("samples/tsuushin.sr"), "", scenario);
    let scenario = r##"same(user.textsIn("bit numbers").slice(0, 5), ["D1-0", "D3-2", "D5-4", "D7-6", "D1-0"]);"##;
    drive(&report_of("samples/xband.sr"), "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_pulse_that_the_glitch_filter_removed_is_marked() {
    let workspace = Workspace::new();
    let mut samples = Trace::hi().delayed(5_000_000).raw(1_000);
    samples[2_000] ^= 1;
    workspace.write("take.bin", samples);
    workspace.ok("report take.bin --input-format raw --rate 1MHz -o report.html");
    let scenario = r##"
        const marks = () => user.drawn("fillRect").filter(({ colour }) => colour === user.colour("warning"));
        same([marks(), user.text("#tally").endsWith("1 glitch")], [[], true]);
        user.press("g");
        same(user.text("#status"), "0.002000000 s: the glitch filter removed a pulse of 1 µs");
        const [x, y, width, height] = marks()[0].values;
        const middle = [user.xOf(2_000_500), user.yOf("clk (D0)")];
        same([x < middle[0], middle[0] < x + width, y < middle[1], middle[1] < y + height], Array(4).fill(true));
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn the_cursors_snap_to_edges_by_mouse_and_by_keyboard() {
    let scenario = r##"
        const y = user.yOf("clk");
        user.click(user.xOf(21_015e3) + 7, y);
        user.click(user.xOf(21_095e3) - 9, y, { shiftKey: true });
        same(user.text("#cursors"), "A 0.021015000 s · B 0.021095000 s · B − A = 80 µs (12.5 kHz)");
        const view = user.view();
        user.drag(user.xOf(21_095e3), user.xOf(21_135e3) + 6, y);
        same([user.text("#cursors").includes("= 120 µs"), user.view()], [true, view]);
        user.press("]");
        same(user.text("#cursors").includes("B 0.021160000 s"), true);
        user.press("Escape");
        same(user.text("#cursors"), "");
        user.press("a");
        user.press("b");
        user.press("[");
        same(user.text("#cursors"), "A 0.021415000 s · B 0.021400000 s · B − A = -15 µs (66.67 kHz)");
    "##;
    drive_in_both(&report_of("samples/at.sr"), "", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn the_list_is_searched_and_filtered_and_follows_the_view() {
    let scenario = r##"
        await user.go("#from=1.5&to=1.56");
        same(user.rows(":not(.outside)"), ['1.550015 at down Digit1 "1" 16']);
        user.press("/");
        const field = document.activeElement;
        user.press("0", field);
        same([field.id, user.width()], ["search", 60e6]);
        user.enter("#search", "keya DOWN");
        same(user.rows().map((row) => row.slice(0, 11)), ["0.650015 at", "0.653000 x1", "0.730000 x1"]);
        user.enter("#bus", "1");
        same(user.text("#listed"), "2 of 53");
        user.press("Enter", field);
        same([user.shows(653e6), user.rows(".selected").length], [true, 1]);
        user.enter("#search", "bf 66");
        user.element("#show-frames").click();
        user.element("#show-keys").click();
        same(user.rows().map((row) => row.split(" ")[3]), ["frame"]);
    "##;
    drive_in_both(&failed_bridge(), "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_held_key_is_a_bar_whose_label_shortens_to_what_tells_it_apart() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text Hh --start 1s -o take.vcd");
    workspace.ok("synth -P x1 --text a --start 9s -o late.vcd");
    workspace.ok("convert take.vcd late.vcd -o both.vcd");
    workspace.ok("report both.vcd -P at -o report.html");
    let scenario = r##"
        const keys = () => user.drawn("fillText").filter(({ colour }) => colour === user.colour("key"));
        const texts = () => keys().map(({ values }) => values[0]).sort();
        same(texts(), ["H  KeyH", "ShiftLeft", "h  KeyH"]);
        const bar = user.drawn("strokeRect").find(({ colour }) => colour === user.colour("key"));
        const [down, up] = ["down ShiftLeft", "up ShiftLeft"].map(
          (words) => parseFloat(user.rows().find((row) => row.includes(words))) * 1e9,
        );
        const [left, , width] = bar.values;
        same([Math.abs(left - user.xOf(down)) < 2, Math.abs(left + width - user.xOf(up + 2.7e6)) < 3], [true, true]);
        await user.go("#from=-1&to=1.25");
        same(texts(), ["H", "Shift", "h"]);
    "##;
    drive(&workspace, "#from=0.9&to=1.5", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn the_address_holds_the_view() {
    let scenario = r##"
        same([user.view(), user.text("a[aria-current] b")], [[940e6, 960e6], "wrong"]);
        same(user.text("#cursors"), "A 0.950015000 s");
        user.press("-");
        await user.pause();
        same(location.hash, "#fault=3&from=0.93&to=0.97&a=0.950015");
        await user.go("#fault=5");
        same([user.shows(1_550_015e3), user.text("a[aria-current] b")], [true, "slow"]);
        const view = user.view();
        await user.go("#fault=99&from=x&to=1e999&a=<b>");
        same(user.view(), view);
    "##;
    drive_in_both(
        &failed_bridge(),
        "#fault=3&from=0.94&to=0.96&a=0.950015",
        scenario,
    );
}

#[test]
#[ignore = "needs Chromium"]
fn other_channels_are_shown_on_request_and_always_if_there_is_no_bus() {
    let scenario = r##"
        const hasIt = () => user.drawn("fillText").some(({ values }) => values[0] === "x1_data");
        same(hasIt(), false);
        user.press("o");
        same(hasIt(), true);
    "##;
    let workspace = report_of("samples/adapter.sr -P at");
    drive(&workspace, "", scenario);
    workspace.pipe(
        no_keyboard(),
        "report - --input-format raw --rate 1MHz -o report.html",
    );
    let scenario = r##"
        same(user.yOf("D2") - user.yOf("D0"), 30);
        same([user.shows(500e3), user.shows(30e6), user.drawn("lineTo").length > 120], [true, true, true]);
        same(user.text("#problems h2"), "no keyboard traffic recognised");
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn hostile_text_stays_text_in_the_browser() {
    let scenario = format!(
        "same([document.images.length, user.text('#typed pre').length], [0, {}]);",
        HOSTILE.len()
    );
    drive(&hostile_report(), "", &scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn the_work_of_a_picture_does_not_grow_with_a_million_edges() {
    let workspace = Workspace::new();
    workspace.ok("synth -P at --text abcdefghij --repeat 1200 -o long.vcd");
    workspace.ok("report long.vcd -o report.html");
    let scenario = r##"
        same(Number(user.text("header p").match(/(\d+) edges/)[1]) > 1e6, true);
        user.press("0");
        const strokes = user.drawn().filter(({ name }) => ["lineTo", "fillRect", "fillText"].includes(name));
        same(strokes.length < 10_000, true);
        for (let step = 0; step < 20; step++) {
          same([user.drawn().length < 15_000, user.rows().length < 20], [true, true]);
          user.press("+");
        }
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn with_too_little_room_no_label_shows_a_part_that_reads_as_something_else() {
    let scenario = r##"
        same(user.textsIn("at frames"), ["1C", "F0 1C"]);
        const y = user.yOf("x1 frames") + 21;
        const bits = () => user.drawn("fillText").filter(({ values }) => values[2] === y && values[1] > 130);
        same(bits(), []);
        await user.go("#from=0.65&to=0.69");
        const digits = bits().map(({ values }) => values[0]).filter((text) => /^[01]$/.test(text));
        same(digits.join(""), "1011111101100001");
    "##;
    drive(&failed_bridge(), "#from=0.64&to=0.79", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn in_every_protocol_a_row_opens_where_each_bit_in_view_has_its_digit() {
    let scenario = r##"
        user.element("[data-key=KeyH]").click();
        const texts = user.drawn("fillText").filter(({ values }) => values[1] > 130);
        const digits = texts.filter(({ values, colour }) => /^[01]{1,4}$/.test(values[0]) && colour === user.colour("trace"));
        const boxes = user.drawn("strokeRect").filter(({ values: [x, y, width] }) =>
          y + 7.5 === digits.at(-1).values[2] && x > 131 && x + width < user.element("#waves").clientWidth - 1);
        const isBlank = ({ values: [x, y, width] }) =>
          !texts.some(({ values }) => values[2] === y + 7.5 && values[1] >= x - 1 && values[1] < x + width);
        // A stop bit that has no value, and no room for its name, is blank.
        same([digits.length >= 8, boxes.filter(isBlank).length <= 2], [true, true]);
        same(user.text("#status").includes("KeyH"), true);
    "##;
    for name in protocol_names() {
        let workspace = report_of(&format!("samples/{name}.sr"));
        println!("{name}");
        drive_in(Browser::Chromium, LOW_WINDOW, &workspace, "", scenario);
    }
}

const LOW_WINDOW: [u32; 2] = [1366, 650];

#[test]
#[ignore = "needs Chromium and Firefox"]
fn a_low_window_has_the_list_and_all_wires_in_view_together() {
    let scenario = r##"
        user.element('a[data-fault="3"]').click();
        const isShown = (selector) => {
          const { top, bottom, right } = user.element(selector).getBoundingClientRect();
          return top >= 0 && bottom <= innerHeight + 1 && right <= innerWidth;
        };
        same(["#waves", "#status", "#headings", "#rows div:not(.outside)"].map(isShown), Array(4).fill(true));
        same(user.text("#headings"), "time, s bus event key or name details bytes");
    "##;
    for browser in [Browser::Chromium, Browser::Firefox] {
        drive_in(browser, LOW_WINDOW, &failed_bridge(), "", scenario);
    }
}

#[test]
#[ignore = "needs Chromium"]
fn the_status_line_and_the_address_name_whatever_was_chosen_last() {
    let scenario = r##"
        const rings = () => user.plotted().filter(({ name }) => name === "arc").length;
        const state = async () => {
          await user.pause();
          return [location.hash.split("&")[0], user.text("#status").slice(0, 22), user.element("a[aria-current]")];
        };
        same(rings(), 0);
        user.press("Enter", user.element("#latency"));
        same(await state(), ["#link=5", "Digit1 at 1.550015 s c", null]);
        user.drawn();
        same(rings(), 1);
        user.element("tr[data-at]").click();
        same(await state(), ["#timing=1", "at: clock_low is 40 us", null]);
        user.element("#rows div").click();
        same(await state(), ["#event=2", "0.050015 at down KeyL ", null]);
        const address = location.hash;
        await user.go("#fault=2");
        await user.go(address);
        same(user.rows(".selected"), ['0.050015 at down KeyL "l" 4B']);
    "##;
    drive(&failed_bridge(), "#fault=3", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_short_search_finds_a_key_and_enter_and_escape_leave_the_field() {
    let workspace = Workspace::new();
    workspace.ok("synth -P atarist --text ba -o take.vcd");
    workspace.ok("report take.vcd -P atarist -o report.html");
    let scenario = r##"
        const subjects = () => user.rows().map((row) => row.split(" ")[3]);
        const field = user.element("#search");
        user.press("/");
        user.enter("#search", "a");
        same(subjects(), ["KeyA", "KeyA"]);
        user.press("Enter", field);
        same([document.activeElement.id, user.text("#status").includes("down KeyA")], ["list", true]);
        user.press("Enter", document.activeElement);
        same(user.text("#status").includes("up KeyA"), true);
        for (const [words, count] of [["9e", 1], ["ata", 0], ["atarist keyb", 2]]) {
          user.enter("#search", words);
          same(user.rows().length, count);
        }
        user.press("/");
        user.enter("#search", "frame");
        same([user.element("#no-match").hidden, user.text("#no-match").startsWith("No event matches “frame”. The filters")], [false, true]);
        user.press("Escape", field);
        same([document.activeElement.id, field.value, user.element("#no-match").hidden], ["list", "", true]);
    "##;
    drive(&workspace, "", scenario);
}

#[test]
#[ignore = "needs Chromium"]
fn a_cursor_snaps_to_the_ends_of_a_latency_line_and_dimmed_rows_keep_their_contrast() {
    let scenario = r##"
        const y = user.yOf("through");
        user.click(user.xOf(950_015e3) + 8, y);
        user.click(user.xOf(956e6) + 8, y, { shiftKey: true });
        same(user.text("#cursors").startsWith("A 0.950015000 s · B 0.956000000 s"), true);
        const luminance = (colour) => {
          const linear = (part) => (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
          const [red, green, blue] = colour.match(/\d+/g).map((part) => linear(part / 255));
          return 0.2126 * red + 0.7152 * green + 0.0722 * blue + 0.05;
        };
        const row = getComputedStyle(user.element("#rows .outside"));
        const ratio = luminance(getComputedStyle(document.body).backgroundColor) / luminance(row.color);
        same([row.opacity, Math.max(ratio, 1 / ratio) > 4.5], ["1", true]);
    "##;
    drive(&failed_bridge(), "#fault=3", scenario);
}

#[test]
#[ignore = "needs Chromium and Firefox"]
fn a_click_on_the_keyboard_finds_the_events_of_that_key() {
    let workspace = Workspace::new();
    workspace.write(
        "take.vcd",
        at_keyboard(&format!("{WORN} 5A F0 5A E0 5A E0 F0 5A")).vcd(2),
    );
    workspace.ok("report take.vcd -P at -o report.html");
    let scenario = r##"
        const key = (name) => user.element(`[data-key=${name}]`);
        same(["KeyA", "KeyB", "KeyC", "KeyZ"].map((name) => key(name).className), ["chattering", "good", "stuck", "never_seen"]);
        key("Enter").click();
        same(user.rows().map((row) => row.split(" ")[3]), ["Enter", "Enter"]);
        key("KeyA").click();
        same([user.text("#listed").split(" ")[0], user.shows(300_020e3)], ["4", true]);
        key("KeyA").click();
        same(user.shows(380_020e3), true);
        key("KeyZ").click();
        same(user.text("#no-match"), "No event matches “key:KeyZ”.");
        user.press("Escape", document.activeElement);
        same(user.element("#search").value, "");
    "##;
    drive_in_both(&workspace, "", scenario);
    let scenario = r##"
        user.element("[data-key=KeyA]").click();
        same(user.text("a[aria-current] b"), "doubled");
    "##;
    drive(&failed_bridge(), "", scenario);
}
