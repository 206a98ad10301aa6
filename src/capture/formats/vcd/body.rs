//! The times and value changes of a VCD. Idle time costs nothing.

use keywire_decoders::Time;

use super::header;
use super::plain::{self, Plain};
use super::signals::{Signal, Signals};
use super::timescale::Timescale;
use super::tokens::{Tokens, find};
use crate::capture::Reader;
use crate::capture::error::{CaptureError, Place, Result};
use crate::capture::read::feed::Feed;
use crate::capture::read::stray::is_stray_line;
use crate::capture::read::text::decode;
use crate::support::english::counted;
use crate::support::escape::excerpt;
use crate::support::units::parse_decimal;

pub(super) struct VcdReader {
    pub tokens: Tokens,
    pub signals: Signals,
    pub scale: Timescale,
}

/// These lines are pulled up, so a floating or weakly high one is high. `None` holds the level.
#[inline]
fn level(value: u8) -> Option<bool> {
    match value {
        b'1' | b'z' | b'Z' | b'h' | b'H' => Some(true),
        b'0' | b'l' | b'L' => Some(false),
        _ => None,
    }
}

#[inline]
fn is_value(byte: u8) -> bool {
    level(byte).is_some() || matches!(byte, b'x' | b'X' | b'u' | b'U' | b'w' | b'W' | b'-')
}

/// A short value is padded on the left: with zeros after a 0 or a 1, and otherwise with itself.
#[inline]
fn set_bits(signal: &Signal, value: &[u8], feed: &mut Feed) {
    for &(offset, line) in &signal.bits {
        let padding = value
            .first()
            .map(|&first| if first == b'1' { b'0' } else { first });
        if let Some(level) = value
            .iter()
            .rev()
            .nth(offset)
            .copied()
            .or(padding)
            .and_then(level)
        {
            feed.set(line, level);
        }
    }
}

/// Why the loop over the window stopped at a token.
enum Stop {
    NeedsMore,
    Command,
    Backwards,
    Bad(&'static str),
}

#[derive(Default)]
struct Clock {
    /// `None` before the first time or value.
    now: Option<Time>,
    /// Where a time first slipped back, and how many have.
    slips: Option<(Place, u64)>,
}

/// A microcontroller that reads its timer during a carry stamps an edge up to a millisecond early.
/// Such an edge is kept in its place in the file; a longer step back is another recording.
fn is_slip(now: Time, time: Time) -> bool {
    now - time < Time::ms(1).min(now / 10_000)
}

impl VcdReader {
    #[inline]
    fn parse_time(&self, digits: &[u8]) -> Option<Time> {
        let whole = digits.iter().try_fold(0_u64, |ticks, &digit| {
            digit
                .is_ascii_digit()
                .then(|| ticks.wrapping_mul(10).wrapping_add(u64::from(digit - b'0')))
        });
        match whole.filter(|_| (1..=19).contains(&digits.len())) {
            Some(ticks) => self.scale.time(ticks),
            None => self
                .scale
                .time_of_fraction(parse_decimal(digits, 6)?, 1_000_000),
        }
    }

    /// Reads the usual tokens from `position` on, and returns where it met another.
    fn read_plain(
        &self,
        bytes: &[u8],
        mut position: usize,
        now: &mut Time,
        feed: &mut Feed,
    ) -> Result<usize> {
        while let Some(head) = bytes[position..].first_chunk() {
            position += match plain::token(head) {
                Some((Plain::Time(ticks), length)) => {
                    let Some(time) = self.scale.time(ticks).filter(|time| time >= now) else {
                        break;
                    };
                    if time > *now {
                        feed.commit(std::mem::replace(now, time))?;
                    }
                    length
                }
                Some((Plain::Level(level, id), length)) => {
                    let Some([(0, line)]) = self.signals.get(id).map(|signal| &signal.bits[..])
                    else {
                        break;
                    };
                    feed.set(*line, level);
                    length
                }
                None if head[0] <= b' ' => 1,
                None => break,
            };
        }
        Ok(position)
    }

