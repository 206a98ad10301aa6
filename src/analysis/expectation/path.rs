//! Where a capture's expected events are stored.

use std::path::{Path, PathBuf};

use crate::capture::file_name::without_gzip;

const EXPECTATION_EXTENSION: &str = "expected.jsonl";

/// The file beside a capture that holds its expected events: `NAME.expected.jsonl` for `NAME.sr`.
/// Standard input has none.
pub fn default_expectation(capture: &Path) -> Option<PathBuf> {
    if capture == Path::new("-") {
        None
    } else if capture.is_dir() {
        let without_trailing_slash = capture.components().as_path();
        Some(without_trailing_slash.with_added_extension(EXPECTATION_EXTENSION))
    } else {
        Some(without_gzip(capture).with_extension(EXPECTATION_EXTENSION))
    }
}

pub fn is_expectation(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let stem = name.strip_suffix(EXPECTATION_EXTENSION.as_bytes());
    stem.is_some_and(|stem| stem.ends_with(b"."))
}
