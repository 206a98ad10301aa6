//! Finds the captures to check, and the files of their expected events.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use crate::capture::is_export_folder;

const CAPTURE_EXTENSIONS: [&str; 5] = ["sr", "sal", "dsl", "vcd", "csv"];
const EXPECTATION_EXTENSION: &str = "expected.jsonl";

fn has_extension(path: &Path, known: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case(known))
}

fn without_gzip(path: &Path) -> PathBuf {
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

/// `path` itself, or the captures in and below it if it is a folder, in order of name.
pub fn captures(path: &Path) -> anyhow::Result<Vec<PathBuf>> {
    if !path.is_dir() || is_export_folder(path) {
        return Ok(vec![path.into()]);
    }
    let mut found = Vec::new();
    walk(path, &mut found).with_context(|| {
        format!(
            "{}: cannot list the folder; check its permissions",
            path.display()
        )
    })?;
    if found.is_empty() {
        bail!(
            "{}: the folder has no capture; keywire looks for names that end in .{}",
            path.display(),
            CAPTURE_EXTENSIONS.join(", .")
        );
    }
    found.sort();
    Ok(found)
}

/// Links to folders are not followed, so that a cycle of links cannot trap the search.
fn walk(folder: &Path, found: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in folder.read_dir()? {
        let entry = entry?;
        let (path, is_folder) = (entry.path(), entry.file_type()?.is_dir());
        if entry.file_name().as_encoded_bytes().starts_with(b".") {
            continue;
        }
        // A Logic 2 binary export is a folder that holds one capture.
        if is_folder && !is_export_folder(&path) {
            walk(&path, found)?;
        } else if is_folder || is_named_like_a_capture(&path) {
            found.push(path);
        }
    }
    Ok(())
}
