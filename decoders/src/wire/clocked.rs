//! A bus of two lines: a clock, and the data that it clocks.

use crate::engine::Role;
use crate::model::Line;

pub(crate) const CLOCK: Line = Line(0);
pub(crate) const DATA: Line = Line(1);

pub(crate) const ROLES: &[Role] = &[
    Role::required("clk", &["clk", "clock"]),
    Role::required("data", &["data", "dat"]),
];
