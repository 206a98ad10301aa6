//! Tells whether two paths lead to one file, however they are spelled or linked.
//!
//! The `same-file` crate opens both, which waits on a named pipe and fails on a file yet to be written.

use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};

/// Linux gives up on a chain of more symbolic links than this.
const MAX_LINKS: usize = 40;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum FileIdentity {
    /// All hard links to a file share these numbers.
    #[cfg(unix)]
    Inode { device: u64, number: u64 },
    /// Where a file is or would be, if it has no such numbers.
    Place(PathBuf),
}

impl FileIdentity {
    pub fn of(path: &Path) -> FileIdentity {
        // The path may lead through a folder that is yet to be made, and back to a file that exists.
        let place = resolve(path);
        let metadata = fs::metadata(path).or_else(|_| fs::metadata(&place));
        (metadata.ok().and_then(inode)).unwrap_or(FileIdentity::Place(place))
    }

    /// The pipe or the file that standard input comes from.
    pub fn of_standard_input() -> FileIdentity {
        (standard_input().and_then(inode)).unwrap_or(FileIdentity::Place("-".into()))
    }
}

/// The absolute path, free of symbolic links, at which a file is or would be created.
pub fn resolve(path: &Path) -> PathBuf {
    let mut links_left = MAX_LINKS;
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.into());
    follow(&absolute, &mut links_left)
}

fn follow(path: &Path, links_left: &mut usize) -> PathBuf {
    if let Ok(existing) = path.canonicalize() {
        return existing;
    }
    let Some(parent) = path.parent() else {
        return path.into();
    };
    let folder = follow(parent, links_left);
    // Only a path that ends in `..` has a parent and no name.
    let Some(name) = path.file_name() else {
        return folder.parent().unwrap_or(&folder).into();
    };
    match fs::read_link(folder.join(name)) {
        Ok(target) if *links_left > 0 => {
            *links_left -= 1;
            follow(&folder.join(target), links_left)
        }
        _ => folder.join(name),
    }
}

#[cfg(unix)]
pub use unix::is_pipe;
#[cfg(unix)]
use unix::{inode, standard_input};

#[cfg(unix)]
mod unix {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{FileTypeExt, MetadataExt};

    use super::*;

    pub fn inode(metadata: Metadata) -> Option<FileIdentity> {
        Some(FileIdentity::Inode {
            device: metadata.dev(),
            number: metadata.ino(),
        })
    }

    pub fn standard_input() -> Option<Metadata> {
        let descriptor = std::io::stdin().as_fd().try_clone_to_owned().ok()?;
        fs::File::from(descriptor).metadata().ok()
    }

    /// Whether what is read from `path` is gone afterwards.
    pub fn is_pipe(path: &Path) -> bool {
        fs::metadata(path).is_ok_and(|it| it.file_type().is_fifo() || it.file_type().is_socket())
    }
}

#[cfg(not(unix))]
fn inode(_: Metadata) -> Option<FileIdentity> {
    None
}

#[cfg(not(unix))]
fn standard_input() -> Option<Metadata> {
    None
}

#[cfg(not(unix))]
pub fn is_pipe(_: &Path) -> bool {
    false
}
