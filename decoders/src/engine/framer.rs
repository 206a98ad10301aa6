//! The trait through which the engine drives a protocol.

use super::sink::Out;
use crate::model::{Edge, Time};

/// Turns edges into frames. It owns the interpreter that gives those frames their meaning.
///
/// A framer learns that time has passed only through `expire`, at exactly the deadline that it
/// asked for. That is why its output cannot depend on how the input was split into calls.
pub(crate) trait Framer: Send {
    /// Takes the next edge.
    fn edge(&mut self, edge: Edge, out: &mut Out);

    /// When to call `expire`, unless an edge comes first.
    fn deadline(&self) -> Option<Time>;

    /// Called when the deadline is reached. It must clear the deadline or make it later, or else it
    /// is called again forever.
    fn expire(&mut self, now: Time, out: &mut Out);

    /// Called once, when the capture has ended at `end`.
    fn finish(&mut self, end: Time, out: &mut Out);

    /// Takes `edges`, and then lets time pass up to `until`. This is a provided method so that it
    /// is compiled for each protocol, and an edge costs no indirect call.
    fn run(&mut self, edges: &[Edge], until: Time, out: &mut Out) {
        for &edge in edges {
            if out.is_stopped() {
                return;
            }
            self.expire_before(edge.time, out);
            self.edge(edge, out);
        }
        self.expire_before(until, out);
    }

    /// Calls `expire` for every deadline that is earlier than `time`.
    #[inline]
    fn expire_before(&mut self, time: Time, out: &mut Out) {
        while let Some(deadline) = self.deadline().filter(|&deadline| deadline < time) {
            self.expire(deadline, out);
        }
    }
}

/// The earlier of two deadlines.
pub(crate) fn earliest(a: Option<Time>, b: Option<Time>) -> Option<Time> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}
