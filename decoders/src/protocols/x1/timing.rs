//! Sharp published no limits. The bounds are the windows of MMcM's receiver, which works with a
//! real keyboard. The decoder takes much more, so that a marginal frame is still read.

use std::ops::Range;

use super::Mode;
use crate::model::{Limit, Time};

const fn limit(name: &'static str, about: &'static str, [min, nominal, max]: [i64; 3]) -> Limit {
    Limit::new(name, about, Time::us(nominal)).within(Time::us(min), Time::us(max))
}

pub(super) static MARK_LOW: Limit = limit(
    "mark_low",
    "low pulse of a cell, or the closing one",
    [160, 250, 320],
);
static A_HEADER_LOW: Limit = limit("a_header_low", "Mode A header, low", [800, 1_000, 1_200]);
static A_HEADER: Limit = limit(
    "a_header",
    "Mode A header, fall to fall",
    [1_600, 1_700, 1_760],
);
static A_ZERO: Limit = limit("a_zero", "Mode A cell of a 0", [800, 1_000, 1_200]);
static A_ONE: Limit = limit("a_one", "Mode A cell of a 1", [1_920, 2_000, 2_080]);
static B_HEADER_LOW: Limit = limit("b_header_low", "Mode B header, low", [320, 400, 480]);
static B_HEADER: Limit = limit("b_header", "Mode B header, fall to fall", [480, 600, 640]);
static B_ZERO: Limit = limit("b_zero", "Mode B cell of a 0", [400, 500, 560]);
static B_ONE: Limit = limit("b_one", "Mode B cell of a 1", [960, 1_000, 1_040]);

pub(super) static LIMITS: &[&Limit] = &[
    &MARK_LOW,
    &A_HEADER_LOW,
    &A_HEADER,
    &A_ZERO,
    &A_ONE,
    &B_HEADER_LOW,
    &B_HEADER,
    &B_ZERO,
    &B_ONE,
];

const fn window(from: i64, to: i64) -> Range<Time> {
    Time::us(from)..Time::us(to)
}

/// The lows that the decoder takes for a cell's.
pub(super) const MARK: Range<Time> = window(100, 325);

/// One mode's limits, and the windows that the decoder takes.
pub(super) struct Shape {
    pub header_low: &'static Limit,
    pub header: &'static Limit,
    /// For a 0 and for a 1.
    pub cells: [&'static Limit; 2],
    pub header_lows: Range<Time>,
    pub header_highs: Range<Time>,
    pub periods: [Range<Time>; 2],
}

static SHAPES: [Shape; 2] = [
    Shape {
        header_low: &A_HEADER_LOW,
        header: &A_HEADER,
        cells: [&A_ZERO, &A_ONE],
        header_lows: window(700, 1_501),
        header_highs: window(400, 1_101),
        periods: [window(700, 1_500), window(1_500, 2_601)],
    },
    Shape {
        header_low: &B_HEADER_LOW,
        header: &B_HEADER,
        cells: [&B_ZERO, &B_ONE],
        header_lows: window(325, 700),
        header_highs: window(100, 401),
        periods: [window(350, 750), window(750, 1_401)],
    },
];

impl Mode {
    pub(super) fn shape(self) -> &'static Shape {
        &SHAPES[self as usize]
    }
}
