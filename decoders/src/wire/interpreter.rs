//! The interface between a framer, which finds frames, and the code that gives them meaning.

use crate::engine::{Out, Watermark};
use crate::model::Time;

/// Gives meaning to what a [`Framer`] reads off the wire: it turns frames into keys and messages.
///
/// A framer is generic over its interpreter. So either can be tested without the other, and
/// protocols that look alike on the wire can share a framer.
///
/// [`Framer`]: crate::engine::Framer
pub(crate) trait Interpreter<Input>: Send {
    /// Takes the next thing that the framer found.
    fn take(&mut self, input: Input, out: &mut Out);

    /// Whether `input`, which failed a check such as parity, is known to be sent like that on
    /// purpose. If so, the framer only warns, and passes it on.
    fn excuses(&self, _input: &Input) -> bool {
        false
    }

    /// Declares where the input begins that it has not judged yet, so that later events wait for
    /// the ones that this input may still cause.
    fn lower_watermark(&mut self, _watermark: &mut Watermark) {}

    /// When to call `expire`. The framer delays that call while a frame is under way.
    fn deadline(&self) -> Option<Time> {
        None
    }

    /// Called when the deadline is reached. It must clear the deadline or make it later.
    fn expire(&mut self, _now: Time, _out: &mut Out) {}

    /// Called once, when the capture has ended at `end`.
    fn finish(&mut self, _end: Time, _out: &mut Out) {}
}

/// An interpreter that only collects its input, for testing a framer alone.
#[cfg(test)]
impl<Input: Send> Interpreter<Input> for Vec<Input> {
    fn take(&mut self, input: Input, _out: &mut Out) {
        self.push(input);
    }
}
