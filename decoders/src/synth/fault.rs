//! What goes wrong on real wires.

use fastrand::Rng;

use super::Sender;
use crate::engine::Config;
use crate::model::{Change, Time};

/// One in so many gaps between changes gets a spike.
const SPIKE_ODDS: u32 = 8;

/// Something to go wrong in a drawn capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Moves every edge by up to this much; by default, as far as the protocol's limits allow.
    Jitter(Option<Time>),
    /// Makes every time longer by so many percent, or shorter.
    Skew(i8),
    /// Scatters pulses of this width; by default, narrow enough for the glitch filter.
    Spikes(Option<Time>),
    /// Inverts one bit of one frame, after its parity or checksum was made.
    Flip,
    /// Loses one pulse of one frame.
    Drop,
    /// Stops one frame halfway.
    Cut,
}

/// Applies the faults of one run.
pub(super) struct Spoiler {
    random: Rng,
    jitter: Time,
    percent: i64,
    spike: Option<Time>,
    /// The least room that a spike needs on either side, to stay a pulse of its own.
    clearance: Time,
    lines: usize,
    pulse_lines: u64,
    /// The faults that hit one frame, each with its number.
    hits: Vec<(u64, Fault)>,
    frames: u64,
    last: Option<Change>,
}

impl Spoiler {
    /// `frames` is how many there will be to choose from.
    pub fn new(
        faults: &[Fault],
        seed: u64,
        frames: u64,
        config: &Config,
        sender: &dyn Sender,
    ) -> Spoiler {
        let mut spoiler = Spoiler {
            random: Rng::with_seed(seed),
            jitter: Time::ZERO,
            percent: 100,
            spike: None,
            clearance: config.usual_glitch() * 2,
            lines: config.protocol().roles.len(),
            pulse_lines: sender.pulse_lines(),
            hits: Vec::new(),
            frames: 0,
            last: None,
        };
        for &fault in faults {
            match fault {
                Fault::Jitter(most) => spoiler.jitter = most.unwrap_or(sender.tolerance()).abs(),
                Fault::Skew(percent) => spoiler.percent = (100 + i64::from(percent)).max(1),
                Fault::Spikes(width) => {
                    spoiler.spike =
                        Some(width.unwrap_or(config.usual_glitch() / 2).max(Time::ns(1)))
                }
                _ if frames == 0 => {}
                _ => {
                    // Each gets a frame of its own while there are enough.
                    let first = spoiler.random.u64(..frames);
                    let is_free = |frame: &u64| spoiler.hits.iter().all(|hit| hit.0 != *frame);
                    let frame = (first..frames)
                        .chain(0..first)
                        .find(is_free)
                        .unwrap_or(first);
                    spoiler.hits.push((frame, fault));
                }
            }
        }
        spoiler
    }

    /// Flips a bit of `bytes` if that is due. Returns the faults that need the frame drawn first.
    pub fn next_frame(&mut self, bytes: &mut [u8]) -> Vec<Fault> {
        let frame = self.frames;
        self.frames += 1;
        let mut due: Vec<Fault> = self
            .hits
            .iter()
            .filter(|hit| hit.0 == frame)
            .map(|hit| hit.1)
            .collect();
        for _ in due
            .extract_if(.., |fault| *fault == Fault::Flip && !bytes.is_empty())
            .collect::<Vec<_>>()
        {
            bytes[self.random.usize(..bytes.len())] ^= 1 << self.random.u8(..8);
        }
        due
    }

