//! `timing` and `check --timing`

use serde_json::{Value, json};

use crate::trace::Trace;
use crate::workspace::Workspace;

fn parameter(workspace: &Workspace, file: &str, name: &str) -> Value {
    let timing = workspace.json(&format!("timing {file}")).remove(0);
    timing["buses"][0]["parameters"]
        .as_array()
        .unwrap()
        .iter()
        .find(|parameter| parameter["name"] == name)
        .unwrap()
        .clone()
}

#[test]
fn each_parameter_has_its_statistics_its_limit_and_its_worst_case() {
    let workspace = Workspace::new();
    // The third low of the second byte lasts 53 us, not 40.
    workspace.write(
        "take.vcd",
        Trace::hi()
            .map(|time, levels| (if time == 4_220_000 { 4_233_000 } else { time }, levels))
            .vcd(2),
    );
    let low = parameter(&workspace, "take.vcd", "clock_low");
    let fields = [
        "count",
        "min_ns",
        "mean_ns",
        "max_ns",
        "limit_max_ns",
        "margin_ns",
        "worst_t_ns",
        "basis",
        "verdict",
        "histogram",
    ];
    let expected = json!([
        60,
        40_000,
        40_217,
        53_000,
        50_000,
        -3_000,
        4_180_000,
        "specification",
        "violation",
        [59, 0, 0, 0, 0, 0, 0, 0, 0, 1]
    ]);
    assert_eq!(json!(fields.map(|field| &low[field])), expected);
    workspace.run("timing take.vcd").exits(0).prints(
        "clock_low 60 40 us 40.22 us 53 us 30 us to 50 us spec -3 us 0.004180 █········▁ violation",
    );
    workspace
        .run("check take.vcd --timing")
        .exits(1)
        .prints("clock_low is 53 us at 0.004180 s");
    assert_eq!(
        parameter(&workspace, "samples/x1.sr", "a_one")["basis"],
        "inferred"
    );
}

#[test]
fn a_slow_analyzer_causes_no_false_failure() {
    let workspace = Workspace::new();
    for file in ["slow.sr", "slow.csv"] {
        // Lows of 49.6 us, seen as 48 or 52.
        workspace.ok(&format!(
            "synth -P at --text hello --fault skew=24 --rate 250k -o {file}"
        ));
        assert_eq!(
            parameter(&workspace, file, "clock_low")["verdict"],
            "marginal"
        );
        workspace.run(&format!("check {file} --timing")).exits(0);
    }
    workspace.ok("synth -P at --text hello --fault skew=22 --rate 375k -o odd.csv");
    workspace.run("check odd.csv --timing").exits(0);
    workspace.ok("synth -P at --text hello --fault skew=50 -o bad.csv");
    workspace.run("check bad.csv --timing").exits(1);
}

#[test]
fn a_hosts_inhibit_is_no_clock_pulse_and_every_sample_passes() {
    let workspace = Workspace::new();
    let low = parameter(&workspace, "samples/at.sr", "clock_low");
    assert_eq!([&low["count"], &low["max_ns"]], [180, 40_000]);
    workspace.run("check samples --timing").exits(0);
}
