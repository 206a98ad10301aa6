//! Finds the captures to check, and the files of their expected events.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};

use crate::analysis::expectation::path::{default_expectation, is_expectation};
use crate::analysis::findings::{Problem, ProblemKind};
use crate::capture::file_name::{CAPTURE_EXTENSIONS, is_named_like_a_capture};
use crate::capture::is_export_folder;

/// A file that `check` has something to say about.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Found {
    pub path: PathBuf,
    pub gap: Option<Gap>,
}

/// What a file in a folder lacks. If such a file were skipped, a rig that wrote no capture, or a commit
/// that forgot an expectation, would let the folder pass.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    /// The file holds expected events, and has no capture.
    NoCapture,
    /// The file is a capture and lacks this file, though another in its folder has its own.
    NoExpectation(PathBuf),
}

/// `path` itself, or the captures in and below it if it is a folder, in order of name. If they are
/// to be compared with the files beside them, which is `needs_pairs`, the gaps are found too.
pub fn find(path: &Path, needs_pairs: bool) -> anyhow::Result<Vec<Found>> {
    let without_gap = |path| Found { path, gap: None };
    if !path.is_dir() || is_export_folder(path) {
        return Ok(vec![without_gap(path.into())]);
    }
    let mut files = Vec::new();
    walk(path, &mut files).with_context(|| {
        format!(
            "{}: cannot list the folder; check its permissions",
            path.display()
        )
    })?;
    let (mut expectations, captures): (BTreeSet<PathBuf>, BTreeSet<PathBuf>) =
        files.into_iter().partition(|file| is_expectation(file));
    if captures.is_empty() {
        bail!(
            "{}: the folder has no capture; keywire looks for names that end in .{}",
            path.display(),
            CAPTURE_EXTENSIONS.join(", .")
        );
    }
    if !needs_pairs {
        expectations.clear();
    }
    let wanted: BTreeSet<PathBuf> = captures
        .iter()
        .filter_map(|it| default_expectation(it))
        .collect();
    let folders_with_expectations: BTreeSet<_> =
        expectations.iter().map(|it| it.parent()).collect();
    let mut found = Vec::new();
    for path in captures {
        let has_neighbours = folders_with_expectations.contains(&path.parent());
        let missing = default_expectation(&path).filter(|it| has_neighbours && !it.exists());
        let gap = missing.map(Gap::NoExpectation);
        found.push(Found { path, gap });
    }
    found.extend(expectations.difference(&wanted).map(|path| Found {
        path: path.clone(),
        gap: Some(Gap::NoCapture),
    }));
    found.sort();
    Ok(found)
}

impl Gap {
    pub(super) fn problem(&self) -> Problem {
        let summary = match self {
            Gap::NoCapture => format!(
                "there is no capture of this name that ends in .{}; record it, or delete this file",
                CAPTURE_EXTENSIONS.join(", .")
            ),
            Gap::NoExpectation(path) => format!(
                "{} is missing, though the folder has others; write it with --bless, \
                 or move the capture to a folder of its own",
                path.display()
            ),
        };
        Problem::new(ProblemKind::MissingFile, summary, [])
    }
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
        } else if is_folder || is_named_like_a_capture(&path) || is_expectation(&path) {
            found.push(path);
        }
    }
    Ok(())
}
