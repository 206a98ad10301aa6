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
    /// The start of a sample that the last read cut.
    rest: Vec<u8>,
}

#[derive(Clone)]
pub struct Saver {
    state: Rc<RefCell<Option<State>>>,
    rate: Rate,
    bits: Vec<usize>,
}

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
            rest: Vec::new(),
        };
        Ok(Saver {
            state: Rc::new(RefCell::new(Some(state))),
            rate,
            bits: channels.iter().map(|channel| channel.line).collect(),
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
            rest,
        }) = &mut *self.state.borrow_mut()
        else {
            return false;
        };
        rest.extend(bytes);
        let used = scanner.scan(
            rest,
            self.bits.iter().fold(0, |mask, bit| mask | 1 << bit),
            |sample, word| {
                let levels = self
                    .bits
                    .iter()
                    .rev()
                    .fold(0, |levels, bit| levels << 1 | word >> bit & 1);
                if let Ok(Err(error)) = writer.as_mut().map(|writer| {
                    writer.change(Change {
                        time: self.rate.time_of(sample),
                        levels,
                    })
                }) {
                    *writer = Err(error);
                }
            },
        );
        rest.drain(..used);
        writer.is_ok()
    }

    pub fn finish(self) -> anyhow::Result<()> {
        self.state.take().map_or(Ok(()), |state| {
            state
                .writer?
                .finish(self.rate.time_of(state.scanner.position()))
        })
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
