//! An X1 line is headers, each followed by exactly the right number of cells. Infrared remotes also
//! code bits by distance, but their pulses are twice as wide as a cell's.

use super::timing::{MARK, MARK_OR_HEADER};
use super::{DATA, Mode};
use crate::detect::{Candidate, Finding, Search, Track};
use crate::model::{Span, Time};

/// So many marks after a longer pulse look like the start of a frame.
const OPENING_MARKS: usize = 8;
/// One of them must be shorter than this percentage of the header. A clock's pulses are all alike.
const MAX_MARK_PERCENT: i64 = 92;
/// A trial covers no more frames than this.
const MAX_FRAMES: usize = 100;
const PULSES_IN_A_FRAME: u64 = 18;

pub(super) fn detect(search: &Search) -> Vec<Finding> {
    search.each_leader(DATA, rate)
}

fn rate(search: &Search, (slot, track): Candidate) -> Option<Finding> {
    let (starts, end) = likely_frames(track);
    let trial = search.trial(&[Some(slot)], Span::new(*starts.first()?, end?));
    let frames = trial.tally.answers;
    // A single frame will do only where the line did little else.
    let has_enough_frames = frames > 1 || track.edges.len() as u64 <= 6 * PULSES_IN_A_FRAME;
    let is_sure = has_enough_frames && frames * 2 >= starts.len() as u64;
    Finding::decoded(&[Some(slot)], is_sure, frames * PULSES_IN_A_FRAME)
}

/// When each thing that looks like a frame starts, and when the last mark ends.
fn likely_frames(track: &Track) -> (Vec<Time>, Option<Time>) {
    let (mut starts, mut header, mut marks, mut end) = (Vec::new(), None, 0, None);
    let max_gap = Mode::A.timing().max_cell_period();
    let (mut frame_goes_on_until, mut has_short_mark) = (Time::MIN, false);
    for pulse in track.pulses(false) {
        // Inside a frame, a pulse as wide as a Mode B header is a stretched mark.
        let is_inside_frame =
            header.is_some() && marks < Mode::B.frame_marks() && pulse.start < frame_goes_on_until;
        frame_goes_on_until = pulse.end + max_gap;
        let min_header = [MARK.end, MARK_OR_HEADER.end][usize::from(is_inside_frame)];
        if pulse.length() >= min_header {
            if starts.len() == MAX_FRAMES {
                break;
            }
            (header, marks, has_short_mark) = (Some(pulse), 0, false);
        } else if pulse.length() >= MARK.start {
            marks += 1;
            end = Some(pulse.end);
            let limit = header.map_or(Time::ZERO, |it: Span| it.length() * MAX_MARK_PERCENT);
            has_short_mark |= pulse.length() * 100 < limit;
            if let Some(header) = header.filter(|_| marks == OPENING_MARKS && has_short_mark) {
                starts.push(header.start);
            }
        }
    }
    (starts, end)
}
