//! The times of a channel's edges, in a third of the memory that they would take as numbers.

use keywire_decoders::Time;

/// Set in each byte of a step but its last.
const MORE: u8 = 0x80;

/// Each edge is stored as the nanoseconds since the previous one, or since the origin for the first,
/// in groups of seven bits from the lowest.
#[derive(Debug)]
pub(super) struct Edges {
    origin: Time,
    latest: Time,
    bytes: Vec<u8>,
}

impl Edges {
    pub fn since(origin: Time) -> Edges {
        Edges {
            origin,
            latest: origin,
            bytes: Vec::new(),
        }
    }

    pub fn push(&mut self, time: Time) {
        let mut step = (time - std::mem::replace(&mut self.latest, time)).as_ns() as u64;
        while step >= MORE.into() {
            self.bytes.push(step as u8 | MORE);
            step >>= 7;
        }
        self.bytes.push(step as u8);
    }

    pub fn times(&self) -> impl Iterator<Item = Time> {
        let join = |step: u64, byte: &u8| step << 7 | u64::from(byte & !MORE);
        let steps = self.bytes.split_inclusive(|byte| byte & MORE == 0);
        steps.scan(self.origin, move |time, bytes| {
            *time += Time::ns(bytes.iter().rfold(0, join) as i64);
            Some(*time)
        })
    }
}
