//! From declared variables to channels, and from identifiers in the body to lines.

use std::collections::HashMap;

use super::header::{Shape, Variable};
use crate::capture::channel::is_unscoped;
use crate::capture::error::{Place, Result};
use crate::capture::{Channel, Kind};

/// Vectors up to this wide have their bits listed as channels; others only when asked for by name.
const LISTED_WIDTH: u64 = 32;
/// And only so many bits in all, for the sake of memory.
const LISTED_BITS: u64 = 4_096;

/// What one identifier carries.
#[derive(Debug, Default)]
pub(super) struct Signal {
    /// For each bit that is a channel: its distance from the right end, and its line.
    pub bits: Vec<(usize, usize)>,
}

/// Printable ASCII, and one more for "no second character".
const RADIX: usize = 95;

#[derive(Debug)]
pub(super) struct Signals {
    /// Identifiers of one or two characters, which is nearly all, need no hashing.
    short: Vec<u32>,
    long: HashMap<Box<[u8]>, u32>,
    signals: Vec<Signal>,
}

#[inline]
fn short_index(id: &[u8]) -> Option<usize> {
    match *id {
        [only @ b'!'..=b'~'] => Some(usize::from(only - b' ')),
        [first @ b'!'..=b'~', second @ b'!'..=b'~'] => {
            Some(usize::from(first - b' ') + RADIX * usize::from(second - b' '))
        }
        _ => None,
    }
}

impl Signals {
    #[inline(always)]
    pub fn get(&self, id: &[u8]) -> Option<&Signal> {
        let index = match short_index(id) {
            Some(index) => self.short[index],
            None => *self.long.get(id)?,
        };
        self.signals.get(index as usize)
    }

    fn entry(&mut self, id: Box<[u8]>) -> &mut Signal {
        let index = match short_index(&id) {
            Some(index) => &mut self.short[index],
            None => self.long.entry(id).or_insert(u32::MAX),
        };
        if *index == u32::MAX {
            *index = self.signals.len() as u32;
            self.signals.push(Signal::default());
        }
        &mut self.signals[*index as usize]
    }
}

/// The bit indices of `vector` that the user has named, as in `port[3]`.
fn mentioned_bits(vector: &str, mentioned: &[String]) -> Vec<i64> {
    let bit = |name: &String| {
        let (base, index) = name.strip_suffix(']')?.rsplit_once('[')?;
        index
            .parse()
            .ok()
            .filter(|_| is_unscoped(&vector.to_lowercase(), &base.to_lowercase()))
    };
    mentioned.iter().filter_map(bit).collect()
}

pub(super) fn number(
    variables: Vec<Variable>,
    mentioned: &[String],
) -> Result<(Vec<Channel>, Signals)> {
    let mut signals = Signals {
        short: vec![u32::MAX; RADIX * RADIX],
        long: HashMap::new(),
        signals: Vec::new(),
    };
    let (mut channels, mut vector_bits) = (Vec::new(), Vec::new());
    let mut lines = 0;
    for Variable { id, name, shape } in variables {
        let signal = signals.entry(id);
        let mut line_of = |offset: usize| {
            signal
                .bits
                .iter()
                .find(|bit| bit.0 == offset)
                .map(|bit| bit.1)
                .unwrap_or_else(|| {
                    signal.bits.reserve_exact(1);
                    signal.bits.push((offset, lines));
                    lines += 1;
                    lines - 1
                })
        };
        match shape {
            Shape::Bit => {
                channels.push(Channel::new(name, channels.len(), line_of(0), Kind::Logic))
            }
            Shape::Real => {
                channels.push(Channel::new(name, channels.len(), line_of(0), Kind::Analog))
            }
            Shape::Vector(left, right) => {
                let (range, width) = (left.min(right)..=left.max(right), left.abs_diff(right) + 1);
                let is_listed =
                    width <= LISTED_WIDTH && vector_bits.len() as u64 + width <= LISTED_BITS;
                let indices = if is_listed {
                    range.clone().collect()
                } else {
                    mentioned_bits(&name, mentioned)
                };
                for index in indices.into_iter().filter(|index| range.contains(index)) {
                    let line = line_of(index.abs_diff(right) as usize);
                    vector_bits.push(Channel {
                        name: format!("{name}[{index}]").into(),
                        number: None,
                        line,
                        kind: Kind::VectorBit,
                    });
                }
            }
            Shape::Other => {}
        }
    }
    channels.append(&mut vector_bits);
    if channels.is_empty() {
        return Err(Place::File.error(
            "the file has no one-bit signal",
            "name bits of a wide vector in -P, as in clk=port[3]",
        ));
    }
    Ok((channels, signals))
}
