//! The way back: text, keys or frames to level changes, with the faults of real wires if wanted.
//!
//! A [`Script`] says what happens, and an [`Encoder`] draws it at each protocol's nominal timing.

mod fault;
mod pen;
mod script;

use std::ops::ControlFlow;

pub use fault::Fault;
pub(crate) use pen::Pen;
pub use script::Script;
use script::Step;

use crate::engine::Config;
use crate::keyboard::layout::Layout;
use crate::model::{Action, Change, Direction, Frame, Key, MessageName, Time};

/// Idle line before the first step and after the last.
const MARGIN: Time = Time::ms(20);
/// From one step to the next, where the script gives no time.
const PACE: Time = Time::ms(40);

/// One protocol's keyboard, and as much of a host as it needs.
pub(crate) trait Sender {
    /// The levels of an idle bus.
    fn rest(&self) -> u64;

    /// The lines whose pulses carry a frame, such as its clock. A dropped pulse is lost on these.
    fn pulse_lines(&self) -> u64;

    /// How far every edge can move with the result still inside the protocol's limits.
    fn tolerance(&self) -> Time;

    fn layout(&self) -> &'static Layout;

    fn has(&self, key: Key) -> bool;

    /// Whether [`key`](Sender::key) takes `tap` for this key, rather than `down` and `up`.
    fn taps(&self, _key: Key) -> bool {
        false
    }

    /// What the host must say before keys can be sent.
    fn start(&mut self, _pen: &mut Pen) {}

    /// Draws the polls that fit before `until`.
    fn idle(&mut self, _until: Time, _pen: &mut Pen) {}

    /// `key` is one that it [`has`](Sender::has).
    fn key(&mut self, action: Action, key: Key, pen: &mut Pen);

    /// Draws the traffic behind a message, if its bytes are enough to go by.
    fn message(&mut self, _name: MessageName, _dir: Direction, _bytes: &[u8], _pen: &mut Pen) {}

    /// The error says what a frame must be like.
    fn frame(&mut self, frame: &Frame, pen: &mut Pen) -> Result<(), &'static str>;
}

impl Config {
    /// The keys that this keyboard can send.
    pub fn keys(&self) -> Vec<Key> {
        let sender = self.sender();
        Key::ALL
            .iter()
            .copied()
            .filter(|&key| sender.has(key))
            .collect()
    }

    fn sender(&self) -> Box<dyn Sender> {
        (self.protocol().sender)(self)
    }
}

/// Something that a protocol cannot express.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum SynthError {
    /// No key of the layout types this character.
    #[error("the {protocol} keyboard cannot type {character:?} (U+{:04X})", u32::from(*.character))]
    #[non_exhaustive]
    Character {
        protocol: &'static str,
        character: char,
    },
    /// The script's step number `step`, counted from 0, names a key that the keyboard lacks.
    #[error("the {protocol} keyboard has no key {key}")]
    #[non_exhaustive]
    Key {
        protocol: &'static str,
        key: Key,
        step: usize,
    },
    /// The script's step number `step` is a frame that cannot exist.
    #[error("a frame of {protocol} must be {expected}")]
    #[non_exhaustive]
    Frame {
        protocol: &'static str,
        expected: &'static str,
        step: usize,
    },
}

/// Draws scripts for one bus. The same settings always give the same changes.
#[derive(Clone, Debug)]
pub struct Encoder {
    config: Config,
    faults: Vec<Fault>,
    seed: u64,
    repeat: u64,
}

impl Encoder {
    /// An encoder that draws a script once, without faults.
    pub fn new(config: &Config) -> Encoder {
        Encoder {
            config: config.clone(),
            faults: Vec::new(),
            seed: 0,
            repeat: 1,
        }
    }

    /// Adds a fault. One that hits a single frame does so in the first round.
    #[must_use]
    pub fn with_fault(mut self, fault: Fault) -> Encoder {
        self.faults.push(fault);
        self
    }

