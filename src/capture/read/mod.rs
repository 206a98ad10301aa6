//! The plumbing that the readers share, from a source of bytes to a feed of changes.

pub mod ahead;
pub mod analog;
pub mod archive;
pub mod feed;
pub mod ini;
pub mod merge;
pub mod scan;
pub mod series;
pub mod source;
pub mod stray;
pub mod text;
