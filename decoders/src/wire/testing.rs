//! Runs a framer without its interpreter, or an interpreter without a framer.

use super::Interpreter;
use crate::engine::{Framer, Out, OutState};
use crate::model::{Change, Edge, Event, EventKind, Line, Span, Time};

/// A waveform for a test, built up one level at a time.
pub(crate) struct Drawing {
    pub first: Change,
    edges: Vec<Edge>,
    now: Time,
}

impl Drawing {
    /// Begins with 50 ms of these levels.
    pub fn new(levels: u64) -> Drawing {
        Drawing {
            first: Change {
                time: Time::ZERO,
                levels,
            },
            edges: Vec::new(),
            now: Time::ms(50),
        }
    }

    /// Sets the level of `line`, and then waits for `microseconds`.
    pub fn hold(&mut self, line: Line, is_high: bool, microseconds: i64) -> &mut Drawing {
        let before = self
            .edges
            .last()
            .map_or(self.first.levels, |edge| edge.after);
        if line.is_high(before) != is_high {
            self.edges.push(Edge {
                time: self.now,
                before,
                after: before ^ line.mask(),
            });
        }
        self.now += Time::us(microseconds);
        self
    }

    /// Feeds the drawing to `framer`, with a second of silence after it.
    pub fn feed(&self, framer: &mut dyn Framer) {
        let (mut events, mut state) = (Vec::new(), OutState::default());
        let end = self.now + Time::ms(1_000);
        let out = &mut Out::new(&mut events, &mut state);
        framer.run(&self.edges, end, out);
        framer.finish(end, out);
    }
}

/// The span of a frame that begins at `start` milliseconds and lasts 1 ms.
pub(crate) fn at_ms(start: i64) -> Span {
    Span::new(Time::ms(start), Time::ms(start + 1))
}

/// The events that `interpreter` makes of `inputs`, in words such as `down KeyA` or `reset`.
pub(crate) fn interpret<Input>(
    mut interpreter: impl Interpreter<Input>,
    inputs: impl IntoIterator<Item = Input>,
) -> Vec<String> {
    let (mut events, mut state) = (Vec::<Event>::new(), OutState::default());
    let out = &mut Out::new(&mut events, &mut state);
    for input in inputs {
        interpreter.take(input, out);
    }
    interpreter.finish(Time::MAX, out);
    out.release_all();
    let describe = |event: Event| match event.kind {
        EventKind::Key(key) => Some(format!("{} {}", key.action, key.key)),
        EventKind::Message(message) => Some(message.name.to_string()),
        EventKind::Error(error) => Some(format!("{} {}", error.severity, error.code)),
        EventKind::Frame(_) => None,
    };
    events.into_iter().filter_map(describe).collect()
}
