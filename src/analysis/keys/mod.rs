//! Which keys of a keyboard work. A [`Tally`] follows each [`switch`], and gives a [`Chart`] of each keyboard.

mod chart;
mod check;
mod switch;
mod tally;

pub use chart::{Chart, KeyResult, Status, UnknownCode};
pub(super) use check::check;
pub use tally::{Tally, require_each_charted};
