//! How far a reader has got, for the progress bar.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// How much of the input has been read, for a progress bar.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    read: Arc<AtomicU64>,
    pub total: Option<u64>,
}

impl Progress {
    /// For an input of `total` bytes.
    pub fn of(total: u64) -> Progress {
        Progress {
            total: Some(total),
            ..Progress::default()
        }
    }

    pub fn restart(&self) {
        self.read.store(0, Ordering::Relaxed);
    }

    pub fn position(&self) -> u64 {
        self.read.load(Ordering::Relaxed)
    }

    /// Adds `bytes` to what has been read, and returns them.
    pub fn count(&self, bytes: usize) -> usize {
        self.read.fetch_add(bytes as u64, Ordering::Relaxed);
        bytes
    }
}
