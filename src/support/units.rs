//! Numbers with units, parsed exactly: no value passes through a float.

use std::fmt;
use std::num::NonZeroU64;

use keywire_decoders::Time;

const NS_PER_SECOND: u64 = 1_000_000_000;
/// How many significant digits of a number are kept. An `i128` holds 38.
const MAX_DIGITS: u32 = 30;

/// Reads a decimal number such as `-1.25e-3`, times `10^scale`, rounded to the nearest integer.
pub fn parse_decimal(text: &[u8], scale: i32) -> Option<i128> {
    let (negative, text) = split_sign(text);
    let (digits, exponent) = match text.iter().position(|byte| matches!(byte, b'e' | b'E')) {
        Some(at) => {
            let exponent: i16 = std::str::from_utf8(&text[at + 1..]).ok()?.parse().ok()?;
            (&text[..at], i32::from(exponent))
        }
        None => (text, 0),
    };
    let (mut mantissa, mut power) = (0_i128, scale + exponent);
    let (mut in_fraction, mut has_digit) = (false, false);
    for &byte in digits {
        match byte {
            b'.' if !in_fraction => in_fraction = true,
            b'0'..=b'9' if mantissa < const { 10_i128.pow(MAX_DIGITS) } => {
                mantissa = mantissa * 10 + i128::from(byte - b'0');
                power -= i32::from(in_fraction);
                has_digit = true;
            }
            // Further digits are dropped, but those before the point still scale the number.
            b'0'..=b'9' => power = power.checked_add(i32::from(!in_fraction))?,
            _ => return None,
        }
    }
    let magnitude = match 10_i128.checked_pow(power.unsigned_abs()) {
        _ if mantissa == 0 => 0,
        factor if power >= 0 => mantissa.checked_mul(factor?)?,
        Some(divisor) => divide_rounded(mantissa, divisor),
        // The divisor is too large for an `i128`, so the quotient rounds to zero.
        None => 0,
    };
    has_digit.then_some(if negative { -magnitude } else { magnitude })
}

/// Returns whether the number is negative, and the text after its sign.
fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

/// Divides and rounds to the nearest integer, with halves rounded up. `divisor` must be positive.
pub fn divide_rounded(value: i128, divisor: i128) -> i128 {
    value.saturating_add(divisor / 2).div_euclid(divisor)
}

/// Splits `12.5 MHz` into `12.5` and `MHz`.
pub fn split_unit(text: &str) -> (&str, &str) {
    let number = text.trim().trim_end_matches(char::is_alphabetic);
    (number.trim_end(), &text.trim()[number.len()..])
}

/// The power of ten that turns a unit of time into seconds.
pub fn time_unit(unit: &str) -> Option<i32> {
    Some(match unit.to_lowercase().as_str() {
        "s" | "sec" | "secs" | "second" | "seconds" => 0,
        "ms" | "msec" | "milliseconds" => -3,
        "us" | "µs" | "μs" | "usec" | "µsec" | "microseconds" => -6,
        "ns" | "nsec" | "nanoseconds" => -9,
        "ps" | "picoseconds" => -12,
        "fs" | "femtoseconds" => -15,
        _ => return None,
    })
}

/// Times beyond this many nanoseconds (146 years) are refused, so that differences always fit.
const MAX_NS: i128 = 1 << 62;

/// Returns `None` for a time that is out of range.
pub fn time_from_ns(nanoseconds: i128) -> Option<Time> {
    (-MAX_NS..MAX_NS)
        .contains(&nanoseconds)
        .then(|| Time::ns(nanoseconds as i64))
}

/// Parses a time on the command line. Only zero may go without a unit.
pub fn parse_time(text: &str) -> Result<Time, String> {
    let (number, unit) = split_unit(text);
    let nanoseconds = match (time_unit(unit), unit) {
        (Some(power), _) => parse_decimal(number.as_bytes(), 9 + power),
        (_, "min") => parse_decimal(number.as_bytes(), 9).and_then(|ns| ns.checked_mul(60)),
        (_, "h") => parse_decimal(number.as_bytes(), 9).and_then(|ns| ns.checked_mul(3600)),
        // The large scale keeps a tiny number from being rounded to zero and accepted.
        (_, "") => parse_decimal(number.as_bytes(), 18).filter(|&value| value == 0),
        _ => None,
    };
    nanoseconds
        .and_then(time_from_ns)
        .ok_or_else(|| "expected a time with its unit, such as 250ns, 20ms or 1.5s".into())
}

/// Reads a length of time that may be far below a nanosecond, such as a VCD's tick.
pub fn femtoseconds(text: &str) -> Option<u64> {
    let (number, unit) = split_unit(text);
    u64::try_from(parse_decimal(number.as_bytes(), 15 + time_unit(unit)?)?).ok()
}

/// Parses a time on the command line that must not be negative.
pub fn parse_duration(text: &str) -> Result<Time, String> {
    let time = parse_time(text)?;
    if time < Time::ZERO {
        return Err("expected a time of 0 or more".into());
    }
    Ok(time)
}

/// Formats a time as seconds with `decimals` places (at most 9), truncated towards zero.
pub fn seconds(time: Time, decimals: usize) -> String {
    let sign = if time < Time::ZERO { "-" } else { "" };
    let ns = time.as_ns().unsigned_abs();
    let fraction = ns % NS_PER_SECOND / 10_u64.pow(9 - decimals as u32);
    format!("{sign}{}.{fraction:0decimals$}", ns / NS_PER_SECOND)
}

/// Rounds to three significant digits, so that a measured figure does not look exact.
pub fn to_three_digits(number: u64) -> u64 {
    let unit = 10_u64.pow(number.checked_ilog10().unwrap_or(0).saturating_sub(2));
    (number + unit / 2) / unit * unit
}

