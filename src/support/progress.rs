//! How far a reader has got, for the progress bar.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// How many bytes of the input have been read. Clones share the count, also across threads.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    read: Arc<AtomicU64>,
    /// The size of the input in bytes, if it is known.
    pub total: Option<u64>,
}

impl Progress {
    pub fn with_total(total: u64) -> Progress {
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

    pub fn advance(&self, bytes: usize) {
        self.read.fetch_add(bytes as u64, Ordering::Relaxed);
    }
}
