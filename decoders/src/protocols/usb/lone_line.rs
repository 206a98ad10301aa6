//! Notices packets that only one of the two lines carries, as when a probe has come loose.
//!
//! The pair then never crosses, so that the bus would seem to rest while keys are lost.

use super::lines::D_PLUS;
use crate::engine::Out;
use crate::model::{Edge, ErrorCode, Span, Time};

/// SYNC begins with so many runs of one bit. Contacts that bounce are not as even.
const SYNC_RUNS: u32 = 6;
/// One bit at each speed, as any usable sample rate shows it.
const BIT_NS: [std::ops::Range<i64>; 2] = [40..130, 450..900];
const MIN_SYNCS: u32 = 2;

#[derive(Debug, Default)]
pub(super) struct LoneLine {
    /// The lines that the latest edge has moved.
    moved: u64,
    /// The speed of the latest runs on that line alone, as an index of [`BIT_NS`], and their number.
    speed: Option<usize>,
    runs: u32,
    /// The SYNCs on one line since the latest intact packet. It is `None` before the first.
    syncs: Option<u32>,
}

impl LoneLine {
    pub fn after_packet(&mut self) {
        self.syncs = Some(0);
    }

    /// `since` is the time of the edge before. Returns whether this edge shows the fault.
    #[inline]
    pub fn edge(&mut self, edge: Edge, since: Time, out: &mut Out) -> bool {
        let moved = edge.before ^ edge.after;
        if std::mem::replace(&mut self.moved, moved) != moved || !moved.is_power_of_two() {
            self.runs = 0;
            return false;
        }
        let run = (edge.time - since).as_ns();
        let speed = BIT_NS.iter().position(|bit| bit.contains(&run));
        let is_same_speed = std::mem::replace(&mut self.speed, speed) == speed;
        self.runs =
            if is_same_speed { self.runs } else { 0 }.saturating_add(speed.is_some().into());
        let Some(syncs) = self.syncs.as_mut().filter(|_| self.runs == SYNC_RUNS) else {
            return false;
        };
        *syncs = syncs.saturating_add(1);
        if *syncs == MIN_SYNCS {
            let (moving, still) = if D_PLUS.is_high(moved) {
                ("dp", "dm")
            } else {
                ("dm", "dp")
            };
            let message = format!(
                "expected packets on both lines, saw them only on {moving}, which is not read: \
                 check the probe on {still}"
            );
            out.error(Span::new(since, edge.time), ErrorCode::Framing, message);
        }
        *syncs >= MIN_SYNCS
    }
}
