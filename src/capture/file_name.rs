//! What the name of a file says about it.

use std::path::{Path, PathBuf};

pub const CAPTURE_EXTENSIONS: [&str; 5] = ["sr", "sal", "dsl", "vcd", "csv"];

fn has_extension(path: &Path, known: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(known))
}

pub fn without_gzip(path: &Path) -> PathBuf {
    if has_extension(path, "gz") {
        path.with_extension("")
    } else {
        path.into()
    }
}

pub fn is_named_like_a_capture(path: &Path) -> bool {
    CAPTURE_EXTENSIONS
        .iter()
        .any(|known| has_extension(&without_gzip(path), known))
}
