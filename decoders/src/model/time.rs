//! Integer time.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

/// A point on a capture's time axis, or the distance between two, in nanoseconds.
///
/// Arithmetic saturates, so absurd times in a damaged file cannot cause a panic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Time(i64);

impl Time {
    /// The origin of the time axis, or a duration of zero.
    pub const ZERO: Time = Time(0);
    /// Earlier than any event.
    pub const MIN: Time = Time(i64::MIN);
    /// Later than any event.
    pub const MAX: Time = Time(i64::MAX);

    /// From nanoseconds.
    #[inline]
    pub const fn ns(nanoseconds: i64) -> Time {
        Time(nanoseconds)
    }

    /// From microseconds.
    #[inline]
    pub const fn us(microseconds: i64) -> Time {
        Time(microseconds.saturating_mul(1_000))
    }

    /// From milliseconds.
    #[inline]
    pub const fn ms(milliseconds: i64) -> Time {
        Time(milliseconds.saturating_mul(1_000_000))
    }

    /// In nanoseconds.
    #[inline]
    pub const fn as_ns(self) -> i64 {
        self.0
    }

    /// The absolute value.
    #[must_use]
    #[inline]
    pub const fn abs(self) -> Time {
        Time(self.0.saturating_abs())
    }
}

impl Ord for Time {
    #[inline]
    fn cmp(&self, other: &Time) -> Ordering {
        self.0.cmp(&other.0)
    }
}

/// A derived comparison takes several calls in a build without optimisation, and each edge needs many.
impl PartialOrd for Time {
    #[inline]
    fn partial_cmp(&self, other: &Time) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    #[inline]
    fn lt(&self, other: &Time) -> bool {
        self.0 < other.0
    }

    #[inline]
    fn le(&self, other: &Time) -> bool {
        self.0 <= other.0
    }

    #[inline]
    fn gt(&self, other: &Time) -> bool {
        self.0 > other.0
    }

    #[inline]
    fn ge(&self, other: &Time) -> bool {
        self.0 >= other.0
    }
}

impl Add for Time {
    type Output = Time;
    #[inline]
    fn add(self, other: Time) -> Time {
        Time(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Time) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Time;
    #[inline]
    fn sub(self, other: Time) -> Time {
        Time(self.0.saturating_sub(other.0))
    }
}

impl Mul<i64> for Time {
    type Output = Time;
    #[inline]
    fn mul(self, factor: i64) -> Time {
        Time(self.0.saturating_mul(factor))
    }
}

impl Div<i64> for Time {
    type Output = Time;
    #[inline]
    fn div(self, divisor: i64) -> Time {
        Time(self.0.saturating_div(divisor))
    }
}

/// Shows about four significant digits, in a suitable unit: `250 ns`, `41.25 us`, `1.5 s`.
impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (unit, scale) = match self.0.unsigned_abs() {
            0..1_000 => ("ns", 1.0),
            1_000..1_000_000 => ("us", 1e3),
            1_000_000..1_000_000_000 => ("ms", 1e6),
            _ => ("s", 1e9),
        };
        let value = self.0 as f64 / scale;
        let decimals = match value.abs() {
            ..10.0 => 3,
            ..100.0 => 2,
            _ => 1,
        };
        let digits = format!("{value:.decimals$}");
        let digits = digits.trim_end_matches('0').trim_end_matches('.');
        f.pad(&format!("{digits} {unit}"))
    }
}

/// The interval of time that a frame, or a sequence of frames, takes up.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: Time,
    pub end: Time,
}

impl Span {
    pub fn new(start: Time, end: Time) -> Span {
        Span { start, end }
    }

    pub fn length(self) -> Time {
        self.end - self.start
    }

    /// From the start of this span to the end of a later one.
    pub fn through(self, later: Span) -> Span {
        Span::new(self.start, later.end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn is_shown_in_a_suitable_unit() {
        let shown =
            [0, 250, 41_250, 100_000, -2_500_000, 1_500_000_000].map(|ns| Time::ns(ns).to_string());
        assert_eq!(
            shown,
            ["0 ns", "250 ns", "41.25 us", "100 us", "-2.5 ms", "1.5 s"]
        );
    }

    #[test]
    fn saturates() {
        assert_eq!(Time::MAX + Time::us(1), Time::MAX);
        assert_eq!(Time::MIN - Time::MAX, Time::MIN);
    }
}
