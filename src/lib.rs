//! The `keywire` command. To decode from a program of your own, use the `keywire-decoders` crate.

#[cfg(feature = "libsigrok")]
mod analyzer;
mod bus;
mod capture;
mod check;
mod cli;
mod console;
mod detect;
mod diagnose;
mod escape;
mod event_file;
mod excerpt;
mod file;
#[cfg(fuzzing)]
pub mod fuzz;
mod output;
mod pipeline;
mod report;
mod resolution;
mod session;
mod synth;
#[cfg(test)]
mod testing;
mod timing;
mod units;

pub use cli::run;
