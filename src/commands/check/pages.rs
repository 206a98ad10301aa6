//! `--report`: a page for each capture that fails.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::commands::args::files::{Files, Output, make_report_folder};
use crate::output::page::{self, Subject};
use crate::support::console::Console;

pub(super) struct Pages {
    folder: PathBuf,
    /// The other files of this run, which no page may replace.
    files: Files,
    /// The names that this run has given, in lower case, as some file systems see them.
    taken: HashSet<String>,
    pub has_failed: bool,
}

impl Pages {
    pub fn create(folder: &Path, files: Files) -> anyhow::Result<Pages> {
        make_report_folder(folder)?;
        Ok(Pages {
            folder: folder.into(),
            files,
            taken: HashSet::new(),
            has_failed: false,
        })
    }

    /// Returns the page's path. If it cannot be written, an error is printed, and the verdict still stands.
    pub fn write(
        &mut self,
        capture: &Path,
        subject: Subject,
        console: &Console,
    ) -> Option<PathBuf> {
        let name = self.unused_name(capture);
        let path = self.folder.join(name);
        let claimed = self.files.claim(Output::Page, &path);
        if let Err(error) = claimed.and_then(|()| page::write(&path, subject, console)) {
            console.error(format_args!("{error:#}"));
            self.has_failed = true;
            return None;
        }
        Some(path)
    }

    /// `take.sr.html`, and for a capture of the same name in another folder `take.sr-2.html`.
    fn unused_name(&mut self, capture: &Path) -> String {
        let own = capture.file_name().filter(|&name| name != "-");
        let stem = own.map_or("capture".into(), |name| name.to_string_lossy());
        let numbered = (2..).map(|number| format!("{stem}-{number}.html"));
        let mut names = std::iter::once(format!("{stem}.html")).chain(numbered);
        names
            .find(|name| self.taken.insert(name.to_lowercase()))
            .unwrap_or_default()
    }
}