    /// Reads changes as far as the window has them whole. Returns where it stopped, and why.
    fn read_window(&self, clock: &mut Clock, feed: &mut Feed) -> Result<(usize, Stop)> {
        let (bytes, is_at_end) = (self.tokens.window.bytes(), self.tokens.window.is_at_end());
        let whole_token =
            |from| Some(find(bytes, from)).filter(|&(_, end)| end < bytes.len() || is_at_end);
        let mut position = 0;
        loop {
            if let Some(now) = &mut clock.now {
                position = self.read_plain(bytes, position, now, feed)?;
            }
            let Some((start, end)) = whole_token(position).filter(|(start, end)| start < end)
            else {
                return Ok((find(bytes, position).0, Stop::NeedsMore));
            };
            let (first, rest) = (bytes[start], &bytes[start + 1..end]);
            position = end;
            if first == b'#' {
                let Some(time) = self.parse_time(rest) else {
                    return Ok((start, Stop::Bad("a time")));
                };
                // A time that is given again goes on with the same instant.
                if let Some(now) = clock.now.filter(|&now| now != time) {
                    feed.commit(now)?;
                    if time < now && is_slip(now, time) {
                        clock
                            .slips
                            .get_or_insert_with(|| (self.tokens.window.place(start), 0))
                            .1 += 1;
                    } else if time < now {
                        return Ok((start, Stop::Backwards));
                    }
                }
                clock.now = clock.now.max(Some(time));
                continue;
            }
            let is_scalar = is_value(first);
            if !is_scalar && !matches!(first, b'b' | b'B' | b'r' | b'R' | b's' | b'S') {
                return Ok((
                    start,
                    if first == b'$' {
                        Stop::Command
                    } else {
                        Stop::Bad("a time or a value change")
                    },
                ));
            }
            let mut id = rest;
            if !is_scalar || rest.is_empty() {
                let Some((id_start, id_end)) = whole_token(end) else {
                    return Ok((start, Stop::NeedsMore));
                };
                (id, position) = (&bytes[id_start..id_end], id_end);
            }
            let Some(signal) = self
                .signals
                .get(id)
                .filter(|_| is_scalar || !rest.ends_with(b":"))
            else {
                return Ok((start, Stop::Bad("a change of a declared signal")));
            };
            // Values before any time are the levels at time 0.
            clock.now.get_or_insert(Time::ZERO);
            match first {
                _ if is_scalar => set_bits(signal, &[first], feed),
                _ if signal.bits.is_empty() => {}
                b'b' | b'B' if rest.iter().all(|&value| is_value(value)) => {
                    set_bits(signal, rest, feed)
                }
                b's' | b'S' => {}
                _ => match decode(rest)
                    .parse()
                    .ok()
                    .filter(|_| matches!(first, b'r' | b'R'))
                {
                    Some(volts) => signal
                        .bits
                        .iter()
                        .for_each(|&(_, line)| feed.set_volts(line, volts)),
                    None => return Ok((start, Stop::Bad("a value"))),
                },
            }
        }
    }

    /// One sniffer repeats its whole header in the body, so any command may turn up.
    fn command(&mut self) -> Result<()> {
        match self.tokens.next()?.unwrap_or_default() {
            b"$dumpvars" | b"$dumpall" | b"$dumpon" | b"$dumpoff" | b"$end" => {}
            b"$timescale" => {
                if header::timescale(&mut self.tokens)?.is_some_and(|scale| scale != self.scale) {
                    return Err(self
                        .tokens
                        .place()
                        .error("the time scale changes here", "split the file at this line"));
                }
            }
            _ => self.tokens.words(|_| {})?,
        }
        self.tokens.pass();
        Ok(())
    }

    fn complain(
        &mut self,
        problem: impl FnOnce(String) -> String,
        fix: &str,
    ) -> Result<CaptureError> {
        let place = self.tokens.place();
        let token = excerpt(self.tokens.next()?.unwrap_or_default());
        let rest = self.tokens.rest_of_line()?.len();
        let is_last = rest == self.tokens.window.bytes().len();
        Ok(if is_last {
            place.damaged(format!("it ends with {token}"))
        } else {
            place.error(problem(token), fix)
        })
    }

    fn read_all(&mut self, clock: &mut Clock, feed: &mut Feed) -> Result<()> {
        self.tokens.pass();
        loop {
            let (position, stop) = self.read_window(clock, feed)?;
            self.tokens.window.consume(position);
            match stop {
                Stop::NeedsMore if self.tokens.window.is_at_end() => return Ok(()),
                Stop::NeedsMore => {
                    clock.now.map_or(Ok(()), |now| feed.reach(now))?;
                    self.tokens.window.fill()?;
                }
                Stop::Command => self.command()?,
                Stop::Bad(_) if is_stray_line(self.tokens.rest_of_line()?) => self.tokens.pass(),
                Stop::Bad(expected) => {
                    self.tokens.put_back();
                    return Err(self.complain(
                        |token| format!("expected {expected}, saw {token}"),
                        "fix this line, or export the file again",
                    )?);
                }
                Stop::Backwards => {
                    let fix = "if two recordings were joined, split the file here";
                    return Err(
                        self.complain(|token| format!("time runs backwards at {token}"), fix)?
                    );
                }
            }
        }
    }
}

impl Reader for VcdReader {
    fn read(mut self: Box<Self>, feed: &mut Feed) -> Result<()> {
        let mut clock = Clock::default();
        let outcome = self.read_all(&mut clock, feed);
        if let Some((place, count)) = clock.slips {
            let steps = counted(count, "time stamp");
            feed.note(format!("{place}time runs backwards by under 1 ms ({steps} in all); the edges keep their order, and frames there may be wrong"));
        }
        if let Some(now) = clock.now {
            feed.commit(now)?;
        }
        outcome
    }
}
