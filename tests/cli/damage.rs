//! No damage to a capture changes its keys in silence, in any protocol.

use std::ops::Range;

use fastrand::Rng;
use keywire_decoders::{PROTOCOLS, Protocol};
use serde_json::Value;

use crate::trace::Trace;
use crate::workspace::{Run, Workspace};

const SEEDS: u64 = 6;
const MS: i64 = 1_000_000;
/// A key's code, or the poll that reports it, may lie this far from the key's own time.
const REACH: i64 = 45 * MS;

#[derive(Clone, Debug, PartialEq)]
struct Key {
    time: i64,
    action: String,
    name: String,
}

fn events(run: &Run) -> impl Iterator<Item = Value> {
    run.out
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
}

fn keys(run: &Run) -> Vec<Key> {
    let key = |event: Value| Key {
        time: event["t_ns"].as_i64().unwrap(),
        action: event["action"].to_string(),
        name: event["key"].to_string(),
    };
    events(run)
        .filter(|event| event["type"] == "key" && event["inferred"] != true)
        .map(key)
        .collect()
}

/// Whether the user is told that something is wrong.
fn is_flagged(run: &Run) -> bool {
    run.code == 2 || run.err.contains("hint: ") || events(run).any(|event| event["type"] == "error")
}

/// Damages each protocol's traffic, and decodes it with and without `-P`. `damage` returns the
/// trace, and the times at which keys may be lost.
fn assert_right_or_flagged(
    seeds: u64,
    damage: impl Fn(&Protocol, &Trace, u64) -> (Trace, Range<i64>),
) {
    let workspace = Workspace::new();
    for protocol in PROTOCOLS {
        let (name, lines) = (protocol.name, protocol.roles.len());
        workspace.ok(&format!("synth -P {name} --text keyboard -o clean.vcd"));
        let clean = Trace::from_capture(&workspace, "clean.vcd");
        let roles = protocol
            .roles
            .iter()
            .enumerate()
            .map(|(line, role)| format!(":{}={line}", role.name));
        let named = format!("-P {name}{}", roles.collect::<String>());
        let sent = keys(
            &workspace
                .write("take.vcd", clean.vcd(lines))
                .run("take.vcd -f json"),
        );
        assert!(sent.len() >= "keyboard".len(), "{name}");
        for seed in 0..seeds {
            let (trace, span) = damage(protocol, &clean, seed);
            workspace.write("take.vcd", trace.vcd(lines));
            let outside = |keys: &[Key]| -> Vec<Key> {
                let near = span.start.saturating_sub(REACH)..span.end + REACH;
                keys.iter()
                    .filter(|key| !near.contains(&key.time))
                    .cloned()
                    .collect()
            };
            for flags in [&named, ""] {
                let run = workspace.run(&format!("take.vcd -f json {flags}"));
                let seen = keys(&run);
                let was_sent = |key: &Key| {
                    sent.iter()
                        .any(|other| other.name == key.name && other.action == key.action)
                };
                // Noise can redraw a frame as another valid one, but nothing else can.
                let is_noise = span.start > 0;
                let is_right =
                    outside(&seen) == outside(&sent) && (is_noise || seen.iter().all(was_sent));
                assert!(
                    is_right || is_flagged(&run),
                    "{name}, seed {seed}, {flags:?}: {run:#?}"
                );
            }
        }
    }
}

/// A time close to an edge, since damage to an idle line shows little.
fn near_an_edge(trace: &Trace, random: &mut Rng) -> i64 {
    trace.rows[random.usize(1..trace.rows.len() - 1)].0 + random.i64(0..20_000)
}

#[test]
fn a_capture_may_start_anywhere() {
    assert_right_or_flagged(SEEDS, |_, clean, seed| {
        let start = near_an_edge(clean, &mut Rng::with_seed(seed));
        (clean.starting_at(start), i64::MIN..start)
    });
}

#[test]
fn a_burst_of_noise_may_come_anywhere() {
    assert_right_or_flagged(SEEDS, |protocol, clean, seed| {
        let random = &mut Rng::with_seed(seed);
        let start = near_an_edge(clean, random);
        let span =
            start..(start + (random.i64(100_000..200_000) << random.u32(..8))).min(clean.end());
        let (mask, max_step) = (
            random.u64(1..1 << protocol.roles.len()),
            2_000 << random.u32(..7),
        );
        (clean.with_noise(span.clone(), mask, max_step, random), span)
    });
}

#[test]
fn any_line_may_be_inverted() {
    let most_lines = PROTOCOLS
        .iter()
        .map(|protocol| protocol.roles.len())
        .max()
        .unwrap();
    assert_right_or_flagged(most_lines as u64, |protocol, clean, seed| {
        (
            clean.inverted(1 << (seed as usize % protocol.roles.len())),
            i64::MIN..i64::MIN,
        )
    });
}
