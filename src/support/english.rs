//! Plurals and lists for messages.

use std::fmt::Display;

/// A count with its noun, in the plural where needed: `1 key`, `2 keys`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Joins items as a sentence would: `a`, `a and b`, `a, b and c`.
pub fn listed(items: &[impl AsRef<str>]) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// Items that are shown as [`listed`] shows them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed<T>(pub Vec<T>);

impl<T: Display> Listed<T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The words that go with this number of items.
    pub fn verb(&self, for_one: &'static str, for_several: &'static str) -> &'static str {
        if self.0.len() > 1 {
            for_several
        } else {
            for_one
        }
    }

    /// The list between `before` and `after`, or nothing at all if it is empty.
    pub fn between(&self, before: &str, after: &str) -> String {
        match self.is_empty() {
            true => String::new(),
            false => format!("{before}{self}{after}"),
        }
    }
}

impl<T> FromIterator<T> for Listed<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Listed<T> {
        Listed(items.into_iter().collect())
    }
}

impl<T: Display> Display for Listed<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&listed(&Vec::from_iter(self.0.iter().map(T::to_string))))
    }
}
