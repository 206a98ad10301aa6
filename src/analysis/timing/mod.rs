//! Measures pulses and delays, and compares each with its limit.

mod bus;
mod check;
mod frames;
mod glitches;
mod histogram;
mod limits;
mod parameter;
mod sampling;
mod statistic;
mod stopwatch;
mod violations;

pub use bus::BusTiming;
pub(super) use check::check;
pub use limits::{UserLimit, UserLimits};
pub use parameter::{Parameter, Verdict};
pub use stopwatch::Stopwatch;
