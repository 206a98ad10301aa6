//! Faults of real wires, injected into a synthesized capture on purpose.

use fastrand::Rng;

use super::{Sender, Summary};
use crate::engine::Config;
use crate::model::{Change, Time};

/// On average, one in this many gaps between changes gets a spike.
const SPIKE_ODDS: u32 = 8;
/// A frame with fewer pulses is left intact, because it is too short to damage in the middle.
const MIN_PULSES_TO_DAMAGE: usize = 4;

/// A defect to inject into a synthesized capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// Moves every edge by up to this much; by default, as far as the protocol's limits allow.
    Jitter(Option<Time>),
    /// Stretches all times by this many percent. A negative value shrinks them.
    Skew(i8),
    /// Scatters pulses of this width; by default, narrow enough for the glitch filter.
    Spikes(Option<Time>),
    /// Inverts one bit of one frame, after its parity or checksum was computed.
    Flip,
    /// Loses one pulse of one frame.
    Drop,
    /// Stops one frame halfway.
    Cut,
}

/// A fault that damages a single frame, and the frame that was chosen for it.
struct FrameFault {
    /// Counts from 0, and only the frames that can be damaged.
    frame: u64,
    fault: Fault,
}

/// Applies the faults to the changes of one capture, as they are drawn.
pub(super) struct FaultInjector {
    random: Rng,
    max_jitter: Time,
    /// All times are scaled by this. 100 leaves them as they are.
    time_scale_percent: i64,
    /// `None` if no spikes are wanted.
    spike_width: Option<Time>,
    /// The least room that a spike needs on either side, to stay a pulse of its own.
    spike_clearance: Time,
    line_count: usize,
    /// See [`Sender::pulse_lines`].
    pulse_lines: u64,
    frame_faults: Vec<FrameFault>,
    frames_seen: u64,
    last_emitted: Option<Change>,
}

impl FaultInjector {
    /// `frame_count` is the number of frames among which the single-frame faults are placed.
    pub fn new(
        faults: &[Fault],
        seed: u64,
        frame_count: u64,
        config: &Config,
        sender: &dyn Sender,
    ) -> FaultInjector {
        let mut injector = FaultInjector {
            random: Rng::with_seed(seed),
            max_jitter: Time::ZERO,
            time_scale_percent: 100,
            spike_width: None,
            spike_clearance: config.usual_glitch() * 2,
            line_count: config.protocol().roles.len(),
            pulse_lines: sender.pulse_lines(),
            frame_faults: Vec::new(),
            frames_seen: 0,
            last_emitted: None,
        };
        for &fault in faults {
            match fault {
                Fault::Jitter(max) => injector.max_jitter = max.unwrap_or(sender.tolerance()).abs(),
                Fault::Skew(percent) => {
                    injector.time_scale_percent = (100 + i64::from(percent)).max(1);
                }
                Fault::Spikes(width) => {
                    let width = width.unwrap_or(config.usual_glitch() / 2);
                    injector.spike_width = Some(width.max(Time::ns(1)));
                }
                Fault::Flip | Fault::Drop | Fault::Cut => injector.schedule(fault, frame_count),
            }
        }
        injector
    }

    /// Chooses a random frame for `fault`. Two faults share a frame only if no other is left.
    fn schedule(&mut self, fault: Fault, frame_count: u64) {
        if frame_count == 0 {
            return;
        }
        let first_choice = self.random.u64(..frame_count);
        let is_free = |frame: &u64| self.frame_faults.iter().all(|other| other.frame != *frame);
        let frame = (first_choice..frame_count)
            .chain(0..first_choice)
            .find(is_free)
            .unwrap_or(first_choice);
        self.frame_faults.push(FrameFault { frame, fault });
    }

