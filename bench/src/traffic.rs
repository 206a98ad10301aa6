//! An AT keyboard that types without end: clock on line 0, data on line 1.

/// Every key goes down and up, and the host inhibits after each byte, as sigrok's decoder needs.
#[derive(Clone, Copy)]
pub struct Traffic {
    pub bytes: u64,
    /// From one byte to the next.
    pub pitch_ns: u64,
}

impl Traffic {
    pub fn byte(index: u64) -> u8 {
        const KEYS: [u8; 7] = [0x1C, 0x1B, 0x23, 0x2B, 0x34, 0x33, 0x29];
        if index % 3 == 1 {
            0xF0
        } else {
            KEYS[(index / 3 % 7) as usize]
        }
    }

    pub fn end_ns(self) -> u64 {
        (self.bytes + 1) * self.pitch_ns
    }

    pub fn times(self, factor: u64) -> Traffic {
        Traffic {
            bytes: self.bytes * factor,
            ..self
        }
    }

    /// Times in nanoseconds, with the levels from then on. One line changes at a time.
    pub fn changes(self) -> impl Iterator<Item = (u64, u8)> {
        let frame = move |index: u64| {
            let byte = Traffic::byte(index);
            let word = u16::from(byte) << 1
                | u16::from(byte.count_ones().is_multiple_of(2)) << 9
                | 1 << 10;
            let bits = (0..11).flat_map(move |bit| {
                let data = (word >> bit & 1) as u8 * 2;
                [
                    (bit * 80, data | 1),
                    (bit * 80 + 20, data),
                    (bit * 80 + 60, data | 1),
                ]
            });
            bits.chain([(890, 2), (1_000, 3)]).map(move |(us, levels)| {
                (
                    index * self.pitch_ns + self.pitch_ns / 2 + us * 1_000,
                    levels,
                )
            })
        };
        let mut before = u8::MAX;
        [(0, 3)]
            .into_iter()
            .chain((0..self.bytes).flat_map(frame))
            .filter(move |&(_, levels)| std::mem::replace(&mut before, levels) != levels)
    }

    /// Each stretch of equal samples at `hz`, as its levels and its length.
    pub fn runs(self, hz: u64) -> impl Iterator<Item = (u8, u64)> {
        let sample = move |ns: u64| (u128::from(ns) * u128::from(hz) / 1_000_000_000) as u64;
        let ends = self
            .changes()
            .skip(1)
            .map(|change| change.0)
            .chain([self.end_ns()]);
        self.changes()
            .zip(ends)
            .map(move |((start, levels), end)| (levels, sample(end) - sample(start)))
    }
}
