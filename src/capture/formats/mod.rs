//! A reader for each file format, and the first bytes that tell them apart.

pub mod csv;
pub mod dsl;
pub mod raw;
pub mod saleae;
pub mod sniff;
pub mod sr;
pub mod vcd;
