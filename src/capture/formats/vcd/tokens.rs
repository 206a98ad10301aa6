//! Splits a VCD into tokens at white space. Line ends matter only for sigrok-cli's stray lines.

use crate::capture::error::{Place, Result};
use crate::capture::read::text::Window;

pub(super) struct Tokens {
    pub window: Window,
    /// The length of the token at the start of the window, which has been handed out.
    current: usize,
}

/// Where the first token at or after `from` starts and ends. If it ends where `bytes` does, it may
/// continue in input that has not been read yet.
#[inline]
pub(super) fn find(bytes: &[u8], from: usize) -> (usize, usize) {
    let mut start = from;
    while start < bytes.len() && bytes[start] <= b' ' {
        start += 1;
    }
    let mut end = start;
    while end < bytes.len() && bytes[end] > b' ' {
        end += 1;
    }
    (start, end)
}

impl Tokens {
    pub fn new(window: Window) -> Tokens {
        Tokens { window, current: 0 }
    }

    pub fn next(&mut self) -> Result<Option<&[u8]>> {
        self.consume_current();
        loop {
            let (start, end) = find(self.window.bytes(), 0);
            self.window.consume(start);
            let length = end - start;
            if length < self.window.bytes().len() || !self.window.fill()? {
                self.current = length;
                return Ok(Some(&self.window.bytes()[..length]).filter(|token| !token.is_empty()));
            }
        }
    }

    /// Moves the window past the last token.
    pub fn consume_current(&mut self) {
        self.window.consume(std::mem::take(&mut self.current));
    }

    /// Leaves the last token to be read again.
    pub fn put_back(&mut self) {
        self.current = 0;
    }

    /// Extends the last token to the end of its line, and returns it.
    pub fn rest_of_line(&mut self) -> Result<&[u8]> {
        let line_end = |bytes: &[u8]| memchr::memchr2(b'\n', b'\r', bytes);
        let bytes = self.window.fill_until(|bytes| line_end(bytes).is_some())?;
        self.current = line_end(bytes).unwrap_or(bytes.len());
        Ok(&self.window.bytes()[..self.current])
    }

    /// Hands each word of a command to `word`, up to its `$end`.
    pub fn for_each_word(&mut self, mut word: impl FnMut(&[u8])) -> Result<()> {
        loop {
            match self.next()? {
                Some(b"$end") => return Ok(()),
                Some(token) => word(token),
                None => {
                    return Err(self
                        .place()
                        .damaged("it ends inside a command, before $end"));
                }
            }
        }
    }

    pub fn place(&self) -> Place {
        self.window.place(0)
    }
}
