//! Keeps each distinct text once. A long capture says the same few things again and again.

use std::collections::HashMap;
use std::hash::Hash;

use serde::{Serialize, Serializer};

/// In JSON it is an array, in the order of the indices.
pub(super) struct Words<T>(HashMap<T, i64>);

impl<T> Default for Words<T> {
    fn default() -> Words<T> {
        Words(HashMap::new())
    }
}

impl<T: Eq + Hash> Words<T> {
    pub fn index(&mut self, words: T) -> i64 {
        let next = self.0.len() as i64;
        *self.0.entry(words).or_insert(next)
    }
}

impl<T: Serialize> Serialize for Words<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entries: Vec<_> = self.0.iter().collect();
        entries.sort_by_key(|&(_, index)| index);
        serializer.collect_seq(entries.into_iter().map(|(words, _)| words))
    }
}
