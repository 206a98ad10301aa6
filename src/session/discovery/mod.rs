//! Finds buses while the capture streams by.
//!
//! The [`Watcher`] keeps the changes of every channel that no bus has claimed, and searches them
//! now and then. A bus that it finds on a pipe gets those changes replayed.

mod backlog;
mod channels;
mod choose;
mod names;
mod omission;
mod opening;
mod sleep;
mod stats;
mod watcher;

pub use backlog::Backlog;
pub use channels::worth_watching;
pub use choose::{Choice, Chooser};
pub use names::SlotNames;
pub use watcher::{Discovery, Input, Watcher};
