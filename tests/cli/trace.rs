//! Waveforms for the tests to put into files, written here and not by keywire.

use std::fmt::Write;
use std::ops::Range;

use fastrand::Rng;

use crate::workspace::Workspace;

/// Times in nanoseconds with the levels from then on. The last row marks the end.
#[derive(Clone, Debug)]
pub struct Trace {
    pub rows: Vec<(i64, u64)>,
}

impl Trace {
    /// An AT keyboard on lines 0 (clock) and 1 (data), with a byte every 2 ms, on a grid of 10 us.
    pub fn at(bytes: &[u8]) -> Trace {
        let word = |&byte: &u8| {
            u64::from(byte) << 1 | u64::from(byte.count_ones() % 2 == 0) << 9 | 1 << 10
        };
        Trace::words(bytes.iter().map(word), 11, 2_000)
    }

    /// The same for an XT clone, with a byte every 30 ms.
    pub fn xt(bytes: &[u8]) -> Trace {
        Trace::words(
            bytes.iter().map(|&byte| u64::from(byte) << 1 | 1),
            9,
            30_000,
        )
    }

    /// A clock pulse for each of so many `bits` of each word, the lowest first.
    pub fn words(words: impl Iterator<Item = u64>, bits: i64, every_us: i64) -> Trace {
        let mut rows = vec![(0, 0b11)];
        for (start, word) in (1..).map(|index| index * every_us).zip(words) {
            for bit in 0..bits {
                let data = (word >> bit & 1) << 1;
                rows.extend(
                    [(0, data | 1), (20, data), (60, data | 1)]
                        .map(|(us, levels)| ((start + bit * 80 + us) * 1_000, levels)),
                );
            }
            rows.push(((start + bits * 80) * 1_000, 0b11));
        }
        rows.dedup_by_key(|row| row.1);
        rows.push((rows[rows.len() - 1].0 + 10_000_000, 0b11));
        Trace { rows }
    }

    /// A serial line that rests high, with a start bit, so many `bits` of a word, the lowest first, and
    /// a stop bit. Each word comes with its start in milliseconds.
    pub fn serial(words: &[(i64, u64)], bits: i64, baud: i64) -> Trace {
        let mut rows = vec![(0, 1)];
        for &(start, word) in words {
            let frame = word << 1 | 1 << (bits + 1);
            let row = |bit| {
                (
                    start * 1_000_000 + bit * 1_000_000_000 / baud,
                    frame >> bit & 1,
                )
            };
            rows.extend((0..bits + 2).map(row));
        }
        rows.dedup_by_key(|row| row.1);
        rows.push((rows[rows.len() - 1].0 + 50_000_000, 1));
        Trace { rows }
    }

    /// An AT keyboard that types "hi".
    pub fn hi() -> Trace {
        Trace::at(&[0x33, 0xF0, 0x33, 0x43, 0xF0, 0x43])
    }

    /// The lines of a capture that keywire can read.
    pub fn from_capture(workspace: &Workspace, capture: &str) -> Trace {
        workspace.ok(&format!("convert {capture} -o trace.csv"));
        let row = |line: &str| {
            let (time, levels) = line.split_once(',').unwrap();
            (
                time.replace('.', "").parse().unwrap(),
                levels
                    .rsplit(',')
                    .fold(0, |all, level| all << 1 | u64::from(level == "1")),
            )
        };
        Trace {
            rows: workspace
                .read("trace.csv")
                .lines()
                .skip(1)
                .map(row)
                .collect(),
        }
    }

    /// A steady clock on line 0.
    pub fn clock(half_period: i64, end: i64) -> Trace {
        Trace {
            rows: (0..end / half_period)
                .map(|index| (index * half_period, index as u64 & 1))
                .collect(),
        }
    }

    pub fn end(&self) -> i64 {
        self.rows[self.rows.len() - 1].0
    }

    pub fn map(&self, change: impl Fn(i64, u64) -> (i64, u64)) -> Trace {
        Trace {
            rows: self
                .rows
                .iter()
                .map(|&(time, levels)| change(time, levels))
                .collect(),
        }
    }

    /// The same trace after so many more nanoseconds of its first levels.
    pub fn delayed(&self, delay: i64) -> Trace {
        self.map(|time, levels| (if time > 0 { time + delay } else { 0 }, levels))
    }

    /// The same trace with the lines in `mask` upside down.
    pub fn inverted(&self, mask: u64) -> Trace {
        self.map(|time, levels| (time, levels ^ mask))
    }

    /// As if the capture had been started at `start`. The times stay as they are.
    pub fn starting_at(&self, start: i64) -> Trace {
        let later = self.rows.iter().copied().filter(|row| row.0 > start);
        Trace {
            rows: [(start, self.levels_at(start))]
                .into_iter()
                .chain(later)
                .collect(),
        }
    }

