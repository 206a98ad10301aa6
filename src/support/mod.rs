//! Helpers that every layer uses: units, escaping, safe file writing and the console.

pub mod columns;
pub mod console;
pub mod english;
pub mod escape;
pub mod file;
pub mod file_identity;
pub mod interrupt;
pub mod progress;
pub mod table;
#[cfg(test)]
pub mod testing;
pub mod text_file;
pub mod units;
