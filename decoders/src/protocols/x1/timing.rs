//! Sharp published no limits. The bounds are the windows of MMcM's receiver, which works with a
//! real keyboard. The decoder accepts much wider windows, so that a marginal frame is still read.

use std::ops::Range;

use super::Mode;
use crate::model::{Limit, Time};

pub(super) static MARK_LOW: Limit = Limit::micros(
    "mark_low",
    "low pulse of a cell, or the closing one",
    [160, 250, 320],
);
static A_HEADER_LOW: Limit =
    Limit::micros("a_header_low", "Mode A header, low", [800, 1_000, 1_200]);
static A_HEADER: Limit = Limit::micros(
    "a_header",
    "Mode A header, fall to fall",
    [1_600, 1_700, 1_760],
);
static A_ZERO: Limit = Limit::micros("a_zero", "Mode A cell of a 0", [800, 1_000, 1_200]);
static A_ONE: Limit = Limit::micros("a_one", "Mode A cell of a 1", [1_920, 2_000, 2_080]);
static B_HEADER_LOW: Limit = Limit::micros("b_header_low", "Mode B header, low", [320, 400, 480]);
static B_HEADER: Limit = Limit::micros("b_header", "Mode B header, fall to fall", [480, 600, 640]);
static B_ZERO: Limit = Limit::micros("b_zero", "Mode B cell of a 0", [400, 500, 560]);
static B_ONE: Limit = Limit::micros("b_one", "Mode B cell of a 1", [960, 1_000, 1_040]);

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

/// The widths of low pulse that can only be a mark.
pub(super) const MARK: Range<Time> = window(100, 325);
/// The widths that are either a Mode B header or a stretched mark. Only the pulses around such a
/// pulse can tell which. Anything longer is a header.
pub(super) const MARK_OR_HEADER: Range<Time> = window(325, 501);

/// One mode's limits, and the wider windows that the decoder accepts.
pub(super) struct ModeTiming {
    pub header_low: &'static Limit,
    pub header: &'static Limit,
    /// For a 0 and for a 1.
    pub cells: [&'static Limit; 2],
    pub accepted_header_low: Range<Time>,
    pub accepted_header_high: Range<Time>,
    /// For a 0 and for a 1.
    pub accepted_cells: [Range<Time>; 2],
}

impl ModeTiming {
    /// If no mark follows the last within this time, the frame has ended. It leaves room for a 1
    /// from a sender that is over 40 % too slow.
    pub fn max_cell_period(&self) -> Time {
        self.cells[1].nominal * 29 / 20
    }

    /// The bit that a cell of this length stands for, if the decoder accepts it.
    pub fn bit_of_cell(&self, period: Time) -> Option<usize> {
        self.accepted_cells
            .iter()
            .position(|window| window.contains(&period))
    }
}

/// For Mode A and for Mode B.
static MODE_TIMINGS: [ModeTiming; 2] = [
    ModeTiming {
        header_low: &A_HEADER_LOW,
        header: &A_HEADER,
        cells: [&A_ZERO, &A_ONE],
        accepted_header_low: window(700, 1_501),
        accepted_header_high: window(400, 1_101),
        accepted_cells: [window(700, 1_500), window(1_500, 2_601)],
    },
    ModeTiming {
        header_low: &B_HEADER_LOW,
        header: &B_HEADER,
        cells: [&B_ZERO, &B_ONE],
        accepted_header_low: window(325, 700),
        accepted_header_high: window(100, 401),
        accepted_cells: [window(350, 750), window(750, 1_401)],
    },
];

impl Mode {
    pub(super) fn timing(self) -> &'static ModeTiming {
        &MODE_TIMINGS[self as usize]
    }
}
