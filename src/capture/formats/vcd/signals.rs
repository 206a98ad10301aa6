//! Turns the declared variables into channels, and maps the identifiers in the body to signals.

use std::collections::HashMap;

use super::header::{Shape, Variable};
use crate::capture::channel::is_unscoped;
use crate::capture::error::{Place, Result};
use crate::capture::{Channel, Kind};

/// The bits of a vector up to this wide become channels. Those of a wider one do only if the user
/// names them.
const MAX_LISTED_WIDTH: u64 = 32;
/// To save memory, vectors are no longer listed once their bits would pass this number.
const MAX_LISTED_BITS: u64 = 4_096;

/// A bit of an identifier's value that is a channel.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bit {
    /// Its distance from the right end of the value.
    pub offset: usize,
    pub signal: usize,
}

/// The short code that stands for a variable in the body. Aliases share one.
#[derive(Debug, Default)]
pub(super) struct Identifier {
    pub bits: Vec<Bit>,
}

impl Identifier {
    /// The signal of the bit at `offset`. A bit that has none yet gets the next free number.
    fn signal_at(&mut self, offset: usize, signal_count: &mut usize) -> usize {
        if let Some(bit) = self.bits.iter().find(|bit| bit.offset == offset) {
            return bit.signal;
        }
        let signal = *signal_count;
        *signal_count += 1;
        // Most identifiers have one bit, and there may be very many of them.
        self.bits.reserve_exact(1);
        self.bits.push(Bit { offset, signal });
        signal
    }
}

/// The 94 printable ASCII characters, and one more value for "no second character".
const RADIX: usize = 95;
/// The index of an identifier that was never declared.
const UNDECLARED: u32 = u32::MAX;

/// Finds an [`Identifier`] by its text. Both tables hold indices into `all`.
#[derive(Debug)]
pub(super) struct Identifiers {
    /// Identifiers of one or two characters, which is nearly all, need no hashing.
    short: Vec<u32>,
    long: HashMap<Box<[u8]>, u32>,
    all: Vec<Identifier>,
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

impl Identifiers {
    #[inline(always)]
    pub fn get(&self, id: &[u8]) -> Option<&Identifier> {
        let index = match short_index(id) {
            Some(index) => self.short[index],
            None => *self.long.get(id)?,
        };
        self.all.get(index as usize)
    }

    fn entry(&mut self, id: Box<[u8]>) -> &mut Identifier {
        let index = match short_index(&id) {
            Some(index) => &mut self.short[index],
            None => self.long.entry(id).or_insert(UNDECLARED),
        };
        if *index == UNDECLARED {
            *index = self.all.len() as u32;
            self.all.push(Identifier::default());
        }
        &mut self.all[*index as usize]
    }
}

/// The bit indices of `vector` that the user has named, as in `port[3]`.
fn mentioned_bits(vector: &str, mentioned: &[String]) -> Vec<i64> {
    let bit = |name: &String| {
        let (base, index) = name.strip_suffix(']')?.rsplit_once('[')?;
        if !is_unscoped(&vector.to_lowercase(), &base.to_lowercase()) {
            return None;
        }
        index.parse().ok()
    };
    mentioned.iter().filter_map(bit).collect()
}

/// Gives each bit that can be a channel a signal number. `mentioned` holds the channel names on the
/// command line.
pub(super) fn assign(
    variables: Vec<Variable>,
    mentioned: &[String],
) -> Result<(Vec<Channel>, Identifiers)> {
    let mut identifiers = Identifiers {
        short: vec![UNDECLARED; RADIX * RADIX],
        long: HashMap::new(),
        all: Vec::new(),
    };
    let (mut channels, mut vector_bits) = (Vec::new(), Vec::new());
    let mut signal_count = 0;
    for Variable {
        id,
        name,
        scope_length,
        shape,
    } in variables
    {
        let identifier = identifiers.entry(id);
        let mut signal_at = |offset| identifier.signal_at(offset, &mut signal_count);
        match shape {
            Shape::Bit | Shape::Real => {
                let kind = if shape == Shape::Bit {
                    Kind::Logic
                } else {
                    Kind::Analog
                };
                channels.push(Channel {
                    scope_length,
                    ..Channel::new(name, channels.len(), signal_at(0), kind)
                });
            }
            Shape::Vector(left, right) => {
                let range = left.min(right)..=left.max(right);
                let width = left.abs_diff(right) + 1;
                let is_listed = width <= MAX_LISTED_WIDTH
                    && vector_bits.len() as u64 + width <= MAX_LISTED_BITS;
                let indices = if is_listed {
                    range.clone().collect()
                } else {
                    mentioned_bits(&name, mentioned)
                };
                for index in indices.into_iter().filter(|index| range.contains(index)) {
                    let signal = signal_at(index.abs_diff(right) as usize);
                    vector_bits.push(Channel {
                        name: format!("{name}[{index}]").into(),
                        scope_length,
                        number: None,
                        signal,
                        kind: Kind::VectorBit,
                        sampling: None,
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
    Ok((channels, identifiers))
}
