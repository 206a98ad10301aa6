//! Waveforms for the tests to put into files, written here and not by keywire.

use crate::workspace::Workspace;

/// Times in nanoseconds with the levels from then on. The last row marks the end.
#[derive(Clone, Debug)]
pub struct Trace {
    pub rows: Vec<(i64, u64)>,
}

impl Trace {
    /// An AT keyboard on lines 0 (clock) and 1 (data), with a byte every 2 ms, on a grid of 10 us.
    pub fn at(bytes: &[u8]) -> Trace {
        let mut rows = vec![(0, 0b11)];
        for (start, &byte) in (1..).map(|index| index * 2_000).zip(bytes) {
            let word = u64::from(byte) << 1 | u64::from(byte.count_ones() % 2 == 0) << 9 | 1 << 10;
            for bit in 0..11 {
                let data = (word >> bit & 1) << 1;
                rows.extend(
                    [(0, data | 1), (20, data), (60, data | 1)]
                        .map(|(us, levels)| ((start + bit * 80 + us) * 1_000, levels)),
                );
            }
        }
        rows.dedup_by_key(|row| row.1);
        rows.push((rows[rows.len() - 1].0 + 10_000_000, 0b11));
        Trace { rows }
    }

    /// Types "hi".
    pub fn hi() -> Trace {
        Trace::at(&[0x33, 0xF0, 0x33, 0x43, 0xF0, 0x43])
    }

    /// The lines of a capture that keywire can read.
    pub fn of(workspace: &Workspace, capture: &str) -> Trace {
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

    pub fn delayed(&self, delay: i64) -> Trace {
        self.map(|time, levels| (if time > 0 { time + delay } else { 0 }, levels))
    }

    /// Line `n` moves to `places[n]`.
    pub fn moved(&self, places: &[usize]) -> Trace {
        self.map(|time, levels| {
            (
                time,
                places
                    .iter()
                    .enumerate()
                    .fold(0, |all, (line, place)| all | (levels >> line & 1) << place),
            )
        })
    }

    /// Both at once; they must use different lines.
    pub fn with(&self, other: &Trace) -> Trace {
        let mut times: Vec<i64> = self
            .rows
            .iter()
            .chain(&other.rows)
            .map(|row| row.0)
            .collect();
        times.sort_unstable();
        times.dedup();
        Trace {
            rows: times
                .into_iter()
                .map(|time| (time, self.levels_at(time) | other.levels_at(time)))
                .collect(),
        }
    }

    fn levels_at(&self, time: i64) -> u64 {
        self.rows[self.rows.partition_point(|row| row.0 <= time).max(1) - 1].1
    }

    pub fn samples(&self, period: i64) -> Vec<u64> {
        (0..self.end() / period)
            .map(|index| self.levels_at(index * period))
            .collect()
    }

    pub fn raw(&self, period: i64) -> Vec<u8> {
        self.samples(period)
            .into_iter()
            .map(|sample| sample as u8)
            .collect()
    }

    /// With channels D0 and up.
    pub fn vcd(&self, lines: usize) -> String {
        let id = |line: usize| char::from(b'a' + line as u8);
        let mut text = "$timescale 1ns $end\n".to_owned();
        text.extend((0..lines).map(|line| format!("$var wire 1 {} D{line} $end\n", id(line))));
        text += "$enddefinitions $end\n";
        let mut before = !self.rows[0].1;
        for &(time, levels) in &self.rows {
            let changed = (0..lines).filter(|line| (before ^ levels) >> line & 1 != 0);
            text += &format!(
                "#{time}{}\n",
                changed
                    .map(|line| format!(" {}{}", levels >> line & 1, id(line)))
                    .collect::<String>()
            );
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

    /// With a row for every 10 us.
    pub fn every_sample(&self) -> Trace {
        Trace {
            rows: (0..)
                .map(|index| index * 10_000)
                .zip(self.samples(10_000))
                .collect(),
        }
    }
}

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

pub const FIRST_FALL: i64 = 2_020_000;