    /// The lines in `mask` take random levels during `span`, after random times of up to `max_step`.
    pub fn with_noise(
        &self,
        span: Range<i64>,
        mask: u64,
        max_step: i64,
        random: &mut Rng,
    ) -> Trace {
        let mut noise = Trace { rows: vec![(0, 0)] };
        let mut time = span.start;
        while time < span.end {
            noise.rows.push((time, random.u64(..) & mask));
            time += random.i64(1..=max_step);
        }
        noise.rows.push((span.end, 0));
        let outside = self.merged_with(&Trace {
            rows: vec![(span.start, 0), (span.end, 0)],
        });
        outside
            .map(|time, levels| {
                (
                    time,
                    if span.contains(&time) {
                        levels & !mask
                    } else {
                        levels
                    },
                )
            })
            .merged_with(&noise)
    }

    /// Moves line `n` to channel `channels[n]`.
    pub fn on_channels(&self, channels: &[usize]) -> Trace {
        self.map(|time, levels| {
            (
                time,
                channels.iter().enumerate().fold(0, |all, (line, channel)| {
                    all | (levels >> line & 1) << channel
                }),
            )
        })
    }

    /// Both traces in one. They must use different channels.
    pub fn merged_with(&self, other: &Trace) -> Trace {
        let (mut rows, mut next) = (Vec::new(), [0, 0]);
        let sides = [&self.rows, &other.rows];
        let time_at =
            |side: usize, index: usize| sides[side].get(index).map_or(i64::MAX, |row| row.0);
        while next != [self.rows.len(), other.rows.len()] {
            let (time, mut levels) = (time_at(0, next[0]).min(time_at(1, next[1])), 0);
            for side in [0, 1] {
                while time_at(side, next[side]) == time {
                    next[side] += 1;
                }
                levels |= sides[side][next[side].max(1) - 1].1;
            }
            rows.push((time, levels));
        }
        Trace { rows }
    }

    fn levels_at(&self, time: i64) -> u64 {
        self.rows[self.rows.partition_point(|row| row.0 <= time).max(1) - 1].1
    }

    pub fn samples(&self, period: i64) -> Vec<u64> {
        self.sampled(period, |levels| levels)
    }

    /// The samples of the first eight lines, a byte each.
    pub fn raw(&self, period: i64) -> Vec<u8> {
        self.sampled(period, |levels| levels as u8)
    }

    /// It copies whole runs, since a loop over millions of samples is slow without optimisation.
    fn sampled<T: Copy>(&self, period: i64, sample: fn(u64) -> T) -> Vec<T> {
        let (mut samples, count) = (Vec::new(), self.end() / period);
        for pair in self.rows.windows(2) {
            let until = ((pair[1].0 + period - 1) / period).clamp(0, count.max(0)) as usize;
            samples.extend([sample(pair[0].1)].repeat(until.saturating_sub(samples.len())));
        }
        samples
    }

    /// A VCD file with so many channels, named D0 and up.
    pub fn vcd(&self, lines: usize) -> String {
        let id = |line: usize| char::from(b'a' + line as u8);
        let mut text = "$timescale 1ns $end\n".to_owned();
        text.extend((0..lines).map(|line| format!("$var wire 1 {} D{line} $end\n", id(line))));
        text += "$enddefinitions $end\n";
        let mut before = !self.rows[0].1;
        for &(time, levels) in &self.rows {
            write!(text, "#{time}").unwrap();
            let mut changed = (before ^ levels) & u64::MAX >> (64 - lines);
            while changed != 0 {
                let line = changed.trailing_zeros() as usize;
                write!(text, " {}{}", levels >> line & 1, id(line)).unwrap();
                changed &= changed - 1;
            }
            text.push('\n');
            before = levels;
        }
        text
    }

    /// A line of text for each row, from its time, its clock and its data.
    pub fn text(&self, heading: &str, row: impl Fn(i64, u64, u64) -> String) -> String {
        heading.to_owned()
            + &self
                .rows
                .iter()
                .map(|&(time, levels)| row(time, levels & 1, levels >> 1 & 1) + "\n")
                .collect::<String>()
    }

    /// The same trace with a row for every 10 us, whether or not anything changes.
    pub fn every_sample(&self) -> Trace {
        Trace {
            rows: (0..)
                .map(|index| index * 10_000)
                .zip(self.samples(10_000))
                .collect(),
        }
    }
}

/// Nanoseconds as seconds with nine decimals.
pub fn seconds(ns: i64) -> String {
    format!(
        "{}{}.{:09}",
        if ns < 0 { "-" } else { "" },
        ns.abs() / 1_000_000_000,
        ns.abs() % 1_000_000_000
    )
}

/// Checks that `file` holds [`Trace::hi`], with its first frame at `first_ns`.
#[track_caller]
pub fn assert_hi(workspace: &Workspace, file: &str, first_ns: i64) {
    let events = workspace.json(file);
    let seen: Vec<_> = events
        .iter()
        .map(|event| {
            (
                event["key"].as_str(),
                event["t_ns"].as_i64().unwrap() - first_ns,
            )
        })
        .collect();
    assert_eq!(
        seen,
        [("KeyH", 0), ("KeyH", 2), ("KeyI", 6), ("KeyI", 8)]
            .map(|(key, ms)| (Some(key), ms * 1_000_000)),
        "{file}"
    );
}

/// When the clock of [`Trace::at`] first falls, which is when its first frame starts.
pub const FIRST_FALL_NS: i64 = 2_020_000;
