//! Finds buses while the capture streams by.
//!
//! The [`Watcher`] keeps the changes of every channel that no bus has claimed, and searches them
//! now and then. A bus that it finds gets those changes replayed, so that it misses no event.

mod backlog;
mod channels;
mod choose;
mod names;
mod stats;
mod watcher;

pub use channels::worth_watching;
pub use choose::{Choice, Chooser};
pub use names::SlotNames;
pub use watcher::{Discovery, EdgeBudget, Watcher};
