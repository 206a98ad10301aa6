//! The trait through which the engine drives a protocol.

use std::ops::ControlFlow;

use super::order::Watermark;
use super::sink::Out;
use crate::model::{Edge, Time};

/// Turns edges into frames. It owns the interpreter that gives those frames their meaning.
///
/// A framer learns that time has passed only through `expire`, at exactly the deadline that it
/// asked for. That is why its output cannot depend on how the input was split into calls.
pub(crate) trait Framer: Send {
    /// Takes the next edge.
    fn edge(&mut self, edge: Edge, out: &mut Out);

    /// Declares where the traffic begins that it or its interpreter has not judged yet. It is
    /// called between the other methods, and only while events wait to be passed on.
    fn lower_watermark(&mut self, watermark: &mut Watermark);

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
        if out.is_stopped() {
            return;
        }
        for &edge in edges {
            if self.pass_time(edge.time, out).is_break() {
                return;
            }
            self.edge(edge, out);
        }
        let _ = self.pass_time(until, out);
    }

    /// Calls `expire` for every deadline that is earlier than `time`, and passes on the events that
    /// are ready. It breaks if the sink is done.
    #[inline(always)]
    fn pass_time(&mut self, time: Time, out: &mut Out) -> ControlFlow<()> {
        loop {
            if out.has_waiting_events() {
                self.release_events(time, out);
                if out.is_stopped() {
                    return ControlFlow::Break(());
                }
            }
            match self.deadline() {
                Some(deadline) if deadline < time => self.expire(deadline, out),
                _ => return ControlFlow::Continue(()),
            }
        }
    }

    /// Passes on the events that are ready, and those that are overdue before the next deadline or
    /// `time`. It is kept out of the loop over the edges, most of which cause no event.
    #[inline(never)]
    fn release_events(&mut self, time: Time, out: &mut Out) {
        loop {
            out.release(|watermark| self.lower_watermark(watermark));
            let next_step = || self.deadline().map_or(time, |deadline| deadline.min(time));
            if !out.has_waiting_events() || !out.release_overdue(next_step()) {
                return;
            }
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
