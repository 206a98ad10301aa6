//! Names the likely cause when decoding fails or is full of errors.

mod hint;
mod sample;

pub use hint::Hint;
pub use sample::{Sample, is_healthy};
