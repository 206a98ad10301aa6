//! The results of the timing analysis, as a table and as JSON.

pub mod table;
pub mod text;
