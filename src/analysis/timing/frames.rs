//! Counts the frames that could be measured, and those that could not.

use std::ops::RangeInclusive;

use keywire_decoders::{Direction, ErrorCode, Event, EventKind, Severity, Time};

#[derive(Clone, Debug, Default)]
pub struct FrameCount {
    pub whole: u64,
    /// Whether a whole frame came from a keyboard or a mouse.
    pub has_heard_device: bool,
    /// Bursts of pulses that were too badly timed to be read as a frame.
    pub unmeasured: u64,
    latest_frame: Option<RangeInclusive<Time>>,
    /// The start of the latest error that was counted, whose frame may still come.
    latest_error: Option<Time>,
}

impl FrameCount {
    pub(super) fn add(&mut self, event: &Event) {
        match &event.kind {
            EventKind::Frame(frame) => {
                self.has_heard_device |= frame.dir == Direction::Device;
                let span = event.start..=event.end;
                self.whole += 1;
                if self
                    .latest_error
                    .take()
                    .is_some_and(|at| span.contains(&at))
                {
                    self.unmeasured -= 1;
                }
                self.latest_frame = Some(span);
            }
            EventKind::Error(error) => {
                let is_damaged = match error.code {
                    ErrorCode::Timing | ErrorCode::Framing => true,
                    // As a warning it only says that the capture begins or ends inside a frame.
                    ErrorCode::Truncated => error.severity == Severity::Error,
                    _ => false,
                };
                let frame = self.latest_frame.as_ref();
                let is_counted = frame.is_some_and(|span| span.contains(&event.start))
                    || self.latest_error == Some(event.start);
                if is_damaged && !is_counted {
                    self.unmeasured += 1;
                    self.latest_error = Some(event.start);
                }
            }
            _ => {}
        }
    }

    /// The frames with the worst timing are the ones that cannot be measured. So the measurements
    /// count only if more than half of the frames are whole.
    pub fn are_most_unmeasured(&self) -> bool {
        self.unmeasured >= self.whole.max(1)
    }
}
