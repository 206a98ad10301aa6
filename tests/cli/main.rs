//! The binary, driven as a user drives it.
//!
//! Tests that need another program are ignored by default; `.ci/run` installs those and runs them.

mod apple;
mod archives;
mod bridge;
mod browser;
#[cfg(feature = "libsigrok")]
mod capture;
mod check;
mod convert;
mod csv;
mod csv_makers;
mod damage;
mod decode;
mod detect;
mod diagnose;
mod docs;
mod every_bus;
mod files;
#[cfg(feature = "simavr")]
mod firmware;
mod gaps;
mod help;
mod idle;
mod imports;
mod keys;
mod layers;
mod limits;
mod live;
mod lookalikes;
mod near_misses;
mod release;
mod report;
mod report_browser;
mod report_picture;
mod samples;
mod serial;
#[cfg(feature = "simavr")]
mod simulate;
#[cfg(feature = "simavr")]
mod simulate_board;
#[cfg(feature = "simavr")]
mod simulate_peripherals;
#[cfg(feature = "simavr")]
mod simulate_skipping;
#[cfg(feature = "simavr")]
mod simulate_usb;
#[cfg(feature = "simavr")]
mod simulate_verdicts;
mod synth;
mod terminal;
#[cfg(feature = "simavr")]
mod test_adapters;
#[cfg(feature = "simavr")]
mod test_command;
#[cfg(feature = "simavr")]
mod test_pc;
#[cfg(feature = "simavr")]
mod test_serial;
mod timing;
mod trace;
mod usb;
mod vcd;
mod workspace;