    /// `before` is the levels ahead of `frame`.
    pub fn damage(&mut self, fault: Fault, before: u64, frame: &mut Vec<Change>) {
        let previous = |index: usize| {
            index
                .checked_sub(1)
                .map_or(before, |previous| frame[previous].levels)
        };
        let edges: Vec<usize> = (0..frame.len())
            .filter(|&index| (frame[index].levels ^ previous(index)) & self.pulse_lines != 0)
            .collect();
        let pulses = edges.len() / 2;
        if pulses < 4 {
            return;
        }
        let pulse = self.random.usize(pulses / 2..pulses * 3 / 4);
        let (start, end) = (edges[2 * pulse], edges[2 * pulse + 1]);
        if fault == Fault::Cut {
            frame[start].levels = frame[frame.len() - 1].levels;
            frame.truncate(start + 1);
        } else {
            frame[start..end]
                .iter_mut()
                .for_each(|change| change.levels ^= self.pulse_lines);
        }
    }

    fn skewed(&self, time: Time) -> Time {
        time / 100 * self.percent + Time::ns(time.as_ns() % 100 * self.percent / 100)
    }

    /// Emits `change` with skew and jitter, perhaps after a spike. Edges keep their order.
    pub fn distort(&mut self, change: Change, emit: &mut dyn FnMut(Change)) {
        let Some(last) = self.last else {
            return emit(*self.last.insert(change));
        };
        let shift = Time::ns(self.random.i64(-self.jitter.as_ns()..=self.jitter.as_ns()));
        let time = (self.skewed(change.time) + shift).max(last.time + Time::ns(1));
        if let Some(width) = self.spike {
            let room = time - last.time - width - self.clearance * 2;
            if room > Time::ZERO && self.random.u32(..SPIKE_ODDS) == 0 {
                let start = last.time + self.clearance + Time::ns(self.random.i64(0..room.as_ns()));
                emit(Change {
                    time: start,
                    levels: last.levels ^ 1 << self.random.usize(..self.lines),
                });
                emit(Change {
                    time: start + width,
                    ..last
                });
            }
        }
        if change.levels != last.levels {
            emit(*self.last.insert(Change { time, ..change }));
        }
    }

    pub fn finish(&self, end: Time) -> (Time, u64) {
        (
            self.skewed(end)
                .max(self.last.map_or(end, |last| last.time)),
            self.frames,
        )
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow;

    use super::*;
    use crate::engine::{Protocol, Role};
    use crate::keyboard::layout::Layout;
    use crate::model::{Action, Direction, Frame, Key, Line};
    use crate::synth::{Encoder, Pen, Script};

    const CLOCK: Line = Line(1);

    /// Sends eight pulses for any frame, on a clock that is not its first line.
    struct ClockLast;

    impl Sender for ClockLast {
        fn rest(&self) -> u64 {
            0b11
        }

        fn pulse_lines(&self) -> u64 {
            CLOCK.mask()
        }

        fn tolerance(&self) -> Time {
            Time::ZERO
        }

        fn layout(&self) -> &'static Layout {
            &Layout::BLANK
        }

        fn has(&self, _key: Key) -> bool {
            false
        }

        fn key(&mut self, _action: Action, _key: Key, _pen: &mut Pen) {}

        fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str> {
            pen.frame(true, &frame.bytes, |pen, _| {
                for _ in 0..8 {
                    pen.set(CLOCK, false)
                        .wait(Time::us(40))
                        .set(CLOCK, true)
                        .wait(Time::us(40));
                }
            });
            Ok(())
        }
    }

    static PROTOCOL: Protocol = Protocol {
        roles: &[Role::required("data", &[]), Role::required("clk", &[])],
        sender: |_| Box::new(ClockLast),
        ..Protocol::DEFAULT
    };

    #[test]
    fn a_pulse_is_dropped_on_the_line_that_the_sender_names() {
        let mut script = Script::default();
        script.push_frame(None, Frame::new(Direction::Device, vec![0], Vec::new()));
        let mut levels = Vec::new();
        let mut keep = |change: Change| {
            levels.push(change.levels);
            ControlFlow::Continue(())
        };
        Encoder::new(&Config::new(&PROTOCOL))
            .with_fault(Fault::Drop)
            .encode(&script, &mut keep)
            .unwrap();
        assert_eq!(levels, [vec![0b11], [0b01, 0b11].repeat(7)].concat());
    }
}
