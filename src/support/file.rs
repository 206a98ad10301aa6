//! Writes files so that a failure never damages an existing file of the same name.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use tempfile::TempPath;

use super::file_identity::resolve;
use super::interrupt::Cleanup;

/// A file that appears under its name only once [`commit`](NewFile::commit) has been called.
pub struct NewFile {
    writer: BufWriter<File>,
    path: PathBuf,
    /// The file that is written, and then renamed to `path`. It is `None` when the target
    /// [is written directly](is_written_directly).
    temporary: Option<(TempPath, Cleanup)>,
}

impl NewFile {
    pub fn create(path: &Path) -> anyhow::Result<NewFile> {
        require_unprotected(path)?;
        Self::open(path).with_context(|| cannot_write(path))
    }

    fn open(path: &Path) -> io::Result<NewFile> {
        if is_written_directly(path) {
            return Ok(NewFile {
                writer: BufWriter::new(File::create(path)?),
                path: path.into(),
                temporary: None,
            });
        }
        // A name that ends in a slash is a folder's, which resolving it would hide.
        if path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        // Resolve a symbolic link, so that its target is replaced and the link itself stays.
        let path = resolve(path);
        let folder = path.parent().unwrap_or(&path);
        // Fail here if the folder is missing, before a temporary name can get into the error.
        fs::metadata(folder)?;
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".keywire")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        let cleanup = Cleanup::of(&temporary);
        if let Ok(existing) = fs::metadata(&path) {
            file.set_permissions(existing.permissions())?;
        }
        Ok(NewFile {
            writer: BufWriter::new(file),
            path,
            temporary: Some((temporary, cleanup)),
        })
    }

    /// Makes sure that the content is on disk, and then gives the file its name.
    pub fn commit(mut self) -> anyhow::Result<()> {
        let context = || cannot_write(&self.path);
        self.writer.flush().with_context(context)?;
        if let Some((temporary, _cleanup)) = self.temporary {
            self.writer.get_ref().sync_all().with_context(context)?;
            drop(self.writer);
            temporary
                .persist(&self.path)
                .map_err(|error| error.error)
                .with_context(context)?;
        }
        Ok(())
    }
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Whether `path` is a device or a pipe, which renaming another file to its name would destroy.
pub fn is_written_directly(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|existing| !existing.is_file())
}

/// Fails if `path` is a write-protected file. Renaming another file to its name would succeed all the
/// same, and so would anything that root does.
pub fn require_unprotected(path: &Path) -> anyhow::Result<()> {
    let is_denied = || {
        let opened = File::options().write(true).open(path);
        opened.is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
    };
    let existing = fs::metadata(path).ok().filter(fs::Metadata::is_file);
    if existing.is_some_and(|existing| existing.permissions().readonly() || is_denied()) {
        bail!(
            "{}: the file is write-protected; make it writable, or choose another name",
            path.display()
        );
    }
    Ok(())
}

/// The message for any failure to write `path`.
pub fn cannot_write(path: &Path) -> String {
    format!(
        "{}: cannot write the file; check that its folder exists, is writable and has room",
        path.display()
    )
}

/// Writes a whole file through a [`NewFile`].
pub fn write(path: &Path, content: &[u8]) -> anyhow::Result<()> {
    let mut file = NewFile::create(path)?;
    file.write_all(content)
        .with_context(|| cannot_write(path))?;
    file.commit()
}
