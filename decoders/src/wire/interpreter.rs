//! Where framing ends and meaning begins.

use crate::engine::Out;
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

    /// Whether `input`, which failed the framer's check, is known to be sent like that on purpose.
    fn excuses(&self, _input: &Input) -> bool {
        false
    }

    /// When to call `expire`. The framer puts this off while a frame is under way.
    fn deadline(&self) -> Option<Time> {
        None
    }

    /// The deadline has come. This must clear it or move it on.
    fn expire(&mut self, _now: Time, _out: &mut Out) {}

    /// The capture ended at `end`.
    fn finish(&mut self, _end: Time, _out: &mut Out) {}
}

/// For testing a framer alone: the list keeps all that the framer hands on.
#[cfg(test)]
impl<Input: Send> Interpreter<Input> for Vec<Input> {
    fn take(&mut self, input: Input, _out: &mut Out) {
        self.push(input);
    }
}
