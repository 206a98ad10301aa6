//! Judges a capture: [`judge`] holds it to [`Criteria`], and returns [`findings`]. Nothing here prints.
//!
//! The checks are for [`errors`], the [`expectation`], the [`typed_text`], the [`timing`], the
//! [`keys`] and an adapter's two sides ([`bridge`]).

mod auto_repeat;
pub mod bridge;
mod checks;
mod criteria;
mod errors;
pub mod expectation;
pub mod findings;
mod judge;
pub mod keys;
mod plugged;
pub mod timing;
mod typed_text;

pub use criteria::{Criteria, ExpectedEvents};
pub use judge::judge;
