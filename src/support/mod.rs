//! What every layer needs and none owns: units, escaping, safe files and the console.

pub mod console;
pub mod english;
pub mod escape;
pub mod file;
pub mod progress;
pub mod table;
#[cfg(test)]
pub mod testing;
pub mod units;