    /// Moves on to the next frame, and flips bits of its `bytes` if it was chosen for that. Returns
    /// its other faults, which go to [`damage`](Self::damage) once the frame has been drawn.
    pub fn next_frame(&mut self, bytes: &mut [u8]) -> Vec<Fault> {
        let mut remaining = Vec::new();
        for &FrameFault { frame, fault } in &self.frame_faults {
            if frame != self.frames_seen {
                continue;
            }
            if fault == Fault::Flip && !bytes.is_empty() {
                let mask = 1 << self.random.u8(..8);
                bytes[self.random.usize(..bytes.len())] ^= mask;
            } else {
                remaining.push(fault);
            }
        }
        self.frames_seen += 1;
        remaining
    }

    /// Picks a pulse in the third quarter of `frame`. [`Fault::Cut`] ends the frame there, and any
    /// other fault removes that pulse. `levels_before` are the levels before the frame begins.
    pub fn damage(&mut self, fault: Fault, levels_before: u64, frame: &mut Vec<Change>) {
        let mut pulse_edges = Vec::new();
        let mut previous_levels = levels_before;
        for (index, change) in frame.iter().enumerate() {
            if (change.levels ^ previous_levels) & self.pulse_lines != 0 {
                pulse_edges.push(index);
            }
            previous_levels = change.levels;
        }
        let pulses = pulse_edges.len() / 2;
        if pulses < MIN_PULSES_TO_DAMAGE {
            return;
        }
        let pulse = self.random.usize(pulses / 2..pulses * 3 / 4);
        let (start, end) = (pulse_edges[2 * pulse], pulse_edges[2 * pulse + 1]);
        if fault == Fault::Cut {
            // The lines go straight to the levels from which the next frame starts.
            frame[start].levels = frame[frame.len() - 1].levels;
            frame.truncate(start + 1);
        } else {
            for change in &mut frame[start..end] {
                change.levels ^= self.pulse_lines;
            }
        }
    }

    fn skewed(&self, time: Time) -> Time {
        // Dividing first avoids an overflow, and the remainder keeps the result exact.
        let remainder = Time::ns(time.as_ns() % 100);
        time / 100 * self.time_scale_percent + remainder * self.time_scale_percent / 100
    }

    /// Emits `change` with skew and jitter, perhaps after a spike. Edges keep their order.
    pub fn distort(&mut self, change: Change, emit: &mut dyn FnMut(Change)) {
        let Some(last) = self.last_emitted else {
            // The first change only gives the starting levels, so it stays at time 0.
            self.last_emitted = Some(change);
            emit(change);
            return;
        };
        let max_jitter = self.max_jitter.as_ns();
        let jitter = Time::ns(self.random.i64(-max_jitter..=max_jitter));
        let time = (self.skewed(change.time) + jitter).max(last.time + Time::ns(1));
        self.maybe_emit_spike(last, time, emit);
        if change.levels != last.levels {
            let moved = Change { time, ..change };
            self.last_emitted = Some(moved);
            emit(moved);
        }
    }

    /// Sometimes puts a spike on a random line, between `last` and the change at `next_time`.
    fn maybe_emit_spike(&mut self, last: Change, next_time: Time, emit: &mut dyn FnMut(Change)) {
        let Some(width) = self.spike_width else {
            return;
        };
        let room = next_time - last.time - width - self.spike_clearance * 2;
        if room > Time::ZERO && self.random.u32(..SPIKE_ODDS) == 0 {
            let offset = Time::ns(self.random.i64(0..room.as_ns()));
            let start = last.time + self.spike_clearance + offset;
            let line_mask = 1 << self.random.usize(..self.line_count);
            emit(Change {
                time: start,
                levels: last.levels ^ line_mask,
            });
            emit(Change {
                time: start + width,
                ..last
            });
        }
    }

    /// `end` is when the capture would end without skew and jitter.
    pub fn finish(&self, end: Time) -> Summary {
        let last_change = self.last_emitted.map_or(end, |last| last.time);
        Summary {
            end: self.skewed(end).max(last_change),
            damageable_frames: self.frames_seen,
        }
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
