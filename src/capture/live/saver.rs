//! Writes a recording to a file while it is being decoded.

use std::cell::RefCell;
use std::io::{self, Read};
use std::path::Path;
use std::rc::Rc;

use keywire_decoders::Change;

use crate::capture::write::Writer;
use crate::capture::{Channel, Scanner};
use crate::support::units::Rate;

struct State {
    /// The writer, or why it failed.
    writer: anyhow::Result<Writer>,
    scanner: Scanner,
    /// The first bytes of a sample that the last read did not finish.
    leftover: Vec<u8>,
}

/// Clones share the file, so that one can write while another is kept to finish it.
#[derive(Clone)]
pub struct Saver {
    state: Rc<RefCell<Option<State>>>,
    rate: Rate,
    /// For each saved channel, its bit in a sample.
    bits: Vec<usize>,
}

/// A reader that also saves what passes through it.
struct Tap<R> {
    input: R,
    saver: Saver,
}

impl Saver {
    pub fn create(
        path: &Path,
        channels: &[Channel],
        rate: Rate,
        width: usize,
    ) -> anyhow::Result<Saver> {
        let writer = Writer::create(
            path,
            &channels
                .iter()
                .map(|channel| &*channel.name)
                .collect::<Vec<_>>(),
            Some(rate),
        )?;
        let state = State {
            writer: Ok(writer),
            scanner: Scanner::new(width, 0),
            leftover: Vec::new(),
        };
        Ok(Saver {
            state: Rc::new(RefCell::new(Some(state))),
            rate,
            bits: channels.iter().map(|channel| channel.signal).collect(),
        })
    }

    /// Saves all that is read from `input`. If that fails, the input ends.
    pub fn tap(&self, input: impl Read + 'static) -> Box<dyn Read> {
        Box::new(Tap {
            input,
            saver: self.clone(),
        })
    }

    /// False once writing has failed.
    fn save(&self, bytes: &[u8]) -> bool {
        let Some(State {
            writer,
            scanner,
            leftover,
        }) = &mut *self.state.borrow_mut()
        else {
            return false;
        };
        leftover.extend(bytes);
        let mask = self.bits.iter().fold(0, |mask, bit| mask | 1 << bit);
        let used = scanner.scan(leftover, mask, |sample, word| {
            let change = Change {
                time: self.rate.time_of(sample),
                levels: self.levels_in(word),
            };
            if let Ok(working) = writer
                && let Err(error) = working.change(change)
            {
                *writer = Err(error);
            }
        });
        leftover.drain(..used);
        writer.is_ok()
    }

    /// Picks the saved channels out of a sample, with the first channel in the lowest bit.
    fn levels_in(&self, word: u64) -> u64 {
        self.bits
            .iter()
            .rev()
            .fold(0, |levels, bit| levels << 1 | word >> bit & 1)
    }

    /// Completes the file, or returns the error that stopped the writing.
    pub fn finish(self) -> anyhow::Result<()> {
        let Some(state) = self.state.take() else {
            return Ok(());
        };
        let end = self.rate.time_of(state.scanner.position());
        state.writer?.finish(end)
    }
}

impl<R: Read> Read for Tap<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(buffer)?;
        Ok(if self.saver.save(&buffer[..count]) {
            count
        } else {
            0
        })
    }
}
