//! The `keywire` command. To decode from a program of your own, use the `keywire-decoders` crate.

mod bus;
mod capture;
mod cli;
mod console;
mod escape;
mod file;
mod output;
mod pipeline;
mod session;
#[cfg(test)]
mod testing;
mod units;

pub use cli::run;