    /// Chooses where the faults fall.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Encoder {
        Encoder { seed, ..self }
    }

    /// Draws the script so many times in a row.
    #[must_use]
    pub fn with_repeat(self, repeat: u64) -> Encoder {
        Encoder { repeat, ..self }
    }

    /// Hands the changes to `emit` in time order, the first at time 0, until it breaks off.
    /// Returns the time at which the capture ends. On an error, nothing has been emitted.
    pub fn encode(
        &self,
        script: &Script,
        emit: &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Result<Time, SynthError> {
        // A dry run finds the errors, and counts the frames that a fault could hit.
        let (_, frames) = self.draw(script, 1, 0, &mut |_| ControlFlow::Continue(()))?;
        Ok(self.draw(script, self.repeat, frames, emit)?.0)
    }

    fn draw(
        &self,
        script: &Script,
        rounds: u64,
        frames: u64,
        emit: &mut dyn FnMut(Change) -> ControlFlow<()>,
    ) -> Result<(Time, u64), SynthError> {
        let sender = &mut *self.config.sender();
        let spoiler = fault::Spoiler::new(&self.faults, self.seed, frames, &self.config, sender);
        let pen = &mut Pen::new(sender.rest(), spoiler, emit);
        // Frames say all that is on the wire, so nothing is added to them.
        let is_literal = script.has_frames();
        let pause = |sender: &mut dyn Sender, until: Time, pen: &mut Pen| {
            if !is_literal {
                sender.idle(until, pen);
            }
            pen.wait_until(until);
        };
        pen.wait(Time::ms(1));
        if !is_literal {
            sender.start(pen);
        }
        let mut next = pen.now() + MARGIN;
        for round in 0..rounds {
            let earliest = if round == 0 { pen.now() } else { next };
            let shift = script
                .first_time()
                .map_or(Time::ZERO, |first| (earliest - first).max(Time::ZERO));
            for (index, (at, step)) in script.steps().enumerate() {
                pause(sender, at.map_or(next, |at| at + shift), pen);
                next = pen.now()
                    + if matches!(step, Step::Key(..)) {
                        PACE
                    } else {
                        Time::ZERO
                    };
                if let Some(key) = self.draw_step(index, step, sender, pen)? {
                    pause(sender, next, pen);
                    next += PACE;
                    sender.key(Action::Up, key, pen);
                }
                next = next.max(pen.now() + Time::ms(1));
            }
            if pen.is_stopped() || script.steps().next().is_none() {
                break;
            }
        }
        pause(sender, next + MARGIN, pen);
        Ok(pen.finish())
    }

    /// Returns a tapped key that has gone down, and must come up again.
    fn draw_step(
        &self,
        index: usize,
        step: &Step,
        sender: &mut dyn Sender,
        pen: &mut Pen,
    ) -> Result<Option<Key>, SynthError> {
        let protocol = self.config.protocol().name;
        match *step {
            Step::Key(action, wanted) => {
                // Some keyboards do not tell the left Shift from the right.
                let key = [wanted]
                    .into_iter()
                    .chain(wanted.modifier().map(|modifier| modifier.key()))
                    .find(|&key| sender.has(key));
                let key = key.ok_or(SynthError::Key {
                    protocol,
                    key: wanted,
                    step: index,
                })?;
                let needs_release = action == Action::Tap && !sender.taps(key);
                sender.key(if needs_release { Action::Down } else { action }, key, pen);
                return Ok(needs_release.then_some(key));
            }
            Step::Message(name, dir, ref bytes) => sender.message(name, dir, bytes, pen),
            Step::Frame(ref frame) => {
                sender
                    .frame(frame, pen)
                    .map_err(|expected| SynthError::Frame {
                        protocol,
                        expected,
                        step: index,
                    })?;
            }
        }
        Ok(None)
    }
}

/// The clock of a host that polls.
#[derive(Debug, Default)]
pub(crate) struct Poller {
    next: Time,
}

impl Poller {
    /// Whether the next poll comes before `until`.
    pub fn is_due(&self, until: Time, pen: &Pen) -> bool {
        self.next < until && !pen.is_stopped()
    }

    /// Waits for the next poll.
    pub fn wait(&mut self, period: Time, pen: &mut Pen) {
        pen.wait_until(self.next);
        self.next = pen.now() + period;
    }
}
