//! Files that are made to exhaust memory or time are refused.

use crate::archives::{metadata, zip};
use crate::workspace::Workspace;

fn hostile_files() -> Vec<(&'static str, Vec<u8>, &'static str)> {
    let saleae = |count: u64| [&b"<SALEAE>"[..], &[0; 28], &count.to_le_bytes()].concat();
    let variables: String = (0..260_000)
        .map(|index| format!("$var wire 1 v{index} n $end\n"))
        .collect();
    vec![
        (
            "line.csv",
            format!(
                "Time [s],a\n0,1\n0.1,0\n0.2,1\n0.3,0\n0.4,1\n0.5,0\n{}",
                "1".repeat(3 << 20)
            )
            .into(),
            "length of a line or token",
        ),
        (
            "columns.csv",
            format!("Time [s]{}\n", ",a".repeat(5_000)).into(),
            "number of columns",
        ),
        (
            "token.vcd",
            format!(
                "$timescale 1ns $end $var wire 1 ! a $end #0 b{}",
                "1".repeat(3 << 20)
            )
            .into(),
            "length of a line or token",
        ),
        (
            "deep.vcd",
            "$scope module a $end\n".repeat(300).into(),
            "depth of scopes",
        ),
        ("many.vcd", variables.into(), "number of variables"),
        (
            "wide.sr",
            zip(&[("metadata", &metadata(4_000_000_000, "probe1=a\n"))]),
            "number of logic channels",
        ),
        (
            "chatty.sr",
            zip(&[("metadata", &vec![b'\n'; 9 << 20])]),
            "limit of",
        ),
        ("digital_0.bin", saleae(u64::MAX), "cut off"),
    ]
}

#[test]
fn each_limit_is_named() {
    let workspace = Workspace::new();
    for (name, content, words) in hostile_files() {
        workspace
            .write(name, content)
            .run(&format!("info {name}"))
            .exits(2)
            .says(name)
            .says(words);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn they_are_refused_in_little_memory() {
    let workspace = Workspace::new();
    for (name, content, words) in hostile_files() {
        workspace
            .write(name, content)
            .shell(&format!("ulimit -v 200000; keywire {name}"))
            .exits(2)
            .says(words);
    }
}
