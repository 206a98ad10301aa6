//! The two lines of the pair, in the order of their roles.

use crate::model::Line;

pub(super) const D_PLUS: Line = Line(0);
pub(super) const D_MINUS: Line = Line(1);
