//! The cost of detection: an AT keyboard beside 14 busy lines, with no flags and with a full `-P`.
//!
//! The input is a plain VCD. In a `.sr`, inflating takes most of the time, and hides that cost.

use std::io::Write;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::inputs::{create, toggles};
use crate::traffic::Traffic;
use crate::{BUS, Bench, TEN_SECONDS, row, slower, verify};

const CHANNELS: u8 = 16;
const US: u64 = 1_000;

/// What each of the other lines carries.
#[derive(Clone, Copy)]
enum Neighbour {
    /// Random bytes. Half of them are followed by a pause of up to 20 bits.
    Serial { baud: u64 },
    /// Pulses of 20 us to 2 ms.
    Pulses,
    /// Bursts of 11 pulses at 12.5 kHz, just like an AT keyboard's clock.
    AtClock,
    /// Bursts of 4 to 32 pulses, each burst at its own rate of 5 to 50 kHz.
    MixedClock,
}

impl Neighbour {
    /// The times at which a line changes that starts high, in nanoseconds.
    fn edges(self, mut random: Rng, end: u64) -> Vec<u64> {
        let (mut edges, mut time) = (Vec::new(), random.u64(1..1_000 * US));
        while time < end {
            time = self.draw(time, &mut random, &mut edges);
        }
        edges.retain(|&edge| edge < end);
        edges
    }

    /// Adds one byte, edge or burst at `start`, and returns when the next one starts.
    fn draw(self, start: u64, random: &mut Rng, edges: &mut Vec<u64>) -> u64 {
        let (pulses, half_period, pause) = match self {
            Neighbour::Serial { baud } => {
                let after = |bits: u64| start + bits * 1_000_000_000 / baud;
                let word = u16::from(random.u8(..)) << 1 | 1 << 9;
                let changes = word ^ (word << 1 | 1);
                edges.extend((0..10).filter(|bit| changes >> bit & 1 != 0).map(after));
                let longest_pause = if random.bool() { 20 } else { 0 };
                return random.u64(after(10)..=after(10 + longest_pause));
            }
            Neighbour::Pulses => {
                edges.push(start);
                return start + random.u64(20 * US..2_000 * US);
            }
            Neighbour::AtClock => (11, 40 * US, random.u64(200 * US..3_000 * US)),
            Neighbour::MixedClock => (
                random.u64(4..=32),
                random.u64(10 * US..100 * US),
                random.u64(100 * US..5_000 * US),
            ),
        };
        edges.extend((0..2 * pulses).map(|edge| start + edge * half_period));
        start + 2 * pulses * half_period + pause
    }
}

/// The keyboard is on D0 and D1. Each other line is seeded with its number.
fn vcd(mut file: impl Write, traffic: Traffic, neighbour: Neighbour) -> Result<()> {
    let end = traffic.end_ns();
    let mut changes = Vec::new();
    for channel in 0..CHANNELS {
        let edges = match channel {
            0 | 1 => toggles(traffic, channel).collect(),
            _ => neighbour.edges(Rng::with_seed(channel.into()), end),
        };
        let levels = [0, 1].into_iter().cycle();
        changes.extend((edges.into_iter().zip(levels)).map(|(ns, level)| (ns, channel, level)));
    }
    changes.sort_unstable();

    let id = |channel: u8| char::from(b'A' + channel);
    writeln!(file, "$timescale 1 ns $end")?;
    for channel in 0..CHANNELS {
        writeln!(file, "$var wire 1 {} D{channel} $end", id(channel))?;
    }
    writeln!(file, "$enddefinitions $end\n#0")?;
    for channel in 0..CHANNELS {
        writeln!(file, "1{}", id(channel))?;
    }
    for (ns, channel, level) in changes {
        writeln!(file, "#{ns}\n{level}{}", id(channel))?;
    }
    writeln!(file, "#{end}")?;
    Ok(file.flush()?)
}

fn key_events(json: &str) -> impl Iterator<Item = &str> {
    json.lines().filter(|line| line.contains(r#""type":"key""#))
}

impl Bench {
    pub fn busy_lines(&self) -> Result<()> {
        use Neighbour::{AtClock, MixedClock, Pulses, Serial};
        for (beside, neighbour) in [
            ("serial lines at 19,200 baud", Serial { baud: 19_200 }),
            ("serial lines at 7,812 baud", Serial { baud: 7_812 }),
            ("serial lines at 2,400 baud", Serial { baud: 2_400 }),
            ("lines of random pulses", Pulses),
            ("clocks in bursts of 11", AtClock),
            ("clocks in mixed bursts", MixedClock),
        ] {
            vcd(create(&self.path("take.vcd"))?, TEN_SECONDS, neighbour)?;
            let [ours, named] = self.pair(
                &self.decode("take.vcd"),
                &self.decode(&format!("take.vcd {BUS}")),
                TEN_SECONDS,
            )?;
            verify(&named, TEN_SECONDS).context(BUS)?;
            let keys = [&ours, &named].map(|run| Vec::from_iter(key_events(&run.output)));
            ensure!(
                !keys[0].is_empty() && keys[0] == keys[1],
                "beside {beside}, the keys differ with and without -P"
            );
            row(
                &format!("VCD, a keyboard beside 14 {beside}, no flags"),
                &ours,
                Some(("with a full `-P`", &named)),
                &slower(&ours, &named),
            );
        }
        Ok(())
    }
}
