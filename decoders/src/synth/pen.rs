//! What a protocol's sender draws with.

use std::ops::ControlFlow;

use super::fault::Spoiler;
use crate::model::{Change, Line, Time};

pub(crate) struct Pen<'a> {
    now: Time,
    levels: u64,
    /// The changes of the frame that is being drawn.
    drawn: Vec<Change>,
    spoiler: Spoiler,
    emit: &'a mut dyn FnMut(Change) -> ControlFlow<()>,
    is_stopped: bool,
}

impl<'a> Pen<'a> {
    pub(super) fn new(
        levels: u64,
        spoiler: Spoiler,
        emit: &'a mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Pen<'a> {
        let drawn = vec![Change {
            time: Time::ZERO,
            levels,
        }];
        let mut pen = Pen {
            now: Time::ZERO,
            levels,
            drawn,
            spoiler,
            emit,
            is_stopped: false,
        };
        pen.flush();
        pen
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped
    }

    pub fn wait(&mut self, time: Time) -> &mut Self {
        self.now += time;
        self
    }

    pub fn wait_until(&mut self, time: Time) {
        self.now = self.now.max(time);
    }

    pub fn set(&mut self, line: Line, is_high: bool) -> &mut Self {
        if line.is_high(self.levels) != is_high {
            self.levels ^= line.mask();
            self.drawn.pop_if(|change| change.time == self.now);
            self.drawn.push(Change {
                time: self.now,
                levels: self.levels,
            });
        }
        self
    }

    /// Sets `lines` from the low bits of `bits`.
    pub fn set_bits(&mut self, lines: &[Line], bits: u8) -> &mut Self {
        for (bit, &line) in lines.iter().enumerate() {
            self.set(line, bits >> bit & 1 != 0);
        }
        self
    }

    /// Draws a frame or a transaction. One that `has_news` can be hit by a fault, so `draw` must
    /// send the bytes that it is given.
    pub fn frame(&mut self, has_news: bool, bytes: &[u8], draw: impl FnOnce(&mut Self, &[u8])) {
        let (before, mut bytes) = (self.levels, bytes.to_vec());
        let hits = if has_news {
            self.spoiler.next_frame(&mut bytes)
        } else {
            Vec::new()
        };
        draw(self, &bytes);
        hits.into_iter()
            .for_each(|fault| self.spoiler.damage(fault, before, &mut self.drawn));
        self.flush();
    }

    fn flush(&mut self) {
        for change in self.drawn.drain(..) {
            self.spoiler.distort(change, &mut |change| {
                self.is_stopped = self.is_stopped || (self.emit)(change).is_break()
            });
        }
    }

    /// The end of the capture, and how many frames had news.
    pub(super) fn finish(&mut self) -> (Time, u64) {
        self.spoiler.finish(self.now)
    }
}