/// The greatest common divisor.
pub fn common_divisor(one: u64, other: u64) -> u64 {
    match other {
        0 => one,
        _ => common_divisor(other, one % other),
    }
}

/// A sample rate, in whole samples per second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rate(NonZeroU64);

impl Rate {
    /// One sample per nanosecond. Readers also use it for a file that states no rate, so that its
    /// edges can still be counted.
    pub const GIGAHERTZ: Rate = Rate(NonZeroU64::new(NS_PER_SECOND).unwrap());

    pub fn from_hz(hz: u64) -> Option<Rate> {
        NonZeroU64::new(hz).map(Rate)
    }

    pub fn hz(self) -> u64 {
        self.0.get()
    }

    /// Reads `24MHz`, `24M`, `2.4 MHz` or `24000000`. Like libsigrok, it takes `m` for mega.
    pub fn parse(text: &str) -> Result<Rate, String> {
        let (number, unit) = split_unit(text);
        let power = match unit.to_ascii_lowercase().trim_end_matches("hz") {
            "" => Some(0),
            "k" => Some(3),
            "m" => Some(6),
            "g" => Some(9),
            _ => None,
        };
        let hz =
            power.and_then(|power| u64::try_from(parse_decimal(number.as_bytes(), power)?).ok());
        hz.and_then(Rate::from_hz)
            .ok_or_else(|| "expected a sample rate, such as 200kHz or 24MHz".into())
    }

    /// When sample number `sample` was taken.
    pub fn time_of(self, sample: u64) -> Time {
        let hz = self.hz();
        // A 64-bit division is several times faster than a 128-bit one, and is enough for the first
        // 12 minutes at 24 MHz.
        let nanoseconds = match sample
            .checked_mul(NS_PER_SECOND)
            .and_then(|scaled| scaled.checked_add(hz / 2))
        {
            Some(scaled) => i128::from(scaled / hz),
            None => divide_rounded(i128::from(sample) * i128::from(NS_PER_SECOND), hz.into()),
        };
        Time::ns(nanoseconds.min(MAX_NS) as i64)
    }

    /// The number of the sample nearest to `time`. A negative time gives sample 0.
    pub fn sample_at(self, time: Time) -> u64 {
        let scaled = i128::from(time.as_ns().max(0)) * i128::from(self.hz());
        u64::try_from(divide_rounded(scaled, NS_PER_SECOND.into())).unwrap_or(u64::MAX)
    }

    /// Whether every sample at `other` falls on one at this rate.
    pub fn holds(self, other: Rate) -> bool {
        self.hz().is_multiple_of(other.hz())
    }

    /// The time between samples, rounded up.
    pub fn period(self) -> Time {
        Time::ns(NS_PER_SECOND.div_ceil(self.hz()) as i64)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hz = self.hz();
        let units = [(9, "GHz"), (6, "MHz"), (3, "kHz")];
        let (power, unit) = units
            .into_iter()
            .find(|&(power, _)| hz >= 10_u64.pow(power))
            .unwrap_or((0, "Hz"));
        let digits = format!(
            "{}.{:0places$}",
            hz / 10_u64.pow(power),
            hz % 10_u64.pow(power),
            places = power as usize
        );
        f.pad(&format!(
            "{} {unit}",
            digits.trim_end_matches('0').trim_end_matches('.')
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_where_a_float_is_not() {
        let ns = |text: &str| parse_decimal(text.as_bytes(), 9);
        assert_eq!(ns("1656096668.852128561"), Some(1_656_096_668_852_128_561));
        assert_eq!(ns("4.021652749999999"), Some(4_021_652_750));
        assert_eq!(ns("-0.000000000"), Some(0));
        assert_eq!(ns("+31.50010E-03"), Some(31_500_100));
        assert_eq!(ns("1e-06"), Some(1_000));
        assert_eq!(
            ["", ".", "-", "1.2.3", "e5", "1e", "1e99", "0x10"].map(ns),
            [None; 8]
        );
    }

    #[test]
    fn times_need_a_unit_unless_zero() {
        assert_eq!(
            ["250ns", "1.5s", "-2 ms", "3µs", "0", "2min"]
                .map(|text| parse_time(text).unwrap().as_ns()),
            [250, 1_500_000_000, -2_000_000, 3_000, 0, 120_000_000_000]
        );
        assert!(parse_time("15").is_err());
        assert!(parse_duration("-1us").is_err());
    }

    #[test]
    fn rates_are_read_as_sigrok_writes_them() {
        let hz = |text| Rate::parse(text).map(Rate::hz).ok();
        assert_eq!(
            [
                "24M",
                "2.4 MHz",
                "12.500000 MHz",
                "2 mHz",
                "500 Hz",
                "2e+06Hz"
            ]
            .map(hz),
            [24_000_000, 2_400_000, 12_500_000, 2_000_000, 500, 2_000_000].map(Some)
        );
        assert_eq!(["0", "-1k", "fast", ""].map(hz), [None; 4]);
        assert_eq!(
            ["2.4 MHz", "200 kHz", "500 Hz"].map(|text| Rate::parse(text).unwrap().to_string()),
            ["2.4 MHz", "200 kHz", "500 Hz"]
        );
    }

    #[test]
    fn an_hour_of_samples_does_not_drift() {
        let rate = Rate::parse("24MHz").unwrap();
        assert_eq!(
            rate.time_of(24_000_000 * 3_600 + 1),
            Time::ns(3_600_000_000_042)
        );
        assert_eq!(
            rate.sample_at(Time::ns(3_600_000_000_042)),
            24_000_000 * 3_600 + 1
        );
    }
}
