//! A page is made to be shared, so its texts name local files without their folders.

use std::path::Path;

use crate::support::escape::printable;

/// The start of each path up to the first dot of its file's name, and that name's part of it. This
/// covers a capture's expected events too.
pub(super) struct Shareable(Vec<(String, String)>);

impl Shareable {
    pub fn without_folders_of<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Shareable {
        let start = |path: &Path| {
            let (whole, name) = (path.to_string_lossy(), path.file_name()?.to_string_lossy());
            let stem = path.file_prefix()?.to_string_lossy().into_owned();
            Some((format!("{}{stem}", whole.strip_suffix(&*name)?), stem))
        };
        let mut starts: Vec<_> = paths.into_iter().filter_map(start).collect();
        // One path can be the end of another.
        starts.sort_by_key(|(start, _)| std::cmp::Reverse(start.len()));
        Shareable(starts)
    }

    pub fn text(&self, text: &str) -> String {
        let shorten = |text: String, (start, stem): &(String, String)| text.replace(start, stem);
        printable(&self.0.iter().fold(text.into(), shorten)).into()
    }
}
