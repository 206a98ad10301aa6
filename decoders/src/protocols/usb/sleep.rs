//! Suspend and resume.

use super::timing::{HOST_RESUME, IDLE_BEFORE_SUSPEND, SHORTEST_RESUME};
use crate::engine::Out;
use crate::model::{Direction, ErrorCode, MessageName, Span, Time};

/// Hosts time their 20 ms by a tick of 1 ms, so they may fall short by that much.
const HOST_TICK: Time = Time::ms(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Activity {
    /// The host does not mark its frames, as on a test bench, so a pause is no suspend.
    Unmarked,
    /// It has the end of the latest traffic.
    AwakeAt(Time),
    Suspended,
}

impl Activity {
    /// The start of a suspend that may be coming.
    pub fn idle_since(self) -> Option<Time> {
        match self {
            Activity::AwakeAt(time) => Some(time),
            Activity::Unmarked | Activity::Suspended => None,
        }
    }

    pub fn deadline(self) -> Option<Time> {
        Some(self.idle_since()? + IDLE_BEFORE_SUSPEND)
    }

    /// Takes a burst that is no mark of a frame.
    pub fn traffic(&mut self, end: Time) {
        *self = self
            .idle_since()
            .map_or(Activity::Unmarked, |_| Activity::AwakeAt(end));
    }

    /// The deadline has come. `is_idle` if the pair rests in J.
    pub fn expire(&mut self, now: Time, is_idle: bool, out: &mut Out) {
        *self = match self.idle_since().filter(|_| is_idle) {
            Some(start) => {
                let span = Span::new(start, now);
                out.message(span, Direction::Host, MessageName::Suspend, &[], vec![]);
                Activity::Suspended
            }
            None => Activity::Unmarked,
        }
    }

    /// Takes a K that ends with `eop`, as the host's does. Without one, it is a device's wake-up in
    /// which the host has not joined. Returns whether it is a resume.
    pub fn k_state(self, k: Span, eop: Option<Span>, out: &mut Out) -> bool {
        let (dir, what, nominal, shortest) = match eop {
            Some(_) => (
                Direction::Host,
                "the host's resume",
                HOST_RESUME,
                HOST_RESUME - HOST_TICK,
            ),
            None => (
                Direction::Device,
                "a device's wake-up",
                SHORTEST_RESUME,
                SHORTEST_RESUME,
            ),
        };
        let is_resume = k.length() >= SHORTEST_RESUME;
        if is_resume {
            out.message(
                k.through(eop.unwrap_or(k)),
                dir,
                MessageName::Resume,
                &[],
                vec![],
            );
        }
        // Plugging in makes short Ks too, and the start of a capture may cut a long one.
        if self == Activity::Suspended && k.length() < shortest {
            let message = format!(
                "expected K for {nominal} or more as {what}, saw {}: the other side may sleep on",
                k.length()
            );
            out.warning(k, ErrorCode::Timing, message);
        }
        is_resume
    }
}
