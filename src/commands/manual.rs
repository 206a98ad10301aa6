//! Tests that the tables of limits in `docs/` match the code. With `KEYWIRE_BLESS=1` set, the tests
//! write them first.

use std::path::Path;

use keywire_decoders::{PROTOCOLS, Time};

use crate::analysis::findings::MAX_FAULTS;
use crate::capture::limits as file;
use crate::output::page::limits as page;

/// The rows below the line `headings` in `docs/NAME.md` must be `rows`.
fn keep_table(name: &str, headings: &str, rows: impl IntoIterator<Item = Vec<String>>) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("docs/{name}.md"));
    let text = std::fs::read_to_string(&path).unwrap();
    let Some((before, table)) = text.split_once(headings) else {
        panic!("{path:?} needs a table that begins with {headings}");
    };
    let after = table.find("\n\n").map_or("\n", |end| &table[end..]);
    let rule = "|---".repeat(headings.matches('|').count() - 1);
    let line = |cells: Vec<String>| format!("\n| {} |", cells.join(" | ")).replace("  ", " ");
    let rows: String = rows.into_iter().map(line).collect();
    let fresh = format!("{before}{headings}\n{rule}|{rows}{after}");
    if std::env::var_os("KEYWIRE_BLESS").is_some() {
        std::fs::write(&path, &fresh).unwrap();
    } else {
        assert!(
            text == fresh,
            "{path:?} is stale; run the tests with KEYWIRE_BLESS=1"
        );
    }
}

fn with_commas(count: impl ToString) -> String {
    let digits: Vec<char> = count.to_string().chars().collect();
    let groups = digits.rchunks(3).rev().map(String::from_iter);
    groups.collect::<Vec<_>>().join(",")
}

fn size(bytes: usize) -> String {
    match bytes.trailing_zeros() {
        20.. => format!("{} MiB", bytes >> 20),
        10.. => format!("{} KiB", bytes >> 10),
        _ => format!("{} bytes", with_commas(bytes)),
    }
}

#[test]
fn each_protocols_page_has_its_timing_limits() {
    for protocol in PROTOCOLS {
        let rows = protocol.limits.iter().map(|limit| {
            let bound = |time: Option<Time>| time.map(|it| it.to_string()).unwrap_or_default();
            let basis = limit.min.or(limit.max).map(|_| limit.basis.to_string());
            let (name, about) = (format!("`{}`", limit.name), limit.about.into());
            vec![
                name,
                about,
                bound(limit.min),
                bound(limit.max),
                basis.unwrap_or_default(),
            ]
        });
        let headings = "| Parameter | What | At least | At most | Basis |";
        keep_table(&format!("protocols/{}", protocol.name), headings, rows);
    }
}

#[test]
fn the_limits_of_a_file_are_listed() {
    let rows = [
        ("channels read at once", with_commas(file::CHANNELS_AT_ONCE)),
        ("a CSV line or VCD token", size(file::LINE_BYTES)),
        ("text before a CSV's rows", size(file::PREAMBLE_BYTES)),
        ("CSV columns", with_commas(file::CSV_COLUMNS)),
        ("VCD variables", with_commas(file::VCD_VARIABLES)),
        ("depth of VCD scopes", with_commas(file::VCD_SCOPE_DEPTH)),
        ("a channel's name", size(file::NAME_BYTES)),
        ("all names", size(file::ALL_NAME_BYTES)),
        ("an archive's metadata", size(file::METADATA_BYTES)),
        ("an archive's members", with_commas(file::ARCHIVE_MEMBERS)),
    ];
    keep_table(
        "formats",
        "| What | Limit |",
        rows.map(|(what, limit)| vec![what.into(), limit]),
    );
}

#[test]
fn the_limits_of_a_page_are_listed() {
    let rows = [
        ("edges of the buses", with_commas(page::MAX_EDGES)),
        (
            "edges of other channels",
            with_commas(page::MAX_OTHER_EDGES),
        ),
        ("labels of bits", with_commas(page::MAX_LABELS)),
        (
            "frames, and as many other events",
            with_commas(page::MAX_EVENTS),
        ),
        ("faults of one check", with_commas(MAX_FAULTS)),
    ];
    keep_table(
        "report",
        "| A page holds | At most |",
        rows.map(|(what, limit)| vec![what.into(), limit]),
    );
}
